"""Sets the recall model up for a sample, fits it, and gathers what it gives."""

from dataclasses import replace

import numpy as np
from scipy import special

from durata.core.arrays import is_whole, tally
from durata.core.errors import NotEstimableError
from durata.core.grain import at_grain
from durata.core.result import Estimate, Fit, Note, Test
from durata.core.samples import Recalled
from durata.estimators.common import risk_table
from durata.estimators.common.exact_median import exact_survival
from durata.estimators.common.references import RAO_SCOTT
from durata.estimators.recalled.recall import curves, status, wording
from durata.estimators.recalled.recall.ages import with_complete_ages
from durata.estimators.recalled.recall.customs import is_testable, usual_customs
from durata.estimators.recalled.recall.fitting import DOUBT, learn, start
from durata.estimators.recalled.recall.heaps import choose_steps, is_heaped, units_per_year
from durata.estimators.recalled.recall.likelihood import Likelihood
from durata.estimators.recalled.recall.norms import Verdict, judge_norms
from durata.estimators.recalled.recall.options import Options, numbers
from durata.estimators.recalled.recall.reporting import Habits
from durata.estimators.recalled.recall.scale import Scale, choose_scale
from durata.estimators.recalled.recall.table import tabulate

FEWEST_REPORTS = 20


def unsuitable(sample: Recalled) -> str | None:
    if risk_table.unsuitable(sample):
        return (
            "The file records no durations, only whether each has ended, so there is no recall to "
            "model. Use a current-status method: --method dhs_median or --method bayes_weibull."
        )
    if not is_whole(at_grain(sample).duration[sample.ended]):
        return (
            f"The recall model needs durations in whole {sample.unit}, and many here have "
            "fractions. Give --rounding down to use their completed units, or use --method "
            "kaplan_meier."
        )
    return None


def fit(sample: Recalled, options: Options) -> Fit:
    scale, verdict, age_notes = _solve(sample, options)
    whole, solution = scale.sample, verdict.chosen
    design = whole.design
    covariance = solution.covariance(design, DOUBT)
    in_units = curves.true_curves(solution, covariance, design)
    survival, density, hazard = scale.curves(*in_units)
    edges = np.arange(len(in_units[0].time) + 1) * scale.length
    median, exact = curves.medians(verdict, edges, in_units[0], survival, design)
    reported, fitted, true = curves.histograms(whole, solution)
    heaped = curves.heaped_share(solution, true.estimate, covariance, design)
    estimates = [survival, density, hazard, median, exact, scale.timed(heaped)]
    details = [*map(scale.timed, (reported, fitted, true)), exact_survival(edges, in_units[0])]
    notes = [*age_notes, *wording.sample_notes(sample, scale), *wording.norm_notes(whole, verdict)]
    spikes, agreement = Test(verdict.test.name), Test(status.NAME)
    if cells := status.status_cells(whole, solution):
        spikes = verdict.test
        if solution.model.norms:
            estimates.append(scale.timed(curves.spike_sizes(verdict, design)))
        agreement = _within_surveys(sample, options) or status.agreement(whole, solution, cells)
        by_status = status.status_survival(cells, (survival.time + 1) / scale.length - 1)
        details.append(replace(by_status, time=survival.time))
        notes += wording.status_notes(sample, agreement, details[-1], exact.estimate)
    if np.isnan(median.estimate):
        notes.append(Note("blank", "The curve never falls to one half, so there is no median."))
    return Fit(
        tuple(estimates),
        (spikes, agreement),
        tuple(notes),
        (*details, Estimate("working_unit", scale.length)),
        wording.description(sample, scale, verdict),
        wording.REFERENCES + (RAO_SCOTT,) * bool(solution.model.norms),
    )


def _solve(sample: Recalled, options: Options) -> tuple[Scale, Verdict, tuple[Note, ...]]:
    count = int(sample.design.count[sample.ended & np.isfinite(sample.duration)].sum())
    if count < FEWEST_REPORTS:
        raise NotEstimableError(
            f"The recall model needs at least {FEWEST_REPORTS} durations that have ended at a "
            f"known time for a median, and this group has {count}."
        )
    if reason := unsuitable(sample):
        raise NotEstimableError(reason)
    sample, notes = with_complete_ages(sample)
    scale = choose_scale(sample, numbers(options.heaps) or ())
    return scale, judge_norms(learn(start(set_up(scale, options))), sample.design), notes


def set_up(scale: Scale, options: Options) -> Likelihood:
    sample, design = scale.sample, scale.sample.design
    known = sample.ended & np.isfinite(sample.duration)
    if not known.any():
        raise NotEstimableError("No row with an age has ended at a known time.")
    reports = np.bincount(sample.duration[known].astype(int), design.mass[known])
    reports = np.multiply(reports, design.effective_n / design.n)
    year, named = units_per_year(sample.unit), numbers(options.norms)
    norms = usual_customs(year, reports) if named is None else scale.units(named)
    asked = {round(step / scale.length) for step in numbers(options.heaps) or ()} - {0, 1}
    steps = choose_steps(tuple(asked), sample.unit, reports, norms)
    span = year if year and year > 1 else max(*steps, 12)
    habits = Habits(steps, span, len(reports) - 1, is_heaped(steps, reports), scale.carry)
    table = tabulate(sample, habits.reach)
    norms = tuple(norm for norm in norms if is_testable(norm, table, steps))
    return Likelihood(table, replace(habits, norms=norms), norms)


def _within_surveys(sample: Recalled, options: Options) -> Test | None:
    """Each survey's own test against status, combined by Fisher's method; None for one survey.

    Pooled, surveys that differ in both their durations and their ages would seem to disagree.
    """
    if sample.survey is None or len(surveys := tally(sample.survey)[0]) < 2:
        return None
    found = []
    for survey in surveys:
        own = sample.take(sample.survey == survey)
        if sample.status is not None:
            own = replace(own, status=sample.status.take(sample.status.survey == survey))
        try:
            scale, verdict, _ = _solve(own, options)
        except NotEstimableError:
            continue
        if cells := status.status_cells(scale.sample, verdict.chosen):
            found.append(status.agreement(scale.sample, verdict.chosen, cells).p_value)
    logs = np.log(np.maximum([p for p in found if np.isfinite(p)], 1e-300))
    if not len(logs):
        return Test(status.NAME)
    statistic, df = -2 * logs.sum(), 2 * len(logs)
    return Test(status.NAME, statistic, df, float(special.chdtrc(df, statistic)))
