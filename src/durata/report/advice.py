"""Which estimate to trust in an analysis, and why."""

from dataclasses import dataclass

import numpy as np

from durata.core.findings import AnalysisResults
from durata.core.result import ALL, Estimate
from durata.estimators.common.intervals import is_barely_determined
from durata.report.wording import HIDDEN_BELOW, SIGNIFICANT, dhs_cases, p_clause

# Round reports count as heaped when they are surely this many times as common as their neighbours.
HEAPED_RATIO = 1.2
STATUS_METHODS = ("dhs_median", "status_npmle", "status_parametric", "bayes_weibull")
CURRENT_METHODS = ("current_duration_parametric", "pareto", "grenander_penalized", "grenander")

_STATUS_REASONS = {
    "dhs_median": "It is computed as in the official DHS reports, and assumes no model.",
    "status_npmle": "It assumes only that the share still going falls with age.",
    "status_parametric": "It assumes a distribution, so check its curve against the data.",
    "bayes_weibull": "It assumes a Weibull distribution, so check its curve against the data.",
}


@dataclass(frozen=True)
class Advice:
    method: str
    reason: str


def heaping_measure(analysis: AnalysisResults, quantity: str) -> Estimate | None:
    return analysis.find("heaping", quantity) or analysis.find("kaplan_meier", quantity)


def is_heaped(analysis: AnalysisResults) -> bool | None:
    """None where heaping was not measured, or the sample is too small to tell."""
    ratio = heaping_measure(analysis, "heaping_ratio")
    if ratio is None or not np.isfinite(ratio.upper):
        return None
    if ratio.lower > 1 and ratio.estimate > HEAPED_RATIO:
        return True
    return False if ratio.upper < 2 * HEAPED_RATIO else None


def advise(analysis: AnalysisResults) -> Advice | None:
    def first(*methods: str) -> str | None:
        return next((method for method in methods if _has_median(analysis, method)), None)

    # The DHS recipe is made for postpartum outcomes; elsewhere its 36-month window is arbitrary.
    status = first(
        *(STATUS_METHODS if analysis.subject else STATUS_METHODS[1:] + STATUS_METHODS[:1])
    )
    agreement = analysis.test("recall_vs_status")
    if status and agreement and agreement.p_value < SIGNIFICANT:
        return Advice(
            status,
            f"Recalled durations disagree with current status ({p_clause(agreement.p_value)}), and "
            f"only current status is free of memory. {_STATUS_REASONS[status]}",
        )
    if recalled := _recalled_advice(analysis, status):
        return recalled
    if status:
        return Advice(status, f"Current status does not rest on memory. {_STATUS_REASONS[status]}")
    informative = [method for method in CURRENT_METHODS if not _is_vague(analysis, method)]
    current = first(*informative, *CURRENT_METHODS)
    if current and analysis.methods[current].kind == "current_duration":
        return Advice(
            current,
            "Current durations fix a curve only through their first weeks, where data are thin. A "
            "model steadies that, but the answer depends on it: quote the range across methods."
            if "grenander" not in current
            else "It assumes no model, but it depends heavily on the shortest durations.",
        )
    other = first(*analysis.methods)
    return Advice(other, "It is the only kind of median in this analysis.") if other else None


def _recalled_advice(analysis: AnalysisResults, status: str | None) -> Advice | None:
    heaped, has_curve = is_heaped(analysis), _has_median(analysis, "kaplan_meier")
    undated = analysis.find("kaplan_meier", "undated_share")
    leaves_out = undated is not None and undated.estimate > 0
    if _has_median(analysis, "recall") and (heaped is not False or leaves_out or not has_curve):
        reason = (
            "It undoes rounding, which makes Kaplan–Meier wrong at the round numbers themselves."
        )
        if leaves_out:
            reason += " It also uses those that ended at an unknown time."
        if agreement := analysis.test("recall_vs_status"):
            reason += " Recall could not be checked against status." * bool(
                np.isnan(agreement.p_value)
            )
        return Advice("recall", reason)
    if not has_curve or (status and (heaped or leaves_out)):
        return None
    if leaves_out or heaped:
        fault = (
            "leaves out those that ended at an unknown time" if leaves_out else "follows the heaps"
        )
        remedy = "" if "recall" in analysis.methods else " The method recall allows for that."
        return Advice("kaplan_meier", f"Read it with care: it {fault}.{remedy}")
    checked = (
        "the durations show no clear heaping" if heaped is False else "takes recall at its word"
    )
    return Advice("kaplan_meier", f"It assumes no model, and {checked}.")


def _is_vague(analysis: AnalysisResults, method: str) -> bool:
    median = analysis.find(method, "median")
    return median is not None and is_barely_determined(median)


def _has_median(analysis: AnalysisResults, method: str) -> bool:
    median = analysis.find(method, "median")
    is_shown = dhs_cases(analysis, method, ALL) >= HIDDEN_BELOW
    return median is not None and bool(np.isfinite(median.estimate)) and is_shown
