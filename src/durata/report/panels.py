"""Draws one panel of a figure."""

from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from durata.core.arrays import Array
from durata.core.exhibits import Forest, Panel, Series
from durata.report.style import BAND_OPACITY, GREY, MARKERS, colour, fitted

MOST_LABELLED_ROWS = 45
ROW_POINTS = 12
# A band may rise this far above the curves before it is cut off, so that they stay readable.
BAND_HEADROOM = 1.6


def draw_panel(axes: Axes, panel: Panel, columns: int, y_top: float) -> dict[str, Any]:
    """Returns the marks for the key, by label."""
    marks, (left, right) = {}, _x_range(panel)
    for position, series in enumerate(panel.series):
        shade = position if series.colour is None else series.colour
        mark = _draw_series(axes, series, shade, right)
        if series.label:
            marks[series.label] = mark
    lowest = min(_visible(panel, series, series.y).min(initial=0) for series in panel.series)
    axes.set(xlim=(left, right), ylim=(1.1 * lowest, y_top))
    axes.xaxis.set_major_locator(
        _time_ticks(right - left, panel.x_label, 10 if columns == 1 else 6)
    )
    axes.grid(axis="y")
    axes.set_xlabel(fitted(panel.x_label, 76 // columns, 2))
    axes.set_ylabel(fitted(panel.y_label, 40 if columns == 1 else 26, 2))
    if panel.at_risk:
        _numbers_at_risk(axes, panel, columns)
    return marks


def y_top(panel: Panel) -> float:
    if panel.y_max is not None:
        return panel.y_max * 1.02
    highest = max(_visible(panel, series, series.y).max(initial=0) for series in panel.series)
    band = max(_visible(panel, series, series.upper).max(initial=0) for series in panel.series)
    return 1.05 * max(highest, min(band, BAND_HEADROOM * highest)) or 1


def draw_forest(axes: Axes, forest: Forest, columns: int) -> None:
    names = [row.label for row in forest.rows]
    rows, is_crowded = np.arange(len(names)), len(names) > MOST_LABELLED_ROWS
    first = [(*r.estimate[:1], *r.lower[:1], *r.upper[:1]) or (np.nan,) * 3 for r in forest.rows]
    estimate, lower, upper = np.array(first).T
    axes.plot(estimate, rows, "o", color=colour(0), markersize=1.5 if is_crowded else 5, zorder=3)
    axes.hlines(rows, lower, upper, colour(0), alpha=0.3 if is_crowded else 1, lw=1.6 - is_crowded)
    if forest.reference is not None:
        axes.axvline(forest.reference, color=GREY, linestyle="--", linewidth=1)
    if forest.logarithmic:
        axes.set_xscale("log")
        low, high = axes.get_xlim()
        locator = ticker.MaxNLocator(6) if high < 6 * low else ticker.LogLocator(subs=(1, 2, 5))
        axes.xaxis.set_major_locator(locator if high < 300 * low else ticker.LogLocator())
        axes.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
        axes.xaxis.set_minor_locator(ticker.NullLocator())
    # An interval with one open end runs to the edge, dotted.
    left, right = axes.get_xlim()
    for end, other, edge in ((lower, upper, left), (upper, lower, right)):
        is_open = ~np.isfinite(end) & np.isfinite(other) & np.isfinite(estimate)
        axes.hlines(rows[is_open], other[is_open], estimate[is_open], colour(0))
        axes.hlines(rows[is_open], estimate[is_open], edge, colour(0), linestyles=":")
    axes.set(xlim=(left, right), ylim=(len(rows) - 0.4, -0.6))
    if is_crowded:
        shown = np.linspace(0, len(rows) - 1, 25).round().astype(int)
        labels = [f"{row + 1}. {fitted(names[row], 28)}" for row in shown]
        axes.set_yticks(shown, labels)
    else:
        axes.set_yticks(rows, [fitted(label, 52 // columns) for label in names])
    axes.tick_params(axis="y", length=3 * is_crowded)
    axes.grid(axis="x")
    axes.set_xlabel(fitted(forest.x_label, 44 // columns, 2))


def _draw_series(axes: Axes, series: Series, index: int, right: float) -> Any:
    x, y, shade = np.array(series.x), np.array(series.y), colour(index)
    if series.shape == "bars":
        width = np.diff(x).min() if len(x) > 1 else 1
        edges = np.column_stack([x - 0.42 * width, x + 0.42 * width]).ravel()
        heights = np.column_stack([np.nan_to_num(y), np.zeros(len(y))]).ravel()[:-1]
        return axes.stairs(heights, edges, fill=True, color=shade, alpha=0.5, linewidth=0)
    if series.shape == "points":
        if series.lower:
            axes.vlines(x, series.lower, series.upper, shade, linewidth=1)
        marker = MARKERS[max(index, 0) % len(MARKERS)]
        # Unclipped, so that a share of exactly 0 or 1 shows as a whole mark.
        x = np.where(x <= right, x, np.nan)
        return axes.plot(x, y, marker, color=shade, ms=3, alpha=0.8, clip_on=False, zorder=3)[0]
    is_step = series.shape == "step"
    if series.lower and series.upper:
        band: dict[str, Any] = {"alpha": BAND_OPACITY, "step": "post" if is_step else None}
        axes.fill_between(x, series.lower, series.upper, color=shade, linewidth=0, **band)
    style = {
        "drawstyle": "steps-post" if is_step else "default",
        "ls": "--" if series.dashed else "-",
    }
    return axes.plot(x, y, color=shade, **style)[0]  # type: ignore[arg-type]


def _visible(panel: Panel, series: Series, values: tuple[float, ...]) -> Array:
    if not values:
        return np.zeros(0)
    shown = np.array(values)[np.array(series.x) <= (panel.x_max or np.inf)]
    return shown[np.isfinite(shown)]


def _x_range(panel: Panel) -> tuple[float, float]:
    x = np.concatenate([series.x for series in panel.series])
    left, right = np.nanmin(x, initial=0), panel.x_max or np.nanmax(x, initial=0) or 1
    margin = 0.6 if any(series.shape == "bars" for series in panel.series) else 0
    return left - margin, right + margin


def _time_ticks(span: float, label: str, most: int) -> ticker.Locator:
    """Months are marked at half and whole years, where policy and memory both look."""
    if "month" in label.lower() and 9 < span <= 120 * most:
        steps = (3, 6, 12, 24, 60, 120)
        return ticker.MultipleLocator(next(step for step in steps if span / step <= most + 0.3))
    return ticker.MaxNLocator(most, steps=[1, 2, 5, 10])


def _numbers_at_risk(axes: Axes, panel: Panel, columns: int) -> None:
    left, right = axes.get_xlim()
    ticks = [tick for tick in axes.get_xticks() if left <= tick <= right]
    place: dict[str, Any] = {"xycoords": ("data", "axes fraction"), "textcoords": "offset points"}
    place |= {"fontsize": 8 if columns == 1 else 7, "va": "top", "annotation_clip": False}
    top = -40
    for position, series in enumerate(panel.at_risk):
        shade = colour(position if series.colour is None else series.colour)
        name = f"At risk, {fitted(series.label, 60 // columns)}" if series.label else "At risk"
        axes.annotate(name, (left, 0), (-8, top), color="#444444", **place)
        for tick in ticks:
            count = np.interp(tick, series.x, series.y, right=0)
            at = (0, top - ROW_POINTS + 1)
            axes.annotate(f"{count:,.0f}", (tick, 0), at, ha="center", color=shade, **place)
        top -= 2 * ROW_POINTS
