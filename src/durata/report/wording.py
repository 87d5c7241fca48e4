"""Numbers and names as a reader should see them."""

import math
from collections.abc import Callable

from durata.core.findings import AnalysisResults
from durata.core.outcomes import outcome_of
from durata.core.result import ALL, Estimate

BLANK = "–"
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


def _whole(value: float) -> str:
    return f"{value:,.0f}" if value < 1e6 else number(value)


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


def median_cells(analysis: AnalysisResults, method: str, group: str) -> tuple[str, str]:
    """A median and its interval, bracketed or hidden as in the DHS's own tables."""
    median = analysis.find(method, "median", group) or Estimate("median", math.nan)
    cases = dhs_cases(analysis, method, group)
    if cases < HIDDEN_BELOW:
        return "*", "*"
    # Methods that work in whole units would claim a false precision with a decimal.
    values = (median.estimate, median.lower, median.upper)
    is_whole = all(math.isnan(each) or float(each).is_integer() for each in values)
    shown_as = _whole if is_whole else duration
    shown = shown_as(median.estimate)
    is_bracketed = cases < BRACKETED_BELOW and shown != BLANK
    return f"({shown})" if is_bracketed else shown, interval(median.lower, median.upper, shown_as)


def still(analysis: AnalysisResults) -> str:
    return outcome_of(analysis.subject).still


def group_name(group: str) -> str:
    return "All" if group == ALL else group


def group_label(analysis: AnalysisResults, group: str) -> str:
    """A bare code would be taken for an estimate, so it gets its column's name."""
    is_code = group.lstrip("-").replace(".", "", 1).isdecimal()
    name = f"{analysis.by} =" if len(analysis.by) <= LONGEST_NAME else "group"
    return f"{name} {group}" if is_code else group


def sentence_case(title: str) -> str:
    """A method's title within a sentence; proper names keep their capitals."""
    proper = ("Kaplan", "Nelson", "DHS", "Bayesian", "Grenander", "Pareto")
    return title if title.startswith(proper) else title[0].lower() + title[1:]
