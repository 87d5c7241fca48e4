"""The regression table that a journal expects, and what it shows."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from durata.core.errors import and_list
from durata.core.exhibits import Table
from durata.core.findings import AnalysisResults
from durata.core.result import ALL, Variable
from durata.report.tables import analysis_table
from durata.report.wording import (
    BLANK,
    SIGNIFICANT,
    capitalised,
    group_label,
    number,
    p_clause,
    p_value,
    with_interval,
)

# Each regression's name in a header, and in a sentence.
MODELS = {
    "cox": ("Cox", "Cox model"),
    "status_smooth": ("Status", "current-status model"),
    "current_duration_piecewise": ("Piecewise", "piecewise current-duration model"),
}
SOONER = "A hazard ratio above 1 means ending sooner."


@dataclass(frozen=True)
class _Column:
    """`quantity` is a level's, and `test` a characteristic's."""

    header: str
    method: str
    quantity: str = ""
    test: str = ""


def regressions(analysis: AnalysisResults) -> list[str]:
    """The methods that give hazard ratios here."""
    fits = {
        name: analysis.methods[name].fits.get(ALL) for name in MODELS if name in analysis.methods
    }
    return [
        name
        for name, fit in fits.items()
        if fit and any(each.quantity.startswith("hazard_ratio:") for each in fit.estimates)
    ]


def ratio_tables(analysis: AnalysisResults) -> list[Table]:
    """The models side by side; then the second in full, and each group's own."""
    methods = regressions(analysis)
    if not methods or not analysis.covariates:
        return []
    tables = [_table(analysis, "hazard_ratios", "Hazard ratios", methods, [ALL])]
    for name in methods[1:]:
        title = f"Hazard ratios from the {MODELS[name][1]}"
        tables.append(_table(analysis, f"hazard_ratios_{name}", title, [name], [ALL]))
    if groups := [g for g in analysis.groups if g in analysis.methods[methods[0]].fits]:
        title = "Hazard ratios within each group"
        tables.append(_table(analysis, "hazard_ratios_by_group", title, methods, groups))
    return tables


def ratio_sentences(analysis: AnalysisResults) -> str:
    sentences = []
    for name in regressions(analysis):
        tests = [
            (each.title, analysis.test(f"{name}:{each.column}")) for each in analysis.covariates
        ]
        known = [
            (title, test.p_value) for title, test in tests if test and np.isfinite(test.p_value)
        ]
        clear = [f"{title} ({p_clause(p)})" for title, p in known if p < SIGNIFICANT]
        unclear = [title for title, p in known if p >= SIGNIFICANT]
        parts = [f"differs by {and_list(clear)}"] * bool(clear)
        parts += [f"shows no clear difference by {and_list(unclear)}"] * bool(unclear)
        if parts:
            model = MODELS[name][1]
            sentences.append(f"In the {model}, the hazard {', and '.join(parts)}.")
    return " ".join(sentences + [SOONER] * bool(sentences))


def _columns(analysis: AnalysisResults, methods: list[str]) -> list[_Column]:
    first, is_adjusted = methods[0], len(analysis.covariates) > 1
    columns = [_Column("Cases", first, "cases")]
    columns += [_Column("Events", first, "events")] * bool(analysis.find(first, "events"))
    for name in methods:
        model = f"{MODELS[name][0]}, " * bool(methods[1:])
        if is_adjusted and name == first:
            header = capitalised(f"{model}unadjusted (95% interval)")
            columns.append(_Column(header, name, "unadjusted_hazard_ratio"))
            columns.append(_Column("p", name, "unadjusted_p_value"))
        header = capitalised(
            f"{model}{'adjusted' if is_adjusted else 'hazard ratio'} (95% interval)"
        )
        columns += [_Column(header, name, "hazard_ratio"), _Column("p", name, "p_value", name)]
    if any(analysis.test(f"cox_vs_status:{each.column}") for each in analysis.covariates):
        columns += [_Column("Cox against status, p", "", test="cox_vs_status")] * bool(methods[1:])
    return columns


def _table(
    analysis: AnalysisResults, name: str, title: str, methods: list[str], groups: list[str]
) -> Table:
    columns, rows, headings = _columns(analysis, methods), list[tuple[str, ...]](), []
    for group in groups:
        where = "" if group == ALL else f"{group_label(analysis, group)}: "
        for variable in analysis.covariates:
            headings.append(len(rows))
            levels = variable.levels if variable.levels[1:] else ()
            label = where + capitalised(variable.title) + ", per unit" * (not variable.levels)
            for level in (None, *levels):
                cells = (_cell(analysis, group, column, variable, level) for column in columns)
                rows.append((label if level is None else level, *cells))
    caption = f"From the {' and the '.join(MODELS[each][1] for each in methods)}. {SOONER}"
    if methods[1:]:
        caption += " Cox's ratios rest on recalled durations, and the status ratios on no memory."
    if len(analysis.covariates) > 1:
        caption += " Adjusted ratios allow for all the other characteristics."
    counted = "Cases and events" if columns[1].quantity == "events" else "Cases"
    caption += (
        f" A p beside a characteristic tests all its levels together. {counted} are unweighted"
        + (", and those of the Cox model." if methods[1:] else ".")
    )
    if any(BLANK in row for row in rows):
        caption += f" {BLANK} marks an estimate that does not exist."
    headers = ("Characteristic", *(column.header for column in columns))
    return analysis_table(analysis, name, title, caption, headers, rows, headings)


def _cell(
    analysis: AnalysisResults, group: str, column: _Column, variable: Variable, level: str | None
) -> str:
    """With no level, the characteristic's own row: its tests, and a number's only ratio."""
    if level is None and column.test:
        test = analysis.test(f"{column.test}:{variable.column}", group)
        return p_value(test.p_value) if test else BLANK
    if not column.quantity or (level is None and variable.levels[1:]):
        return ""
    is_ratio, is_p = column.quantity.endswith("ratio"), column.quantity.endswith("p_value")
    if level is not None and level == variable.levels[0] and (is_ratio or is_p):
        return "Reference" * is_ratio
    term = variable.column if level is None else f"{variable.column}={level}"
    found = analysis.find(column.method, f"{column.quantity}:{term}", group)
    if found is None or np.isnan(found.estimate):
        return BLANK
    if is_ratio:
        return with_interval(found, _ratio_format(found.lower, found.upper))
    return p_value(found.estimate) if is_p else f"{found.estimate:,.0f}"


def _ratio_format(lower: float, upper: float) -> Callable[[float], str]:
    """Two decimals, or as many as tell the limits apart, as for a ratio per year or per rupee."""
    width = upper - lower
    decimals = int(np.clip(np.ceil(-np.log10(width / 5)), 2, 8)) if 0 < width < np.inf else 2

    def shown(value: float) -> str:
        is_plain = 10.0**-decimals <= value < 1e5
        return f"{value:,.{decimals}f}" if is_plain else number(value)

    return shown
