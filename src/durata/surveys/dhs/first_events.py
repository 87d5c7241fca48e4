"""A woman's age at her first marriage, first sex or first birth."""

import numpy as np

from durata.config import Analysis
from durata.core.arrays import Array
from durata.core.dataset import Dataset
from durata.core.samples import Official, Recalled
from durata.surveys.common import where
from durata.surveys.common.checks import coded
from durata.surveys.common.draft import Draft, Ledger, cut_to_age
from durata.surveys.common.records import NothingHereError
from durata.surveys.dhs.rounds import nfhs_round

MARRIAGE, SEX, BIRTH = "v511", "v531", "v212"
AGE_COLUMNS = ("v012", "v013")
FIRST_CODE, AT_FIRST_UNION = 90, 96
TWENTY, USUAL_YOUNGEST = 20, 25
FEWEST_TEENAGERS = 20
UNDATED_SHARE_TO_WARN = 0.02


def drafts(name: str, data: Dataset, analysis: Analysis, ledger: Ledger) -> list[Draft]:
    age, answer = coded(data, "v012", range(10, 100)), coded(data, name, range(100))
    ledger.keep(~np.isnan(age) & data.has(name), f"With an age, in a survey that has {name}")
    _require_all_women(data, age)
    not_yet = np.isnan(answer)
    if name == SEX:
        answer = np.where(answer == AT_FIRST_UNION, data.get(MARRIAGE), answer)
        not_yet = answer == 0
    ended = ~not_yet & (answer < FIRST_CODE)
    undated = ~not_yet & ~ended

    life = ledger.branch()
    life.keep(~undated, f"With a usable {name}: not inconsistent, unknown or missing")
    if (lost := ledger.rows - life.rows) > UNDATED_SHARE_TO_WARN * ledger.rows:
        text = (
            f"{lost:,} of {ledger.rows:,} women have no usable {name}. The official median counts "
            "them as not having had the event, as the DHS does, which raises it. The life table "
            "leaves them out."
        )
        ledger.note("warning", text)
    life.count(not_yet, "yet to have the event, censored at their age")
    duration = cut_to_age(np.where(ended, answer, age), age, life)

    official = ledger.branch()
    youngest = _youngest(age, analysis, official)
    official.count(undated, f"whose {name} is unusable, counted as without the event")
    values = {"duration": np.where(ended, answer, np.nan), "ended": ended, "age": age}
    return [
        Draft(Official, official, values | {"youngest": youngest, "age_columns": AGE_COLUMNS}),
        Draft(Recalled, life, {"duration": duration, "ended": ended, "rounding": "down"}),
    ]


def _youngest(age: Array, analysis: Analysis, ledger: Ledger) -> float:
    """The DHS's usual range, unless the user has chosen ages, by a filter or in making her file."""
    filtered = where.parse(analysis.where).columns if analysis.where else []
    is_chosen = set(AGE_COLUMNS) & set(filtered) or not np.any(age < TWENTY)
    if is_chosen or not np.any(age[ledger.kept] >= USUAL_YOUNGEST):
        return float(age[ledger.kept].min(initial=FIRST_CODE))
    text = (
        f"The official median is that of women aged {USUAL_YOUNGEST} and over, as in DHS reports. "
        "For another range, give a filter such as --where 'v012>=20'."
    )
    if set(AGE_COLUMNS) & set(analysis.by):
        text += " Each age group has its own."
    else:
        ledger.keep(age >= USUAL_YOUNGEST, f"Aged {USUAL_YOUNGEST} or more")
    ledger.note("info", text)
    return USUAL_YOUNGEST


def _require_all_women(data: Dataset, age: Array) -> None:
    def holds_every_teenager(name: str) -> bool:
        answers = data.get(name)[age < TWENTY]
        return len(answers) >= FEWEST_TEENAGERS and not np.isnan(answers).any()

    is_flagged = np.any(data.get("v020") == 1) or np.any(data.get("awfactt") > 100)
    if is_flagged or nfhs_round(data) in (1, 2) or holds_every_teenager(MARRIAGE):
        raise NothingHereError(
            f"{data.name} holds ever-married women only. Without those who have not married, "
            "every age at a first event comes out too young. The DHS corrects this with all-women "
            "factors (awfactt), which durata does not apply. Use a survey of all women, as NFHS-3 "
            "and later are."
        )
    if holds_every_teenager(BIRTH):
        raise NothingHereError(
            f"{data.name} holds mothers only, so every age at a first event would come out too "
            "young. Use the whole women's file, with IR in its name."
        )
