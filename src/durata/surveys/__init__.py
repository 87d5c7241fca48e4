"""From a survey's codes to samples, with a count of every row that is lost or changed."""
