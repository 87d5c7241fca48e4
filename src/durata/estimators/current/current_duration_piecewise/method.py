"""The method as the user meets it: estimates, hazard ratios, a test between groups, and notes."""

from dataclasses import replace
from functools import partial

import numpy as np
from pydantic import Field
from scipy import special

from durata.core.arrays import Array, curve_times, ratio
from durata.core.design import Design
from durata.core.errors import NotEstimableError
from durata.core.result import ALL, Estimate, Fit, MethodOptions, Note, Test
from durata.core.samples import CurrentDuration
from durata.estimators.common.intervals import is_barely_determined
from durata.estimators.common.references import KEIDING
from durata.estimators.common.regression.hazard_ratios import hazard_ratios
from durata.estimators.common.regression.model import Coefficients
from durata.estimators.common.regression.terms import Outcomes, Terms
from durata.estimators.common.waiting.bins import censoring_time, observed_share, one_year
from durata.estimators.common.waiting.options import Limit
from durata.estimators.common.wald import describe_tests, score_test
from durata.estimators.current.current_duration_piecewise.curve import (
    Curve,
    fit_curve,
    information_scale,
)
from durata.estimators.current.current_duration_piecewise.model import Pieces, maximise
from durata.estimators.current.current_duration_piecewise.pooling import Pooled, pool_reports

NAME, TEST = "current_duration_piecewise", "current_duration_groups"
MCLAIN = (
    "McLain, A. C., Sundaram, R., Thoma, M. and Buck Louis, G. M. (2014). Semiparametric modeling "
    "of grouped current duration data with preferential reporting. Statistics in Medicine 33(23), "
    "3961–3972."
)
MOST_GROUPS = 1000
RISE_P_VALUE = 0.001
WIDEST_FIRST = 3  # Ticks. A median within a longer first interval would be the prior's alone.


class Options(MethodOptions):
    censor_at: Limit = Field(
        "none",
        description="Use only the pooled intervals that end by this time, as when long durations "
        "were top-coded or not asked for: a time, three_years or none.",
    )


def fit(sample: CurrentDuration, options: Options) -> Fit:
    pooled, year = _pooled(sample, options), one_year(sample.unit)
    curve = fit_curve(pooled, sample.design)
    times = curve_times(np.array([min(curve.horizon, max(sample.duration.max(), year or 0))]))
    times = np.union1d(times[times <= curve.horizon], [year or 0])
    survival = curve.survival(times)
    median, notes = _median(curve, sample.unit)
    notes += pooled.notes + _year_notes(sample, curve) + _rise_notes(pooled, sample)
    result = Fit(
        (survival, median),
        notes=notes,
        details=(observed_share(sample), _fitted_share(curve, survival)),
        description=_description(pooled, sample),
        references=(KEIDING, MCLAIN),
    )
    if not sample.covariates:
        return result
    outcomes = Outcomes((np.where(pooled.stretch < 0, np.nan, pooled.stretch),))
    ratios, _ = hazard_ratios(
        NAME, sample, outcomes, partial(_regress, curve.pieces, sample.design)
    )
    text = (
        f"The hazard ratios rest on the durations under {curve.horizon:.4g} {sample.unit}; the "
        f"other {sample.design.count @ (pooled.stretch < 0):,.0f} take no part. The curve and the "
        "median ignore the covariates."
    )
    return replace(
        result,
        estimates=result.estimates + ratios.estimates,
        tests=ratios.tests,
        notes=(*notes, *ratios.notes, Note("info", text)),
        details=result.details + ratios.details,
        description=f"{result.description} Covariates multiplied the hazard of the full duration. "
        + ratios.description,
    )


def compare(
    sample: CurrentDuration, group: Array, names: list[str], options: Options
) -> dict[str, Fit]:
    """The score test that all groups have the same hazard, against proportional ones."""
    grouped = sample.take(group >= 0)
    try:
        test = _group_test(_pooled(grouped, options), group[group >= 0], grouped.design)
    except NotEstimableError as reason:
        note = Note("blank", f"The groups' current durations cannot be compared. {reason}")
        return {ALL: Fit(tests=(Test(TEST),), notes=(note,))}
    description = (
        "Groups were compared by a score test of proportional hazards in that model"
        f"{describe_tests(sample.design)}."
    )
    return {ALL: Fit(tests=(test,), description=description)}


def _pooled(sample: CurrentDuration, options: Options) -> Pooled:
    return pool_reports(sample, censoring_time(options.censor_at, sample.unit))


def _group_test(pooled: Pooled, group: Array, design: Design) -> Test:
    used, stretches = pooled.stretch >= 0, len(pooled.edges)
    present = np.bincount(group[used], minlength=group.max() + 1) > 0
    groups = int(present.sum())
    if not 2 <= groups <= MOST_GROUPS:
        raise NotEstimableError(f"It takes 2 to {MOST_GROUPS:,} groups with durations in range.")
    cell = np.where(used, (np.cumsum(present) - 1)[group] * stretches + pooled.stretch, -1)
    mass = design.totals(cell, groups * stretches).reshape(groups, stretches)
    score = fit_curve(pooled, design).scores
    score = score - mass.sum(axis=0) @ score / mass.sum()
    member = np.column_stack([np.ones(groups), np.eye(groups) - mass.sum(axis=1) / mass.sum()])
    test = score_test(TEST, np.kron(member[:, :-1], score[:, None]), cell, design, fitted=1)
    if np.isnan(test.p_value):
        raise NotEstimableError("There are too few clusters for so many groups.")
    return test


