"""The Bayesian Weibull model for current status, S(t) = exp(−β t^α)."""

from durata.estimators.status.bayes_weibull.method import fit
from durata.estimators.status.bayes_weibull.options import Options

__all__ = ["Options", "fit"]
