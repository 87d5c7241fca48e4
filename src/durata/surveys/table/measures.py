"""Reads a user's column of durations or ages, and looks for codes and dates among them."""

import re

import numpy as np

from durata.config import Analysis
from durata.core.arrays import Array, distinct, tally
from durata.core.dataset import Dataset, number_text
from durata.core.errors import DurataError, listing
from durata.core.samples import months_per
from durata.surveys.common.columns import RANGE, refuse, refuse_text, times, without_unknown
from durata.surveys.common.draft import Ledger
from durata.surveys.common.labels import label_number, labels_in_use, words_of
from durata.surveys.table.dates import holds_dates

_TIME_IN_WORDS = re.compile(r"\b(day|week|month|year|cycle)s?\b")
FEWEST_IN_A_PILE = 3
# Times that are all longer than this many months may be dates.
LONGEST_LIKELY_MONTHS = 900


def measured(
    data: Dataset, name: str, analysis: Analysis, ledger: Ledger, ongoing: Array | None = None
) -> Array:
    """The times in a column. Durations come with the rows that are `ongoing`."""
    unit, ongoing = analysis.unit or "", np.zeros(len(data), bool) if ongoing is None else ongoing
    can_be_blank = ongoing & ~np.isnan(data.get(analysis.age or ""))
    if holds_dates(data.columns[name]):
        raise DurataError(
            f"'{name}' in {data.name} holds dates, not lengths of time. Give the dates that it "
            f"runs between, as in --start BORN --stop {name}, with --interview for those still "
            "going."
        )
    column = without_unknown(data, name, ledger)
    labels, meant = labels_in_use(column), {}
    for code, label in labels.items():
        meant[code] = label_number(label, unit)
        if not np.isnan(meant[code]):
            continue
        rows = (column.values == code) & ledger.kept
        if can_be_blank[rows].all() and not re.search(r"\d", label):
            ledger.count(rows, f"still going whose {name} is a code, taken as blank")
        elif column.is_text:
            refuse_text(data, name, rows)
        elif _agrees(code, label, unit) and not _are_moved(labels, unit):
            meant[code] = code
        else:
            refuse(
                data,
                name,
                rows,
                f"has the code {code:g}, labelled '{label[:40]}',",
                _way_out(name, code, label),
            )
    values = times(data, name, ledger.kept, column.recoded(meant))
    # A pile of those still going is where their follow-up ended.
    people = (data.get(analysis.count) if analysis.count else 1) * ~ongoing
    known = ledger.kept & ~np.isnan(values)
    _warn_of_codes(name, values[known], people[known], unit, ledger)
    return values


def _are_moved(labels: dict[float, str], unit: str) -> bool:
    return any(abs(label_number(label, unit) - code) > 0 for code, label in labels.items())


def _agrees(code: float, label: str, unit: str) -> bool:
    """Whether a label in words can describe this very time, as "Less than a month" does 0."""
    words = words_of(label)
    named = [float(each) for each in re.findall(r"\d+(?:\.\d+)?", words)]
    if len(named) > 1:
        return False
    if code == 0 or not named:
        return code == 0 or (code < 90 and bool(_TIME_IN_WORDS.search(words)))
    other = _TIME_IN_WORDS.search(words)
    factor = (months_per(other[0]) or 1) / (months_per(unit) or 1) if other else 1
    return abs(named[0] * factor - code) <= 0.1 * code


def _way_out(name: str, code: float, label: str) -> str:
    if RANGE.search(words_of(label)):
        return "Such codes stand for ranges, not for times. Give a column of times."
    return (
        f"That is no time. Write the time that it stands for or, if that is unknown, give "
        f"--missing {name}={code:g}."
    )


def _warn_of_codes(name: str, values: Array, people: Array, unit: str, ledger: Ledger) -> None:
    if not len(values):
        return
    if values.min() * (months_per(unit) or 0) > LONGEST_LIKELY_MONTHS:
        text = (
            f"Every value of '{name}' is {values.min():,.0f} {unit} or more. If they are dates, "
            "use --start and --stop; if they are in another unit, give --unit."
        )
        ledger.note("warning", text)
    elif codes := likely_codes(values, people):
        shown = [number_text(code) for code in codes]
        text = (
            f"'{name}' has {np.isin(values, codes).sum():,} values of {listing(shown)}, and few "
            "or none just below. They look like survey codes, but were read as times. If they mean "
            f"unknown, give --missing {name}={','.join(shown)}; if they mean still going or never, "
            "recode them, or read the survey's own file with --outcome."
        )
        ledger.note("warning", text)


def is_like_a_code(value: float) -> bool:
    return bool(re.fullmatch(r"([5-9])\1+|9+\d|8{2,}\d", number_text(value)))


def likely_codes(values: Array, people: Array) -> list[float]:
    return sorted({*_survey_codes(values), *_isolated(values, people)})


def _survey_codes(values: Array) -> list[float]:
    """The values just under 100, 1,000 or 10,000, if they outnumber those below them."""
    found = []
    for top in (99, 999, 9999):
        coded = values[np.isin(values, np.arange(top - 6, top + 1))]
        below = np.count_nonzero((values >= 0.7 * top) & (values < top - 6))
        # 96 is also eight years, which is a heap only in data that reach so far.
        pile = np.count_nonzero(coded % 12) if below else len(coded)
        is_far = not np.any((values > top / 2) & (values < top - 6))
        if pile > below and (pile >= FEWEST_IN_A_PILE or is_far):
            found += distinct(coded)
    return found


def _isolated(values: Array, people: Array) -> list[float]:
    """The few highest values, if they pile up beyond a wide gap."""
    seen, index = tally(values)
    counts = np.bincount(index, people)
    for cut in range(max(len(seen) - 5, 3), len(seen)):
        gap, pile = seen[cut] / seen[cut - 1], counts[cut:]
        like_codes = all(map(is_like_a_code, seen[cut:]))
        is_pile = pile.max() >= FEWEST_IN_A_PILE
        # The last heap of a long tail is far off too, but it is round, and smaller than the others.
        is_tail = seen[cut] % 6 == 0 and gap <= 3 and pile.max() <= counts[cut // 2 : cut].max()
        if (like_codes and gap >= (1.1 if is_pile else 2)) or (
            is_pile and gap >= 2 and not is_tail
        ):
            return seen[cut:].tolist()
    return []
