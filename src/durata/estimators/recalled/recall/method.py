"""Sets the recall model up for a sample, fits it, and gathers what it gives."""

import numpy as np

from durata.core.arrays import is_whole
from durata.core.errors import NotEstimableError
from durata.core.result import Fit, Note, Test
from durata.core.samples import Recalled
from durata.estimators.common import risk_table
from durata.estimators.common.references import RAO_SCOTT
from durata.estimators.recalled.recall import curves, status, wording
from durata.estimators.recalled.recall.ages import with_complete_ages
from durata.estimators.recalled.recall.fitting import DOUBT, learn, start
from durata.estimators.recalled.recall.heaps import choose_steps, is_heaped, units_per_year
from durata.estimators.recalled.recall.likelihood import Likelihood
from durata.estimators.recalled.recall.norms import judge_norms
from durata.estimators.recalled.recall.options import Options, numbers
from durata.estimators.recalled.recall.reporting import Habits
from durata.estimators.recalled.recall.table import Table, tabulate

LONGEST_DURATION = 2000
FEWEST_REPORTS = 20
FEWEST_BESIDE_NORM = 10


def unsuitable(sample: Recalled) -> str | None:
    if risk_table.unsuitable(sample):
        return (
            "The file records no durations, only whether each has ended, so there is no recall to "
            "model. Use a current-status method: --method dhs_median or --method bayes_weibull."
        )
    if not is_whole(sample.duration[sample.ended]):
        return (
            f"The recall model needs durations in whole {sample.unit}, and some here have "
            "fractions. Round them, or use --method kaplan_meier."
        )
    if np.any(sample.duration > LONGEST_DURATION):
        return (
            f"The recall model takes durations of up to {LONGEST_DURATION:,} {sample.unit}. Give "
            "them in a longer unit, or use --method kaplan_meier."
        )
    return None


def fit(sample: Recalled, options: Options) -> Fit:
    sample, age_notes = with_complete_ages(sample)
    design = sample.design
    verdict = judge_norms(learn(start(set_up(sample, options))), design)
    solution = verdict.chosen
    covariance = solution.covariance(design, DOUBT)
    survival, density, hazard, median = curves.true_curves(solution, covariance, design)
    reported, fitted, true = curves.histograms(sample, solution)
    heaped = curves.heaped_share(solution, true.estimate, covariance, design)
    estimates, details = [survival, density, hazard, median, heaped], [reported, fitted, true]
    if solution.model.norms:
        estimates.append(curves.spike_sizes(verdict, design))
    notes = [*age_notes, *wording.sample_notes(sample), *wording.norm_notes(sample, verdict)]
    agreement = Test(status.NAME)
    if cells := status.status_cells(sample, solution):
        agreement = status.agreement(sample, solution, cells)
        details.append(status.status_survival(cells, survival.time))
        notes += wording.status_notes(sample, agreement, details[-1], median.estimate)
    if np.isnan(median.estimate):
        notes.append(Note("blank", "The curve never falls to one half, so there is no median."))
    return Fit(
        tuple(estimates),
        (verdict.test, agreement),
        tuple(notes),
        tuple(details),
        wording.description(sample, verdict),
        wording.REFERENCES + (RAO_SCOTT,) * bool(solution.model.norms),
    )


def set_up(sample: Recalled, options: Options) -> Likelihood:
    design = sample.design
    known = sample.ended & np.isfinite(sample.duration)
    if (count := int(design.count[known].sum())) < FEWEST_REPORTS:
        raise NotEstimableError(
            f"The recall model needs at least {FEWEST_REPORTS} durations that have ended at a "
            f"known time, and this group has {count}."
        )
    if reason := unsuitable(sample):
        raise NotEstimableError(reason)
    reports = np.bincount(sample.duration[known].astype(int), design.mass[known])
    reports = np.multiply(reports, design.effective_n / design.n)
    steps = choose_steps(numbers(options.heaps), sample.unit, reports)
    year = units_per_year(sample.unit)
    span = year if year and year > 1 else max(*steps, 12)
    habits = Habits(steps, span, len(reports) - 1, is_heaped(steps, reports))
    table = tabulate(sample, habits.reach)
    norms = numbers(options.norms)
    if norms is None:
        norms = (year, 2 * year) if year and year > 1 else ()
    return Likelihood(table, habits, tuple(norm for norm in norms if _testable(table, norm)))


def _testable(table: Table, norm: int) -> bool:
    """Only interviews on both sides of a norm can tell a spike there from a heap."""
    if table.age is None or norm not in table.time[table.reported]:
        return False
    sides = table.weight @ (table.age < norm), table.weight @ (table.age > norm)
    return bool(min(sides) >= FEWEST_BESIDE_NORM)
