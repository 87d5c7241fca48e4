"""Reads columns as numbers, events or labels, and refuses what would be misread."""

import re
from collections import Counter

import numpy as np

from durata.core.arrays import Array, tally
from durata.core.dataset import Column, Dataset
from durata.core.errors import DurataError, listing, suggestion
from durata.core.limits import MAX_TIME
from durata.readers.cells import number_text

_YES = {"1", "yes", "y", "true", "t"}
_NO = {"0", "no", "n", "false", "f"}
_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]{1,2})?")


def refuse(data: Dataset, name: str, bad: Array, problem: str, way_out: str) -> None:
    """Stops, naming the rows, if any is `bad`."""
    if bad.any():
        rows = np.unique(data.row_numbers[bad])
        where = (
            f"row {rows[0]}" if len(rows) == 1 else f"{len(rows):,} rows: {listing(rows.tolist())}"
        )
        raise DurataError(f"'{name}' in {data.name} {problem} in {where}. {way_out}")


def numbers(data: Dataset, name: str, kept: Array | bool = True) -> Array:
    """The column as numbers. Text is refused unless its row has been left out."""
    column = data.columns[name]
    if not column.is_text:
        return column.values
    parsed = [_number(column.labels[code]) for code in sorted(column.labels)]
    values = np.array([*parsed, np.nan])[np.nan_to_num(column.values, nan=-1).astype(int)]
    bad = np.isnan(values) & ~np.isnan(column.values) & kept
    if bad.any():
        example = column.labels[column.values[bad][0]][:40]
        way_out = "Correct those values, or leave them blank if they are missing."
        refuse(data, name, bad, f"is text such as '{example}', not a number,", way_out)
    return values


def times(data: Dataset, name: str, kept: Array) -> Array:
    """Durations or ages: zero is valid, a negative or absurd value is not."""
    values = numbers(data, name, kept)
    way_out = "Correct them, or leave them out with --where."
    refuse(data, name, kept & (values < 0), "is negative", way_out)
    refuse(data, name, kept & (values > MAX_TIME), f"is above the limit of {MAX_TIME:,}", way_out)
    return values


def events(data: Dataset, name: str, ended: str | None, kept: Array) -> Array:
    """1 where it has ended, 0 where it has not, NaN where that is missing."""
    column = data.columns[name]
    codes = np.unique(column.values[kept & ~np.isnan(column.values)])
    words = {code: _word(column, code) for code in codes.tolist()}
    distinct = set(words.values())
    shown = listing(list(dict.fromkeys(_shown(column, code) for code in words)))
    if ended is None:
        if not distinct <= _YES | _NO:
            way_out = (
                "Say which value means ended, with --ended VALUE (the key 'ended' in a config)."
            )
            if len(distinct) > 2:
                way_out = (
                    "It may hold only two values: correct the rest, or drop them with --where."
                )
            raise DurataError(
                f"The event column '{name}' in {data.name} holds {shown}, not 0 and 1 or yes and "
                f"no, so it is ambiguous. {way_out}"
            )
        positive = [code for code, word in words.items() if word in _YES]
    else:
        positive = codes_labelled(data, name, ended)
        named = {_word(column, code) for code in positive}
        named |= next((same for same in (_YES, _NO) if named & same), set())
        positive = [code for code, word in words.items() if word in named]
        others = distinct - named
        if len(others) > 1 and not (others <= _YES or others <= _NO):
            raise DurataError(
                f"The event column '{name}' in {data.name} holds {shown}. Beside '{ended}' it may "
                "hold only one value, for still going: correct the rest, or drop them with --where."
            )
    return np.where(np.isnan(column.values), np.nan, np.isin(column.values, positive))


def codes_labelled(data: Dataset, name: str, wanted: str) -> list[float]:
    """The codes whose label is `wanted`, in any letter case, or else the code itself."""
    column, folded = data.columns[name], wanted.strip().casefold()
    codes = [code for code, label in column.labels.items() if label.strip().casefold() == folded]
    if not codes and column.is_text:
        codes = [code for code, label in column.labels.items() if _number(label) == _number(folded)]
    elif not codes and not np.isnan(_number(folded)):
        codes = [_number(folded)]
    elif not codes and not column.labels and folded in ("true", "false"):
        codes = [float(folded == "true")]
    if not codes:
        labels = list(column.labels.values())
        known = f" It holds {listing(labels)}." if labels else " It holds numbers without labels."
        hint = suggestion(wanted, labels[:5000]) or known
        raise DurataError(f"'{name}' in {data.name} has no value '{wanted}'.{hint}")
    return codes


def levels(column: Column, kept: Array, reserved: str = "") -> tuple[Array, list[str]]:
    """Each row's index among the kept rows' values (−1 for none), and a distinct name for each."""
    present = kept & ~np.isnan(column.values)
    codes, found = tally(column.values[present])
    index = np.full(len(kept), -1)
    index[present] = found
    names = [_shown(column, code) for code in codes.tolist()]
    uses = Counter([*names, reserved])
    return index, [
        name if uses[name] == 1 else f"{name} ({'value' if column.is_text else number_text(code)})"
        for name, code in zip(names, codes.tolist(), strict=True)
    ]


def combined(*codes: Array) -> Array:
    """One code for each combination of values, in their order; NaN if any is missing."""
    key = np.zeros(len(codes[0]), np.int64)
    for each in codes:
        distinct, index = tally(each)
        key = tally(key * len(distinct) + index)[1]
    return np.where(np.isnan(np.sum(codes, axis=0)), np.nan, key + 1)


def _number(text: str) -> float:
    return float(text) if _NUMBER.fullmatch(text.strip()) else np.nan


def _shown(column: Column, code: float) -> str:
    return column.labels.get(code, "").strip() or number_text(code)


def _word(column: Column, code: float) -> str:
    return column.labels[code].casefold() if column.is_text else number_text(code)
