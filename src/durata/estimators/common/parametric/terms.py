"""Covariates as the terms of a regression, without those whose effect has no estimate."""

from dataclasses import dataclass, replace

import numpy as np

from durata.core.arrays import Array
from durata.core.errors import listing
from durata.core.result import Note
from durata.core.samples import Sample
from durata.estimators.common.parametric.likelihood import Cells, make_cells
from durata.estimators.common.parametric.observations import Observations

MOST_LEVELS = 100
COLLINEAR = 1e-9  # The share of a term's variance that the terms before it leave unexplained.


@dataclass(frozen=True, eq=False)
class Terms:
    """`cells.terms` holds a constant, then the terms named in `spreads`, divided by their spread.

    `names` also lists the terms that stay blank. `separated` says that rows were set aside for
    their outcome, so that the cells no longer represent the population.
    """

    cells: Cells
    names: tuple[str, ...]
    spreads: dict[str, float]
    separated: bool
    notes: tuple[Note, ...]


def make_terms(sample: Sample, observed: Observations) -> Terms:
    blanks: dict[str, list[str]] = {}
    names, notes, usable = [], [], {}
    for name, covariate in sample.covariates.items():
        present = covariate.values[np.isfinite(covariate.values)]
        if not len(present):
            blanks.setdefault("it is missing in every row", []).append(name)
        elif covariate.levels and len(np.unique(present)) > MOST_LEVELS:
            blanks.setdefault(f"it has more than {MOST_LEVELS} levels", []).append(name)
        else:
            usable[name] = covariate
            continue
        names.append(name)
    raw = np.column_stack(
        [np.empty((len(observed.lower), 0))] + [c.values for c in usable.values()]
    )
    raw[np.isinf(raw)] = np.nan
    if missing := int(sample.design.count[np.isnan(raw).any(axis=1)].sum()):
        text = f"Rows with a missing covariate ({missing:,}) were left out of the regression."
        notes.append(Note("warning" if missing > sample.design.n / 10 else "info", text))
    cells = make_cells(observed.lower, observed.upper, sample.design, observed.current, raw)
    labelled = [covariate.levels is not None for covariate in usable.values()]
    kept, separated = _set_aside_separated(cells, labelled)
    if not kept.all():
        rows = (cells.cell >= 0) & ~kept[cells.cell]
        text = (
            f"Rows whose outcome a covariate foretells perfectly "
            f"({sample.design.count[rows].sum():,.0f}) were left out of the regression."
        )
        notes.append(Note("info", text))
        cells = cells.take(kept)
    why_separated = (
        "the data put no bound on it, as when all of its rows have ended or none has (separation)"
    )
    columns = {}
    for index, (name, covariate) in enumerate(usable.items()):
        values = cells.terms[:, index + 1]
        present = np.unique(values)
        if covariate.levels is None or len(covariate.levels) < 2 or not len(present):
            names.append(name)
            if len(present) > 1:
                columns[name] = values
            else:
                why = why_separated if separated[index] else "it does not vary in this group"
                blanks.setdefault(why, []).append(name)
            continue
        reference = covariate.levels[int(present[0])]
        notes.append(
            Note("info", f"The time ratios of {name} are against its level '{reference}'.")
        )
        for code, level in enumerate(covariate.levels):
            if code == present[0]:
                continue
            names.append(term := f"{name}={level}")
            if code in present:
                columns[term] = (values == code).astype(float)
            else:
                why = why_separated if code in separated[index] else "no row of this group has it"
                blanks.setdefault(why, []).append(term)
    matrix, spreads = _independent(columns, cells.mass)
    if repeats := [name for name in columns if name not in spreads]:
        blanks["it repeats the terms before it, whose ratios then include its effect"] = repeats
    notes += [
        Note("blank", f"There is no time ratio for {listing(terms)}: {why}.")
        for why, terms in blanks.items()
    ]
    return Terms(replace(cells, terms=matrix), tuple(names), spreads, not kept.all(), tuple(notes))


def _set_aside_separated(cells: Cells, labelled: list[bool]) -> tuple[Array, list[set[float]]]:
    """The cells that stay, and each covariate's values that went.

    Where a coefficient can grow without end, the likelihood of some cells tends to one, and the
    other coefficients tend to those of a fit without these cells.
    """
    kept = np.ones(len(cells.mass), bool)
    gone: list[set[float]] = [set() for _ in labelled]
    has_floor, has_ceiling = cells.lower > 0, np.isfinite(cells.upper)
    while True:
        before = kept.sum()
        for index, values in enumerate(cells.terms.T[1:]):
            floors, ceilings = values[kept & has_floor], values[kept & has_ceiling]
            if not (len(floors) and len(ceilings)):
                break
            if labelled[index]:
                stays = np.isin(values, np.intersect1d(floors, ceilings))
            elif ceilings.max() <= floors.min() or floors.max() <= ceilings.min():
                overlap = max(floors.min(), ceilings.min()), min(floors.max(), ceilings.max())
                stays = (values >= overlap[0]) & (values <= overlap[1])
            else:
                continue
            gone[index].update(np.unique(values[kept & ~stays]).tolist())
            kept &= stays
        if kept.sum() == before:
            return kept, gone


def _independent(columns: dict[str, Array], mass: Array) -> tuple[Array, dict[str, float]]:
    """A constant and the standardised columns, less each that those before it determine."""
    share = mass / (mass.sum() or 1)
    matrix = np.ones((len(mass), len(columns) + 1), order="F")
    spreads = np.ones(len(columns) + 1)
    for index, values in enumerate(columns.values(), start=1):
        centred = values - share @ values
        spreads[index] = np.sqrt(share @ centred**2)
        matrix[:, index] = centred / spreads[index]
    products, chosen = (matrix.T * share) @ matrix, [0]
    for index in range(1, len(spreads)):
        overlap = products[chosen, index]
        if 1 - overlap @ np.linalg.solve(products[np.ix_(chosen, chosen)], overlap) > COLLINEAR:
            chosen.append(index)
    names = list(columns)
    kept = {names[index - 1]: float(spreads[index]) for index in chosen[1:]}
    return np.asfortranarray(matrix[:, chosen]), kept
