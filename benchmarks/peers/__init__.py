"""durata beside R, JAGS and lifelines: the same synthetic data, each tool in its own process.

A tool is given a case's name and a CSV file. It prints the seconds that the estimate took, once
the data and libraries were loaded, and on the next line the numbers to compare.
"""

import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.measuring import DURATA, Cost, FailedError, cost
from benchmarks.peers.cases import CASES, Case, write_survey
from benchmarks.tables import print_header, print_row

HERE = Path(__file__).parent
LIFELINES = HERE.parents[1] / ".venv-lifelines" / "bin" / "python"


def is_installed(peer: str) -> bool:
    if peer == "lifelines":
        program, probe = str(LIFELINES), ["-c", "import lifelines"]
    else:
        program, probe = "Rscript", ["-e", f"library({peer})"]
    if shutil.which(program) is None:
        return False
    return subprocess.run([program, *probe], capture_output=True).returncode == 0


def _numbers(spent: Cost) -> tuple[float, np.ndarray]:
    return float(spent.printed[-2]), np.array(spent.printed[-1].split(), float)


def _compare(case: Case, peer: str, ours: Cost, file: Path) -> None:
    label = (case.title, f"{case.rows:,}", peer)
    tool = ("Rscript", HERE / "with_r.R")
    tool = (LIFELINES, HERE / "with_lifelines.py") if peer == "lifelines" else tool
    try:
        theirs = cost(*tool, case.name, file)
    except FailedError as error:
        print_row(*label, f"The peer failed: {error}", *[""] * 5)
        return
    (own_time, own), (peer_time, other) = _numbers(ours), _numbers(theirs)
    speed = peer_time / own_time
    print_row(
        *label,
        f"{np.max(np.abs(own / other - 1)):.0e} in {case.compared}",
        f"{own_time:.3f}",
        f"{peer_time:.3f}",
        f"{speed:,.1f}",
        f"{ours.megabytes / theirs.megabytes:.2f}",
        f"{case.target:g} ×: {'met' if speed >= case.target else 'MISSED'}",
    )


def main() -> None:
    peers = sorted({peer for case in CASES for peer in case.peers})
    absent = [peer for peer in peers if not is_installed(peer)]
    for peer in absent:
        print(f"\nSkipped, as it is not installed: {peer}.")
    print_header(
        "Agreement, time and memory (synthetic)",
        *("Estimate", "Rows", "Peer", "Largest relative difference", "durata, s", "Peer, s"),
        *("Times as fast", "Our memory ÷ the peer's", "Target"),
    )
    with TemporaryDirectory() as folder:
        for case in CASES:
            if present := [peer for peer in case.peers if peer not in absent]:
                file = write_survey(Path(folder), case.rows)
                ours = cost(sys.executable, "-m", "benchmarks.peers.with_durata", case.name, file)
                for peer in present:
                    _compare(case, peer, ours, file)
    # Imported here because it brings in much that would count towards the memory above.
    from benchmarks.peers.heaped_density import print_comparison

    print_comparison(is_installed("Kernelheaping"))
    seconds = cost(DURATA, "--help", repeats=5).seconds
    print(f"\n`durata --help`: {seconds:.2f} s (0.3 s: {'met' if seconds <= 0.3 else 'MISSED'}).")