def _regress(pieces: Pieces, design: Design, terms: Terms) -> Coefficients:
    scale, count = information_scale(design), terms.matrix.shape[1]
    found = maximise(pieces, pieces.pooled.stretch[terms.row], terms.mass * scale, terms.matrix)
    inverse = np.linalg.inv(found.information)[:, :count]
    influence = found.scores[found.row, :1] * (terms.matrix @ inverse[:count])
    influence += (found.scores[:, 1:] @ inverse[count:])[found.row]
    return Coefficients(found.values[:count], scale * influence, inverse[:count])


def _median(curve: Curve, unit: str) -> tuple[Estimate, tuple[Note, ...]]:
    median, first = curve.median(), curve.pieces.pooled.ends[0]
    reach = f"{curve.horizon:.4g} {unit}, where the fitted curve ends"
    if np.isnan(median.estimate):
        return median, (Note("blank", f"There is no median: over half still wait at {reach}."),)
    if median.estimate < first and first > WIDEST_FIRST * curve.tick:
        text = (
            f"There is no median: it lies within the first {first:.4g} {unit}, which these "
            "answers do not divide. It takes durations in a finer unit."
        )
        return Estimate("median", np.nan), (Note("blank", text),)
    if np.isfinite(median.lower) and np.isnan(median.upper):
        text = f"The median is barely determined: its upper limit lies beyond {reach}."
    elif is_barely_determined(median):
        text = "The median is barely determined: there are too few short durations to place it."
    else:
        return median, ()
    return median, (Note("warning", text),)


def _year_notes(sample: CurrentDuration, curve: Curve) -> tuple[Note, ...]:
    year = one_year(sample.unit)
    if year is None:
        text = f"The length of a year is not known in the unit '{sample.unit}'. Give --unit."
        return (Note("info", text),)
    if year > curve.horizon:
        text = f"There is no survival at one year: the curve ends at {curve.horizon:.4g}"
        return (Note("blank", f"{text} {sample.unit}."),)
    if sample.duration.max() > 1.05 * year:
        return ()
    text = (
        "No current duration is over one year, and the estimates take that at its word. If longer "
        f"ones were left out or top-coded, say where with {NAME}'s option censor_at."
    )
    return (Note("warning", text),)


def _rise_notes(pooled: Pooled, sample: CurrentDuration) -> tuple[Note, ...]:
    """A warning when an interval is denser than an earlier one, which no law of durations gives."""
    design, heights = sample.design, pooled.pool / pooled.widths
    early, late = np.triu_indices(len(pooled.widths), 1)
    contrasts = heights[:, late] - heights[:, early]
    totals = design.totals(pooled.stretch, len(contrasts))
    # An empty interval has no variance of its own, so allow it that of equal densities.
    density = totals @ heights
    level = (density[early] + density[late]) / 2 / information_scale(design)
    least = level * (1 / pooled.widths[early] + 1 / pooled.widths[late])
    variance = np.maximum(np.diag(design.covariance(pooled.stretch, contrasts)), least)
    rise = ratio(totals @ contrasts, np.sqrt(variance), 0)
    if special.ndtr(-rise.max()) * len(rise) > RISE_P_VALUE:
        return ()
    ends, worst = np.append(0, pooled.ends), np.argmax(rise)
    rare, common = (f"{ends[at]:.4g} to {ends[at + 1]:.4g}" for at in (early[worst], late[worst]))
    text = (
        f"Current durations of {common} {sample.unit} are more common, per unit of time, than "
        f"those of {rare}. That cannot be if waits start at a steady rate and all are reported, so "
        "the estimates may be biased. Look for a code for missing, a top code, or short waits "
        "that were left out."
    )
    return (Note("warning", text),)


def _fitted_share(curve: Curve, survival: Estimate) -> Estimate:
    """The density of the current durations, on the scale of the whole sample's histogram."""
    pooled, times = curve.pieces.pooled, np.linspace(0, curve.horizon, 2000)
    area = np.exp(-np.exp(curve.log_hazard((times[1:] + times[:-1]) / 2)[0])).sum() * times[1]
    share = curve.design.totals(pooled.stretch, len(pooled.edges)) @ pooled.pool.sum(axis=1)
    density = survival.estimate * share / curve.design.n / area
    return Estimate("fitted_share", density, time=survival.time)


def _description(pooled: Pooled, sample: CurrentDuration) -> str:
    ends = ", ".join(f"{end:.4g}" for end in pooled.ends)
    source = (
        "the information matrix" if sample.design.is_simple else "linearisation over the design"
    )
    return (
        "The full duration was given a piecewise-constant hazard (McLain et al., 2014), with a "
        "penalty on the slope of its logarithm in log time, and fitted to the current durations "
        "(Keiding et al., 2002). So that heaps do little harm, reports were pooled into intervals "
        f"that end at {ends} {sample.unit}, and the likelihood was conditional on lying within "
        f"them. Confidence intervals rest on {source}, and also allow for the bias of smoothing, "
        "above all among the shortest durations."
    )
