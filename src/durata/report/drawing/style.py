"""The one look of all figures. Lengths are in points."""

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#777777")
BLACK, DARK, GREY, FAINT, WHITE = "#111111", "#555555", "#8a8a8a", "#e6e6e6", "#ffffff"
ALERT = "#9c3d00"
MARKERS = ("o", "s", "^", "D", "v")
DASHED, DOTTED = (3.7, 1.6), (1.0, 1.65)
BAND_OPACITY, BAR_OPACITY, LAYER_OPACITY = 0.18, 0.5, 0.8

WIDTH, MARGIN, GUTTER = 6.6 * 72, 6, 12
DOTS_PER_INCH = 200
TITLE, TEXT, SMALL, TINY = 11, 10, 9, 8
# The height of a line of text, as a multiple of its size.
LEADING = 1.3


def colour(index: int) -> str:
    return BLACK if index < 0 else PALETTE[index % len(PALETTE)]
