"""Columns read from a file, with their value labels."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from durata.core.arrays import Array


@dataclass(frozen=True, eq=False)
class Column:
    """One variable: float64 with NaN for missing, whatever the file's own type.

    A text column is stored like a labelled one, with `is_text` set: each distinct trimmed text has
    a code 0, 1, 2, … in sorted order, and `labels` gives the text. Two codes may share a label.
    """

    values: Array
    labels: Mapping[float, str] = field(default_factory=dict)
    is_text: bool = False
    description: str = ""


@dataclass(frozen=True, eq=False)
class Dataset:
    """The requested columns of one file, under lower-case names.

    `row_numbers` are those that a user finds in her file, for messages. `notes` say what was
    skipped or assumed in reading, such as empty rows or an encoding.
    """

    name: str
    columns: Mapping[str, Column]
    row_numbers: Array
    notes: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.row_numbers)
