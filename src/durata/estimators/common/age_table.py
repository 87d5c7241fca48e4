"""Current status as a table of ages."""

from dataclasses import dataclass

import numpy as np

from durata.core.arrays import Array, is_whole, tally
from durata.core.result import Estimate
from durata.core.samples import CurrentStatus

MOST_AGES_SHOWN, BINS_SHOWN, PEOPLE_PER_BIN = 130, 60, 10
AGE_READINGS = {
    "completed": "An age in completed {unit} was taken as the middle of that unit.",
    "calendar": "Ages were differences of calendar dates, with zero taken as a quarter.",
    "exact": "Ages were taken as exact.",
}


@dataclass(frozen=True)
class AgeTable:
    """Weighted totals at each age, or in bins of neighbouring ages. `index` is each row's."""

    index: Array
    age: Array
    going: Array
    total: Array


def age_table(sample: CurrentStatus, most: int | None = None) -> AgeTable:
    exact = sample.exact_age(sample.age)
    ages, index = tally(exact)
    mass = sample.design.mass
    if most is not None and len(ages) > most:
        index = index * most // len(ages)
        ages = np.bincount(index, mass * exact) / np.bincount(index, mass)
    return AgeTable(index, ages, np.bincount(index, mass * ~sample.ended), np.bincount(index, mass))


def observed_shares(sample: CurrentStatus) -> tuple[Estimate, ...]:
    """The data behind a curve, for its figure: by age, or in bins where ages are many."""
    table, people = age_table(sample), sample.design.n
    repeats = len(table.age) <= people / 2 or is_whole(sample.age)
    if not repeats or len(table.age) > MOST_AGES_SHOWN:
        table = age_table(sample, int(np.clip(people // PEOPLE_PER_BIN, 1, BINS_SHOWN)))
    cases = sample.design.unweighted(table.index, len(table.age))
    return (
        Estimate("observed_share", np.minimum(table.going / table.total, 1), time=table.age),
        Estimate("observed_cases", cases, time=table.age),
    )
