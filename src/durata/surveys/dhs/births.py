"""Ages of children, and how births fall into deliveries."""

from dataclasses import dataclass

import numpy as np

from durata.core.arrays import Array
from durata.core.dataset import Column, Dataset
from durata.core.errors import DurataError
from durata.core.samples import AgeBasis
from durata.surveys.common.checks import ENOUGH_TO_JUDGE
from durata.surveys.common.columns import combined
from durata.surveys.common.draft import Ledger, Step
from durata.surveys.dhs.rounds import is_filled

MOTHER, LATER_LOSS = " mother", " later loss"
# A pregnancy file's variables, and those of a birth that they stand for.
PREGNANCY = {"pidx": "bidx", "p3": "b3", "p19": "b19", "p32": ""}
LIVE_BIRTH, STILLBIRTH = 1, 2
LONGEST_WINDOW, USUAL_WINDOW = 72, 60
UNUSABLE_SHARE_TO_WARN = 0.1
# With more blanks than this among last births, the questions went to a subsample.
SUBSAMPLE_SHARE = 0.05


@dataclass(frozen=True)
class Births:
    """For each birth: its age, mother and delivery, and the months to the mother's next one."""

    age: Array
    age_basis: AgeBasis
    mother: Array
    delivery: Array
    is_first_row: Array
    is_last: Array
    months_to_next: Array


def ages(data: Dataset) -> tuple[Array, AgeBasis]:
    """Months since birth. Only differences of dates are used, as calendars differ by country."""
    calendar, completed = data.get("v008") - data.get("b3"), data.get("b19")
    if is_filled(data, "b19") or not data.has("v008"):
        return np.where(np.isnan(completed), calendar, completed), "completed"
    return calendar, "calendar"


def in_window(data: Dataset, questions: list[str]) -> Array:
    """Births recent enough to have been asked about; a full birth history holds older ones too."""
    age = ages(data)[0]
    answered = np.any([~np.isnan(data.get(name) + age) for name in questions], axis=0)
    if answered.any():
        return ~(age > age[answered].max())
    return ~(age >= USUAL_WINDOW) | (not np.any(age > LONGEST_WINDOW))


def mothers(data: Dataset, survey: str | None, caseid: Array | None = None) -> Array | None:
    """A number for each birth's mother, or None if the identifiers do not tell mothers apart."""
    own = [data.get(name) for name in ("v001", "v002", "v003")] if caseid is None else [caseid]
    if any(np.isnan(each).any() for each in own):
        return None
    shared = [data.get(name) for name in ("v000", "v008", "v024", survey or "") if data.has(name)]
    mother = combined(*(np.nan_to_num(each) for each in shared), *own)
    order = np.where(np.isnan(data.get("pidx")), data.get("bidx"), data.get("pidx"))
    births = np.sort((mother * 100 + order)[~np.isnan(order)])
    return None if np.any(births[1:] == births[:-1]) else mother


def from_pregnancies(data: Dataset, with_stillbirths: bool) -> tuple[Dataset, list[Step]]:
    """A DHS-8 pregnancy file as one of deliveries. A stillbirth has no b variables of its own."""
    result = data.get("p32")
    if not data.has("pidx") or (data.has("bidx") and not np.any(result > LIVE_BIRTH)):
        return data, []
    mother = _mothers(data, data.get("pidx"), data.get("p3"))
    kept = result <= (STILLBIRTH if with_stillbirths else LIVE_BIRTH)
    order = np.lexsort((data.get("pidx"), mother))
    lost: Array = np.cumsum(~kept[order]) - ~kept[order]
    starts = np.diff(mother[order], prepend=np.nan) != 0
    lost_since = np.empty(len(data))
    lost_since[order] = lost - lost[starts][np.cumsum(starts) - 1]
    columns = {birth: Column(data.get(name)) for name, birth in PREGNANCY.items() if birth}
    columns |= {"bidx": Column(data.get("pidx") - lost_since), MOTHER: Column(mother)}
    data = data.with_columns(columns | {LATER_LOSS: Column(lost_since)}).take(kept)
    return data, [("Live births" + " and stillbirths" * with_stillbirths, len(data))]


