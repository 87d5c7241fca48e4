"""The survival curve with its band, and the median with an interval that survives a sudden drop."""

import numpy as np

from durata.core.arrays import Array, curve_times
from durata.core.result import Estimate
from durata.estimators.common.isotonic_limits import evidence_below_half
from durata.estimators.common.weibull_cells import LOG_LOG_2, cumulative_hazard, survival
from durata.estimators.status.status_smooth.curve import CUSTOM_MONTHS, Curve, drop_scores

GRID_POINTS = 400
# Smoothing blurs a drop that is too small to be found, and moves a median near it. So the interval
# also holds the times at which a test without smoothing is within this many standard errors of one
# half: the larger where the score for a drop nearby is over HINT.
USUAL, NEAR_A_DROP, HINT = 0.5, 1.8, 1.0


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
    held = [lower, upper, *_room_for_drops(curve, median, lower, upper, scale)]
    return median, min(held), max(held)


def _room_for_drops(
    curve: Curve, median: float, lower: float, upper: float, scale: float
) -> list[float]:
    """Times that the median's interval must reach. `scale` is the design's effect on an error."""
    table, ages = curve.table, curve.table.age
    evidence = evidence_below_half(table.going, table.total, NEAR_A_DROP * scale) / scale
    times = np.union1d(curve.visible(CUSTOM_MONTHS), curve.drops)
    is_found = np.isin(times, curve.drops)
    scores = np.where(is_found, np.inf, drop_scores(curve, times))
    before, after = np.searchsorted(ages, times) - 1, np.searchsorted(ages, times, "right")
    could_be = (scores > 0) & (evidence[before] <= NEAR_A_DROP) & (evidence[after] >= -NEAR_A_DROP)
    margin = (upper - lower) / 2
    is_near = (ages[after] >= lower - margin) & (ages[before] <= upper + margin)
    hinted = (is_near | could_be) & (scores > HINT)
    # Blurring pushes the median away from the drop, so only the limit towards it needs more room.
    earlier = NEAR_A_DROP if np.any(hinted & (is_found | (times <= median))) else USUAL
    later = NEAR_A_DROP if np.any(hinted & (is_found | (times >= median))) else USUAL
    return [
        _crossing(ages, evidence, -earlier),
        _crossing(ages, evidence, later),
        *times[could_be],
        # The data place a drop only between two ages.
        *ages[np.concatenate([side[could_be & is_found] for side in (before, after)])],
    ]


def _band(value: Array, reach: Array) -> tuple[Array, Array]:
    """The curve cannot fall, so a limit at one time also binds the times before or after it."""
    return np.maximum.accumulate(value - reach), np.minimum.accumulate((value + reach)[::-1])[::-1]


def _crossing(times: Array, rising: Array, level: float) -> float:
    after = int(np.argmax(rising >= level))
    if after == 0:
        return -np.inf if rising[0] >= level else np.inf
    return float(np.interp(level, rising[after - 1 : after + 1], times[after - 1 : after + 1]))
