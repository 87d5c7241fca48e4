"""Parametric models of current durations, with covariates as time ratios."""

from durata.estimators.current.options import ReadingOptions
from durata.estimators.parametric.choice import FamilyName
from durata.estimators.parametric.observations import of_current_durations
from durata.estimators.parametric.regression import fit_parametric
from durata.estimators.result import Fit
from durata.samples import CurrentDuration


class Options(ReadingOptions):
    family: FamilyName = "best"


def fit(sample: CurrentDuration, options: Options) -> Fit:
    return fit_parametric(sample, of_current_durations(sample, options), options.family)
