"""Draws a map, with its key."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex

from durata.core.arrays import Array
from durata.core.exhibits import Choropleth, Patch
from durata.report.drawing.axes import round_ticks, tick_labels
from durata.report.drawing.fonts import width_of, wrapped
from durata.report.drawing.sheet import Pen, Sheet, Type
from durata.report.drawing.style import BLACK, DARK, GREY, TINY, WHITE

TALLEST, MOST_CLASSES, MOST_NAMED = 330, 9, 80
SHADES = {"estimate": "YlGnBu", "uncertainty": "Oranges"}
GAPS = {
    "Too few cases": Pen(DARK, 0.15, "#dcdcdc"),
    "No estimate": Pen(DARK, 0.15, "#8f8f8f"),
    "No matching group": Pen(GREY, 0.25, WHITE),
}
DOUBTFUL = Pen(BLACK, 0.1, hatch="//////")


def pens_of(panel: Choropleth) -> dict[str, Pen]:
    doubtful = {"Few cases": DOUBTFUL} if any(each.doubtful for each in panel.patches) else {}
    gaps = {each.gap for each in panel.patches}
    return doubtful | {gap: pen for gap, pen in GAPS.items() if gap in gaps}


def draw_map(
    sheet: Sheet, panel: Choropleth, left: float, top: float, room: float, alike: list[Choropleth]
) -> float:
    """Gives the bottom of what it drew. It shares its colours with the maps that are `alike`."""
    rings = [[np.reshape(ring, (-1, 2)) for ring in patch.rings] for patch in panel.patches]
    points = np.concatenate([ring for own in rings for ring in own])
    low, size = points.min(axis=0), np.maximum(np.ptp(points, axis=0), 1)
    scale = min(room / size[0], TALLEST / size[1])
    corner = np.array([left + (room - scale * size[0]) / 2, top + scale * size[1]])
    rings = [[corner + (ring - low) * [scale, -scale] for ring in own] for own in rings]

    values = np.array([patch.value for patch in panel.patches])
    breaks = _breaks(np.array([p.value for each in alike for p in each.patches if not p.gap]))
    shades = colormaps[SHADES[panel.shows]](np.linspace(0.12, 0.88, len(breaks) + 1))
    classes = [Pen(DARK, 0.15 if len(rings) > MOST_NAMED else 0.4, to_hex(s)) for s in shades]
    ranks = np.searchsorted(breaks, values, "right")
    shapes: dict[Pen, list[Array]] = {pen: [] for pen in (*GAPS.values(), *classes, DOUBTFUL)}
    for patch, own, rank in zip(panel.patches, rings, ranks, strict=True):
        shapes[GAPS[patch.gap] if patch.gap else classes[rank]] += own
        shapes[DOUBTFUL] += own * patch.doubtful
    for pen, own in shapes.items():
        sheet.polygons(own, pen)
    if len(rings) <= MOST_NAMED:
        is_dark = (shades[:, :3] @ [0.3, 0.59, 0.11] < 0.5)[ranks]
        _names(sheet, panel.patches, rings, is_dark)
    if not np.isfinite(values).any():
        return corner[1]
    return _ramp(sheet, classes, breaks, left + room / 2, corner[1] + 8, room)


def _breaks(values: Array) -> Array:
    """Round numbers that divide the bulk of the values, so that a few extremes do not set them."""
    if not len(values):
        return values
    low, high = np.quantile(values, (0.02, 0.98))
    return (
        round_ticks(low, high, MOST_CLASSES - 1)
        if high - low > 1e-6 * high
        else values[:1].round(2)
    )


def _ramp(sheet: Sheet, pens: list[Pen], breaks: Array, x: float, top: float, room: float) -> float:
    step = min(0.9 * room / len(pens), 34)
    edges = x + step * (np.arange(len(pens) + 1) - len(pens) / 2)
    for pen, (start, end) in zip(pens, pairwise(edges), strict=True):
        sheet.box(start, top, end, top + 8, replace(pen, width=0.3))
    for edge, label in zip(edges[1:-1], tick_labels(breaks), strict=True):
        sheet.text(edge, top + 15, label, Type(TINY, "center"))
    return top + 21


def _names(
    sheet: Sheet, patches: tuple[Patch, ...], rings: list[list[Array]], is_dark: Array
) -> None:
    """Each name that fits within its area's width at its middle."""
    size = TINY - 2
    for patch, own, on_dark in zip(patches, rings, is_dark, strict=True):
        x, y = max(own, key=lambda ring: np.ptp(ring, axis=0).prod()).T
        middle, (next_x, next_y) = (y.min() + y.max()) / 2, np.roll([x, y], -1, axis=1)
        at = (y < middle) != (next_y < middle)
        crossings = np.sort(x[at] + (middle - y[at]) * (next_x - x)[at] / (next_y - y)[at])
        start, end = max(crossings.reshape(-1, 2), key=np.ptp, default=(0, 0))
        for name in wrapped(patch.label, 200, size):
            if width_of(name, size) < end - start and np.ptp(y) > 1.5 * size:
                ink = WHITE if on_dark and not patch.gap else BLACK
                sheet.text((start + end) / 2, middle, name, Type(size, "center", ink))
