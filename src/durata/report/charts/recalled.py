"""Figures of the heaping and of the hazard."""

from typing import Any

import numpy as np

from durata.core.exhibits import Chart
from durata.report.charts.canvas import BAND, Canvas
from durata.report.charts.curves import curve_charts
from durata.report.wording import still


def heaping(canvas: Canvas) -> list[Chart]:
    parts = (
        ("ended_share", "Ended: the duration reported"),
        ("ongoing_share", "Censored: time so far"),
    )
    panels = [
        canvas.panel("share", [canvas.curve("", quantity, shape="bars", colour=index)], title=title)
        for index, (quantity, title) in enumerate(parts)
    ]
    caption = (
        f"Weighted histograms of durations that ended, and of those {still(canvas.analysis)} "
        "when last seen. Spikes at round numbers in the first alone are the mark of rounded recall."
    )
    return canvas.chart("", "Durations by status", caption, panels)


def well_observed(canvas: Canvas) -> dict[str, Any]:
    """Where few remain at risk the hazard swings so widely that it would flatten the rest."""
    observed = canvas.find("well_observed", method="kernel_hazard")
    if observed and observed.estimate > 0:
        return {"x_max": float(np.minimum(observed.estimate, canvas.horizon))}
    return {}


def kernel_hazard(canvas: Canvas) -> list[Chart]:
    limit = well_observed(canvas)
    curves = [
        canvas.curve("Smoothed", "cumulative_hazard"),
        canvas.curve("Nelson–Aalen", "cumulative_hazard", method="nelson_aalen", band=False),
    ]
    return curve_charts(canvas, "hazard", **limit) + canvas.chart(
        "cumulative",
        "Smoothed cumulative hazard",
        f"The integral of the kernel hazard. {BAND}",
        [canvas.panel("cumulative_hazard", curves, **limit)],
    )
