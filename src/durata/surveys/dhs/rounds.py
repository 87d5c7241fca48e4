"""Which survey a DHS file holds, and the design columns that suit it."""

import numpy as np

from durata.core.dataset import Dataset
from durata.surveys.columns import combined, numbers
from durata.surveys.records import DesignColumn

NFHS_ROUNDS = {"IA2": 1, "IA3": 2, "IA5": 3, "IA6": 4, "IA7": 5}

# State codes change between rounds: those of rounds 1 and 2, of 3 and 5, and of 4.
_STATE_CODES = {
    "Arunachal Pradesh": (34, 12, 3),
    "Assam": (3, 18, 4),
    "Manipur": (14, 14, 21),
    "Meghalaya": (15, 17, 22),
    "Mizoram": (16, 15, 23),
    "Nagaland": (17, 13, 24),
    "Sikkim": (21, 11, 30),
    "Tripura": (35, 16, 32),
    "Uttar Pradesh": (24, 9, 33),
}
BUDAUN = {4: 149, 5: 922}


def state_codes(nfhs_round: int) -> dict[str, int]:
    """The states of the source papers, for files that have lost their labels."""
    position = {1: 0, 2: 0, 3: 1, 5: 1, 4: 2}[nfhs_round]
    codes = {state: codes[position] for state, codes in _STATE_CODES.items()}
    return {state: code for state, code in codes.items() if (state, nfhs_round) != ("Sikkim", 1)}


def country_phases(data: Dataset) -> list[str]:
    return sorted(data.columns["v000"].labels.values()) if "v000" in data.columns else []


def nfhs_round(data: Dataset) -> int | None:
    phases = country_phases(data)
    return NFHS_ROUNDS.get(phases[0].upper()) if len(phases) == 1 else None


def survey_name(data: Dataset) -> str:
    if number := nfhs_round(data):
        return f"NFHS-{number}"
    phases = country_phases(data)
    return "DHS model data" if phases[:1] == ["ZZ6"] else " ".join(["DHS", *phases])


def design(data: Dataset) -> dict[str, DesignColumn]:
    def first_filled(*choices: tuple[str, ...]) -> tuple[str, ...]:
        return next((names for names in choices if all(is_filled(data, n) for n in names)), ())

    # The first two rounds numbered clusters and strata afresh in each state. So may surveys that
    # a user has stacked in one file.
    by_state = nfhs_round(data) in (1, 2)
    within = first_filled(("v024",)) if by_state else ()
    if len(country_phases(data)) > 1:
        within = ("v000", *first_filled(("v024",)))
    cluster = first_filled(("v001",), ("v021",)) if by_state else first_filled(("v021",), ("v001",))
    stratum = first_filled(("v022",), ("v024", "v025"))
    roles = (
        {"weight": DesignColumn("v005", numbers(data, "v005"))} if "v005" in data.columns else {}
    )
    for role, own in (("cluster", cluster), ("stratum", stratum)):
        if own:
            names = list(dict.fromkeys([*within, *own]))
            codes = [data.columns[name].values for name in names]
            roles[role] = DesignColumn(
                " × ".join(names), combined(*codes) if codes[1:] else codes[0]
            )
    return roles


def is_filled(data: Dataset, name: str) -> bool:
    """Whether a column is there and in use: an unused one is missing or zero throughout."""
    column = data.columns.get(name)
    if column is None:
        return False
    return bool(np.any(column.values >= 0 if column.is_text else column.values > 0))
