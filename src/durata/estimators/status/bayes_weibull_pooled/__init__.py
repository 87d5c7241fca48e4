"""The Bayesian Weibull for many groups at once, with partial pooling."""

from durata.estimators.status.bayes_weibull_pooled.method import Options, compare

__all__ = ["Options", "compare"]
