"""What an estimator takes as options, and what it gives back."""

from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict

ALL = "all"
Level = Literal["info", "warning", "blank"]


class MethodOptions(BaseModel):
    """Base of each method's `Options`. Field descriptions become the config's documentation."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


@dataclass(frozen=True)
class Estimate:
    """A scalar, or a curve over `time`, with its 95% interval. NaN is written as a blank."""

    quantity: str
    estimate: Any
    se: Any = np.nan
    lower: Any = np.nan
    upper: Any = np.nan
    time: Any = np.nan


@dataclass(frozen=True)
class Test:
    __test__: ClassVar[bool] = False
    name: str
    statistic: float = np.nan
    df: float = np.nan
    p_value: float = np.nan


@dataclass(frozen=True)
class Note:
    """A sentence for the reader. A `warning` changes what she may conclude, and opens the report.

    A `blank` gives the reason why an estimate is missing. Text from a file's cells goes in `quote`,
    which only the console shows, since a result folder is meant to be shared.
    """

    level: Level
    text: str
    quote: str = ""


@dataclass(frozen=True)
class Grouping:
    """One way of dividing a sample. `suffix` ends the names of the tests between its groups."""

    column: str
    title: str
    names: tuple[str, ...]
    suffix: str = ""


@dataclass(frozen=True)
class Fit:
    """One method on one group.

    `estimates` go to estimates.csv. `details` go to details.csv: aggregates that figures need, and
    diagnostics. `description` is the methods paragraph, written from the options really used.
    """

    estimates: tuple[Estimate, ...] = ()
    tests: tuple[Test, ...] = ()
    notes: tuple[Note, ...] = ()
    details: tuple[Estimate, ...] = ()
    description: str = ""
    references: tuple[str, ...] = field(default=())

    def __getitem__(self, quantity: str) -> Estimate:
        for estimate in (*self.estimates, *self.details):
            if estimate.quantity == quantity:
                return estimate
        raise KeyError(quantity)
