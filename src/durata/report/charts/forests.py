"""Figures with an estimate on each row: medians by group, and ratios by covariate."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from durata.core.errors import and_list
from durata.core.exhibits import Chart, Forest, Row
from durata.core.findings import AnalysisResults
from durata.core.result import ALL, Estimate, Grouping, Variable
from durata.report.charts.canvas import MOST_OVERLAID, Canvas
from durata.report.wording import (
    capitalised,
    dhs_cases,
    group_label,
    group_name,
    interval,
    joined,
    median_format,
    method_name,
    number,
)

# A group's median, and the cases by which it is bracketed or hidden.
MedianOf = Callable[[str], tuple[Estimate | None, float]]

# Beside other groupings, one with more groups than this gets a ranked panel of its own.
MOST_LISTED = 45
_RATIOS = {
    "hazard_ratio": ("Hazard ratio", "A ratio above 1 means ending sooner"),
    "time_ratio": ("Time ratio", "How many times as long it lasts"),
}
_SOURCES = {"cox": "Recalled durations (Cox)", "status_smooth": "Current status"}


def is_known(value: Estimate | None) -> bool:
    return value is not None and np.size(value.estimate) == 1 and np.isfinite(value.estimate).all()


def quoted(value: Estimate, shown: Callable[[float], str]) -> str:
    estimate, lower, upper = _numbers(value)
    return joined(shown(estimate), interval(lower, upper, shown))


def row(label: str, values: Sequence[Estimate | None], shown: Callable[[float], str]) -> Row:
    known = [each if is_known(each) else None for each in values]
    estimate, lower, upper = np.array([_numbers(each) for each in known]).T
    texts = tuple(quoted(each, shown) if each else "no estimate" for each in known)
    return Row(label=label, estimate=estimate, lower=lower, upper=upper, texts=texts)


def forest(
    values: Sequence[tuple[str, Estimate | None]],
    x_label: str,
    shown: Callable[[float], str] = number,
) -> Forest | None:
    rows = tuple(row(label, [value], shown) for label, value in values if is_known(value))
    return Forest(x_label=x_label, rows=rows) if rows else None


def ranked_medians(canvas: Canvas) -> list[Chart]:
    def median_of(group: str) -> tuple[Estimate | None, float]:
        return canvas.find("median", group), dhs_cases(canvas.analysis, canvas.method, group)

    return medians(canvas, "ranked", canvas.result.title, median_of)


def medians(
    canvas: Canvas, name: str, title: str, median_of: MedianOf, is_ranked: bool = True
) -> list[Chart]:
    """Several groupings keep their own order, each under its heading."""
    is_several, rows, long_lists = len(canvas.groupings) > 1, list[Row](), []
    for grouping in canvas.groupings:
        own = _median_rows(canvas, grouping, median_of)
        ranked = sorted(own, key=lambda each: -each.estimate[0])
        if not is_several:
            rows = ranked if is_ranked else own
        elif len(own) > MOST_LISTED:
            long_lists.append((capitalised(grouping.title), ranked))
        elif own:
            rows += [Row(label=capitalised(grouping.title)), *own]
    (whole, cases), (fewest, enough) = median_of(ALL), canvas.small_cells
    reference = _numbers(whole)[0] if is_known(whole) and cases >= fewest else None
    x_label = f"Median ({canvas.analysis.unit})"
    panels = [
        Forest(title=heading, x_label=x_label, rows=tuple(own), reference=reference)
        for heading, own in [("", rows), *long_lists]
        if own
    ]
    order = ", longest first" * (is_ranked and not is_several)
    caption = f"Each group's median with its 95% interval{order}."
    caption += " The dashed line is the median of all." * (reference is not None)
    shown = [each for panel in panels for each in panel.rows if each.estimate]
    if len(shown) < len(canvas.groups):
        caption += f" Groups with no median, or too few cases: {len(canvas.groups) - len(shown)}."
    if any(fewest <= median_of(group)[1] < enough for group in canvas.groups):
        caption += f" A name in brackets has {fewest} to {enough - 1} unweighted cases."
    return canvas.chart(name, canvas.by(title), caption, panels)


def ratios(
    canvas: Canvas, name: str, quantity: str, methods: Sequence[str], with_groups: bool = True
) -> list[Chart]:
    """The whole sample's ratios, method beside method, and those of a few groups."""
    analysis, (title, meaning) = canvas.analysis, _RATIOS[quantity]
    groups = [ALL, *analysis.groups] if len(analysis.groups) <= MOST_OVERLAID else [ALL]
    found = {group: _terms(analysis, quantity, methods, group) for group in groups}
    found = {group: terms for group, terms in found.items() if terms}
    found = {ALL: found[ALL]} if ALL in found and not with_groups else found
    settings: dict[str, Any] = {"reference": 1, "logarithmic": True}
    panels = [
        Forest(
            title=group_name(group) * (list(found) != [ALL]),
            x_label=f"{title} (log scale)",
            rows=_ratio_rows(analysis.covariates, list(terms.values())),
            key=tuple(_SOURCES.get(m, analysis.methods[m].title) * (len(terms) > 1) for m in terms),
            **settings,
        )
        for group, terms in found.items()
    ]
    used = dict.fromkeys(method for terms in found.values() for method in terms)
    caption = (
        f"{meaning}, against the reference level or per unit of a number, with the other "
        "covariates held fixed. Lines are 95% intervals."
    )
    caption += f" They come from {and_list([f'the {method_name(analysis, m)}' for m in used])}."
    return canvas.chart(name, f"{title}s", caption, panels, used)


