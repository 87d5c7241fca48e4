"""Coverage, heaping bias and speed of the current-duration and parametric methods (synthetic)."""

from benchmarks.current_duration import coverage, heaping, piecewise, speed


def main() -> None:
    piecewise.accuracy()
    piecewise.hazard_ratios()
    piecewise.group_test()
    coverage.grenander_family()
    coverage.parametric_models()
    heaping.bias()
    speed.timings()
