"""The headline of an analysis, in plain words."""

import math

import numpy as np

from durata.core.errors import and_list
from durata.core.findings import AnalysisResults
from durata.core.outcomes import outcome_of
from durata.core.result import ALL, Estimate, Grouping
from durata.core.samples import unit_name
from durata.estimators.headline import group_test
from durata.report.wording import (
    BLANK,
    HIDDEN,
    SIGNIFICANT,
    group_label,
    joined,
    marked_cells,
    median_format,
    method_name,
    p_clause,
    percent,
    with_interval,
)

MANY_GROUPS = 12

# By whether the answer is from current status.
NEVER_BREASTFED = {
    True: "Children who were never breastfed count as having ended at once.",
    False: "Children who were never breastfed are left out.",
}


def answered_groups(analysis: AnalysisResults) -> list[str]:
    """The whole sample, or else each of the files that are listed for comparison."""
    if ALL in analysis.headline:
        return [ALL]
    files = [each.names for each in analysis.groupings if each.column == "survey"]
    return [group for group in (*files, ())[0] if group in analysis.headline]


def group_size(analysis: AnalysisResults, group: str, method: str) -> int:
    """The unweighted number of cases that a method used."""
    if not method:
        return max(sizes.get(group, 0) for sizes in analysis.sizes.values())
    counted = analysis.find(method, "cases", group) if method == "dhs_median" else None
    return int(counted.estimate) if counted else analysis.size(method, group)


def answer_cells(analysis: AnalysisResults, group: str, position: int = 0) -> tuple[str, str]:
    """One of a group's quoted numbers and its interval: the median, or after it the share."""
    answer = analysis.headline[group]
    if position >= len(answer.estimates):
        return BLANK, BLANK
    estimate, cases = answer.estimates[position], float(answer.cases)
    if np.isnan(estimate.estimate):
        cases = group_size(analysis, group, answer.method)
    # A small sample of the user's own is all that she has, so it gets a warning instead.
    if not answer.method or (group == ALL and answer.method != "dhs_median"):
        cases = math.inf
    shown = percent if position else median_format(estimate)
    return marked_cells(estimate, shown, cases, outcome_of(analysis.subject).small_cells)


def answer_sentences(analysis: AnalysisResults) -> list[str]:
    sentences = []
    for group in answered_groups(analysis):
        parts = [_median_sentence(analysis, group), _share_sentence(analysis, group)]
        text = " ".join(parts[::-1] if outcome_of(analysis.subject).quoted_at else parts).strip()
        sentences.append(text if group == ALL else f"{group_label(analysis, group)}: {text}")
    return sentences or ["The files are listed for comparison, so each group has its own answer."]


def _median_sentence(analysis: AnalysisResults, group: str) -> str:
    what, (value, bounds) = outcome_of(analysis.subject).what, answer_cells(analysis, group)
    if value == HIDDEN:
        return f"There are too few cases for a median {what}."
    if value == BLANK:
        return f"No median {what} can be given."
    unit = unit_name(analysis.unit) if value == "1" else analysis.unit
    few = "; few cases" * value.startswith("(")
    return f"The median {what} is {value.strip('()')} {unit} ({_certainty(bounds)}{few})."


def _share_sentence(analysis: AnalysisResults, group: str) -> str:
    outcome, (value, bounds) = outcome_of(analysis.subject), answer_cells(analysis, group, 1)
    if value in (BLANK, HIDDEN):
        return ""
    share, certainty = f"{value.strip('()')}%", _certainty(bounds)
    if analysis.headline[group].estimates[1].quantity == "survival":
        return f"After one year, {share} are {outcome.still} ({certainty})."
    return f"Within one year, {share} of {outcome.cases} end, for any reason ({certainty})."


def _certainty(bounds: str) -> str:
    return "no interval" if bounds == BLANK else f"95% interval {bounds}"


