"""Standard errors from replicates, and intervals from standard errors."""

from typing import Any, Literal

import numpy as np
import scipy  # Its parts load on first use, so checking a config stays quick.

from durata.core.arrays import Array, ratio
from durata.core.design import Design
from durata.core.result import Estimate, Test

Scale = Literal["linear", "log", "logit"]

# With more undefined replicates than this, the rest would understate the spread.
MOST_UNDEFINED = 0.25
WIDEST_USEFUL = 10  # The ratio of the ends of a median's interval.


def replicate_se(replicated: Array) -> Array:
    """The spread over replicates of an array whose row 0 is the full sample."""
    draws = replicated[1:]
    defined = np.isfinite(draws)
    count = defined.sum(axis=0)
    mean = ratio(np.where(defined, draws, 0).sum(axis=0), count)
    variance = ratio((np.where(defined, draws - mean, 0) ** 2).sum(axis=0), count - 1)
    return np.where(count >= (1 - MOST_UNDEFINED) * len(draws), np.sqrt(variance), np.nan)


def wald_estimate(
    quantity: str, estimate: Any, se: Any, design: Design, scale: Scale, time: Any = np.nan
) -> Estimate:
    """An estimate with a 95% interval that is symmetric on `scale`; `se` is on the natural one."""
    estimate, se = np.asarray(estimate, float), np.asarray(se, float)
    reach = design.quantile * se
    if scale == "linear":
        return Estimate(quantity, estimate, se, estimate - reach, estimate + reach, time)
    if scale == "log":
        factor = np.exp(np.minimum(ratio(reach, estimate), 700))
        return Estimate(quantity, estimate, se, estimate / factor, estimate * factor, time)
    centre = scipy.special.logit(np.clip(estimate, 0, 1))
    reach = ratio(reach, estimate * (1 - estimate), 0) + 0 * reach
    lower, upper = scipy.special.expit(centre - reach), scipy.special.expit(centre + reach)
    return Estimate(quantity, estimate, se, lower, upper, time)


def is_barely_determined(median: Estimate) -> bool:
    return bool(median.upper > WIDEST_USEFUL * median.lower)


def wald_test(name: str, contrast: Array, covariance: Array, design: Design) -> Test:
    """A χ² test that `contrast` is zero, referred to F when the covariance rests on clusters."""
    if not (np.all(np.isfinite(covariance)) and np.all(np.isfinite(contrast))):
        return Test(name)
    roots, axes = np.linalg.eigh(covariance)
    informative = roots > max(roots.max(initial=0) * 1e-10, 1e-24)
    df, design_df = int(informative.sum()), design.degrees_of_freedom
    if not 0 < df <= design_df:
        return Test(name)
    statistic = float(np.sum((contrast @ axes[:, informative]) ** 2 / roots[informative]))
    if design.is_simple:
        return Test(name, statistic, df, float(scipy.special.chdtrc(df, statistic)))
    residual = design_df - df + 1
    p_value = scipy.special.fdtrc(df, residual, statistic * residual / (design_df * df))
    return Test(name, statistic, df, float(p_value))
