"""How often the interval of the smooth curve's median holds the truth."""

from contextlib import suppress
from itertools import cycle, islice, product

import numpy as np

from benchmarks.status.population import DAYS, LAWS, Law, median_of, survey
from benchmarks.tables import print_header, print_row
from durata.core.errors import NotEstimableError
from durata.estimators.status import status_smooth

SIZES = (150, 1000, 5000, 20_000)
# Clustered, in days, and the oldest age. Each cell has these in equal shares.
KINDS = list(product((False, True), (False, True), (36, 60)))


def main(repeats: int = 200) -> None:
    title = f"Median covered, % of {repeats} (blanks, which are not counted)"
    print_header(title, "Law", *(f"n = {n:,}" for n in SIZES))
    results = []
    for index, (name, law) in enumerate(LAWS.items()):
        row = np.array([_covered(law, n, repeats, [index, n]) for n in SIZES])
        print_row(name, *map(_summary, row))
        results.append(row)
    table = np.array(results)
    print_row("All", *(_summary(table[:, size]) for size in range(len(SIZES))))
    print_header("Median covered, %, by kind of survey", "Design", "Unit", "Ages to", "Covered")
    for index, (clustered, in_days, oldest) in enumerate(KINDS):
        names = "Clusters" if clustered else "Simple", "Days" if in_days else "Months"
        print_row(*names, f"{oldest} months", _summary(table[..., index :: len(KINDS)]))


def _covered(law: Law, n: int, repeats: int, seed: list[int]) -> list[float]:
    generator, truth, covered = np.random.default_rng(seed), median_of(law), []
    for clustered, in_days, oldest in islice(cycle(KINDS), repeats):
        sample = survey(generator, law, n, max(20, n // 25) * clustered, in_days, oldest)
        covered.append(np.nan)
        with suppress(NotEstimableError):
            median = status_smooth.fit(sample, status_smooth.Options())["median"]
            time = truth * (DAYS if in_days else 1)
            if np.isfinite(median.estimate):
                covered[-1] = not (time < median.lower - 1e-9 or time > median.upper + 1e-9)
    return covered


def _summary(covered: np.ndarray) -> str:
    blanks = np.isnan(covered).sum()
    return f"{100 * np.nanmean(covered):.1f}" + (f" ({blanks})" if blanks else "")
