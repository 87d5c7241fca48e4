"""Chooses and checks the weight, cluster, stratum and count columns of one file."""

import numpy as np

from durata.config import Analysis
from durata.core.dataset import Dataset
from durata.surveys.columns import numbers, refuse
from durata.surveys.draft import Ledger
from durata.surveys.extraction import SWITCHED_OFF
from durata.surveys.records import DesignColumn

LEAVE_OUT = "Correct them, or leave them out with --where."
MOST_PER_ROW = 10**12


def design_columns(
    data: Dataset, analysis: Analysis, preset: dict[str, DesignColumn], ledger: Ledger
) -> dict[str, DesignColumn]:
    """The columns in use, by role. Rows that stand for nobody leave the ledger."""
    columns = dict(preset)
    for role in ("weight", "cluster", "stratum", "count"):
        name = getattr(analysis, role)
        if name == SWITCHED_OFF:
            columns.pop(role, None)
        elif name and role in ("weight", "count"):
            columns[role] = DesignColumn(name, numbers(data, name, ledger.kept))
        elif name:
            columns[role] = DesignColumn(name, data.columns[name].values)
    for role, column in columns.items():
        missing = ledger.kept & ~np.isfinite(column.values)
        refuse(data, column.name, missing, f"is missing, but each row needs its {role},", LEAVE_OUT)
    for role in ("weight", "count"):
        if role in columns:
            name, values = columns[role].name, columns[role].values
            refuse(data, name, ledger.kept & (values < 0), f"is a negative {role}", LEAVE_OUT)
            ledger.keep(values > 0, f"With a {role} above zero")
    if "count" in columns:
        name, values = columns["count"].name, columns["count"].values
        odd = ledger.kept & ((values != np.rint(values)) | (values > MOST_PER_ROW))
        way_out = "A count repeats its row. For sampling weights, use --weight."
        refuse(data, name, odd, "is not a whole number of people", way_out)
    return columns
