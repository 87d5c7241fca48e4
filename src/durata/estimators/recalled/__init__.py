"""Methods for recalled durations: it lasted d, is still going, or ended at an unknown time."""
