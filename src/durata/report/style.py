"""The one look of all figures."""

import textwrap
from typing import Any

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#777777")
BLACK, GREY, ALERT = "#111111", "#8a8a8a", "#9c3d00"
MARKERS = ("o", "s", "^", "D", "v")
BAND_OPACITY = 0.18
WIDTH_INCHES = 6.6

SETTINGS: dict[Any, Any] = {
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "font.size": 10,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#555555",
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e6e6e6",
    "xtick.labelsize": 9,
    "ytick.labelsize": 9,
    "legend.fontsize": 9,
    "legend.frameon": False,
    "lines.linewidth": 1.6,
    "savefig.dpi": 200,
    # Labels come from users' files, so a dollar sign must stay a dollar sign.
    "text.parse_math": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "durata",
    "pdf.fonttype": 42,
}


def colour(index: int) -> str:
    return BLACK if index < 0 else PALETTE[index % len(PALETTE)]


def fitted(text: str, width: int, lines: int = 1) -> str:
    """Printable text, wrapped to `width` characters and cut after `lines` lines."""
    printable = "".join(each if each.isprintable() else " " for each in text)
    wrapped = textwrap.wrap(printable, width) if lines > 1 else [printable.strip()]
    if len(wrapped) > lines or any(len(line) > width for line in wrapped):
        wrapped[lines - 1 :] = [wrapped[lines - 1][: width - 1] + "…"]
    return "\n".join(wrapped)
