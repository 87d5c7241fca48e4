"""Reads the columns of a DHS file that an outcome needs, one row per recent birth."""

from collections.abc import Collection
from dataclasses import replace

from durata.config import Analysis
from durata.core.dataset import Column, Dataset
from durata.readers import Source
from durata.surveys.common.draft import Step
from durata.surveys.common.labels import labels_in_use, restored, words_of
from durata.surveys.common.records import all_rows
from durata.surveys.dhs import births
from durata.surveys.dhs.codes import CODES, ORDERS
from durata.surveys.dhs.places import PLACES, place_column, with_places
from durata.surveys.dhs.recipes import RECIPES
from durata.surveys.dhs.womens_file import birth_columns, is_womens_file, read_births

DESIGN = ("v000", "v001", "v005", "v007", "v008", "v021", "v022", "v023", "v024", "v025")
BIRTH = ("v002", "v003", "bidx", "b3", "b19", "pidx", "p3", "p19", "p32")
OTHER_FILES = {"mv005": "the men's file (MR)", "hv005": "a household file (HR or PR)"}
BIRTHS_ARE_IN = "the children's file, with KR in its name (such as IAKR7EFL.DTA)"


def recognises(columns: Collection[str]) -> bool:
    marks = sum(name in columns for name in ("v000", "v001", "v005", "v008", "v021", "bidx", "b3"))
    is_recode = "v005" in columns and any(name in columns for name in ("v000", "v001", "v008"))
    return is_recode or marks >= 3 or any(name in columns for name in OTHER_FILES)


def outcomes(columns: Collection[str]) -> list[str]:
    have = birth_columns(columns) if is_womens_file(columns) else set(columns)
    # From DHS-8 on, a women's file keeps these answers by pregnancy, apart from the births.
    if "midxp_1" in columns:
        return []
    return [name for name, recipe in RECIPES.items() if all(map(have.intersection, recipe.needs))]


def file_for(columns: Collection[str], outcome: str | None) -> str:
    for marker, what in OTHER_FILES.items():
        if marker in columns and "v005" not in columns:
            return f"It is {what}, which holds no births. Use {BIRTHS_ARE_IN}, or the women's (IR)."
    if outcome not in RECIPES:
        return ""
    needs = " and ".join(" or ".join(either) for either in RECIPES[outcome].needs)
    pregnancies = ", or from DHS-8 on the pregnancy file (NR)" * RECIPES[outcome].after_any_delivery
    return f"It needs {needs}: use {BIRTHS_ARE_IN}{pregnancies}."


def read(
    source: Source, analysis: Analysis, outcome: str | None, extra: list[str]
) -> tuple[Dataset, list[Step]]:
    by_woman = outcome is not None and is_womens_file(source.names)
    have = birth_columns(source.names) if by_woman else source.names
    aliases = {
        n: place_column(n, have, source.name) for n in extra if n in PLACES and n not in have
    }
    places = (("state", analysis.states), ("district", analysis.districts))
    needed = [aliases.get(name, name) for name in extra]
    needed += [place_column(place, have, source.name) for place, wanted in places if wanted]
    optional, variables = list(DESIGN), ["v005", "v008"]
    if outcome:
        recipe = RECIPES[outcome]
        if not {"pidx", "p3", "p32"} <= have:
            needed += ["bidx", "b3", *([] if "b19" in have else ["v008"])]
        optional += [*BIRTH, *recipe.optional, *(name for names in recipe.needs for name in names)]
        variables = optional
    names = list(dict.fromkeys([*needed, *(name for name in optional if name in have)]))
    if by_woman:
        data, women = read_births(source, [name for name in names if name not in births.PREGNANCY])
        steps = [("Rows in the file", women), ("Reshaped to one row per birth", len(data))]
    else:
        data, steps = all_rows(source.read(names, keep_missing_codes=bool(outcome)))
    data = restored(data, {name: CODES[name] for name in variables if name in CODES})
    data = data.with_columns(
        {n: _ordered(data.columns[n], ORDERS[n]) for n in ORDERS if n in names}
    )
    data = data.with_columns(
        {alias: replace(data.columns[name], description="") for alias, name in aliases.items()}
    )
    if not outcome:
        return data, steps
    mother = data.row_numbers.astype(float) if by_woman else births.mothers(data, analysis.survey)
    if mother is None and "caseid" in have:
        # Text is slow to read, so caseid is only the second choice.
        mother = births.mothers(data, analysis.survey, source.read(["caseid"]).get("caseid"))
    return data.with_columns({} if mother is None else {births.MOTHER: Column(mother)}), steps


def recode(data: Dataset, analysis: Analysis, outcome: str | None) -> tuple[Dataset, list[Step]]:
    data = with_places(data, analysis)
    if not outcome:
        return data, []
    recipe = RECIPES[outcome]
    data, steps = births.from_pregnancies(data, recipe.after_any_delivery)
    recent = births.in_window(data, [either[0] for either in recipe.needs])
    if not recent.all():
        data = data.take(recent)
        steps.append(("Births in the period that the questions cover", len(data)))
    return data, steps


def _ordered(column: Column, order: tuple[str, ...]) -> Column:
    """Text that was exported in place of the survey's codes gets those codes again."""
    labels = labels_in_use(column) if column.is_text else {}
    if not labels or not {*map(words_of, labels.values())} <= set(order):
        return column
    first = 0 if order == ORDERS["v106"] else 1
    codes = {code: float(first + order.index(words_of(text))) for code, text in labels.items()}
    named = {codes[code]: text for code, text in labels.items()}
    return replace(column, values=column.recoded(codes), labels=named, is_text=False)
