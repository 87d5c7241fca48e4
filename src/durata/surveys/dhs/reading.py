"""Reads the columns of a DHS file that an outcome needs, one row per recent birth."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from durata.config import Analysis
from durata.core.dataset import Column, Dataset
from durata.core.errors import DurataError
from durata.readers import Source
from durata.surveys.dhs import births
from durata.surveys.dhs.places import PLACES, place_column
from durata.surveys.dhs.womens_file import birth_columns, is_womens_file, read_births
from durata.surveys.draft import Step

# An outcome needs one column of each tuple.
QUESTIONS: dict[str, list[tuple[str, ...]]] = {
    "breastfeeding": [("m4",)],
    "amenorrhoea": [("m6", "v405")],
    "abstinence": [("m8", "v406")],
    "insusceptibility": [("m6", "v405"), ("m8", "v406")],
}
DESIGN = ("v000", "v001", "v005", "v021", "v022", "v024", "v025")
BIRTH = ("v002", "v003", "v008", "bidx", "b3", "b19")
CHILD = ("b5", "b7", "b9")
OTHER_FILES = {"mv005": "the men's file (MR)", "hv005": "a household file (HR or PR)"}


def recognises(columns: Collection[str]) -> bool:
    is_recode = "v005" in columns and any(name in columns for name in ("v000", "v001", "v008"))
    return is_recode or any(name in columns for name in OTHER_FILES)


def outcomes(columns: Collection[str]) -> list[str]:
    have = birth_columns(columns) if is_womens_file(columns) else set(columns)
    return [
        outcome
        for outcome, questions in QUESTIONS.items()
        if all(have.intersection(either) for either in questions)
    ]


def refuse_other_files(source: Source) -> None:
    for marker, what in OTHER_FILES.items():
        if marker in source.columns and "v005" not in source.columns:
            raise DurataError(
                f"{source.name} is {what} of a DHS survey, which holds no births. Use the "
                "children's file, with KR in its name (such as IAKR7EFL.DTA), or the women's (IR)."
            )


def read(
    source: Source, analysis: Analysis, outcome: str | None, extra: list[str]
) -> tuple[Dataset, list[Step]]:
    by_woman = outcome is not None and is_womens_file(source.columns)
    have = birth_columns(source.columns) if by_woman else set(source.columns)
    aliases = {
        name: place_column(name, have, source.name)
        for name in extra
        if name in PLACES and name not in have
    }
    places = (("state", analysis.states), ("district", analysis.districts))
    needed = [aliases.get(name, name) for name in extra]
    needed += [place_column(place, have, source.name) for place, wanted in places if wanted]
    optional = list(DESIGN)
    if outcome:
        needed += ["bidx", "b3", *([] if "b19" in have else ["v008"])]
        optional += [*BIRTH, *(name for either in QUESTIONS[outcome] for name in either)]
        optional += CHILD if outcome == "breastfeeding" else ()
    names = list(dict.fromkeys([*needed, *(name for name in optional if name in have)]))

    def load(names: list[str]) -> tuple[Dataset, list[Step]]:
        if not by_woman:
            data = source.read(names, keep_missing_codes=bool(outcome))
            return data, [("Rows in the file", len(data))]
        data, women = read_births(source, names)
        return data, [("Rows in the file", women), ("Reshaped to one row per birth", len(data))]

    data, steps = load(names)
    columns = {**data.columns, **{alias: data.columns[name] for alias, name in aliases.items()}}
    data = replace(data, columns=columns)
    if not outcome:
        return data, steps
    mother = data.row_numbers.astype(float) if by_woman else births.mothers(data)
    if mother is None and "caseid" in have:
        # Text is slow to read, so caseid is only the second choice.
        mother = births.mothers(data, source.read(["caseid"]).columns["caseid"].values)
    if mother is not None:
        data = replace(data, columns={**columns, births.MOTHER: Column(mother)})
    recent = births.in_window(data, [either[0] for either in QUESTIONS[outcome]])
    if not recent.all():
        data = _take(data, np.flatnonzero(recent))
        steps.append(("Births in the period that the questions cover", len(data)))
    return data, steps


def _take(data: Dataset, rows: np.ndarray) -> Dataset:
    columns = {name: replace(each, values=each.values[rows]) for name, each in data.columns.items()}
    return replace(data, columns=columns, row_numbers=data.row_numbers[rows])
