"""Figures that suit any method: its curves, its medians by group, and its sensitivity."""

from typing import Any

import numpy as np

from durata.core.exhibits import Chart, Panel
from durata.core.result import ALL, Estimate, Fit
from durata.report.charts.canvas import BAND, MOST_OVERLAID, Canvas, forest, series
from durata.report.wording import BRACKETED_BELOW, DHS_RULE, HIDDEN_BELOW, dhs_cases, group_label

MOST_SETTINGS_DRAWN = 7


def default_charts(canvas: Canvas) -> list[Chart]:
    quantities = curve_quantities(*canvas.result.fits.values())
    charts = curve_charts(canvas, quantities[0]) if quantities else []
    return charts + (ranked_medians(canvas) if len(canvas.groups) > MOST_OVERLAID else [])


def curve_quantities(*fits: Fit) -> list[str]:
    found = [each.quantity for fit in fits for each in fit.estimates if np.size(each.time) > 1]
    return sorted(dict.fromkeys(found), key=lambda quantity: quantity != "survival")


def curve_charts(canvas: Canvas, quantity: str, name: str = "", **more: Any) -> list[Chart]:
    """The whole sample's curve; then the groups', overlaid if they are few."""
    title = canvas.result.title
    caption = f"{canvas.axis(quantity)}, estimated by {title}. {BAND}"
    if canvas.find("at_risk"):
        caption += " The numbers at risk are unweighted."

    def panel(groups: list[str]) -> Panel | None:
        labelled = [
            (index, group, group_label(canvas.analysis, group) * (len(groups) > 1))
            for index, group in enumerate(groups)
        ]
        curves = [canvas.curve(label, quantity, group, colour=i) for i, group, label in labelled]
        counts = [canvas.curve(label, "at_risk", group, colour=i) for i, group, label in labelled]
        return canvas.panel(quantity, curves, at_risk=tuple(filter(None, counts)), **more)

    if len(canvas.groups) > MOST_OVERLAID:
        return canvas.whole_and_groups(name, title, caption, lambda group: panel([group]))
    by_group = f"{name}_by_group".lstrip("_")
    charts = canvas.chart(name, title, caption, [panel([ALL])])
    return charts + canvas.chart(by_group, canvas.by(title), caption, [panel(canvas.groups)])


def ranked_medians(canvas: Canvas) -> list[Chart]:
    rows = []
    for group in canvas.groups:
        median, cases = (
            canvas.find("median", group),
            dhs_cases(canvas.analysis, canvas.method, group),
        )
        if median and np.isfinite(median.estimate) and cases >= HIDDEN_BELOW:
            rows.append((f"({group})" if cases < BRACKETED_BELOW else group, median))
    rows.sort(key=lambda row: -row[1].estimate)
    whole = canvas.find("median")
    has_whole = whole and dhs_cases(canvas.analysis, canvas.method, ALL) >= HIDDEN_BELOW
    reference = (
        float(whole.estimate) if whole and has_whole and np.isfinite(whole.estimate) else None
    )
    caption = "Each group's median with its 95% interval, longest first."
    caption += " The dashed line is the median of all." * (reference is not None)
    if len(rows) < len(canvas.groups):
        caption += f" Groups with no median to show: {len(canvas.groups) - len(rows)}."
    caption += f" {DHS_RULE}" * (canvas.method == "dhs_median")
    panel = forest(rows, f"Median ({canvas.analysis.unit})", reference=reference)
    return canvas.chart("ranked", canvas.by(canvas.result.title), caption, [panel])


def sensitivity_charts(canvas: Canvas) -> list[Chart]:
    runs = {label: fits[ALL] for label, fits in canvas.result.sensitivity.items() if ALL in fits}
    if not runs:
        return []

    def found(quantity: str) -> list[tuple[str, Estimate | None]]:
        return [
            (label, next((each for each in fit.estimates if each.quantity == quantity), None))
            for label, fit in runs.items()
        ]

    panels: list[Any] = []
    for quantity in curve_quantities(*runs.values())[:1]:
        curves = [
            series(
                label,
                curve,
                band=not index,
                shape=canvas.shape(quantity),
                colour=index,
                dashed=index % 2 == 1,
            )
            for index, (label, curve) in enumerate(found(quantity)[:MOST_SETTINGS_DRAWN])
        ]
        panels.append(canvas.panel(quantity, curves))
    if dhs_cases(canvas.analysis, canvas.method, ALL) >= HIDDEN_BELOW:
        panels.append(forest(found("median"), f"Median ({canvas.analysis.unit})"))
    if not any(panels):
        first = next(iter(runs.values())).estimates[0].quantity
        panels = [
            forest([row for row in found(first) if row[1] and np.size(row[1].estimate) == 1], first)
        ]
    caption = (
        "The whole sample under each setting. The first is the one reported "
        "elsewhere, and its 95% interval is shaded."
    )
    if len(runs) > MOST_SETTINGS_DRAWN:
        caption += f" Only the first {MOST_SETTINGS_DRAWN} curves are drawn."
    return canvas.chart("sensitivity", f"{canvas.result.title}: sensitivity", caption, panels)
