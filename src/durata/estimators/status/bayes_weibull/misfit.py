"""Checks a fitted curve against the shares observed in age groups."""

import numpy as np
from scipy import special

from durata.core.arrays import Array, ratio
from durata.core.result import Note
from durata.core.samples import CurrentStatus
from durata.estimators.common.weibull_cells import Cells

AGE_GROUPS = 10
# A misfit is plain when it is both beyond chance and large enough to matter.
P_VALUE = 0.001
SMALLEST_GAP = 0.05


def misfit_notes(sample: CurrentStatus, cells: Cells, fitted: Array) -> tuple[Note, ...]:
    """A warning if some age group is far from `fitted`, the survival at each cell's age."""
    design = sample.design
    if design.degrees_of_freedom == 0:
        return ()
    member = _age_groups(cells, fitted)
    size = cells.mass @ member
    observed = np.minimum((cells.mass * ~cells.ended) @ member / size, 1)
    expected = np.clip((cells.mass * fitted) @ member / size, 1e-9, 1 - 1e-9)
    influence = member * (~cells.ended[:, None] - observed) / size
    variance = np.diag(design.covariance(cells.of_row, influence))
    by_weights = size * design.effective_n / design.n
    cases = np.fmin(ratio(observed * (1 - observed), variance - 1e-20), by_weights)
    divergence = special.rel_entr(observed, expected) + special.rel_entr(1 - observed, 1 - expected)
    bound = special.stdtrit(min(design.degrees_of_freedom, 1e9), P_VALUE / AGE_GROUPS / 2) ** 2
    gap = np.abs(observed - expected) * (2 * cases * divergence > bound)
    worst = gap.argmax()
    if gap[worst] < SMALLEST_GAP:
        return ()
    ages = np.exp(cells.log_age[member[:, worst]])
    first, last = (f"{float(f'{age:.3g}'):g}" for age in (ages.min(), ages.max()))
    where = f"age {first}" if first == last else f"ages {first} to {last}"
    text = (
        f"The Weibull curve does not fit these data. At {where} {sample.unit}, "
        f"{observed[worst]:.0%} have not ended, where the curve gives {expected[worst]:.0%}. Its "
        "intervals do not allow for this: rely on status_npmle, or another family in "
        "status_parametric."
    )
    return (Note("warning", text),)


def _age_groups(cells: Cells, fitted: Array) -> Array:
    """Membership (cells, groups). Groups are narrow where the curve falls and wide in its tail."""
    interest = cells.mass * (np.sqrt(fitted * (1 - fitted)) + 0.05)
    before = (np.cumsum(interest) - interest) / interest.sum()
    # A cell that has ended follows the one of its age that has not, and must stay with it.
    group = (before * AGE_GROUPS).astype(int)[np.searchsorted(cells.band, cells.band)]
    return group[:, None] == np.unique(group)
