"""Guesses the roles of a plain table's columns. Only `inspect` uses it, and says so."""

import re

import numpy as np

from durata.core.dataset import Dataset
from durata.core.errors import DurataError
from durata.readers import Source
from durata.surveys.columns import events

_NAMES = {
    "current_duration": r"current.?dur.*|so.?far|.*trying.*|waiting.*",
    "event": r"event|ended|delta|status|weaned|resumed|returned|stopped|pregnant|positive|observed",
    "duration": r"dur(ation)?([\W_].*)?|time|months|weeks|days|cycles|length|.*[\W_]duration",
    "age": r"age|(child|baby|kid).?age|age.?(in.?)?months",
    "count": r"count|freq(uency)?|people|couples|women",
    "weight": r"(sampling.?|sample.?|survey.?)?(weight|wt|wgt)s?",
    "cluster": r"cluster|psu",
    "stratum": r"strat(um|a)",
}
MOST_COLUMNS_TRIED = 50


def guess_columns(source: Source) -> list[dict[str, str]]:
    """The keys of one analysis, or nothing if the table does not look like one."""
    roles: dict[str, str] = {}
    for role, pattern in _NAMES.items():
        matches = [name for name in source.columns if re.fullmatch(pattern, name)]
        if unused := [name for name in matches if name not in roles.values()]:
            roles[role] = unused[0]
    design: dict[str, str] = {
        role: roles.pop(role) for role in ("count", "weight", "cluster", "stratum") if role in roles
    }
    if "current_duration" in roles and "event" not in roles:
        return [{"current_duration": roles["current_duration"]} | design]
    roles.pop("current_duration", None)
    if "event" not in roles and roles:
        try:
            data = source.read(source.columns[:MOST_COLUMNS_TRIED])
        except DurataError:  # About a column that the analysis may never need.
            return []
        # A column called censored is 1 where it has not ended.
        binary = [name for name in data.columns if _is_binary(data, name)]
        if censored := [name for name in binary if name.startswith("cens")]:
            is_text = data.columns[censored[0]].is_text
            roles |= {"event": censored[0], "ended": "no" if is_text else "0"}
        elif len(binary) == 1:
            roles["event"] = binary[0]
    if roles.get("duration") in ("weeks", "days", "cycles"):
        design["unit"] = roles["duration"]
    return [roles | design] if "event" in roles and {"duration", "age"} & set(roles) else []


def _is_binary(data: Dataset, name: str) -> bool:
    try:
        ended = events(data, name, None, np.ones(len(data), bool))
    except DurataError:
        return False
    return bool((ended == 0).any() and (ended == 1).any())
