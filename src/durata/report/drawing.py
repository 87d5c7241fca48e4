"""Lays a chart out, and saves it in each format."""

import io
import logging
import math
import warnings
from collections.abc import Iterable
from typing import Any

import matplotlib
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from durata.core.exhibits import Chart, Forest, Panel, Table
from durata.core.progress import counting
from durata.report.panels import MOST_LABELLED_ROWS, ROW_POINTS, draw_forest, draw_panel, y_top
from durata.report.style import ALERT, SETTINGS, WIDTH_INCHES, fitted

# Without dates, the same results give the same bytes.
FORMATS: dict[str, dict[str, Any]] = {
    "png": {},
    "svg": {"Date": None},
    "pdf": {"CreationDate": None},
}
SYNTHETIC_MARK = "SYNTHETIC DATA"
LINE_INCHES = 0.21

logging.getLogger("matplotlib.font_manager").setLevel(logging.ERROR)
logging.getLogger("fontTools").setLevel(logging.ERROR)


def draw_all(
    exhibits: Iterable[Chart | Table], cores: int | None = 1
) -> dict[str, dict[str, bytes]]:
    charts = [exhibit for exhibit in exhibits if isinstance(exhibit, Chart)]
    return {chart.key: draw(chart) for chart in counting(charts, "Drawing")}


def missing_scripts(charts: Iterable[Chart]) -> str:
    return ""


def draw(chart: Chart) -> dict[str, bytes]:
    with matplotlib.rc_context(), warnings.catch_warnings():
        # The SVG keeps its text, so the page shows scripts that the bundled font lacks.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(SETTINGS)
        figure, files = _figure(chart), {}
        title = " ".join([SYNTHETIC_MARK] * chart.synthetic + [fitted(chart.title, 200)])
        for extension, metadata in FORMATS.items():
            stream = io.BytesIO()
            figure.savefig(stream, format=extension, metadata=metadata | {"Title": title})
            files[extension] = stream.getvalue()
        return files


def _figure(chart: Chart) -> Figure:
    panels = chart.panels
    is_wide = len(panels) == 1 or any(isinstance(panel, Forest) for panel in panels)
    columns = 1 if is_wide else 2
    rows = math.ceil(len(panels) / columns)
    heights = [
        max(_height(panel, columns) for panel in panels[row * columns : (row + 1) * columns])
        for row in range(rows)
    ]
    title = fitted(chart.title, 52 if chart.synthetic else 68, 3)
    keys = _keys(chart)
    is_shared = len({key for key in keys if key}) <= 1
    shared_rows = _key_shape(max(keys, key=len), 1)[1] if is_shared else 0
    own_rows = 0 if is_shared else max(_key_shape(key, columns)[1] for key in keys)
    height = sum(heights) + LINE_INCHES * (title.count("\n") + 1.5 + shared_rows + rows * own_rows)
    figure = Figure(figsize=(WIDTH_INCHES, height), layout="constrained")
    figure.suptitle(title, x=0.012, ha="left", fontsize=11, fontweight="bold")
    if chart.synthetic:
        mark: dict[str, Any] = {"color": ALERT, "fontsize": 8.5, "fontweight": "bold"}
        figure.text(0.988, 1 - 0.06 / height, SYNTHETIC_MARK, ha="right", va="top", **mark)
    grid = figure.add_gridspec(rows, columns, height_ratios=heights)
    shared: dict[str, Any] = {}
    for index, (panel, top) in enumerate(zip(panels, _y_tops(chart), strict=True)):
        is_alone = index == len(panels) - 1 and index % columns == 0 and len(panels) == 3
        axes = figure.add_subplot(grid[-1, :] if is_alone else grid[index])
        if isinstance(panel, Forest):
            draw_forest(axes, panel, columns)
        else:
            marks = draw_panel(axes, panel, columns, top)
            shared |= marks if is_shared else {}
            if marks and not is_shared:
                below = (0.5, -0.3 - 0.2 * len(panel.at_risk))
                _key(axes, marks, columns, loc="upper center", bbox_to_anchor=below)
        axes.set_title(fitted(panel.title, 64 // columns, 2))
    if shared:
        _key(figure, shared, 1, loc="outside lower center")
    # Laid out here, rather than again for each format. Keys under panels need a second pass.
    engine = ConstrainedLayoutEngine(h_pad=0.06, w_pad=0.06)
    for _ in range(1 if is_shared else 2):
        engine.execute(figure)
    figure.set_layout_engine(None)
    return figure


def _height(panel: Panel | Forest, columns: int) -> float:
    if isinstance(panel, Forest):
        rows = len(panel.rows)
        return 5.8 if rows > MOST_LABELLED_ROWS else 0.9 + LINE_INCHES * max(rows, 3)
    return (3.5 if columns == 1 else 2.6) + len(panel.at_risk) * 2 * ROW_POINTS / 72


def _y_tops(chart: Chart) -> list[float]:
    """Panels that show the same quantity share a scale, unless that would flatten one."""
    panels = [panel if isinstance(panel, Panel) else None for panel in chart.panels]
    own = [(panel.y_label, y_top(panel)) if panel else ("", 0.0) for panel in panels]
    return [
        max(other for name, other in own if name == label and other <= 3 * top)
        for label, top in own
    ]


def _keys(chart: Chart) -> list[tuple[tuple[str, int], ...]]:
    """Each panel's labels with their colours. A key that is part of a larger one counts as it."""
    keys = [
        tuple(
            (series.label, position if series.colour is None else series.colour)
            for position, series in enumerate(panel.series if isinstance(panel, Panel) else ())
            if series.label
        )
        for panel in chart.panels
    ]
    largest = max(keys, key=len)
    return [largest if key and set(key) <= set(largest) else key for key in keys]


def _key_shape(key: tuple[tuple[str, int], ...], columns: int) -> tuple[int, int]:
    widest = min(max((len(label) for label, _ in key), default=0), 76 // columns)
    across = max(min((86 // columns) // (widest + 8), len(key)), 1)
    return across, math.ceil(len(key) / across)


def _key(owner: Any, marks: dict[str, Any], columns: int, **placement: Any) -> None:
    across = _key_shape(tuple((label, 0) for label in marks), columns)[0]
    labels = [fitted(label, 70 // columns, 2) for label in marks]
    owner.legend(list(marks.values()), labels, ncols=across, columnspacing=1.4, **placement)
