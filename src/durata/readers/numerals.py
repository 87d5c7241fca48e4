"""Numbers as people write them: 1.5, 1,5, 1 234,5, 1,23,456.5, −3, 1E+03."""

import re
from collections.abc import Iterable
from functools import lru_cache

SIGNS = str.maketrans("−–－＋’．，", "---+'.,")
INFINITE = re.compile(r"[-+]?(inf|infinity|∞)", re.IGNORECASE)
PLAIN_WHOLE = re.compile(r"-?[0-9]+")


def _pattern(mark: str, separators: str) -> re.Pattern[str]:
    # Groups of two before the last are the Indian way.
    grouped = rf"[1-9]\d{{0,2}}(?P<s>[{separators}])(?:(?:\d{{3}}(?P=s))*|(?:\d\d(?P=s))*)\d{{3}}"
    fraction = re.escape(mark)
    return re.compile(
        rf"[-+]?(?:{grouped}(?:{fraction}\d*)?"
        rf"|(?:\d+(?:{fraction}\d*)?|{fraction}\d+)(?:[eE][-+]?\d+)?)"
    )


PATTERNS = {".": _pattern(".", ", '"), ",": _pattern(",", ". '")}


def parse(text: str, mark: str) -> float | None:
    """The number that trimmed text means with this decimal mark, or None."""
    if PLAIN_WHOLE.fullmatch(text):
        return float(text)
    text = text.translate(SIGNS)
    match = PATTERNS[mark].fullmatch(text)
    if match is None:
        return float(text.replace("∞", "inf")) if INFINITE.fullmatch(text) else None
    if match["s"]:
        text = text.replace(match["s"], "")
    return float(text.replace(mark, "."))


@lru_cache(maxsize=2**14)
def is_number(text: str) -> bool:
    return parse(text, ".") is not None or parse(text, ",") is not None


def marks_shown(texts: Iterable[str]) -> set[str]:
    """The decimal marks proved by texts that are numbers with one mark and not with the other."""
    shown = set()
    for text in texts:
        if not PLAIN_WHOLE.fullmatch(text):
            fitting = [mark for mark in PATTERNS if parse(text, mark) is not None]
            if len(fitting) == 1:
                shown.add(fitting[0])
    return shown
