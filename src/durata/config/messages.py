"""Turns a validation error into one plain sentence."""

import re

from pydantic import ValidationError

from durata.config.spelling import fold, nearest

_PLAIN = {
    "missing": "this key is needed",
    "dict_type": "this is a section: write its keys beneath it, indented",
    "model_type": "this is a section: write its keys beneath it, indented",
    "too_short": "give at least one",
}
_NUMBER_ERRORS = {"float_parsing", "int_parsing", "int_from_float"}


def explain(error: ValidationError, under: str = "") -> str:
    first = error.errors(include_url=False)[0]
    # Pydantic names the member of a union that it tried; that is no key of the user's.
    keys = [key for key in first["loc"] if isinstance(key, str) and not _is_type_name(key)]
    place = ".".join(filter(None, [under, *keys]))
    given = first["input"]
    if first["type"] == "value_error":
        problem = str(first["ctx"]["error"])
    elif first["type"] in _PLAIN:
        problem = _PLAIN[first["type"]]
    elif first["type"] == "literal_error":
        expected = first["ctx"]["expected"]
        hint = nearest(fold(str(given)), re.findall(r"'([^']*)'", expected))
        problem = f"'{given}' is not one of {expected}. {hint}"
    elif first["type"] in _NUMBER_ERRORS and re.fullmatch(r"[\d.,]*,[\d.,]*", str(given)):
        problem = (
            f"'{given}' is not a plain number. Write a decimal point and no separators, as in 2.5, "
            "or a list, as in [2, 5]"
        )
    else:
        wanted = first["msg"].replace("Input should", "it should").split(", unable to")[0]
        problem = f"'{given}' will not do: {wanted}"
    return f"{place}: {problem}" if place else problem


def _is_type_name(key: str) -> bool:
    return key in {"float", "int", "str", "constrained-float", "constrained-int"} or "[" in key
