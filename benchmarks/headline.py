"""How often the quoted numbers hold the truth, from a file to headline.csv."""

import io
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks.headline_surveys import Cell, cells, survey
from benchmarks.tables import print_header, print_row
from durata import cli

# Recalled samples are the slow ones.
SAMPLES = {"recalled": 100, "status": 400, "current": 400}
# All that the headline chooses from or consults. The other methods would only cost time.
METHODS = {
    "recalled": ("kaplan_meier", "recall", "status_smooth"),
    "status": ("status_smooth",),
    "current": ("current_duration_piecewise",),
}


def quoted(cell: Cell) -> pd.DataFrame:
    """The headline's rows from each sample, with the truth."""
    generator, found = np.random.default_rng([2718, cells().index(cell)]), []
    methods = [word for method in METHODS[cell.kind] for word in ("--method", method)]
    with (
        TemporaryDirectory() as name,
        redirect_stdout(io.StringIO()),
        redirect_stderr(io.StringIO()),
    ):
        file, out = Path(name, "synthetic.csv"), Path(name, "out")
        for _ in range(SAMPLES[cell.kind]):
            table, flags = survey(cell, generator)
            table.to_csv(file, index=False)
            if cli.main(["analyze", str(file), *flags, *methods, "--no-report", "--out", str(out)]):
                raise RuntimeError(f"durata refused a sample of {cell}")
            found.append(pd.read_csv(out / "tables" / "headline.csv"))
    rows = pd.concat(found).replace({"quantity": {"exact_median": "median"}})
    rows["truth"] = rows.quantity.map(cell.truth)
    # A limit is blank where the interval is open on that side. A blank estimate is a miss.
    rows["holds"] = rows.estimate.notna() & ~(rows.lower > rows.truth) & ~(rows.upper < rows.truth)
    rows["holds"] &= rows.lower.notna() | rows.upper.notna()
    return rows


def main(kinds: tuple[str, ...] = tuple(METHODS)) -> None:
    chosen, overall = [cell for cell in cells() if cell.kind in kinds], {}
    about = ("Kind", "Law", "Heaped", "Unit", "n", "Design", "Quantity", "Truth", "Bias", "RMSE")
    title = "Synthetic samples a cell: " + ", ".join(f"{SAMPLES[k]} {k}" for k in kinds)
    print_header(title, *about, "Holds, %", "Blank", "Methods")
    with ProcessPoolExecutor() as pool:
        for cell, found in zip(chosen, pool.map(quoted, chosen), strict=True):
            for quantity, rows in found.groupby("quantity"):
                error, holds = rows.estimate - rows.truth, 100 * rows.holds.mean()
                overall.setdefault((cell.kind, quantity), []).append(holds)
                numbers = (rows.truth.iloc[0], error.mean(), np.sqrt((error**2).mean()))
                print_row(
                    *(
                        cell.kind,
                        cell.law,
                        "yes" * cell.heaped,
                        "days" if cell.in_days else "months",
                    ),
                    *(
                        cell.n,
                        "yes" * cell.has_design,
                        quantity,
                        *(f"{each:.3g}" for each in numbers),
                    ),
                    *(f"{holds:.0f}", error.isna().sum()),
                    ", ".join(f"{name} {n}" for name, n in Counter(rows.method).items()),
                )
    print_header("Over all cells", "Kind", "Quantity", "Holds, %", "Lowest cell")
    for (kind, quantity), holds in overall.items():
        print_row(kind, quantity, f"{np.mean(holds):.1f}", f"{min(holds):.0f}")
