"""Figures of the current-duration methods."""

from typing import Any

from durata.core.exhibits import Chart
from durata.core.result import ALL, Fit
from durata.report.charts.canvas import BAND, GREY, MOST_OVERLAID, Canvas
from durata.report.charts.curves import default_charts
from durata.report.charts.forests import forest
from durata.report.wording import group_label, number

# A spike at zero is cut at this many times the tallest bar, or it would flatten the rest.
TALLEST = 2


def grenander(canvas: Canvas) -> list[Chart]:
    parts = [
        canvas.curve("Reported", "observed_share", shape="bars", colour=GREY),
        canvas.curve("Grenander", "density", colour=0),
        canvas.curve("Penalised", "density", method="grenander_penalized", band=False, colour=1),
    ]
    caption = f"The reported current durations, and the falling density fitted to them. {BAND}"
    settings: dict[str, Any] = {"x_label": f"Time so far ({canvas.analysis.unit})"}
    bars, steps = parts[:2]
    if bars and steps and steps.y[0] > TALLEST * max(bars.y):
        settings["y_max"] = TALLEST * max(bars.y)
        caption += f" The Grenander density runs off the top, to {number(steps.y[0])} at zero."
    panel = canvas.panel("density", parts, **settings)
    return canvas.chart("density", "Current durations", caption, [panel]) + default_charts(canvas)


def piecewise(canvas: Canvas) -> list[Chart]:
    parts = [
        canvas.curve("Reported", "observed_share", shape="bars", colour=GREY),
        canvas.curve("Expected by the model", "fitted_share", band=False, colour=0),
    ]
    panel = canvas.panel("density", parts, x_label=f"Time so far ({canvas.analysis.unit})")
    caption = "The current durations as reported, and as the model expects them without heaps."
    return default_charts(canvas) + canvas.chart("reports", "Current durations", caption, [panel])


def still_waiting(canvas: Canvas) -> list[Chart]:
    caption = (
        "The share still waiting at one year under each estimator and censoring limit, with 95% "
        "intervals. If they differ, the choice of method matters more than sampling error."
    )
    charts = []
    groups = [ALL, *canvas.groups] if len(canvas.groups) <= MOST_OVERLAID else [ALL]
    for position, group in enumerate(groups):
        estimates = canvas.result.fits.get(group, Fit()).estimates
        rows = [(each.quantity.partition(":")[2], each) for each in estimates]
        title = canvas.result.title + (
            f": {group_label(canvas.analysis, group)}" if position else ""
        )
        panel = forest(rows, "Share still waiting at one year", "{:.2f}".format)
        charts += canvas.chart(f"group_{position}" if position else "", title, caption, [panel])
    return charts
