"""Presents a women's file (IR), which has births across columns, as one row per birth."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from durata.core.dataset import Column, Dataset, stacked
from durata.readers import Source

MOST_RECENT_BIRTHS = 6  # The maternity questions have at most this many columns.


def is_womens_file(columns: Collection[str]) -> bool:
    return "b3" not in columns and ("b3_01" in columns or "b3_1" in columns)


def birth_columns(columns: Collection[str]) -> set[str]:
    """The names that the file's columns have in a children's file."""
    return {*columns, *(re.sub(r"_0?1$", "", name) for name in columns), "bidx"}


def read_births(source: Source, names: Sequence[str]) -> tuple[Dataset, int]:
    """The named columns for each woman's recent births, and the number of women."""
    have = source.names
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
    empty = Column(np.full(len(women), np.nan))
    across = {
        name: stacked([women.columns[slot] if slot else empty for slot in own])
        for name, own in slots.items()
    }
    woman, order = np.nonzero(~np.isnan(across["b3"].values.reshape(-1, len(women)).T))
    columns = {name: women.columns[name].take(woman) for name in wanted}
    columns |= {name: column.take(order * len(women) + woman) for name, column in across.items()}
    columns["bidx"] = Column(order + 1.0)
    return replace(women, columns=columns, row_numbers=women.row_numbers[woman]), len(women)
