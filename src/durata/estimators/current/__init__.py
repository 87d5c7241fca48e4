"""Methods for current durations: it has lasted y so far."""
