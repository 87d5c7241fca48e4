"""Forgives the ways in which people type keys and choices."""

import difflib
import re
from collections.abc import Collection
from typing import Any

_OTHER_SPELLINGS = {
    "amenorrhea": "amenorrhoea",
    "grenander_penalised": "grenander_penalized",
    "nfhs_1": "nfhs1",
    "nfhs_2": "nfhs2",
    "nfhs_3": "nfhs3",
    "nfhs_5": "nfhs5",
}


def fold(word: Any) -> Any:
    """Lower case, with underscores for spaces and dashes."""
    if not isinstance(word, str):
        return word
    folded = re.sub(r"[\s\-–]+", "_", word.strip().lower())
    return _OTHER_SPELLINGS.get(folded, folded)


def as_text(value: Any) -> str:
    if not isinstance(value, str | int | float):
        raise ValueError("this takes one value, not a list or a section")
    return str(value).strip()


def as_list(value: Any) -> Any:
    return list(value) if isinstance(value, list | tuple) else [value]


def nearest(word: str, choices: Collection[str]) -> str:
    """Names the nearest valid word, however far it is."""
    if not choices:
        return "There are none to choose from."
    return f"The nearest valid one is '{difflib.get_close_matches(word, choices, 1, 0)[0]}'."


def with_folded_keys(
    given: dict[Any, Any], known: Collection[str], what: str = "key"
) -> dict[str, Any]:
    folded: dict[str, Any] = {}
    for key, value in given.items():
        name = fold(str(key))
        if name not in known:
            raise ValueError(f"unknown {what} '{key}'. {nearest(name, known)}")
        if name in folded:
            raise ValueError(f"'{name}' is given twice. Keep one")
        folded[name] = value
    return folded
