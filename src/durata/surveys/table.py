"""Samples from columns that the user names."""

import numpy as np

from durata.config import Analysis
from durata.core.arrays import Array
from durata.core.dataset import Dataset
from durata.core.result import Note
from durata.core.samples import CurrentDuration, CurrentStatus, Recalled
from durata.surveys.columns import events, times
from durata.surveys.draft import Draft, Ledger, cut_to_age


def drafts(data: Dataset, analysis: Analysis, ledger: Ledger) -> list[Draft]:
    if analysis.current_duration:
        duration = _times(data, analysis.current_duration, ledger)
        ledger.keep(~np.isnan(duration), "With a current duration")
        return [Draft(CurrentDuration, ledger.branch(), {"duration": duration})]
    assert analysis.event
    event = events(data, analysis.event, analysis.ended, ledger.kept)
    ledger.keep(~np.isnan(event), "Known to have ended or not")
    ended = event == 1
    age = _times(data, analysis.age, ledger) if analysis.age else None
    found = []
    if age is not None:
        status = ledger.branch()
        status.keep(~np.isnan(age), "With an age")
        found.append(Draft(CurrentStatus, status, {"age": age, "ended": ended}))
    if analysis.duration:
        duration = _times(data, analysis.duration, ledger)
        if age is not None:
            _warn_if_censored_early(duration, ended, age, found[0].ledger)
        found.append(recalled(duration, ended, age, ledger.branch()))
    return found


def recalled(duration: Array, ended: Array, age: Array | None, ledger: Ledger) -> Draft:
    """A row that is still going and has no duration is censored at its age."""
    if age is not None:
        ledger.count(
            ~ended & np.isnan(duration) & ~np.isnan(age), "still going, censored at their age"
        )
        duration = cut_to_age(np.where(~ended & np.isnan(duration), age, duration), age, ledger)
    ledger.keep(ended | ~np.isnan(duration), "Ended, or still going at a known time")
    ledger.count(np.isnan(duration), "that ended at an unknown time")
    return Draft(Recalled, ledger, {"duration": duration, "ended": ended, "age": age})


def _times(data: Dataset, name: str, ledger: Ledger) -> Array:
    values = times(data, name, ledger.kept)
    kept = values[ledger.kept]
    for top in (99, 999, 9999):
        pile = np.count_nonzero(np.isin(kept, np.arange(top - 6, top + 1)) & (kept % 12 != 0))
        # 96 is also eight years, which is a heap only in data that reach so far.
        below = np.count_nonzero((kept >= 0.7 * top) & (kept < top - 6))
        pile += np.count_nonzero(kept == top - 3) if not below else 0
        if pile > below and (pile >= 3 or not np.any((kept > top / 2) & (kept < top - 6))):
            coded = np.count_nonzero((kept >= top - 6) & (kept <= top))
            text = (
                f"'{name}' has {coded:,} values from {top - 6} to {top} and few just below. They "
                f"look like survey codes ({top - 4} to {top} often mean still going, don't know or "
                "missing), but were read as times. If they are codes, recode them, or read the "
                "survey's own file with --outcome."
            )
            ledger.notes.append(Note("warning", text))
    return values


def _warn_if_censored_early(duration: Array, ended: Array, age: Array, status: Ledger) -> None:
    early = np.count_nonzero(status.kept & ~ended & (duration < age - 1))
    if early:
        text = (
            f"{early:,} rows that have not ended have a duration well below their age. The "
            "current-status methods take them as still going at that age; if they were lost to "
            "follow-up instead, those methods overstate the duration."
        )
        status.notes.append(Note("warning", text))
