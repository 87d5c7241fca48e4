"""The Grenander estimate of the density of current durations, and the survival that follows."""

from dataclasses import replace

import numpy as np

from durata.core.arrays import MAX_CURVE_STEPS
from durata.core.result import Estimate, Fit, Note
from durata.core.samples import CurrentDuration
from durata.estimators.common.waiting.bins import long_tailed_times
from durata.estimators.common.waiting.options import CensoredReadingOptions
from durata.estimators.common.waiting.step_fit import StepFit


class Options(CensoredReadingOptions):
    pass


def fit(sample: CurrentDuration, options: Options) -> Fit:
    sentence = "Survival of the full duration is g(t) / g(0) (Keiding et al., 2002)."
    result = StepFit(sample, options).unconditional_result(sentence)
    notes = result.notes
    if sample.rounding == "none":
        text = (
            "With exact durations the Grenander estimate overstates the density at zero however "
            "large the sample, so its survival curve and median are too low. Read the penalised "
            "or the conditional estimate instead."
        )
        notes += (Note("warning", text),)
    return replace(result, notes=notes, details=(*result.details, _observed_share(sample)))


def _observed_share(sample: CurrentDuration) -> Estimate:
    """The weighted histogram: the share nearest to each whole unit, per unit of time."""
    times = long_tailed_times(np.ceil(sample.duration))
    # The times are whole units up to there, so only the far tail needs a search.
    cell, far = (sample.duration + 0.5).astype(np.intp), sample.duration > MAX_CURVE_STEPS
    cell[far] = np.searchsorted((times[1:] + times[:-1]) / 2, sample.duration[far], "right")
    shares = sample.design.totals(cell, len(times)) / sample.design.n
    return Estimate("observed_share", shares / np.gradient(times), time=times)
