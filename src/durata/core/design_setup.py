"""Builds a Design from a survey's weight, cluster and stratum columns."""

from dataclasses import dataclass

import numpy as np

from durata.core.arrays import Array, tally
from durata.core.design import Clusters, Design

DEFAULT_REPLICATES = 500
DEFAULT_SEED = 1

# Rows without clusters are dealt at random into about this many groups, which then serve as
# clusters. The variance stays unbiased, and its cost no longer grows with the rows.
RANDOM_GROUPS = 5000


@dataclass(frozen=True)
class Layout:
    """Each row's cluster, each cluster's stratum, and the lonely strata that were merged."""

    cluster: Array
    stratum: Array
    merged: tuple[tuple[float, float], ...]


def make_design(
    rows: int,
    *,
    weight: Array | None = None,
    cluster: Array | None = None,
    stratum: Array | None = None,
    count: Array | None = None,
    replicates: int = DEFAULT_REPLICATES,
    seed: int = DEFAULT_SEED,
) -> Design:
    """A design from arrays. Without `cluster`, each row of a weighted sample is drawn alone."""
    counts = np.ones(rows) if count is None else np.asarray(count, float)
    weights = np.ones(rows) if weight is None else np.asarray(weight, float)
    if weight is None and cluster is None and stratum is None:
        return Design(counts, weights, np.zeros(rows, np.intp), None, replicates, seed)
    layout = lay_out(rows, cluster, stratum, seed)
    clusters = Clusters(layout.stratum, replicates, seed)
    return Design(counts, weights, layout.cluster, clusters, replicates, seed)


def lay_out(rows: int, cluster: Array | None, stratum: Array | None, seed: int) -> Layout:
    """Numbers the clusters within their strata, since surveys reuse cluster codes across strata."""
    codes, row_stratum = tally(np.zeros(rows) if stratum is None else stratum)
    within = _random_groups(row_stratum, seed) if cluster is None else rank(cluster)
    width = within.max(initial=0) + 1
    pairs, row_cluster = tally(row_stratum * width + within)
    home = _merge_lonely(np.bincount(pairs // width))
    moved = np.flatnonzero(home != np.arange(len(home)))
    merged = tuple((codes[lonely].item(), codes[home[lonely]].item()) for lonely in moved)
    return Layout(row_cluster, rank(home[pairs // width]), merged)


def rank(values: Array) -> Array:
    """0, 1, 2, … for the distinct values, in order."""
    return tally(values)[1]


def _merge_lonely(sizes: Array) -> Array:
    """The stratum that each joins: a lonely one joins the one before it, or else the next."""
    home = np.arange(len(sizes))
    for index in np.flatnonzero(sizes == 1):
        if index > 0:
            # A run of lonely strata pairs off, rather than growing into one large stratum.
            starts_pair = index + 1 < len(sizes) and sizes[index + 1] == 1
            follows_lonely = sizes[index - 1] == 1 and home[index - 1] == index - 1
            if follows_lonely or not starts_pair:
                home[index] = home[index - 1]
    if len(sizes) > 1 and sizes[0] == 1 and home[1] != 0:
        home[0] = home[1]
    return home


def _random_groups(stratum: Array, seed: int) -> Array:
    rows = len(stratum)
    if rows <= RANDOM_GROUPS:
        return np.arange(rows)
    sizes = np.bincount(stratum)
    order = np.lexsort((np.random.default_rng([seed, rows]).random(rows), stratum))
    position = np.empty(rows, np.intp)
    position[order] = np.arange(rows) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    groups = np.maximum(sizes * RANDOM_GROUPS // rows, 2)
    return position % groups[stratum]
