"""Covariates, as numbers or as labelled levels."""

import numpy as np

from durata.core.errors import DurataError
from durata.core.samples import Covariate
from durata.surveys.censoring import Censored
from durata.surveys.columns import levels

MOST_LEVELS = 100
# A numeric variable often has labels for a few codes, such as 98 "don't know".
LABELLED_SHARE = 0.5


def stacked_covariate(parts: list[Censored], name: str) -> Covariate:
    columns = [part.records.data.columns[name] for part in parts]
    found = [levels(column, part.ledger.kept) for column, part in zip(columns, parts, strict=True)]
    present = np.unique(columns[0].values[found[0][0] >= 0])
    labelled = np.isin(present, list(columns[0].labels))
    if not labelled.any() or labelled.mean() < LABELLED_SHARE:
        codes = present[labelled & (present >= 90) & (present % 100 >= 94)]
        values = np.concatenate([column.values for column in columns])
        for part, column in zip(parts, columns, strict=True):
            part.ledger.count(
                np.isin(column.values, codes), f"whose {name} is a code, taken as missing"
            )
        return Covariate(np.where(np.isin(values, codes), np.nan, values))
    # Codes change between surveys, so their levels are matched by label.
    names = list(dict.fromkeys(level for _, own in found for level in own))
    if len(names) > MOST_LEVELS:
        raise DurataError(
            f"The covariate '{name}' has {len(names):,} levels, above the limit of {MOST_LEVELS}. "
            "If it is a number, remove the text from it; otherwise use it with --by."
        )
    pieces = [np.array([*map(names.index, own), np.nan])[index] for index, own in found]
    return Covariate(np.concatenate(pieces), tuple(names))