def _numbers(value: Estimate | None) -> list[float]:
    parts = (value.estimate, value.lower, value.upper) if value else (np.nan,) * 3
    return [float(np.ravel(part)[0]) for part in parts]


def _median_rows(canvas: Canvas, grouping: Grouping, median_of: MedianOf) -> list[Row]:
    rows, (fewest, enough) = [], canvas.small_cells
    for group in grouping.names:
        (median, cases), label = median_of(group), group_label(canvas.analysis, group)
        if median and is_known(median) and cases >= fewest:
            label = f"({label})" if cases < enough else label
            rows.append(row(label, [median], median_format(median)))
    return rows


def _terms(
    analysis: AnalysisResults, quantity: str, methods: Sequence[str], group: str
) -> dict[str, dict[str, Estimate]]:
    """The ratios by method and then by term, for the methods that have any to show."""
    found = {}
    for method in methods:
        fit = analysis.methods[method].fits.get(group)
        terms = {
            each.quantity.partition(":")[2]: each
            for each in (fit.estimates if fit else ())
            if each.quantity.startswith(f"{quantity}:")
        }
        if any(map(is_known, terms.values())):
            found[method] = terms
    return found


def _ratio_rows(
    covariates: Sequence[Variable], fits: Sequence[Mapping[str, Estimate]]
) -> tuple[Row, ...]:
    waiting = dict.fromkeys(term for terms in fits for term in terms)

    def ratio_row(label: str, term: str) -> Row:
        waiting.pop(term, None)
        return row(label, [terms.get(term) for terms in fits], _two_places)

    rows = []
    for variable in covariates:
        rows.append(Row(label=capitalised(variable.title)))
        if not variable.levels:
            rows.append(ratio_row("Per unit", variable.column))
        for position, level in enumerate(variable.levels):
            term = f"{variable.column}={level}"
            is_reference = position == 0 and term not in waiting
            reference = Row(label=level, texts=("reference",))
            rows.append(reference if is_reference else ratio_row(level, term))
    # A result folder of release 1 knows its terms, but not its covariates' labels.
    return (*rows, *(ratio_row(term, term) for term in list(waiting)))


def _two_places(ratio: float) -> str:
    return f"{ratio:.2f}" if 0.1 <= ratio < 100 else number(ratio)
