"""Figures of the current-status methods."""

from durata.core.exhibits import Chart, Panel, Series
from durata.core.result import ALL
from durata.report.charts.canvas import BAND, GREY, MOST_MULTIPLES, MOST_OVERLAID, Canvas
from durata.report.charts.curves import curve_charts, default_charts
from durata.report.charts.forests import is_known, ranked_medians


def dhs_median(canvas: Canvas) -> list[Chart]:
    shares = canvas.curve("", "smoothed_share")
    half = shares and Series(label="", x=(0, shares.x[-1]), y=(0.5, 0.5), dashed=True, colour=GREY)
    caption = "Smoothed shares by two-month age group. The median is where they cross one half."
    panel = canvas.panel("survival", [shares, half])
    return canvas.chart("", "DHS median", caption, [panel]) + ranked_medians(canvas)


def goodness_of_fit(canvas: Canvas) -> list[Chart]:
    def panel(group: str) -> Panel | None:
        parts = [
            observed(canvas, group),
            canvas.curve("Isotonic estimate", "survival", group, colour=0),
            canvas.curve("Weibull", "survival", group, "bayes_weibull", band=False, colour=1),
        ]
        return canvas.panel("survival", parts)

    caption = (
        "The share observed at each age, and the isotonic curve, which assumes only that it falls. "
        f"A model that strays from them fits badly. {BAND}"
    )
    charts = canvas.whole_and_groups("", "Current status: data and fits", caption, panel)
    return charts + (ranked_medians(canvas) if len(canvas.groups) > MOST_MULTIPLES else [])


def with_observed(canvas: Canvas) -> list[Chart]:
    """A model's usual figures, with the observed shares behind the whole sample's curve."""
    title = canvas.result.title
    curve = canvas.curve(title, "survival", colour=0)
    panel = canvas.panel("survival", [observed(canvas), curve]) if curve else None
    caption = f"{canvas.axis('survival')}, by the fitted model. {BAND}"
    whole = canvas.chart("", title, caption, [panel])
    return whole + default_charts(canvas)[len(whole) :]


def pooled(canvas: Canvas) -> list[Chart]:
    medians = {group: canvas.find("median", group) for group in canvas.groups}
    ranked = sorted((m.estimate, group) for group, m in medians.items() if m and is_known(m))
    if len(ranked) <= MOST_OVERLAID or len(canvas.groupings) > 1:
        return ranked_medians(canvas) + curve_charts(canvas, "survival")
    chosen = {"shortest": 0, "middle": len(ranked) // 2, "longest": -1}
    curves = [
        canvas.curve(f"{ranked[at][1]} ({place})", "survival", ranked[at][1], colour=index)
        for index, (place, at) in enumerate(chosen.items())
    ]
    caption = f"The groups with the shortest, the middle and the longest median. {BAND}"
    panel = canvas.panel("survival", curves)
    return ranked_medians(canvas) + canvas.chart("", canvas.result.title, caption, [panel])


def observed(canvas: Canvas, group: str = ALL) -> Series | None:
    """The share still going at each age, from whichever method has tabulated it."""
    found = (
        canvas.curve("Observed", "observed_share", group, method, shape="points", colour=-1)
        for method in ("status_smooth", "status_npmle")
    )
    return next(filter(None, found), None)