def reasons(analysis: AnalysisResults) -> list[str]:
    """Where each answer is from and why, or why there is none."""
    groups: dict[str, list[str]] = {}
    for group in answered_groups(analysis):
        answer = analysis.headline[group]
        text = answer.reason
        for note in analysis.notes:  # What a warning says is not said twice.
            text = text.removesuffix(f" {note.text}")
        if answer.method and not np.isnan(answer.median.estimate):
            source = "This is" if answer.method == "dhs_median" else "The median is from"
            text = f"{source} the {method_name(analysis, answer.method)}. {text}"
            if analysis.subject == "breastfeeding":
                text += f" {NEVER_BREASTFED[analysis.methods[answer.method].kind == 'status']}"
        if answer.share_method not in ("", answer.method):
            text += f" The share is from the {method_name(analysis, answer.share_method)}."
        groups.setdefault(text, []).append(group_label(analysis, group))
    return [
        text if len(groups) == 1 else f"{and_list(own)}: {text}" for text, own in groups.items()
    ]


def life_table_median(analysis: AnalysisResults, group: str) -> Estimate | None:
    """Where it stands beside an official median."""
    if outcome_of(analysis.subject).contrast and analysis.headline[group].method == "dhs_median":
        return analysis.find("kaplan_meier", "exact_median", group)
    return None


def official_mean(analysis: AnalysisResults, group: str) -> Estimate | None:
    is_official = analysis.headline[group].method == "dhs_median"
    return analysis.find("dhs_median", "mean", group) if is_official else None


def companions(analysis: AnalysisResults) -> list[str]:
    """What a reader of the official tables needs beside their median."""
    if ALL not in analysis.headline:
        return []
    sentences = []
    if median := life_table_median(analysis, ALL):
        found = "no median, as under half are seen to have the event"
        if not np.isnan(median.estimate):
            found = f"a median of {with_interval(median)} {analysis.unit}"
        sentences.append(f"The life table gives {found}. {outcome_of(analysis.subject).contrast}")
    if (mean := official_mean(analysis, ALL)) and not np.isnan(mean.estimate):
        sentences.append(
            f"The official mean is {with_interval(mean)} {analysis.unit}. Its convention "
            "overstates the area under the curve."
        )
    return sentences


def comparison(analysis: AnalysisResults, grouping: Grouping) -> str:
    """Two groups by name, or the lowest and highest of more."""
    position = 1 if outcome_of(analysis.subject).quoted_at else 0
    cells = {group: answer_cells(analysis, group, position) for group in grouping.names}
    known = [group for group, (value, _) in cells.items() if value not in (BLANK, HIDDEN)]
    if len(known) < 2:
        return ""
    known.sort(key=lambda group: analysis.headline[group].estimates[position].estimate)

    def told(group: str, unit: str) -> str:
        value, bounds = cells[group]
        few = ", from few cases" * value.startswith("(")
        return f"{joined(value.strip('()') + unit, bounds)} for {group_label(analysis, group)}{few}"

    low = told(known[0], "%" if position else f" {analysis.unit}")
    high = told(known[-1], "%" * position)
    what = "the share that ends within a year" if position else "the median"
    span = f"is {low} and {high}" if len(known) == 2 else f"runs from {low} to {high}"
    lacking = len(cells) - len(known)
    text = f"By {grouping.title}, {what} {span}"
    text += f"; {lacking:,} of the {len(cells):,} groups cannot be given." if lacking else "."
    text += " Among so many, the extremes are partly chance." * (len(known) > MANY_GROUPS)
    if (test := group_test(analysis, grouping)) and np.isfinite(test.p_value):
        verdict = "differ" if test.p_value < SIGNIFICANT else "show no clear difference"
        curves = "curves"
        if test.name.startswith("log_rank") and analysis.headline[known[0]].method == "dhs_median":
            curves = "life tables"
        text += f" Their {curves} {verdict} ({p_clause(test.p_value)})."
    return text
