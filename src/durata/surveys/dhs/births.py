"""Ages of children, and how births fall into deliveries."""

from dataclasses import dataclass

import numpy as np

from durata.core.arrays import Array
from durata.core.dataset import Dataset
from durata.core.samples import AgeBasis
from durata.surveys.columns import numbers
from durata.surveys.dhs.rounds import is_filled

MOTHER = " mother"  # No column of a file has a name with a leading space.
LONGEST_WINDOW = 72
USUAL_WINDOW = 60


@dataclass(frozen=True)
class Deliveries:
    """For each birth: its delivery, and the months from there to the mother's next one."""

    number: Array
    is_first_row: Array
    is_last: Array
    months_to_next: Array


def ages(data: Dataset) -> tuple[Array, AgeBasis]:
    """Months since birth. Only differences of dates are used, as calendars differ by country."""
    calendar = numbers(data, "v008") - numbers(data, "b3") if "v008" in data.columns else np.nan
    if is_filled(data, "b19") or "v008" not in data.columns:
        completed = numbers(data, "b19")
        return np.where(np.isnan(completed), calendar, completed), "completed"
    return np.asarray(calendar), "calendar"


def in_window(data: Dataset, questions: list[str]) -> Array:
    """Births recent enough to have been asked about; a full birth history holds older ones too."""
    age = ages(data)[0]
    answered = np.zeros(len(data), bool)
    for name in set(questions) & set(data.columns):
        answered |= ~np.isnan(data.columns[name].values)
    answered &= ~np.isnan(age)
    if answered.any():
        return ~(age > age[answered].max())
    return ~(age >= USUAL_WINDOW) | (not np.any(age > LONGEST_WINDOW))


def mothers(data: Dataset, caseid: Array | None = None) -> Array | None:
    """A number for each birth's mother, or None if the identifiers do not tell mothers apart."""
    parts = [data.columns[name].values for name in ("v000", "v024") if is_filled(data, name)]
    if caseid is not None:
        parts.append(caseid)
    elif all(name in data.columns for name in ("v001", "v002", "v003")):
        parts += [data.columns[name].values for name in ("v001", "v002", "v003")]
    else:
        return None
    bidx = numbers(data, "bidx")
    order = np.lexsort((bidx, *parts))
    is_new = np.zeros(len(order), bool)
    for part in parts:
        is_new[1:] |= part[order][1:] != part[order][:-1]
    if np.any(~is_new[1:] & (np.diff(bidx[order]) == 0)):
        return None
    mother = np.empty(len(order))
    mother[order] = np.cumsum(is_new)
    return mother


def deliveries(data: Dataset) -> Deliveries:
    """Without identifiers, a mother's births are taken to be consecutive rows, as the DHS sorts."""
    bidx, born = numbers(data, "bidx"), numbers(data, "b3")
    if MOTHER in data.columns:
        mother = data.columns[MOTHER].values
    else:
        mother = np.cumsum(np.diff(bidx, prepend=np.inf) != 1)
    order = np.lexsort((bidx, mother))
    bidx, born = bidx[order], born[order]
    follows = (np.diff(mother[order], prepend=np.nan) == 0) & (np.diff(bidx, prepend=np.nan) == 1)
    gap = np.where(follows, -np.diff(born, prepend=np.nan), np.nan)
    # Twins can be born on either side of the turn of a month.
    starts = ~(np.abs(gap) <= 1)
    number = np.cumsum(starts) - 1
    back = np.argsort(order)
    return Deliveries(
        number[back], starts[back], (bidx[starts] == 1)[number][back], gap[starts][number][back]
    )
