"""Parametric models of current durations, with covariates as time ratios."""

from durata.core.result import Fit
from durata.core.samples import CurrentDuration
from durata.estimators.common.parametric.choice import FamilyName
from durata.estimators.common.parametric.observations import of_current_durations
from durata.estimators.common.parametric.regression import fit_parametric
from durata.estimators.common.waiting.options import ReadingOptions


class Options(ReadingOptions):
    family: FamilyName = "best"


def fit(sample: CurrentDuration, options: Options) -> Fit:
    return fit_parametric(sample, of_current_durations(sample, options), options.family)
