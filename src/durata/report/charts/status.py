"""Figures of the current-status methods, and of time ratios."""

from durata.core.exhibits import Chart, Panel, Series
from durata.core.result import ALL
from durata.report.charts.canvas import BAND, GREY, MOST_MULTIPLES, MOST_OVERLAID, Canvas, forest
from durata.report.charts.curves import curve_charts, default_charts, ranked_medians
from durata.report.wording import group_name

TIME_RATIO = "time_ratio:"


def dhs_median(canvas: Canvas) -> list[Chart]:
    shares = canvas.curve("", "smoothed_share")
    half = shares and Series(label="", x=(0, shares.x[-1]), y=(0.5, 0.5), dashed=True, colour=GREY)
    caption = "Smoothed shares by two-month age group. The median is where they cross one half."
    panel = canvas.panel("survival", [shares, half])
    return canvas.chart("", "DHS median", caption, [panel]) + ranked_medians(canvas)


def goodness_of_fit(canvas: Canvas) -> list[Chart]:
    def panel(group: str) -> Panel | None:
        parts = [
            _observed(canvas, group),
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
    panel = canvas.panel("survival", [_observed(canvas, ALL), curve]) if curve else None
    whole = canvas.chart(
        "", title, f"{canvas.axis('survival')}, by the fitted model. {BAND}", [panel]
    )
    return whole + default_charts(canvas)[len(whole) :]


def pooled(canvas: Canvas) -> list[Chart]:
    if len(canvas.groups) <= MOST_OVERLAID:
        return ranked_medians(canvas) + curve_charts(canvas, "survival")
    medians = {group: canvas.find("median", group) for group in canvas.groups}
    ranked = sorted((median.estimate, group) for group, median in medians.items() if median)
    chosen = {"shortest": 0, "middle": len(ranked) // 2, "longest": -1}
    curves = [
        canvas.curve(f"{ranked[at][1]} ({place})", "survival", ranked[at][1], colour=index)
        for index, (place, at) in enumerate(chosen.items())
    ]
    caption = f"The groups with the shortest, the middle and the longest median. {BAND}"
    panel = canvas.panel("survival", curves)
    return ranked_medians(canvas) + canvas.chart("", canvas.result.title, caption, [panel])


def time_ratios(canvas: Canvas) -> list[Chart]:
    groups = [ALL, *canvas.groups] if len(canvas.groups) <= MOST_OVERLAID else [ALL]
    panels = []
    for group in (group for group in groups if group in canvas.result.fits):
        rows = [
            (each.quantity.removeprefix(TIME_RATIO), each)
            for each in canvas.result.fits[group].estimates
            if each.quantity.startswith(TIME_RATIO)
        ]
        title = group_name(group) * (len(groups) > 1)
        panels.append(
            forest(rows, "Time ratio (log scale)", reference=1, logarithmic=True, title=title)
        )
    caption = (
        "How many times as long it lasts, against the reference level or per unit of a number, "
        "with the other covariates held fixed. Lines are 95% intervals."
    )
    return canvas.chart("time_ratios", "Time ratios", caption, panels)


def _observed(canvas: Canvas, group: str) -> Series | None:
    return canvas.curve(
        "Observed", "observed_share", group, "status_npmle", shape="points", colour=-1
    )
