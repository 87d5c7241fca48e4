"""Which estimate answers the question, for each group, and why.

The choice follows from the kind of data and from the diagnostics, never from an interval's width.
"""

from dataclasses import replace

import numpy as np

from durata.core.findings import AnalysisResults
from durata.core.outcomes import outcome_of
from durata.core.result import ALL, Estimate, Fit, Grouping, Note, Test
from durata.estimators.common.answer import answer_of
from durata.estimators.registry import METHODS

# Round reports count as heaped when they are surely this many times as common as their neighbours.
HEAPED_RATIO = 1.2
# Stricter than a warning's level, since a switch on a false alarm picks an unlucky estimate.
OVERRULES_RECALL = 0.01

# What is quoted only when no sturdier method was run, the least misleading first.
STAND_INS = (
    "dhs_median",
    "status_npmle",
    "status_parametric",
    "bayes_weibull",
    "bayes_weibull_pooled",
    "current_duration_parametric",
    "pareto",
    "grenander_penalized",
    "grenander",
)
_NO_MEMORY = "Current status does not rest on memory."
_FAMILY = "It assumes a distribution, so check its curve against the data."
_SHORTEST = "It assumes no model, but it depends heavily on the shortest durations."
REASONS = {
    "dhs_median": "It is computed as in the official DHS reports, and assumes no model.",
    "recall": "It undoes rounding, which makes Kaplan–Meier wrong at the round numbers themselves.",
    "kaplan_meier": "It assumes no model, and takes the durations as reported.",
    "status_smooth": f"{_NO_MEMORY} The curve assumes no distribution, only that it is smooth.",
    "status_npmle": f"{_NO_MEMORY} It assumes only that the share still going falls with age.",
    "current_duration_piecewise": "It assumes no distribution, and is not misled by heaps at whole "
    "years or by who says 0 or 1.",
    "grenander_penalized": _SHORTEST,
    "grenander": _SHORTEST,
}
GROUP_TESTS = {
    "recalled": ("log_rank", "status_groups"),
    "status": ("status_groups", "log_rank"),
    "current_duration": ("current_duration_groups", "pareto_groups"),
}


def with_headline(analysis: AnalysisResults) -> AnalysisResults:
    """Adds each group's answer, and a warning where a better method was not run.

    Groups share the method of their survey, so that they can be compared.
    """
    surveys = _listed_surveys(analysis)
    choices = {survey: _choice(analysis, survey) for survey in (ALL, *surveys.values())}
    answers, warnings = {}, []
    for group in analysis.groups if len(analysis.inputs) > 1 else (ALL, *analysis.groups):
        own = (s for label, s in surveys.items() if s == group or group.startswith(f"{label}: "))
        method, reason, advice = choices[next(own, ALL)]
        answers[group] = answer_of(analysis, group, method, f"{reason} {advice}".strip())
        warnings += [Note("warning", advice)] * bool(advice)
    return replace(analysis, headline=answers, notes=[*analysis.notes, *dict.fromkeys(warnings)])


def heaping_measure(analysis: AnalysisResults, quantity: str, group: str = ALL) -> Estimate | None:
    found = (analysis.find(method, quantity, group) for method in ("heaping", "kaplan_meier"))
    return next(filter(None, found), None)


def is_heaped(analysis: AnalysisResults, group: str = ALL) -> bool | None:
    """None where heaping was not measured, or the sample is too small to tell."""
    ratio = heaping_measure(analysis, "heaping_ratio", group)
    if ratio is None or not np.isfinite(ratio.upper):
        return None
    if ratio.lower > 1 and ratio.estimate > HEAPED_RATIO:
        return True
    return False if ratio.upper < 2 * HEAPED_RATIO else None


def group_test(analysis: AnalysisResults, grouping: Grouping) -> Test | None:
    """The test between these groups that rests on the same answers as their headline."""
    answer = next((analysis.headline[g] for g in grouping.names if g in analysis.headline), None)
    if answer is None or not answer.method:
        return None
    names = GROUP_TESTS.get(analysis.methods[answer.method].kind, ("log_rank",))
    return next(filter(None, (analysis.test(name + grouping.suffix) for name in names)), None)


