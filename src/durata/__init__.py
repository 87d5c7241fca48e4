"""How long things last: durations from censored, heaped and clustered surveys."""

__version__ = "0.1.0"
