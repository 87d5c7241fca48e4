"""Whether the true durations spike at the norms, or only the reports do."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from durata.arrays import Array
from durata.design import Design
from durata.estimators.recall.fitting import Solution, learn, maximise, with_spread
from durata.estimators.result import Test

NAME = "true_spikes"
LEVEL = 0.05


@dataclass(frozen=True)
class Verdict:
    """`free` has a spike at every norm, and `chosen` only at those in `kept`."""

    test: Test
    free: Solution
    chosen: Solution
    kept: tuple[int, ...] = ()


def judge_norms(free: Solution, design: Design) -> Verdict:
    """A one-sided likelihood-ratio test, divided by the spikes' design effect (Rao and Scott)."""
    spikes = free.model.spikes
    if not len(spikes):
        return Verdict(Test(NAME), free, free)
    smooth = maximise(_without(free, spikes))
    if design.degrees_of_freedom == 0:
        return Verdict(Test(NAME), free, learn(smooth))
    rising, raised = free.coefficients[spikes] > 0, free
    if not rising.all():
        raised = maximise(_without(free, spikes[~rising])) if rising.any() else smooth
    variance = np.diag(free.covariance(design))[spikes]
    effect = np.mean(variance / np.diag(free.inverse_information)[spikes])
    statistic = max(2 * (raised.objective - smooth.objective) / effect, 0.0)
    test = Test(NAME, statistic, len(spikes), _p_value(statistic, len(spikes), design))
    if test.p_value >= LEVEL:
        return Verdict(test, free, learn(smooth))
    kept = tuple(np.array(free.model.norms)[rising].tolist())
    return Verdict(test, free, raised, kept)


def _without(solution: Solution, spikes: Array) -> Solution:
    spread = solution.spread.copy()
    spread[spikes] = 0
    return with_spread(solution, spread)


def _p_value(statistic: float, norms: int, design: Design) -> float:
    """Under no norm each estimate is as likely to fall as to rise, which mixes χ² laws."""
    if statistic == 0:
        return 1.0
    rising = np.arange(1, norms + 1)
    if design.is_simple:
        tails = special.chdtrc(rising, statistic)
    else:
        tails = special.fdtrc(rising, design.degrees_of_freedom, statistic / rising)
    return float(special.binom(norms, rising) @ tails / 2**norms)
