"""Whether the true durations spike at the norms, or only the reports do."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from durata.core.arrays import Array
from durata.core.design import Design
from durata.core.result import Test
from durata.estimators.recalled.recall.fitting import Solution, learn, maximise, with_spread

NAME = "true_spikes"
LEVEL = 0.05
# The test gives each finer habit of rounding at least this much room, on the log-odds scale.
# Otherwise a heap point that is merely stronger than the rest passes for a norm.
SCEPTICAL_SPREAD = 1.0


@dataclass(frozen=True)
class Verdict:
    """`tested` has a spike at every norm. `chosen` has those `kept`, and then any that rise."""

    test: Test
    tested: Solution
    chosen: Solution
    kept: Array


def judge_norms(free: Solution, design: Design) -> Verdict:
    """A one-sided likelihood-ratio test, divided by the spikes' design effect (Rao and Scott)."""
    spikes = free.model.spikes
    kept = allowed = np.zeros(len(spikes), bool)
    if not len(spikes):
        return Verdict(Test(NAME), free, free, kept)
    test, tested = Test(NAME), free
    if design.degrees_of_freedom > 0:
        finer = np.array([bool(prior.pool) for prior in free.model.priors])
        finer[: free.model.split] = False
        tested = maximise(with_spread(free, np.maximum(free.spread, finer * SCEPTICAL_SPREAD)))
        variance = np.diag(tested.covariance(design))[spikes]
        evidence = tested.coefficients[spikes] / np.sqrt(variance)
        effect = np.mean(variance / np.diag(tested.inverse_information)[spikes])
        statistic = float(max(2 * _gain(tested, evidence > 0) / effect, 0))
        test = Test(NAME, statistic, len(spikes), _p_value(statistic, len(spikes), design))
        if test.p_value < LEVEL:
            kept = evidence >= min(special.ndtri(1 - LEVEL), evidence.max())
            # Where one norm is real, another is too likely to be ruled out for want of evidence.
            allowed = kept | (evidence > 0)
    chosen = free if allowed.all() else learn(_without(free, spikes[~allowed]))
    return Verdict(test, tested, chosen, kept)


def _gain(solution: Solution, rising: Array) -> float:
    """What the `rising` spikes add to the penalised log-likelihood."""
    if not rising.any():
        return 0.0
    spikes = solution.model.spikes
    raised = solution if rising.all() else maximise(_without(solution, spikes[~rising]))
    return raised.objective - maximise(_without(raised, spikes)).objective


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
