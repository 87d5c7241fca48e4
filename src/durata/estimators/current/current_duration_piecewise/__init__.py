"""A piecewise-constant hazard of the full duration, fitted to pooled current durations."""

from durata.estimators.current.current_duration_piecewise.method import Options, compare, fit

__all__ = ["Options", "compare", "fit"]
