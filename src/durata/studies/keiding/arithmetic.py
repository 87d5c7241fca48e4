"""What follows from Table 1 alone: Table 2, the tests of smoking and the sample sizes."""

from functools import partial

from scipy import special

from durata.core.exhibits import Table
from durata.studies.keiding.published import DESIGNS, GROUPS, PARETO, SAMPLE_SIZES, SMOKING_TEST
from durata.studies.verdicts import Checks, exactly, following

QUANTILES = {"median": 0.5, "upper_quartile": 0.75}
TWO_SIZES = "The text and Table 1 give different sizes, and the paper does not say why."


def pareto_quantile(level: float, shape: float, mu: float) -> float:
    """The time at which (1 + μt)^(−shape) has fallen to 1 − level."""
    return float(((1 - level) ** (-1 / shape) - 1) / mu)


def from_table_1(checks: Checks) -> Table:
    rows: list[tuple[str, ...]] = []
    for design, fits in PARETO.items():
        for group, fit in fits.items():
            for name, level in QUANTILES.items():
                ours = following(partial(pareto_quantile, level), fit.shape, fit.mu)
                item = f"table_2_{design}_{group}_{name}_from_table_1"
                cells = checks.derived(item, getattr(fit, name), ours, "λ and μ of Table 1")
                rows.append((DESIGNS[design], f"{GROUPS[group]}: {name.replace('_', ' ')}", *cells))
        rows += [(DESIGNS[design], *row) for row in _test_and_size(design, checks)]
    return Table(
        key="keiding_from_table_1",
        title="Table 2 and the tests, recomputed from the published Table 1",
        caption="A median is (2^(1/λ) − 1) / μ, so Table 1's λ is read as that of the time to "
        "pregnancy: λ + 1 in the notation of section 4. χ² is twice the fall in −log L.",
        columns=("Design", "Quantity", "Published", "From Table 1"),
        rows=tuple(rows),
    )


def _test_and_size(design: str, checks: Checks) -> list[tuple[str, ...]]:
    fits, (chi_squared, p_value) = PARETO[design].values(), SMOKING_TEST[design]
    statistic = following(
        lambda one, other, both: 2 * (both - one - other), *(f.minus_log_likelihood for f in fits)
    )
    tail = following(lambda value: float(special.chdtrc(2, value)), chi_squared)
    size = exactly(int(PARETO[design]["all"].n))
    compared = {
        "χ² for smoking": ("chi_squared", chi_squared, statistic, "−log L of Table 1", ""),
        "Its P": ("p", p_value, tail, "the printed χ², on 2 degrees of freedom", ""),
        "Women, in the text": ("n", SAMPLE_SIZES[design], size, "Table 1", TWO_SIZES),
    }
    return [
        (label, *checks.derived(f"{design}_{item}_from_table_1", printed, ours, source, why))
        for label, (item, printed, ours, source, why) in compared.items()
    ]
