"""Chooses states and districts by name, since their codes change between rounds."""

import re
from collections.abc import Collection

import numpy as np

from durata.config import Analysis
from durata.core.dataset import Dataset
from durata.core.errors import DurataError, listing, suggestion
from durata.surveys.dhs.rounds import BUDAUN, nfhs_round, state_codes
from durata.surveys.draft import Ledger

PLACES = ("state", "district")
DISTRICT_COLUMNS = ("sdist", "sdistri")
_PREFIX = re.compile(r"^\s*(\[[^\]]*\]|\d+\.)\s*")
_RENAMED = {"orissa": "odisha", "uttaranchal": "uttarakhand", "badaun": "budaun"}


def place_column(place: str, columns: Collection[str], file: str) -> str:
    """The column that holds the 'state' or the 'district'."""
    choices = DISTRICT_COLUMNS if place == "district" else ("v024",)
    for name in choices:
        if name in columns:
            return name
    raise DurataError(
        f"{file} has no {place} column ({' or '.join(choices)}). Districts are given from NFHS-4 "
        "on. Choose rows by another column with --where."
    )


def keep_places(data: Dataset, analysis: Analysis, ledger: Ledger) -> None:
    for place, wanted in (("state", analysis.states), ("district", analysis.districts)):
        if wanted:
            name = place_column(place, data.columns, data.name)
            values = data.columns[name].values
            present = np.unique(values[ledger.kept & ~np.isnan(values)]).tolist()
            labels = _labels(data, name, place, present)
            codes = [_code(each, labels, place, data.name) for each in wanted]
            ledger.keep(np.isin(values, codes), f"In {listing(wanted)}", always=True)


def _labels(data: Dataset, name: str, place: str, present: list[float]) -> dict[float, str]:
    labels, number = dict(data.columns[name].labels), nfhs_round(data)
    if not labels and number and place == "state":
        labels = {code: state for state, code in state_codes(number).items()}
    elif not labels and number in BUDAUN:
        labels = {BUDAUN[number]: "Budaun"}
    return {code: _PREFIX.sub("", labels.get(code, f"{code:g}")) for code in present}


def _code(wanted: str, labels: dict[float, str], place: str, file: str) -> float:
    codes = [code for code, label in labels.items() if _key(label) == _key(wanted)]
    codes = codes or [code for code in labels if f"{code:g}" == wanted]
    if len(codes) == 1:
        return codes[0]
    if codes:
        raise DurataError(
            f"{len(codes)} {place}s in {file} are called '{wanted}', with the codes "
            f"{listing([f'{code:g}' for code in codes])}. Name the state too, or give the code."
        )
    hint = suggestion(wanted, labels.values()) or f" It has {listing(list(labels.values()), 40)}."
    raise DurataError(f"There is no {place} '{wanted}' among the chosen rows of {file}.{hint}")


def _key(name: str) -> str:
    key = re.sub(r"[\W_]+", "", _PREFIX.sub("", name).casefold().replace("&", "and"))
    return _RENAMED.get(key, key)
