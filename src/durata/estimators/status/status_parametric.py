"""Parametric models of current status, with covariates as time ratios."""

from durata.core.result import Fit, MethodOptions
from durata.core.samples import CurrentStatus
from durata.estimators.common.parametric.choice import FamilyName
from durata.estimators.common.parametric.observations import of_status
from durata.estimators.common.parametric.regression import fit_parametric


class Options(MethodOptions):
    family: FamilyName = "best"


def fit(sample: CurrentStatus, options: Options) -> Fit:
    return fit_parametric(sample, of_status(sample), options.family)
