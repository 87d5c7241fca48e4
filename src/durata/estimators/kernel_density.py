"""The smoothed Kaplan–Meier density."""

from durata.estimators.density import DensityOptions, fit_density, normal_kernel
from durata.estimators.result import Fit
from durata.estimators.risk_table import unsuitable
from durata.samples import Recalled

__all__ = ["Options", "fit", "unsuitable"]


class Options(DensityOptions):
    pass


def fit(sample: Recalled, options: Options) -> Fit:
    how = "smoothing the Kaplan–Meier jumps with a normal kernel (Chakrabarty, 2014)"
    return fit_density(sample, options, normal_kernel, how)
