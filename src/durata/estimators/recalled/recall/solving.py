"""Sets the recall model up for a sample, and fits it."""

from dataclasses import replace

import numpy as np

from durata.core.arrays import is_whole
from durata.core.errors import NotEstimableError
from durata.core.grain import at_grain
from durata.core.result import Note
from durata.core.samples import Recalled
from durata.estimators.common import risk_table
from durata.estimators.recalled.recall.ages import with_complete_ages
from durata.estimators.recalled.recall.customs import is_testable, usual_customs
from durata.estimators.recalled.recall.fitting import learn, start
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


def solve(sample: Recalled, options: Options) -> tuple[Scale, Verdict, tuple[Note, ...]]:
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
