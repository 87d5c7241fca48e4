"""Durations from dates."""

import re
from datetime import date

import numpy as np

from durata.config import Analysis
from durata.core.arrays import Array, distinct
from durata.core.dataset import Column, Dataset, number_text
from durata.core.errors import DurataError
from durata.core.samples import months_per, unit_name
from durata.surveys.common.columns import refuse, without_unknown
from durata.surveys.common.draft import Ledger
from durata.surveys.common.labels import is_unknown, labels_in_use

DAYS_PER_MONTH = 30.4375
EPOCH = date(1970, 1, 1).toordinal()
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_CLOCK = r"(?:[ t](?P<hours>\d\d?):(?P<minutes>\d\d)\S*(?: \w+)?)?"
_FORMS = [
    re.compile(form + _CLOCK)
    for form in (
        r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
        r"(?P<year>(?:19|20)\d\d)(?P<month>[01]\d)(?P<day>[0-3]\d)",
        r"(?P<day>\d\d?)[-/ .]*(?P<month>[a-z]{3,9})[-/ .,]*(?P<year>\d{4})",
        r"(?P<month>[a-z]{3,9})[. ]+(?P<day>\d\d?),? (?P<year>\d{4})",
        r"(?P<day>\d\d?)\.(?P<month>\d\d?)\.(?P<year>\d{4})",
        r"(?P<first>\d\d?)[-/](?P<second>\d\d?)[-/](?P<year>\d{4})",
    )
]
WRITE_DATES = "Write dates as 2021-01-31, or save them in the file's own date format."


def holds_dates(column: Column) -> bool:
    if column.clock:
        return True
    codes = distinct(column.values[:1000])[:20]
    texts = [column.shown(code) for code in codes if not is_unknown(column.shown(code))]
    return bool(texts) and all(map(_parts, texts))


def between_dates(
    data: Dataset, analysis: Analysis, ended: Array, ledger: Ledger
) -> tuple[Array, Array | None, Array | None]:
    """The time from the start to the stop, and to the interview and the entry if they are dates."""
    months = months_per(analysis.unit or "")
    if months is None or unit_name(analysis.unit or "") == "cycle":
        raise DurataError("With dates, --unit must be days, weeks, months or years.")
    assert analysis.start and analysis.stop
    names = list(filter(None, [analysis.start, analysis.stop, analysis.interview]))
    entry = [name for name in [analysis.entry] if name and holds_dates(data.columns[name])]
    columns = {name: without_unknown(data, name, ledger) for name in names + entry}
    day_first = _day_comes_first(data, columns)
    start, *ends = (_days(data, n, columns[n], day_first, ledger.kept) for n in names + entry)
    ledger.keep(~np.isnan(start), "With a start date")
    lengths = [np.round((end - start) / (DAYS_PER_MONTH * months), 10) for end in ends]
    # One who was under observation before the start is so from the start.
    entered = np.maximum(lengths.pop(), 0) if entry else None
    for name, length in zip(names[1:], lengths, strict=True):
        refuse(data, name, ledger.kept & (length < 0), f"is before '{names[0]}'", "Correct them.")
    age = lengths[1] if analysis.interview else None
    unseen = ledger.kept & ~ended & np.isnan(lengths[0])
    if age is None:
        way_out = "They are still going: give the date on which they were seen, with --interview."
        refuse(data, analysis.stop, unseen, "is blank", way_out)
    return lengths[0], age, entered


def _parts(text: str) -> dict[str, str]:
    matches = (form.fullmatch(text.strip().lower()) for form in _FORMS)
    return next((match.groupdict("0") for match in matches if match), {})


def _day_comes_first(data: Dataset, columns: dict[str, Column]) -> bool:
    """For dates such as 03/04/2021, by the others in the same columns."""
    found = [_parts(text) for column in columns.values() for text in labels_in_use(column).values()]
    pairs = np.array([(int(p["first"]), int(p["second"])) for p in found if "first" in p])
    if not len(pairs):
        return True
    day_first, month_first = pairs.max(axis=0) > 12
    if day_first == month_first and np.any(pairs[:, 0] != pairs[:, 1]):
        raise DurataError(
            f"The dates in {data.name} do not show whether the day or the month comes first. "
            f"{WRITE_DATES}"
        )
    return bool(day_first)


def _days(data: Dataset, name: str, column: Column, day_first: bool, kept: Array) -> Array:
    if column.clock:
        return column.clock[0] + column.values * column.clock[1]
    texts = {code: column.shown(code) for code in distinct(column.values)}
    days = column.recoded({code: _day(text, day_first) for code, text in texts.items()})
    bad = kept & np.isnan(days) & ~np.isnan(column.values)
    if bad.any():
        code = column.values[bad][0]
        example = texts[code][:40] if column.is_text else number_text(code)
        refuse(data, name, bad, f"is no date, but such as '{example}',", WRITE_DATES)
    return days


def _day(text: str, day_first: bool) -> float:
    parts = _parts(text)
    if "first" in parts:
        pair = parts["first"], parts["second"]
        parts["day"], parts["month"] = pair if day_first else pair[::-1]
    try:
        month = (
            int(parts["month"])
            if parts["month"].isdigit()
            else MONTHS.index(parts["month"][:3]) + 1
        )
        day = date(int(parts["year"]), month, int(parts["day"])).toordinal() - EPOCH
    except (KeyError, ValueError):
        return np.nan
    return day + int(parts["hours"]) / 24 + int(parts["minutes"]) / 1440
