"""Figures of competing risks: the share that has ended, stacked by cause."""

import numpy as np

from durata.core.exhibits import Chart, Panel, Series
from durata.core.outcomes import cause_words
from durata.core.result import ALL, Fit
from durata.report.charts.canvas import MOST_MULTIPLES, Canvas
from durata.report.wording import group_label

CAUSE, SWITCHED = "incidence:", "incidence:switched"
# The palette has a colour for this many layers. Rarer causes share the last.
MOST_LAYERS = 7


def charts(canvas: Canvas) -> list[Chart]:
    caption = "The share that has ended by each time, stacked by cause. The top edge is all causes."
    if canvas.find(SWITCHED):
        caption += " Those who switched method are counted under their causes too."
    layers, title = _layers(canvas), canvas.result.title
    found = canvas.chart("", title, caption, [_stacked(canvas, ALL, layers)])
    for position, grouping in enumerate(canvas.groupings):
        largest = sorted(
            grouping.names, key=lambda group: -canvas.analysis.size(canvas.method, group)
        )
        groups = [group for group in grouping.names if group in largest[:MOST_MULTIPLES]]
        panels = [_stacked(canvas, g, layers, group_label(canvas.analysis, g)) for g in groups]
        only = f" These are the {len(groups)} largest groups." * (len(groups) < len(largest))
        name = f"by_group_{position + 1}" if position else "by_group"
        found += canvas.chart(name, f"{title}, by {grouping.title}", caption + only, panels)
    return found


def _layers(canvas: Canvas) -> dict[str, list[str]]:
    """The quantities in each layer, by its label. They are the same in every panel."""
    final: dict[str, float] = {}
    for fit in (canvas.result.fits.get(ALL, Fit()), *canvas.result.fits.values()):
        for each in fit.estimates:
            if each.quantity.startswith(CAUSE) and each.quantity != SWITCHED:
                final.setdefault(each.quantity, np.nan_to_num(each.estimate).max(initial=0))
    by_size = sorted(final, key=lambda cause: -final[cause])
    rare = by_size[MOST_LAYERS - 1 :] if len(final) > MOST_LAYERS else []
    layers = {
        cause_words(cause.removeprefix(CAUSE)): [cause] for cause in final if cause not in rare
    }
    return layers | ({f"{len(rare)} other causes": rare} if rare else {})


def _stacked(
    canvas: Canvas, group: str, layers: dict[str, list[str]], title: str = ""
) -> Panel | None:
    total = canvas.curve("", "incidence", group, band=False, shape="step", colour=-1)
    if total is None:
        return None
    parts, below = [], np.zeros(len(total.x))
    for index, (label, causes) in enumerate(layers.items()):
        curves = filter(None, (canvas.curve("", cause, group) for cause in causes))
        top = below + sum(np.interp(total.x, each.x, each.y) for each in curves)
        parts.append(
            Series(label=label, x=total.x, y=top, lower=below, shape="layer", colour=index)
        )
        below = top
    switched = canvas.curve("Switched", SWITCHED, group, band=False, dashed=True, colour=-1)
    return canvas.panel("incidence", [*parts, total, switched], title=title)
