"""The characters of labels."""

import unicodedata

# What nearly all labels are written in.
COMMON = frozenset([*map(chr, [*range(32, 127), *range(160, 256)]), *"–—−‘’“”…≤≥∞αβλμσξĝ"])
# They are invisible, but they decide how the letters of Indian scripts join.
JOINERS = "\u200c\u200d"


def printable(text: str) -> str:
    return "".join(x if x.isprintable() or x in JOINERS else " " for x in text).strip()


def script_of(letter: str) -> str:
    """Unicode's name for a letter begins with its script."""
    name = unicodedata.name(letter, "other")
    return name.split()[0].title() if unicodedata.category(letter)[0] in "LMN" else "symbols"
