"""A figure as a flat list of shapes and texts, laid out once and played to each format.

matplotlib's axes would lay out their ticks and labels again for every format, which takes
several times as long as the drawing. Positions are in points, from the top left.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from matplotlib.artist import Artist
from matplotlib.colors import to_rgba
from matplotlib.markers import MarkerStyle
from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.transforms import Affine2D, Bbox
from numpy.typing import ArrayLike

from durata.report.drawing.fonts import font_for, outline_of, width_of
from durata.report.drawing.style import BLACK, LEADING, SMALL

# Left, top, right, bottom.
Box = tuple[float, float, float, float]
_SHIFT = {"left": 0, "center": 0.5, "right": 1}


@dataclass(frozen=True)
class Pen:
    """A shape is filled with `fill`, if any, and outlined in `colour` if it has a `width`."""

    colour: str = BLACK
    width: float = 0
    fill: str = ""
    opacity: float = 1
    dashes: tuple[float, float] | None = None
    hatch: str | None = None
    marker: str = ""
    marker_size: float = 3
    clip: Box | None = None


@dataclass(frozen=True)
class Type:
    size: float = SMALL
    align: Literal["left", "center", "right"] = "left"
    colour: str = BLACK
    bold: bool = False
    upright: bool = False


class Sheet(Artist):
    def __init__(self) -> None:
        super().__init__()
        self.shapes: list[tuple[Path, Pen]] = []
        self.texts: list[tuple[float, float, str, Type]] = []
        self.format: Literal["png", "pdf", "svg"] = "png"

    def line(self, x: ArrayLike, y: ArrayLike, pen: Pen) -> None:
        """A blank breaks the line. A pen with a marker marks the points instead."""
        points = np.column_stack(np.broadcast_arrays(x, y)).round(2)
        points = points[np.isfinite(points).all(axis=1)] if pen.marker else points
        if np.isfinite(points).all(axis=1).any():
            self.shapes.append((Path(points), pen))

    def segments(
        self, x0: ArrayLike, y0: ArrayLike, x1: ArrayLike, y1: ArrayLike, pen: Pen
    ) -> None:
        *ends, gap = map(np.ravel, np.broadcast_arrays(x0, y0, x1, y1, np.nan))
        x, y = (np.column_stack([*ends[axis::2], gap]).ravel() for axis in (0, 1))
        self.line(x, y, pen)

    def polygons(self, rings: Sequence[ArrayLike], pen: Pen) -> None:
        if rings:
            points = np.concatenate([np.asarray(ring)[np.r_[: len(ring), 0]] for ring in rings])  # type: ignore[arg-type]
            ends = np.cumsum([len(ring) + 1 for ring in rings])  # type: ignore[arg-type]
            codes = np.full(len(points), Path.LINETO)
            codes[[0, *ends[:-1]]], codes[ends - 1] = Path.MOVETO, Path.CLOSEPOLY
            self.shapes.append((Path(points.round(2), codes), pen))

    def box(self, left: float, top: float, right: float, bottom: float, pen: Pen) -> None:
        self.polygons([[(left, top), (right, top), (right, bottom), (left, bottom)]], pen)

    def text(self, x: float, y: float, text: str, style: Type) -> None:
        """The middle of the line's height is at y, or for upright text at x."""
        if text:
            self.texts.append((x, y, text, style))

    def paragraph(self, x: float, top: float, lines: Sequence[str], style: Type) -> float:
        """Gives the bottom of the last line."""
        for index, line in enumerate(lines):
            self.text(x, top + (index + 0.5) * LEADING * style.size, line, style)
        return top + len(lines) * LEADING * style.size

    def draw(self, renderer: Any) -> None:
        scale, height = renderer.points_to_pixels(1), self.figure.bbox.height
        place = Affine2D().scale(scale, -scale).translate(0, height)
        for path, pen in self.shapes:
            _draw_shape(renderer, path, pen, place, scale)
        # It tells an SVG which end of a text to hold still, should the reader's font be another.
        anchor = Text(rotation_mode="anchor")
        for x, y, text, style in self.texts:
            baseline = 0.35 * style.size
            along = _SHIFT[style.align] * width_of(text, style.size, style.bold)
            start = (x + baseline, y + along) if style.upright else (x - along, y + baseline)
            left, down = round(start[0] * scale, 2), round(start[1] * scale, 2)
            context, angle = renderer.new_gc(), 90 * style.upright
            context.set_foreground(style.colour)
            if self.format == "png":
                context.set_linewidth(0)
                context.set_snap(False)
                moved = Affine2D().scale(scale).rotate_deg(angle).translate(left, height - down)
                outline = outline_of(text, style.size, style.bold)
                renderer.draw_path(context, outline, moved, context.get_rgb())
            else:
                anchor.set_position((round(x * scale, 2), height - round(y * scale, 2)))
                anchor.set_horizontalalignment(style.align)
                font = font_for(text, style.size, style.bold, is_embedded=self.format == "pdf")
                at = left, down if renderer.flipy() else height - down
                renderer.draw_text(context, *at, text, font, angle, mtext=anchor)
            context.restore()


def _draw_shape(renderer: Any, path: Path, pen: Pen, place: Affine2D, scale: float) -> None:
    context, fill = renderer.new_gc(), to_rgba(pen.fill, pen.opacity) if pen.fill else None
    context.set_foreground(to_rgba(pen.colour, pen.opacity), isRGBA=True)
    context.set_linewidth(pen.width)
    if pen.dashes:
        context.set_dashes(0, [length * pen.width for length in pen.dashes])
    if pen.hatch:
        context.set_hatch(pen.hatch)
        context.set_hatch_color(to_rgba(pen.colour))
        context.set_hatch_linewidth(0.4)
    if pen.clip:
        corners = place.transform(np.reshape(pen.clip, (2, 2)))
        context.set_clip_rectangle(Bbox(np.sort(corners, axis=0)))
    if pen.marker:
        marker = MarkerStyle(pen.marker)
        sized = marker.get_transform() + Affine2D().scale(pen.marker_size * scale)
        renderer.draw_markers(context, marker.get_path(), sized, path, place, fill)
    else:
        renderer.draw_path(context, path, place, fill)
    context.restore()
