"""The recall model against R's Kernelheaping, on heaped durations without censoring or ages."""

import shutil
import subprocess

import numpy as np

from benchmarks import recall_surveys as surveys
from benchmarks.recall_surveys import Survey
from durata.arrays import Array
from durata.estimators import recall

MONTHS = 37
SAMPLES = 2
CASES = [
    Survey("one hump", surveys.nearest, rows=3000),
    Survey("two humps", surveys.nearest, rows=3000),
    Survey("short", surveys.mostly_down, rows=3000),
]

# Prints the chance of each month, without and then with the package's rounding bias.
SCRIPT = f"""
suppressWarnings(suppressMessages(library(Kernelheaping)))
set.seed(1)
x <- scan(file("stdin"), quiet = TRUE)
for (bias in c(FALSE, TRUE)) {{
  invisible(capture.output(fit <- dheaping(x, c(1, 6, 12), 10, 20, setBias = bias)))
  below <- cumsum(fit$meanPostDensity) - fit$meanPostDensity / 2
  edges <- approx(fit$gridx, below / sum(fit$meanPostDensity), 1:{MONTHS} - 0.5, rule = 2)$y
  cat(diff(c(0, edges)), "\\n")
}}
"""


def _installed() -> bool:
    if shutil.which("Rscript") is None:
        return False
    probe = 'quit(status = system.file(package = "Kernelheaping") == "")'
    return subprocess.run(["Rscript", "-e", probe], capture_output=True).returncode == 0


def _peer_densities(reports: Array) -> Array:
    text = " ".join(f"{report:g}" for report in reports)
    done = subprocess.run(
        ["Rscript", "-e", SCRIPT], input=text, capture_output=True, text=True, check=True
    )
    return np.loadtxt(done.stdout.splitlines())


def print_comparison() -> None:
    print("\n### Without ages or censoring: squared error of the density × 10⁴\n")
    if not _installed():
        print("Skipped: the comparison with Kernelheaping needs R and that package.")
        return
    print("| Synthetic survey | Recall model | Kernelheaping | Target: lower |\n|---|---|---|---|")
    for case in CASES:
        ours, theirs, truth = [], [], case.density[:MONTHS]
        for seed in range(SAMPLES):
            sample = case.draw_finished(seed)
            density = recall.fit(sample, recall.Options())["density"].estimate
            ours.append(np.sum((np.pad(density, (0, MONTHS))[:MONTHS] - truth) ** 2))
            theirs.append(np.sum((_peer_densities(sample.duration) - truth) ** 2, axis=1))
        own, peer = 1e4 * np.mean(ours), 1e4 * np.mean(theirs, axis=0).min()
        print(f"| {case.label} | {own:.2f} | {peer:.2f} | {'met' if own < peer else 'MISSED'} |")