def _listed_surveys(analysis: AnalysisResults) -> dict[str, str]:
    """The group of each file that is listed for comparison, by the file's label."""
    groupings = analysis.groupings if len(analysis.inputs) > 1 else ()
    names = (name for each in groupings if each.column == "survey" for name in each.names)
    return {name.removeprefix("survey="): name for name in names}


def _choice(analysis: AnalysisResults, survey: str) -> tuple[str, str, str]:
    """The method to quote, the reason, and what would be better."""
    best, why = _best_methods(analysis, survey)
    sensible = outcome_of(analysis.subject).methods or METHODS
    declined = {name for name, result in analysis.methods.items() if result.skipped}
    possible = [m for m in best if m in sensible and m not in declined]
    tried = [m for m in (*best, *STAND_INS) if analysis.ran(m)]
    # A model that extrapolates is no answer where a sturdier method found that there is none.
    sturdy = [m for m in tried if m in best]
    # Nor does anything replace an official blank.
    sturdy = sturdy[:1] if "dhs_median" in sturdy else sturdy
    worked = (m for m in sturdy or tried if _has_result(analysis, m, survey))
    method = next(worked, (*tried, "")[0])
    if not method:
        remedy = f" For one, add --method {possible[0]}." if possible else ""
        return "", f"None of the methods that were run gives a median.{remedy}", ""
    reason = why.get(method) or REASONS.get(method, _FAMILY)
    if not possible or possible[0] in analysis.methods:
        return method, reason, ""
    advice = (
        f"The median quoted is from {method}, since {possible[0]} was not run. That one suits "
        f"these data better: run the analysis with --method {possible[0]}."
    )
    return method, reason, advice


def _best_methods(analysis: AnalysisResults, survey: str) -> tuple[list[str], dict[str, str]]:
    """The sturdy methods for these data, the best first, and reasons that the diagnostics give."""
    kinds = [kind for kind, sizes in analysis.sizes.items() if sizes.get(survey)]
    status = ["status_smooth", "status_npmle"] * ("status" in kinds)
    if "current_duration" in kinds:
        return ["current_duration_piecewise"], {}
    best, why = _for_recalled(analysis, survey, status) if "recalled" in kinds else (status, {})
    return ["dhs_median"] * analysis.official + best, why


def _for_recalled(
    analysis: AnalysisResults, survey: str, status: list[str]
) -> tuple[list[str], dict[str, str]]:
    if "recall" not in (outcome_of(analysis.subject).methods or METHODS):
        return ["kaplan_meier"], {"kaplan_meier": "It is a life table, and assumes no model."}
    heaped = is_heaped(analysis, survey)
    undated = analysis.find("kaplan_meier", "undated_share", survey)
    leaves_out = undated is not None and undated.estimate > 0
    agreement = analysis.test("recall_vs_status", survey)
    why = {}
    if leaves_out or heaped:
        fault = "leaves out those that ended at an unknown time" if leaves_out else "follows heaps"
        why["kaplan_meier"] = f"Read it with care: it {fault}."
    if leaves_out:
        why["recall"] = f"{REASONS['recall']} It also uses those that ended at an unknown time."
    if agreement and agreement.p_value < OVERRULES_RECALL:
        doubt = "Recalled durations disagree with current status."
        why |= {method: f"{doubt} {REASONS[method]}" for method in status}
        return [*status, "recall", "kaplan_meier"], why
    if leaves_out or heaped:
        return ["recall", *status, "kaplan_meier"], why
    if heaped is False:
        why["kaplan_meier"] = "It assumes no model, and the durations show no clear heaping."
    if heaped is False or "recall" not in analysis.methods:
        return ["kaplan_meier", "recall", *status], why
    return ["recall", "kaplan_meier", *status], why


def _has_result(analysis: AnalysisResults, method: str, group: str) -> bool:
    estimates = analysis.methods[method].fits.get(group, Fit()).estimates
    return any(np.isfinite(each.estimate).any() for each in estimates)
