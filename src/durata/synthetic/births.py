"""Synthetic births with DHS codes, and durations as mothers might recall them."""

import numpy as np
import pandas as pd
from scipy import special

from durata.core.arrays import Array
from durata.synthetic.truth import ABSTINENCE, AMENORRHOEA, Weibull

CLUSTER_CORRELATION = 0.06
DEATH_SHARE, TWIN_SHARE, NEVER_BREASTFED_SHARE, UNKNOWN_SHARE = 0.05, 0.012, 0.03, 0.008


def recall(months: Array, age: Array, generator: np.random.Generator) -> Array:
    """Rounds to a half or whole year, the more often the longer ago it ended."""
    lag = np.maximum(age - months, 0)
    rounds = generator.random(len(months)) < special.expit(-1 + 0.09 * lag)
    step = np.where((months >= 9) & (generator.random(len(months)) < 0.3), 12, 6)
    rounded = np.round((months + 0.5) / step) * step
    return np.where(rounds & (rounded > 0) & (rounded <= age), rounded, months)


def births_of(
    mothers: pd.DataFrame, window: int, breastfeeding: Weibull, generator: np.random.Generator
) -> pd.DataFrame:
    """A row for each birth in the window. `mothers` has v001, v008 and a postpartum `slowness`."""
    count = len(mothers)
    interviewed = mothers.v008.to_numpy() + generator.random(count)
    interval = 11 + generator.gamma(3, 9, count)
    last_age = generator.uniform(0, window + 1, count)
    deliveries = pd.concat(
        [
            mothers.assign(exact_age=last_age, until_next=np.inf, now=interviewed),
            mothers.assign(exact_age=last_age + interval, until_next=interval, now=interviewed),
        ]
    ).sort_index(kind="stable")
    deliveries["b3"] = np.floor(deliveries.now - deliveries.exact_age)
    deliveries = (
        deliveries[deliveries.v008 - deliveries.b3 < window].rename_axis("mother").reset_index()
    )
    for answer, status, truth in (("m6", "v405", AMENORRHOEA), ("m8", "v406", ABSTINENCE)):
        deliveries[answer], deliveries[status] = _postpartum(deliveries, truth, generator)

    children = 1 + (generator.random(len(deliveries)) < TWIN_SHARE)
    births = deliveries.loc[deliveries.index.repeat(children)]
    is_twin, twin_order = np.repeat(children > 1, children), births.groupby(level=0).cumcount()
    births = births.reset_index(drop=True)
    births["bidx"] = births.groupby("mother").cumcount() + 1
    births["b0"] = np.where(is_twin, 2 - twin_order.to_numpy(), 0)
    births["b19"] = np.floor(births.exact_age)
    return _with_breastfeeding(births, breastfeeding, generator)


def _lasting(rows: pd.DataFrame, truth: Weibull, generator: np.random.Generator) -> Array:
    """Durations that are alike within a cluster and still have exactly the true distribution."""
    cluster = rows.v001.to_numpy()
    shared = generator.standard_normal(cluster.max() + 1)[cluster]
    own = generator.standard_normal(len(rows))
    score = np.sqrt(CLUSTER_CORRELATION) * shared + np.sqrt(1 - CLUSTER_CORRELATION) * own
    return truth.time_at(special.ndtr(score))


def _reported(rows: pd.DataFrame, lasted: Array, generator: np.random.Generator) -> Array:
    report = recall(np.floor(lasted), np.floor(rows.exact_age.to_numpy()), generator)
    return np.where(generator.random(len(rows)) < UNKNOWN_SHARE, 98, report)


def _postpartum(
    deliveries: pd.DataFrame, truth: Weibull, generator: np.random.Generator
) -> tuple[Array, Array]:
    lasted = _lasting(deliveries, truth, generator) * deliveries.slowness.to_numpy()
    ongoing = lasted > np.minimum(deliveries.exact_age, deliveries.until_next - 9)
    answer = np.where(ongoing, 96, _reported(deliveries, lasted, generator))
    return answer, ongoing.groupby(deliveries.mother).transform("first").astype(int).to_numpy()


def _with_breastfeeding(
    births: pd.DataFrame, truth: Weibull, generator: np.random.Generator
) -> pd.DataFrame:
    count, age = len(births), births.exact_age.to_numpy()
    weaned_at = _lasting(births, truth, generator)
    death = np.where(generator.random(count) < DEATH_SHARE, generator.gamma(0.5, 12, count), np.inf)
    died = death < age
    never = generator.random(count) < NEVER_BREASTFED_SHARE
    m4 = np.select(
        [never, weaned_at < np.minimum(age, death), died],
        [94, _reported(births, weaned_at, generator), 96],
        95,
    )
    return births.assign(
        m4=m4, b5=~died, b7=np.where(died, np.floor(death), np.nan), b9=np.where(died, np.nan, 0)
    )
