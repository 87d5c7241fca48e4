"""Parametric models of current status, with covariates as time ratios."""

from durata.estimators.parametric.choice import FamilyName
from durata.estimators.parametric.observations import of_status
from durata.estimators.parametric.regression import fit_parametric
from durata.estimators.result import Fit, MethodOptions
from durata.samples import CurrentStatus


class Options(MethodOptions):
    family: FamilyName = "best"


def fit(sample: CurrentStatus, options: Options) -> Fit:
    return fit_parametric(sample, of_status(sample), options.family)
