"""The numbers to quote for one group, once the method is chosen."""

import numpy as np

from durata.core.findings import AnalysisResults
from durata.core.result import Answer, Estimate
from durata.core.samples import months_per
from durata.estimators.registry import METHODS


def answer_of(analysis: AnalysisResults, group: str, method: str, reason: str) -> Answer:
    found = (analysis.find(method, name, group) for name in ("exact_median", "median"))
    median = next(filter(None, found), Estimate("median", np.nan))
    if method and np.isnan(median.estimate):
        reason = _why_blank(analysis, method, group)
    elif method and median.quantity == "median" and "exact_median" in METHODS[method].quantities:
        reason += f" It counts whole {analysis.unit}: run the analysis again for exact time."
    if analysis.ran("cumulative_incidence"):
        source, quantity = "cumulative_incidence", "incidence"
    elif method and analysis.methods[method].kind == "current_duration":
        source, quantity = method, "survival"
    else:
        return Answer(method, (median,), reason, _cases(analysis, method, group) if method else 0)
    shares = _at_one_year(analysis.find(source, quantity, group), quantity, analysis.unit)
    cases = _cases(analysis, method or source, group)
    return Answer(method, (median, *shares), reason, cases, source)


def _cases(analysis: AnalysisResults, method: str, group: str) -> int:
    """The DHS has its own count: the births in the age group where the curve crosses a half."""
    counts = (analysis.find(method, name, group) for name in ("median_cases", "cases"))
    counted = next(filter(None, counts), None) if method == "dhs_median" else None
    return int(np.nan_to_num(counted.estimate)) if counted else analysis.size(method, group)


def _why_blank(analysis: AnalysisResults, method: str, group: str) -> str:
    fit = analysis.methods[method].fits.get(group)
    if fit is None:
        return f"{method} was not run on this group. For each group, give --method {method}."
    blanks = [note.text for note in fit.notes if note.level == "blank"]
    reasons = [text for text in blanks if "median" in text] or blanks
    return " ".join(reasons) or "The curve does not cross one half within the times observed."


def _at_one_year(curve: Estimate | None, quantity: str, unit: str) -> tuple[Estimate, ...]:
    """Nothing for a unit of unknown length."""
    months = months_per(unit)
    if months is None:
        return ()
    year = 12 / months
    if curve is not None:
        times, *values = np.broadcast_arrays(
            np.atleast_1d(curve.time), curve.estimate, curve.se, curve.lower, curve.upper
        )
        distance = np.nan_to_num(np.abs(times - year), nan=np.inf)
        if distance.min(initial=np.inf) <= 0.01 * year:
            at = distance.argmin()
            estimate, se, lower, upper = (float(each[at]) for each in values)
            return (Estimate(quantity, estimate, se, lower, upper, float(times[at])),)
    return (Estimate(quantity, np.nan, time=round(year)),)
