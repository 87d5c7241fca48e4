"""Figures and tables as plain data: what to show, and nothing of how it is drawn."""

from collections.abc import Iterable
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict


def _floats(values: Iterable[Any]) -> tuple[float, ...]:
    return tuple(np.asarray(values, float).ravel().tolist())


Floats = Annotated[tuple[float, ...], BeforeValidator(_floats)]


class Plain(BaseModel):
    model_config = ConfigDict(frozen=True, ser_json_inf_nan="strings", defer_build=True)


class Series(Plain):
    """A curve or a set of marks, with an optional band. One with an empty label is not in the key.

    A `step` holds its value to the right of each x. `colour` indexes the palette, with −1 for
    black; by default it follows the series' position.
    """

    label: str
    x: Floats
    y: Floats
    lower: Floats = ()
    upper: Floats = ()
    shape: Literal["line", "step", "bars", "points"] = "line"
    dashed: bool = False
    colour: int | None = None


class Panel(Plain):
    """Curves on shared axes. `at_risk` holds numbers to print beneath the time axis."""

    title: str = ""
    x_label: str
    y_label: str
    series: tuple[Series, ...]
    x_max: float | None = None
    y_max: float | None = None
    at_risk: tuple[Series, ...] = ()


class Forest(Plain):
    """One estimate and interval per row, from the top down, with an optional reference line."""

    title: str = ""
    x_label: str
    labels: tuple[str, ...]
    estimate: Floats
    lower: Floats
    upper: Floats
    reference: float | None = None
    logarithmic: bool = False


class Chart(Plain):
    """`key` names its files. The caption doubles as the alternative text."""

    key: str
    title: str
    caption: str
    panels: tuple[Panel | Forest, ...]
    synthetic: bool = False


class Table(Plain):
    """Cells are text, already rounded for reading."""

    key: str
    title: str
    caption: str = ""
    columns: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]
    synthetic: bool = False


class Check(Plain):
    """One published number beside ours."""

    item: str
    published: float
    ours: float
    verdict: Literal["reproduced", "differs", "needs_real_data"]
    note: str


class PaperPart(Plain):
    """A simulation, or a reanalysis, of one source paper."""

    paper: str
    title: str
    introduction: str
    exhibits: tuple[Chart | Table, ...]
    checks: tuple[Check, ...]
