"""The median in exact time, from a curve that is known only at the edges of whole units."""

from dataclasses import replace

import numpy as np

from durata.core.arrays import Array, curve_times, ratio
from durata.core.grain import calendar_length, grain_of, name_of, rounding_of
from durata.core.result import Estimate
from durata.core.samples import Recalled

NAME = "exact_median"
HALF_TOLERANCE = 1.5e-8  # As in R's survival.
# A unit that holds this many times the mass of those beside it may hold it all at one moment.
SPIKE_RATIO = 1.5
SPIKE_EVIDENCE = 2.0  # Standard errors.


def exact_median(edges: Array, curve: Estimate, quantile: float) -> Estimate:
    """Where survival, linear within each unit, is one half. `curve` is its value at `edges[1:]`.

    The interval runs between the times at which the curve's limits are one half. The data do not
    show how endings lie within a unit, so it also allows for a density that slopes as it does in
    the units around, and takes in the whole of a unit that holds a spike.
    """
    mass = -np.diff(curve.estimate, prepend=1)
    unit, within = _crossing(curve.estimate)
    cases = ratio(0.25, curve.se[unit] ** 2, 0.0)
    beside = np.convolve(np.pad(mass, 1, "reflect"), [0.5, 0, 0.5], "valid")
    is_spike = mass > SPIKE_RATIO * beside
    is_spike &= (mass - beside) ** 2 * cases > SPIKE_EVIDENCE**2 * (mass + beside / 2)

    def time(unit: int, within: float) -> float:
        return float(edges[unit] + within * (edges[unit + 1] - edges[unit]))

    def limit(band: Array, side: int) -> float:
        unit, within = _crossing(band)
        if np.isnan(within):
            return np.nan
        shares = sorted([within, _sloped(mass, unit, within)])
        return time(unit, side if is_spike[unit] else shares[side])

    estimate, lower = time(unit, within), limit(curve.lower, 0)
    # A stretch at exactly one half gives its middle, as for the plain median.
    below = np.flatnonzero(curve.estimate < 0.5 - HALF_TOLERANCE)
    if len(below) and below[0] > unit:
        estimate = (estimate + edges[below[0]]) / 2
    # A curve that falls to zero has no limits there, but the median cannot lie beyond it.
    has_limits = np.isfinite(curve.se).any()
    upper = limit(np.where((curve.estimate == 0) & has_limits, 0, curve.upper), 1)
    if has_limits and curve.estimate[unit] == 0:
        lower = float(np.fmin(lower, edges[unit]))
    return Estimate(NAME, estimate, (upper - lower) / (2 * quantile), lower, upper)


def with_calendar(median: Estimate, sample: Recalled) -> Estimate:
    """A month that a file stores as 30 days or 4 weeks may have been the calendar's, and longer."""
    grain = grain_of(sample)
    stretch = (calendar_length(grain, sample.unit) / grain) if grain > 1 else 1
    lower, upper = median.lower * min(stretch, 1), median.upper * max(stretch, 1)
    se = median.se * ratio(upper - lower, median.upper - median.lower, 1.0)
    return replace(median, se=float(se), lower=lower, upper=upper)


def exact_survival(edges: Array, curve: Estimate) -> Estimate:
    """The curve in exact time, for a figure to join by straight lines."""
    at = np.minimum(curve_times(np.arange(len(edges))).astype(int), len(edges) - 1)
    estimate, lower, upper = (
        np.append(1, x)[at] for x in (curve.estimate, curve.lower, curve.upper)
    )
    return Estimate("exact_survival", estimate, lower=lower, upper=upper, time=edges[at])


def describe_exact(sample: Recalled) -> str:
    rounding, unit = rounding_of(sample), name_of(grain_of(sample), sample.unit)
    if rounding == "none":
        return ""
    read = {"down": "completed {}", "nearest": "rounded to whole {}", "up": "{} begun"}[rounding]
    return (
        f"For the median in exact time, answers were read as {read.format(unit)}, with survival "
        "linear within each."
    )


def _crossing(curve: Array) -> tuple[int, float]:
    """The first unit at whose end the curve is at most ½, and the share of it that is needed."""
    reached = np.flatnonzero(curve <= 0.5 + HALF_TOLERANCE)
    if not len(reached):
        return len(curve) - 1, np.nan
    unit = int(reached[0])
    before = curve[unit - 1] if unit else 1.0
    return unit, float(min((before - 0.5) / (before - curve[unit]), 1))


def _sloped(mass: Array, unit: int, share: float) -> float:
    """How far into a unit `share` of its mass lies, if the log density is linear there."""
    slopes = np.diff(np.log(np.maximum(mass[max(unit - 1, 0) : unit + 2], 1e-9)))
    if not len(slopes) or slopes.min() * slopes.max() < 1e-12:
        return share
    slope = min(slopes.mean(), 2 * min(slopes, key=abs), key=abs)
    return float(np.log1p(share * np.expm1(slope)) / slope)