def births(data: Dataset, ledger: Ledger) -> Births:
    age, basis = ages(data)
    bidx, born = data.get("bidx"), data.get("b3")
    mother = _mothers(data, bidx, born)
    if MOTHER not in data.columns and np.any(bidx > 1):
        text = "No column tells mothers apart, so one mother's births were taken to be adjacent."
        has_ids = all(map(data.has, ("v001", "v002", "v003")))
        ledger.note("warning" if has_ids else "info", text + _IF_APPENDED * has_ids)
    ledger.keep(age >= 0, "With a valid date of birth")
    order = np.lexsort((bidx, mother))
    bidx, born = bidx[order], born[order]
    follows = (np.diff(mother[order], prepend=np.nan) == 0) & (np.diff(bidx, prepend=np.nan) == 1)
    gap = np.where(follows, -np.diff(born, prepend=np.nan), np.nan)
    # Twins can be born on either side of the turn of a month.
    starts = ~(np.abs(gap) <= 1)
    back = np.argsort(order)
    delivery = (np.cumsum(starts) - 1)[back]
    is_last = (bidx[starts] == 1)[delivery]
    return Births(age, basis, mother, delivery, starts[back], is_last, gap[starts][delivery])


def keep_asked(born: Births, blank: Array, ledger: Ledger, alive: Array | bool = True) -> None:
    """Leaves out the mothers who were not in the subsample that was asked. They have not ended."""
    last = born.is_last & born.is_first_row & alive
    if np.count_nonzero(blank & last) < max(SUBSAMPLE_SHARE * np.count_nonzero(last), 2):
        return
    before = ledger.rows
    ledger.keep(~np.isin(born.mother, born.mother[blank & last]), "Mothers who were asked")
    text = (
        f"The mothers of {before - ledger.rows:,} of {before:,} births have no answers at all. "
        "They are taken to be outside the subsample that was asked, and are left out."
    )
    if 0 < ledger.rows < before:
        ledger.note("warning", text)


def keep_usable(usable: Array, name: str, ledger: Ledger) -> None:
    before = ledger.rows
    ledger.keep(usable, f"With a usable {name}: not inconsistent, unknown or missing")
    if before - ledger.rows > UNUSABLE_SHARE_TO_WARN * before:
        text = (
            f"{before - ledger.rows:,} of {before:,} births have no usable {name} and are left out "
            "of the recalled durations. If most of them had ended, those durations are too long."
        )
        ledger.note("warning", text)


def count_as_ended(unanswered: Array, asked: Array, ledger: Ledger) -> None:
    number = ledger.count(unanswered, "of unknown status counted as ended, as the DHS counts them")
    if number > UNUSABLE_SHARE_TO_WARN * np.count_nonzero(asked & ledger.kept):
        text = (
            f"{number:,} last births have no current status. They count as ended, as in the DHS "
            "tables, which shortens the durations. Check the survey's report for why."
        )
        ledger.note("warning", text)


_IF_APPENDED = " If the file holds several surveys, name the column that parts them with --survey."


def _mothers(data: Dataset, order: Array, born: Array) -> Array:
    """Without identifiers, a mother's births are taken to be consecutive rows, as the DHS sorts."""
    if MOTHER in data.columns:
        return data.get(MOTHER)
    follows = np.diff(order, prepend=np.inf) == 1
    for name in filter(data.has, ("v001", "v005", "v008")):
        follows &= np.diff(data.get(name), prepend=np.nan) == 0
    follows &= ~(np.diff(born, prepend=np.nan) > 1)
    earlier = order > 1
    if earlier.sum() >= ENOUGH_TO_JUDGE and np.any(order == 1) and follows[earlier].mean() < 0.75:
        raise DurataError(
            f"In {data.name}, neither caseid nor v001, v002 and v003 tell mothers apart, and a "
            "mother's births are not in adjacent rows. Keep those columns in the "
            f"file.{_IF_APPENDED}"
        )
    return np.cumsum(~follows).astype(float)
