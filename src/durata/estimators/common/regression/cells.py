"""Rows that a model cannot tell apart, collapsed into cells."""

from collections.abc import Sequence

import numpy as np

from durata.core.arrays import Array, tally


def collapse(columns: Sequence[Array], used: Array) -> tuple[Array, Array]:
    """Each row's cell, or −1 if it is not used, and one row of each cell.

    Cells are sorted by the first column, then by the second, and so on.
    """
    rows = np.flatnonzero(used)
    key, size = np.zeros(len(rows), np.int64), 1
    for column in columns:
        distinct, index = tally(column[rows].astype(float, copy=False))
        if size * len(distinct) > 2**62:
            key, size = tally(key)[1], len(rows)
        key, size = key * len(distinct) + index, size * len(distinct)
    distinct, index = tally(key)
    cell, example = np.full(len(used), -1), np.empty(len(distinct), np.intp)
    cell[rows], example[index] = index, rows
    return cell, example


def renumbered(cell: Array, kept: Array) -> Array:
    """Each row's cell once only the cells marked in `kept` remain."""
    return np.append(np.where(kept, np.cumsum(kept) - 1, -1), -1)[cell]
