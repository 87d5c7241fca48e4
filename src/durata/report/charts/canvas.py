"""Building blocks for the figures of one method in one analysis."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from durata.core.exhibits import Chart, Forest, Panel, Series
from durata.core.files import slug
from durata.core.findings import AnalysisResults, MethodResult
from durata.core.result import ALL, Estimate
from durata.core.samples import months_per
from durata.report.wording import group_label, still

MOST_OVERLAID, MOST_MULTIPLES = 3, 12
GREY = 6  # Its place in the palette.
BAND = "Shading is the pointwise 95% interval."

# Time axes stop a little after this share is still going, or for current durations at three years.
NEGLIGIBLE_SHARE = 0.02
LONGEST_WAIT_MONTHS = 36

_STEPPED = ("kaplan_meier", "nelson_aalen", "grenander")


def series(label: str, curve: Estimate | None, band: bool = True, **style: Any) -> Series | None:
    """None for a curve that is missing or blank throughout."""
    if curve is None or not np.ndim(curve.time) or not np.isfinite(curve.estimate).any():
        return None
    if band and np.isfinite(curve.lower).any():
        style |= {"lower": curve.lower, "upper": curve.upper}
    return Series(label=label, x=curve.time, y=curve.estimate, **style)


def forest(rows: Sequence[tuple[str, Estimate | None]], x_label: str, **more: Any) -> Forest | None:
    known = [(label, row) for label, row in rows if row and np.isfinite(row.estimate).all()]
    if not known:
        return None
    values: dict[str, Any] = {
        name: [getattr(row, name) for _, row in known] for name in ("estimate", "lower", "upper")
    }
    return Forest(x_label=x_label, labels=tuple(label for label, _ in known), **values, **more)


@dataclass(frozen=True)
class Canvas:
    analysis: AnalysisResults
    method: str

    @property
    def result(self) -> MethodResult:
        return self.analysis.methods[self.method]

    @property
    def groups(self) -> list[str]:
        """The groups that this method was fitted to, without the whole."""
        return [group for group in self.analysis.groups if group in self.result.fits]

    def find(self, quantity: str, group: str = ALL, method: str = "") -> Estimate | None:
        return self.analysis.find(method or self.method, quantity, group)

    def curve(
        self, label: str, quantity: str, group: str = ALL, method: str = "", **style: Any
    ) -> Series | None:
        style.setdefault("shape", self.shape(quantity, method))
        curve = self.find(quantity, group, method)
        if curve and np.ndim(curve.time) and curve.time[0] > 0 and style["shape"] == "step":
            style["shape"] = "points"  # Grouped answers say nothing of the times in between.
        return series(label, curve, **style)

    def shape(self, quantity: str, method: str = "") -> str:
        method = method or self.method
        is_cumulative = quantity in ("survival", "cumulative_hazard")
        is_step = method.startswith("grenander") or (is_cumulative and method in _STEPPED)
        return "step" if is_step else "line"

    def axis(self, quantity: str) -> str:
        per = f"per {self.analysis.unit.removesuffix('s')}"
        known = {
            "survival": f"Share {still(self.analysis)}",
            "hazard": f"Hazard, {per}",
            "density": f"Density, {per}",
        }
        return known.get(quantity, quantity.replace("_", " ").capitalize())

    def panel(self, quantity: str, parts: Iterable[Series | None], **more: Any) -> Panel | None:
        present = tuple(part for part in parts if part)
        if not present:
            return None
        time = "Age or time since birth" if self.result.kind == "status" else "Duration"
        time = time if self.analysis.subject or time == "Duration" else "Age"
        longest = max(part.x[-1] for part in present)
        settings: dict[str, Any] = {
            "x_label": f"{time} ({self.analysis.unit})",
            "y_label": self.axis(quantity),
            "x_max": min(self.horizon, longest) or None,
            "y_max": 1 if quantity == "survival" else None,
        }
        return Panel(series=present, **settings | more)

    def chart(
        self, name: str, title: str, caption: str, panels: Iterable[Panel | Forest | None]
    ) -> list[Chart]:
        """A list of one chart, or of none when there is nothing to draw."""
        present = tuple(panel for panel in panels if panel)
        if not present:
            return []
        curves = [panel for panel in present if isinstance(panel, Panel)]
        if any(part.x[-1] > (panel.x_max or np.inf) for panel in curves for part in panel.series):
            caption += " The axis stops short of the longest times; the tables have them all."
        key = "-".join(filter(None, [slug(self.analysis.name), self.method, name]))
        caption = f"{self.analysis.title}. {caption}"
        synthetic = self.analysis.synthetic
        return [Chart(key=key, title=title, caption=caption, panels=present, synthetic=synthetic)]

    def whole_and_groups(
        self, name: str, title: str, caption: str, panel_of: Callable[[str], Panel | None]
    ) -> list[Chart]:
        """One chart for the whole sample, and small multiples if there are few enough groups."""
        charts = self.chart(name, title, caption, [panel_of(ALL)])
        return charts + self.multiples(name, title, caption, panel_of)

    def multiples(
        self, name: str, title: str, caption: str, panel_of: Callable[[str], Panel | None]
    ) -> list[Chart]:
        if len(self.groups) > MOST_MULTIPLES:
            return []
        panels = [(group_label(self.analysis, group), panel_of(group)) for group in self.groups]
        titled = [panel.model_copy(update={"title": group}) for group, panel in panels if panel]
        return self.chart(f"{name}_by_group".lstrip("_"), self.by(title), caption, titled)

    def by(self, title: str) -> str:
        return f"{title}, by {self.analysis.by}"

    @cached_property
    def horizon(self) -> float:
        """The end of the time axis, the same for all figures of one kind of sample."""
        months = months_per(self.analysis.unit)
        if self.result.kind == "current_duration" and months:
            return float(np.ceil(LONGEST_WAIT_MONTHS / months))
        for method in ("kaplan_meier", "recall", "status_npmle", "bayes_weibull", self.method):
            curve = self.find("survival", method=method)
            if curve and np.ndim(curve.time):
                spent = curve.time[curve.estimate < NEGLIGIBLE_SHARE]
                step = 6 if months == 1 else 1
                return float(np.ceil(1.25 * spent[0] / step + 0.5) * step) if len(spent) else np.inf
        return np.inf
