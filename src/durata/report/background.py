"""The tables by background characteristic, laid out as in a DHS final report."""

from collections.abc import Callable, Sequence

import numpy as np

from durata.core.errors import and_list
from durata.core.exhibits import Table
from durata.core.findings import AnalysisResults
from durata.core.outcomes import outcome_of
from durata.core.result import ALL, Estimate
from durata.estimators.headline import group_test
from durata.report.answers import answer_cells, group_size, life_table_median, official_mean
from durata.report.tables import analysis_table, hypothesis
from durata.report.wording import (
    BLANK,
    HIDDEN,
    capitalised,
    duration,
    joined,
    level_name,
    marked_cells,
    method_name,
    p_value,
    sentence_case,
    with_interval,
)

LETTERS = "abcde"
POOLED = "bayes_weibull_pooled"

Cells = Callable[[str], Sequence[str]]


def background_table(analysis: AnalysisResults) -> Table | None:
    answers, outcome = analysis.headline, outcome_of(analysis.subject)
    methods = list(dict.fromkeys(each.method for each in answers.values() if each.method))
    if not methods or not analysis.groups:
        return None
    letters, extras = _letters(analysis), _extra_columns(analysis, bool(methods[1:]))

    def cells(group: str) -> list[str]:
        value, bounds = answer_cells(analysis, group)
        if value == BLANK and answers[group].reason in letters:
            value, bounds = letters[answers[group].reason], bounds.replace(BLANK, "")
        size = group_size(analysis, group, answers[group].method)
        return [f"{size:,}", value, bounds, *(cell(group) for cell, _ in extras.values())]

    caption = [
        f"In {analysis.unit}, from the {and_list([method_name(analysis, m) for m in methods])}."
    ]
    caption += [note for _, note in extras.values() if note]
    caption += [f"{letter}: {reason}" for reason, letter in letters.items()]
    columns = (capitalised(outcome.cases), "Median", "95% interval", *extras)
    title = f"Median {outcome.what}"
    return by_background(analysis, "background", title, caption, columns, cells, tested=True)


def by_background(
    analysis: AnalysisResults,
    name: str,
    title: str,
    caption: list[str],
    columns: Sequence[str],
    cells: Cells,
    tested: bool = False,
) -> Table:
    """Characteristics down the side, each with its groups beneath it, and the total last."""
    tests = [group_test(analysis, each) if tested else None for each in analysis.groupings]
    last, rows, headings = [""] * any(tests), list[tuple[str, ...]](), []
    for grouping, test in zip(analysis.groupings, tests, strict=True):
        headings.append(len(rows))
        p = [p_value(test.p_value)] if test else last
        rows.append((capitalised(grouping.title), *[""] * len(columns), *p))
        rows += [(level_name(grouping, group), *cells(group), *last) for group in grouping.names]
    if ALL in analysis.headline:
        headings.append(len(rows))
        rows.append(("Total", *cells(ALL), *last))
    meanings = dict.fromkeys(
        sentence_case(hypothesis(analysis, t.name.partition(":")[0])) for t in tests if t
    )
    caption = [*caption, *(f"p tests whether {meaning}." for meaning in meanings)]
    caption.append(f"The numbers of {outcome_of(analysis.subject).cases} are unweighted.")
    caption += table_marks(analysis, [cell for row in rows for cell in row[1:]], tested)
    by = analysis.groupings[0].title if len(analysis.groupings) == 1 else "background"
    headers = ("Characteristic", *columns, *["p"] * len(last))
    return analysis_table(
        analysis, name, f"{title}, by {by}", " ".join(caption), headers, rows, headings
    )


def table_marks(
    analysis: AnalysisResults, cells: list[str], has_medians: bool = False
) -> list[str]:
    """What the brackets, stars and dashes among these cells mean."""
    outcome = outcome_of(analysis.subject)
    hidden, bracketed = outcome.small_cells
    notes = []
    if any(cell.startswith(("(", HIDDEN)) for cell in cells):
        notes.append(
            f"A figure in brackets rests on {hidden} to {bracketed - 1} {outcome.cases}; "
            f"{HIDDEN} hides one from fewer."
        )
        is_narrower = (
            answer.cases < group_size(analysis, group, answer.method)
            for group, answer in analysis.headline.items()
        )
        if has_medians and any(is_narrower):
            notes.append("For a DHS median, only those at the ages around it count.")
    if BLANK in cells:
        notes.append(f"{BLANK} marks an estimate that does not exist; tables/notes.csv says why.")
    return notes


def _letters(analysis: AnalysisResults) -> dict[str, str]:
    """A footnote for each of the first few reasons why a median is blank."""
    blanks = [g for g in analysis.headline if answer_cells(analysis, g)[0] == BLANK]
    reasons = dict.fromkeys(analysis.headline[group].reason for group in blanks)
    return dict(zip(reasons, LETTERS, strict=False))


def _extra_columns(
    analysis: AnalysisResults, names_method: bool
) -> dict[str, tuple[Callable[[str], str], str]]:
    """By header: a group's cell, and what the caption must say."""
    answers, outcome = analysis.headline, outcome_of(analysis.subject)
    columns: dict[str, tuple[Callable[[str], str], str]] = {}

    def add(
        header: str, find: Callable[[AnalysisResults, str], Estimate | None], method: str, note: str
    ) -> None:
        def cell(group: str) -> str:
            found = find(analysis, group) or Estimate("", np.nan)
            return joined(*marked_cells(found, duration, group_size(analysis, group, method)))

        if any(find(analysis, group) for group in answers):
            columns[f"{header} (95% interval)"] = cell, note

    if share := next((each.estimates[1] for each in answers.values() if each.estimates[1:]), None):
        what = f"{outcome.still} at" if share.quantity == "survival" else "ended within"
        header = f"Per cent {what} one year (95% interval)"
        columns[header] = lambda group: joined(*answer_cells(analysis, group, 1)), ""
    add(
        "Mean",
        official_mean,
        "dhs_median",
        "The official mean overstates the area under the curve.",
    )
    note = "The life table also counts those who have not yet had the event."
    add("Life-table median", life_table_median, "kaplan_meier", note)
    if any(analysis.find(POOLED, "median", g) and answers[g].method != POOLED for g in answers):
        columns["Pooled median (95% interval)"] = (
            lambda group: with_interval(analysis.find(POOLED, "median", group)),
            "Pooled medians borrow from the other groups, and assume a Weibull distribution.",
        )
    if names_method:
        titles = {name: result.title for name, result in analysis.methods.items()}
        columns["Method"] = lambda group: titles.get(answers[group].method, BLANK), ""
    return columns
