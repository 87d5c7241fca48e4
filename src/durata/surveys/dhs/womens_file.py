"""Presents a women's file (IR), which has births across columns, as one row per birth."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from durata.core.dataset import Column, Dataset
from durata.readers import Source

MOST_RECENT_BIRTHS = 6  # The maternity questions have at most this many columns.


def is_womens_file(columns: Collection[str]) -> bool:
    return "b3" not in columns and ("b3_01" in columns or "b3_1" in columns)


def birth_columns(columns: Collection[str]) -> set[str]:
    """The names that the file's columns have in a children's file."""
    return {*columns, *(re.sub(r"_0?1$", "", name) for name in columns), "bidx"}


def read_births(source: Source, names: Sequence[str]) -> tuple[Dataset, int]:
    """The named columns for each woman's recent births, and the number of women."""
    have = set(source.columns)
    slots = {
        name: [
            next((slot for slot in (f"{name}_{k:02}", f"{name}_{k}") if slot in have), None)
            for k in range(1, MOST_RECENT_BIRTHS + 1)
        ]
        for name in {*names, "b3"} - have - {"bidx"}
    }
    wanted = [name for name in names if name in have or not any(slots.get(name, ["bidx"]))]
    women = source.read(
        wanted + sorted(slot for each in slots.values() for slot in each if slot),
        keep_missing_codes=True,
    )
    empty = np.full(len(women), np.nan)

    def across(name: str) -> list[Column]:
        return [women.columns[slot] if slot else Column(empty) for slot in slots[name]]

    woman, order = np.nonzero(~np.isnan(np.column_stack([each.values for each in across("b3")])))
    columns = {
        name: replace(women.columns[name], values=women.columns[name].values[woman])
        for name in wanted
    }
    for name in slots:
        stacked = _stack(across(name))
        columns[name] = replace(stacked, values=stacked.values[woman, order])
    columns["bidx"] = Column(order + 1.0)
    return replace(women, columns=columns, row_numbers=women.row_numbers[woman]), len(women)


def _stack(slots: list[Column]) -> Column:
    if not any(slot.is_text for slot in slots):
        return replace(slots[0], values=np.column_stack([slot.values for slot in slots]))
    # Each text column numbers its own texts, so they need one numbering.
    texts = sorted({label for slot in slots for label in slot.labels.values()})
    values = np.full((len(slots[0].values), len(slots)), np.nan)
    for index, slot in enumerate(slots):
        for code, label in slot.labels.items():
            values[slot.values == code, index] = texts.index(label)
    return Column(values, {float(code): text for code, text in enumerate(texts)}, is_text=True)
