"""What extraction hands on, and what a preset must provide."""

from collections.abc import Callable, Collection
from dataclasses import dataclass

from durata.config import Analysis
from durata.core.arrays import Array
from durata.core.dataset import Dataset
from durata.readers import Source
from durata.surveys.draft import Draft, Ledger, Step


@dataclass(frozen=True)
class Provenance:
    """One input file. `survey` is the round or programme where it is recognised."""

    name: str
    format: str
    sha256: str
    survey: str
    synthetic: bool


@dataclass(frozen=True)
class Records:
    """The columns that one analysis needs from one file, a row for each unit of analysis."""

    data: Dataset
    preset: str
    outcome: str | None
    steps: tuple[Step, ...]
    provenance: Provenance


@dataclass(frozen=True)
class DesignColumn:
    name: str
    values: Array


@dataclass(frozen=True)
class Preset:
    """How to read one family of surveys. The optional parts default to doing nothing."""

    recognises: Callable[[Collection[str]], bool]
    # The outcomes that a file with these columns supports.
    outcomes: Callable[[Collection[str]], list[str]]
    # Reads the columns of an outcome, or of the design alone, and the user's further columns.
    read: Callable[[Source, Analysis, str | None, list[str]], tuple[Dataset, list[Step]]]
    drafts: Callable[[Dataset, Analysis, str, Ledger], list[Draft]]
    survey: Callable[[Dataset], str]
    design: Callable[[Dataset], dict[str, DesignColumn]] = lambda data: {}
