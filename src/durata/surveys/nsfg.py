"""The US National Survey of Family Growth, with the codes of 2002."""

from collections.abc import Collection

import numpy as np

from durata.config import Analysis
from durata.core.dataset import Dataset
from durata.core.samples import CurrentDuration, CurrentStatus
from durata.readers import Source
from durata.surveys import table
from durata.surveys.columns import numbers
from durata.surveys.draft import Draft, Ledger, Step
from durata.surveys.records import DesignColumn, Preset

OUTCOME_COLUMNS = {
    "time_to_pregnancy": ["wynotuse", "durtry_n", "durtry_p"],
    "breastfeeding": ["outcome", "bfeedwks", "ageqtnur", "kidage"],
}
DESIGN_COLUMNS = {"finalwgt": "weight", "secu_r": "cluster", "secu_p": "cluster", "sest": "stratum"}

STILL_BREASTFEEDING, NEVER_BREASTFED = 994, 995


def _outcomes(columns: Collection[str]) -> list[str]:
    return [name for name, needed in OUTCOME_COLUMNS.items() if set(needed) <= set(columns)]


def _read(
    source: Source, analysis: Analysis, outcome: str | None, extra: list[str]
) -> tuple[Dataset, list[Step]]:
    design = [name for name in DESIGN_COLUMNS if name in source.columns]
    data = source.read(
        list(dict.fromkeys([*extra, *design, *OUTCOME_COLUMNS.get(outcome or "", [])])),
        keep_missing_codes=bool(outcome),
    )
    return data, [("Rows in the file", len(data))]


def _design(data: Dataset) -> dict[str, DesignColumn]:
    return {
        role: DesignColumn(name, numbers(data, name))
        for name, role in DESIGN_COLUMNS.items()
        if name in data.columns
    }


def _drafts(data: Dataset, analysis: Analysis, outcome: str, ledger: Ledger) -> list[Draft]:
    return (_breastfeeding if outcome == "breastfeeding" else _time_to_pregnancy)(data, ledger)


def _time_to_pregnancy(data: Dataset, ledger: Ledger) -> list[Draft]:
    trying, amount, unit = (numbers(data, name) for name in OUTCOME_COLUMNS["time_to_pregnancy"])
    ledger.keep(trying == 1, "Trying to conceive now", always=True)
    ledger.keep((amount >= 0) & (amount < 95) & np.isin(unit, (1, 2)), "Said for how long")
    ledger.count(unit == 2, "answers in years converted to months")
    duration = amount * np.where(unit == 2, 12, 1)
    return [Draft(CurrentDuration, ledger.branch(), {"duration": duration})]


def _breastfeeding(data: Dataset, ledger: Ledger) -> list[Draft]:
    result, weeks, months, age = (numbers(data, name) for name in OUTCOME_COLUMNS["breastfeeding"])
    ledger.keep(result == 1, "Live births", always=True)
    ledger.keep(weeks <= NEVER_BREASTFED, "With an answer on breastfeeding")
    age = np.where((age >= 0) & (age < 995), age, np.nan)
    ended = weeks != STILL_BREASTFEEDING
    status = ledger.branch()
    status.keep(~np.isnan(age), "With an age")
    status.count(weeks == NEVER_BREASTFED, "never breastfed, counted as ended")
    recalled = ledger.branch()
    recalled.keep(weeks != NEVER_BREASTFED, "Ever breastfed")
    duration = np.where(ended & (months >= 0) & (months < 995), months, np.nan)
    drafts = [
        Draft(CurrentStatus, status, {"age": age, "ended": ended}),
        table.recalled(duration, ended, age, recalled),
    ]
    for draft in drafts:
        draft.values["age_basis"] = "calendar"  # kidage is a difference of century months.
    return drafts


PRESET = Preset(
    recognises=lambda columns: "finalwgt" in columns and "sest" in columns,
    outcomes=_outcomes,
    read=_read,
    drafts=_drafts,
    survey=lambda data: "NSFG",
    design=_design,
)
