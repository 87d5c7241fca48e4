"""Standard errors, intervals and cautions for what follows from a fitted model."""

from collections.abc import Callable

import numpy as np

from durata.core.arrays import Array
from durata.core.design import Design
from durata.core.result import Estimate, Note
from durata.estimators.common.parametric.model import Model

DELTA_STEP = 1e-5
LARGEST_LOG = 300


def delta_se(
    function: Callable[[Array], Array], parameters: Array, covariance: Array
) -> tuple[Array, Array]:
    """A function's values at the parameters, and their standard errors by the delta method."""
    with np.errstate(all="ignore"):
        moves = np.eye(len(parameters)) * DELTA_STEP
        changes = [function(parameters + move) - function(parameters - move) for move in moves]
        slopes = np.array(changes) / (2 * DELTA_STEP)
        variance = np.sum(slopes * (covariance @ slopes), axis=0)
        return function(parameters), np.sqrt(np.maximum(variance, 0))


def positive_estimate(quantity: str, log_value: float, se: float, design: Design) -> Estimate:
    """An estimate from its logarithm and the standard error of that; blank if it would overflow."""
    reach = design.quantile * se
    logs = log_value + np.array([0, -reach, reach])
    value, lower, upper = np.exp(np.where(logs < LARGEST_LOG, logs, np.nan))
    return Estimate(quantity, value, value * se, lower, upper)


def survival_estimate(log_hazard: Array, se: Array, times: Array, design: Design) -> Estimate:
    """The curve from log(−log S) at the times after zero, with its interval on that scale."""
    log_hazard, se = np.append(-np.inf, log_hazard), np.append(0, se)
    reach = design.quantile * se
    hazard, most, least = (np.exp(np.minimum(log_hazard + x, 700)) for x in (0, reach, -reach))
    survival = np.exp(-hazard)
    # Survival cannot rise, so a limit at one time also binds the times before or after it.
    lower = np.exp(-np.minimum(np.fmin.accumulate(most[::-1])[::-1], most))
    upper = np.exp(-np.maximum(np.fmax.accumulate(least), least))
    return Estimate("survival", survival, survival * hazard * se, lower, upper, times)


def extrapolation_notes(model: Model, median: float, unit: str) -> tuple[Note, ...]:
    """A warning when the median lies outside the times that the data tell apart."""
    ends = np.concatenate([model.cells.lower, model.cells.upper])
    ends = ends[(ends > 0) & np.isfinite(ends)]
    if np.isnan(median) or ends.min() <= median <= ends.max():
        return ()
    text = (
        f"The {model.family.title} median lies outside the times that the data tell apart "
        f"({ends.min():.3g} to {ends.max():.3g} {unit}), so it rests on the model's shape alone."
    )
    return (Note("warning", text),)


def describe_variance(design: Design) -> str:
    source = "the observed information" if design.is_simple else "linearisation over the design"
    return (
        f"Standard errors come from {source} and the delta method. Intervals are on the log "
        "scale, and for survival on the log(−log) scale."
    )
