"""Cox's proportional-hazards regression of recalled durations."""

from durata.estimators.recalled.cox.method import Options, fit, unsuitable

__all__ = ["Options", "fit", "unsuitable"]
