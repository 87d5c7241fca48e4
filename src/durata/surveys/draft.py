"""A sample in the making: values for every row, and a ledger of which rows remain."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from durata.core.arrays import Array
from durata.core.result import Note
from durata.core.samples import Sample

Step = tuple[str, int]

CUT_SHARE_TO_WARN = 0.1


@dataclass
class Ledger:
    kept: Array
    steps: list[Step] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)

    def keep(self, rows: Array, step: str, *, always: bool = False) -> None:
        """Keeps only `rows`. The step is listed if it loses any, or `always`."""
        before, self.kept = self.rows, self.kept & rows
        if always or self.rows < before:
            self.steps.append((step, self.rows))

    def count(self, rows: Array, what: str) -> int:
        """Lists how many of the remaining rows were changed, or are special in some way."""
        number = int(np.count_nonzero(rows & self.kept))
        if number:
            self.steps.append((f"Kept, with {number:,} {what}", self.rows))
        return number

    def branch(self) -> "Ledger":
        return Ledger(self.kept)

    @property
    def rows(self) -> int:
        return int(np.count_nonzero(self.kept))


@dataclass(frozen=True)
class Draft:
    """`values` are the fields of `sample_type`; its arrays still span all rows."""

    sample_type: type[Sample]
    ledger: Ledger
    values: dict[str, Any]
    # Whether the status sample describes the same people, so that it can check their recall.
    checked_by_status: bool = False


def cut_to_age(duration: Array, age: Array, ledger: Ledger) -> Array:
    too_long = duration > age
    cut = ledger.count(too_long, "durations above the age at interview cut to that age")
    if cut > CUT_SHARE_TO_WARN * ledger.rows:
        text = (
            f"{cut:,} of {ledger.rows:,} durations exceed the age at interview and were cut to it. "
            "Check that the age runs from the start of the duration, in the same unit."
        )
        ledger.notes.append(Note("warning", text))
    return np.where(too_long, age, duration)
