"""The survival curve with its band, and the median with an interval that survives a sudden drop."""

import numpy as np

from durata.core.arrays import Array, curve_times
from durata.core.result import Estimate
from durata.estimators.common.isotonic_limits import evidence_below_half
from durata.estimators.common.weibull_cells import LOG_LOG_2, cumulative_hazard, survival
from durata.estimators.status.status_smooth.curve import Curve

GRID_POINTS = 400
# Smoothing blurs a drop that is too small to be found, and moves a median near it. So the interval
# also holds each time that a test without smoothing puts within this many standard errors of one
# half: any time, and a custom.
ANY_TIME, CUSTOM = 0.7, 1.4


def survival_curve(curve: Curve, earliest: float, latest: float) -> Estimate:
    """Its band holds one half all through the median's interval, `earliest` to `latest`."""
    times = curve_times(curve.sample.age)
    known = times >= curve.spline.first
    value, reach, _ = curve.predict(times[known])
    least, most = _band(value, reach)
    most = np.where(times[known] > earliest, np.maximum(most, LOG_LOG_2), most)
    least = np.where(times[known] < latest, np.minimum(least, LOG_LOG_2), least)
    se = survival(value) * cumulative_hazard(value) * reach / curve.sample.design.quantile
    # Before the youngest age, nothing rules out that none had ended.
    upper = np.where(times[known] < curve.table.age[0], 1 + 0 * reach, survival(least))
    columns = np.full((4, len(times)), np.nan)
    columns[:, known] = survival(np.maximum.accumulate(value)), se, survival(most), upper
    return Estimate("survival", *columns, time=times)  # type: ignore[misc]


def median_and_limits(curve: Curve) -> tuple[float, float, float]:
    """Where the curve and its band cross one half: −inf before the ages seen, inf after them."""
    ages = curve.table.age
    times = np.linspace(ages[0] ** 0.5, ages[-1] ** 0.5, GRID_POINTS) ** 2
    times = np.sort(np.concatenate([times, curve.drops, np.nextafter(curve.drops, 0)]))
    value, reach, widening = curve.predict(times)
    median = _crossing(times, value, LOG_LOG_2)
    if np.isnan(reach).any() or np.isinf(median):
        return median, np.nan, np.nan
    upper, lower = (_crossing(times, limit, LOG_LOG_2) for limit in _band(value, reach))
    scale = float(np.interp(median, times, widening))
    evidence = evidence_below_half(curve.table.going, curve.table.total, CUSTOM * scale) / scale
    held = [lower, upper, *(_crossing(ages, evidence, way * ANY_TIME) for way in (-1, 1))]
    for time in curve.customs:
        before, after = np.searchsorted(ages, time) - 1, np.searchsorted(ages, time, "right")
        if evidence[before] <= CUSTOM and evidence[after] >= -CUSTOM:
            # The data place a drop only between two ages.
            held += [ages[before], ages[after]] if time in curve.drops else [time]
    return median, min(held), max(held)


def _band(value: Array, reach: Array) -> tuple[Array, Array]:
    """The curve cannot fall, so a limit at one time also binds the times before or after it."""
    return np.maximum.accumulate(value - reach), np.minimum.accumulate((value + reach)[::-1])[::-1]


def _crossing(times: Array, rising: Array, level: float) -> float:
    after = int(np.argmax(rising >= level))
    if after == 0:
        return -np.inf if rising[0] >= level else np.inf
    return float(np.interp(level, rising[after - 1 : after + 1], times[after - 1 : after + 1]))
