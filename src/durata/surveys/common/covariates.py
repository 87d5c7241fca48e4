"""Covariates, as numbers or as labelled levels."""

import numpy as np

from durata.core.arrays import distinct
from durata.core.dataset import Column
from durata.core.errors import DurataError
from durata.core.samples import Covariate
from durata.surveys.common.censoring import Censored
from durata.surveys.common.columns import levels, without_unknown
from durata.surveys.common.labels import label_number

MOST_LEVELS = 100
# A numeric variable often has labels for a few codes, such as 98 "don't know".
LABELLED_SHARE = 0.5
# With more values than this, numbers that are their own labels are no levels.
MOST_NUMBERED_LEVELS = 12


def stacked_covariate(parts: list[Censored], name: str) -> Covariate:
    columns = [without_unknown(part.data, name, part.ledger) for part in parts]
    if not any(_has_levels(each, part) for each, part in zip(columns, parts, strict=True)):
        return Covariate(
            np.concatenate([_numbers(*pair, name) for pair in zip(columns, parts, strict=True)])
        )
    # Codes change between surveys, so their levels are matched by label.
    found = [levels(column, part.ledger.kept) for column, part in zip(columns, parts, strict=True)]
    names = list(dict.fromkeys(level for _, own in found for level in own))
    if len(names) > MOST_LEVELS:
        raise DurataError(
            f"The covariate '{name}' has {len(names):,} levels, above the limit of {MOST_LEVELS}. "
            "If it is a number, remove the text from it; otherwise use it with --by."
        )
    pieces = [np.array([*map(names.index, own), np.nan])[index] for index, own in found]
    return Covariate(np.concatenate(pieces), tuple(names))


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
