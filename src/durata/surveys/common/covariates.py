"""Covariates, as numbers or as labelled levels."""

import numpy as np

from durata.config import Analysis
from durata.core.arrays import distinct
from durata.core.dataset import Column
from durata.core.errors import DurataError, listing, suggestion
from durata.core.samples import Covariate
from durata.surveys.common.censoring import Censored
from durata.surveys.common.columns import levels, without_unknown
from durata.surveys.common.groups import title_of
from durata.surveys.common.labels import label_number

MOST_LEVELS = 100
# A numeric variable often has labels for a few codes, such as 98 "don't know".
LABELLED_SHARE = 0.5
# With more values than this, numbers that are their own labels are no levels.
MOST_NUMBERED_LEVELS = 12


def stacked_covariate(parts: list[Censored], name: str, analysis: Analysis) -> Covariate:
    """Its reference level comes first."""
    columns = [without_unknown(part.data, name, part.ledger) for part in parts]
    pairs, title = list(zip(columns, parts, strict=True)), title_of(columns[0], name)
    is_declared = name in analysis.bands or name in analysis.reference
    if not is_declared and not any(_has_levels(*pair) for pair in pairs):
        return Covariate(np.concatenate([_numbers(*pair, name) for pair in pairs]), None, title)
    # Codes change between surveys, so their levels are matched by label.
    found = [levels(column, part.ledger.kept) for column, part in pairs]
    names = list(dict.fromkeys(level for _, own in found for level in own))
    if len(names) > MOST_LEVELS:
        raise DurataError(
            f"The covariate '{name}' has {len(names):,} levels, above the limit of {MOST_LEVELS}. "
            "If it is a number, remove the text from it or cut it with --bands; otherwise use it "
            "with --by."
        )
    if name in analysis.reference:
        first = _reference(columns, names, name, analysis.reference[name])
        names.sort(key=lambda level: level != first)
    pieces = [np.array([*map(names.index, own), np.nan])[index] for index, own in found]
    return Covariate(np.concatenate(pieces), tuple(names), title)


def _reference(columns: list[Column], names: list[str], name: str, wanted: str) -> str:
    """The level with this label, in any letter case, or else with this code."""
    coded = [each.shown(label_number(wanted)) for each in columns if not each.is_text]
    spellings = [level for level in names if level.casefold() == wanted.casefold()]
    for level in (wanted, *spellings, *coded):
        if level in names:
            return level
    hint = suggestion(wanted, names) or f" Its levels are {listing(names)}."
    raise DurataError(f"No row of the sample has the level '{wanted}' of '{name}'.{hint}")


def _has_levels(column: Column, part: Censored) -> bool:
    present = distinct(column.values[part.ledger.kept]) if column.labels else []
    labels = [column.labels[code] for code in present if code in column.labels]
    if len(present) > MOST_NUMBERED_LEVELS or column.is_text:
        labels = [label for label in labels if np.isnan(label_number(label))]
    return bool(labels) and (column.is_text or len(labels) >= LABELLED_SHARE * len(present))


def _numbers(column: Column, part: Censored, name: str) -> np.ndarray:
    numbers = {code: label_number(label) for code, label in column.labels.items()}
    if column.is_text:
        return column.recoded(numbers)
    codes = [code for code in numbers if code >= 90 and code % 100 >= 94 and numbers[code] != code]
    is_code = np.isin(column.values, codes)
    part.ledger.count(is_code, f"whose {name} is a code, taken as missing")
    return np.where(is_code, np.nan, column.values)
