"""Results, and the folder that holds them: aggregates only, never a survey's records."""
