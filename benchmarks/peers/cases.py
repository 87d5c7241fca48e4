"""What is compared, and the data."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

NATIONAL = 230_000


@dataclass(frozen=True)
class Case:
    """`target` is how many times as fast as the peer durata should be."""

    name: str
    title: str
    peers: tuple[str, ...]
    compared: str
    rows: int = NATIONAL
    target: float = 1


BOTH = ("survival", "lifelines")
CASES = (
    Case("kaplan_meier", "Kaplan–Meier", BOTH, "survival"),
    Case("nelson_aalen", "Nelson–Aalen", BOTH, "cumulative hazard"),
    Case("log_rank", "Log-rank test", BOTH, "χ²"),
    Case("clustered", "Kaplan–Meier, weights and clusters", ("survival",), "standard errors"),
    Case("svykm", "Kaplan–Meier, whole design", ("survey",), "standard errors", 1000, 100),
    Case("hazard", "Kernel hazard", ("lifelines",), "hazard"),
    Case("density", "Smoothed Kaplan–Meier density", ("survival",), "density"),
    Case("heaping_lag", "Heaping on age, whole design", ("survey",), "Wald χ²"),
    Case("grenander", "Grenander, exact durations", ("fdrtool",), "density"),
    Case("isotonic", "Isotonic current status", ("fdrtool",), "survival"),
    Case("isotonic_band", "The same, with intervals that the peer lacks", ("fdrtool",), "survival"),
    Case("weibull", "Weibull, current status", BOTH, "median"),
    Case("time_ratio", "Time ratio, whole design", ("survey",), "ratio and standard error"),
    Case("posterior", "Weibull posterior; 1,000 effective draws", ("rjags",), "means", 380, 20),
)


def write_survey(folder: Path, rows: int) -> Path:
    """Recalled durations, status and current durations, in clusters of about eight."""
    path = folder / f"{rows}.csv"
    if path.exists():
        return path
    generator = np.random.default_rng(rows)
    cluster = np.arange(rows) % (rows // 8)
    shared, weight = generator.lognormal(0, 0.25, (2, rows // 8))[:, cluster]
    group, age = generator.integers(2, size=rows), generator.uniform(0, 60, rows)
    lasted = 14 * generator.weibull(1.3, rows) * shared * 1.2**group
    columns = {
        "duration": np.floor(np.minimum(lasted, age)),
        "ended": lasted < age,
        "age": np.floor(age),
        "so_far": 5 * generator.pareto(1.25, rows),
        "group": group,
        "weight": weight,
        "cluster": cluster,
        "stratum": cluster % int(np.sqrt(rows) / 3),
    }
    table = np.column_stack(list(columns.values()))
    np.savetxt(path, table, "%.15g", ",", header=",".join(columns), comments="")
    return path
