"""Numbers and names as a reader should see them."""

import math
from collections.abc import Callable

import numpy as np

from durata.core.findings import AnalysisResults
from durata.core.outcomes import outcome_of
from durata.core.result import ALL, Estimate, Grouping

BLANK, HIDDEN = "–", "*"
SIGNIFICANT = 0.05
LONGEST_NAME = 16

# The DHS brackets an estimate from under 50 unweighted cases, and hides one from under 25.
BRACKETED_BELOW, HIDDEN_BELOW = 50, 25
DHS_RULE = "A DHS median in brackets rests on 25 to 49 unweighted cases; * hides one from fewer."


def number(value: float) -> str:
    """Three significant figures."""
    value = float(value)
    if not math.isfinite(value):
        return BLANK if math.isnan(value) else "∞" if value > 0 else "−∞"
    text = f"{value:,.0f}" if 100 <= abs(value) < 1e9 or value == 0 else f"{value:#.3g}"
    return text.rstrip(".").replace("-", "−")


def duration(value: float) -> str:
    value = float(value)
    return f"{value:,.1f}" if 1 <= value < 1e6 or value == 0 else number(value)


def percent(share: float) -> str:
    return BLANK if math.isnan(share) else f"{100 * float(share):.1f}"


def p_value(p: float) -> str:
    return BLANK if math.isnan(p) else "< 0.001" if p < 0.001 else f"{p:.3f}"


def p_clause(p: float) -> str:
    return f"p {p_value(p)}" if p < 0.001 else f"p = {p_value(p)}"


def interval(lower: float, upper: float, shown: Callable[[float], str] = duration) -> str:
    if math.isnan(lower) and math.isnan(upper):
        return BLANK
    if math.isnan(lower) or math.isnan(upper):
        return f"{shown(lower)} or more" if math.isnan(upper) else f"{shown(upper)} or less"
    return f"{shown(lower)} to {shown(upper)}"


def dhs_cases(analysis: AnalysisResults, method: str, group: str) -> float:
    cases = analysis.find(method, "cases", group) if method == "dhs_median" else None
    return float(cases.estimate) if cases else math.inf


def with_interval(estimate: Estimate | None, shown: Callable[[float], str] = duration) -> str:
    return joined(*marked_cells(estimate, shown, math.inf)) if estimate else BLANK


def median_format(median: Estimate) -> Callable[[float], str]:
    """One precision for it and its limits. Whole units would claim too much with a decimal."""
    values = [
        each for each in (median.estimate, median.lower, median.upper) if not math.isnan(each)
    ]
    if median.quantity == "median" and all(float(each).is_integer() for each in values):
        return lambda value: f"{value:,.0f}" if value < 1e6 else number(value)
    if max(values, default=0) >= 1 and not median.estimate < 0.1:
        return lambda value: f"{value:.1f}" if value < 1 else duration(value)
    return duration


def marked_cells(
    estimate: Estimate,
    shown: Callable[[float], str],
    cases: float,
    limits: tuple[int, int] = (HIDDEN_BELOW, BRACKETED_BELOW),
) -> tuple[str, str]:
    """An estimate and its interval, bracketed or hidden as in the DHS's own tables."""
    if cases < limits[0]:
        return HIDDEN, HIDDEN
    value = shown(estimate.estimate)
    is_bracketed = cases < limits[1] and value != BLANK
    return f"({value})" if is_bracketed else value, interval(estimate.lower, estimate.upper, shown)


def joined(value: str, bounds: str) -> str:
    return value if bounds in (BLANK, HIDDEN) or value == BLANK else f"{value} ({bounds})"


def at_time(curve: Estimate | None, time: float) -> Estimate:
    """Blank where the curve has no such time."""
    found = np.flatnonzero(curve.time == time) if curve else np.empty(0)
    if curve is None or not len(found):
        return Estimate("", math.nan)
    columns = (curve.estimate, curve.se, curve.lower, curve.upper, curve.time)
    rows = np.column_stack(np.broadcast_arrays(*map(np.atleast_1d, columns)))
    return Estimate(curve.quantity, *rows[found[0]])


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def still(analysis: AnalysisResults) -> str:
    return outcome_of(analysis.subject).still


def group_name(group: str) -> str:
    return "All" if group == ALL else group


def level_name(grouping: Grouping, group: str) -> str:
    """A group's name within its grouping, which need not repeat the column."""
    return group.removeprefix(f"{grouping.column}=") if grouping.suffix else group


def group_label(analysis: AnalysisResults, group: str) -> str:
    """A bare code would be taken for an estimate, so it gets its column's name."""
    by = analysis.by
    for grouping in analysis.groupings:
        if grouping.suffix and group in grouping.names:
            by, group = grouping.title, level_name(grouping, group)
            break
    is_code = group.lstrip("-").replace(".", "", 1).isdecimal()
    if group.casefold() in ("yes", "no", "true", "false") and len(by) <= LONGEST_NAME:
        return f"{by} = {group}"
    name = f"{by} =" if len(by) <= LONGEST_NAME else "group"
    return f"{name} {group}" if is_code else group


def method_name(analysis: AnalysisResults, method: str) -> str:
    """As it follows "the"."""
    title = sentence_case(analysis.methods[method].title)
    is_noun = title.endswith(("model", "estimate", "median", "curve", "regression"))
    return title if is_noun else f"{title} method"


def sentence_case(title: str) -> str:
    """A method's title within a sentence; proper names keep their capitals."""
    proper = ("Kaplan", "Nelson", "DHS", "Bayesian", "Grenander", "Pareto", "Cox")
    return title if title.startswith(proper) else title[0].lower() + title[1:]
