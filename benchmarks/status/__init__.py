"""Coverage, error rates and speed of the current-status methods, on synthetic surveys."""

from benchmarks.status import medians, ratios, tests


def main() -> None:
    medians.main()
    ratios.main()
    tests.main()
