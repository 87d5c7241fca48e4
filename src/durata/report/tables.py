"""The tables that every analysis has, rounded for reading."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from durata.core.arrays import Array
from durata.core.exhibits import Table
from durata.core.files import slug
from durata.core.findings import TRUTH, AnalysisResults
from durata.core.outcomes import cause_words
from durata.core.result import ALL, Estimate, Fit
from durata.core.samples import months_per
from durata.report import wording
from durata.report.answers import group_size
from durata.report.wording import BLANK, DHS_RULE, group_name, interval, number, percent

POLICY_MONTHS = (6, 12, 18, 24)
ROUND_STEPS = [step * 10.0**power for power in range(-3, 7) for step in (1, 2, 3, 5)]
MEDIANS = ("median", "exact_median")
# By the part of a test's name before any colon; {} stands for the rest.
HYPOTHESES = {
    "heaping_lag": "Round reports grow no commoner with age",
    "true_spikes": "Heaps at customary times are memory alone, not a norm",
    "recall_vs_status": "Recalled durations agree with current status",
    "log_rank": "The groups share one curve of durations (log-rank)",
    "status_groups": "The groups share one curve of current status",
    "current_duration_groups": "The groups share one curve of current durations",
    "cause_log_rank": "The groups share one rate of ending for the reason “{}”",
    "pareto_groups": "The groups share one Pareto distribution",
    "fit": "The model fits the data: {}",
    "cox": "The hazard does not differ by {} (Cox)",
    "status_smooth": "The hazard does not differ by {} (current status)",
    "current_duration_piecewise": "The hazard does not differ by {}",
    "proportional_hazards": "The hazard ratios of {} do not change with time",
    "cox_vs_status": "Recalled durations and current status give the same ratios for {}",
}


def analysis_table(
    analysis: AnalysisResults,
    name: str,
    title: str,
    caption: str,
    columns: Sequence[str],
    rows: Iterable[tuple[str, ...]],
    headings: Sequence[int] = (),
    label_columns: int = 1,
) -> Table:
    if columns[0] == "Group" and not analysis.groups:
        columns, rows, label_columns = columns[1:], [row[1:] for row in rows], label_columns - 1
    return Table(
        key=f"{slug(analysis.name)}-{name}",
        title=title,
        caption=f"{analysis.title}. {caption}",
        columns=tuple(columns),
        rows=tuple(rows),
        headings=tuple(headings),
        label_columns=label_columns,
        synthetic=analysis.synthetic,
    )


def records_table(analysis: AnalysisResults) -> Table:
    rows = [(step, f"{count:,}") for step, count in analysis.steps]
    caption = "The rows left after each step, from the raw file on."
    return analysis_table(analysis, "records", "Flow of records", caption, ("Step", "Rows"), rows)


def map_tables(analysis: AnalysisResults) -> list[Table]:
    if analysis.map is None:
        return []
    rows = [(each.group, each.area, each.reason) for each in analysis.map.matches]
    title, columns = "Areas of the map", ("group", "area", "reason")
    caption = "The area that each group matched, or why it has none."
    return [analysis_table(analysis, "map_matches", title, caption, columns, rows, label_columns=3)]


def method_tables(analysis: AnalysisResults) -> dict[str, Table]:
    """What every method gives for every group."""
    tables = {
        "medians": _medians(analysis),
        "survival": _survival(analysis),
        "tests": _tests(analysis),
        "parameters": _parameters(analysis),
    }
    return {name: table for name, table in tables.items() if table.rows}


def medians_of(analysis: AnalysisResults, method: str, group: str) -> list[Estimate]:
    return list(filter(None, (analysis.find(method, quantity, group) for quantity in MEDIANS)))


def median_cells(
    analysis: AnalysisResults, method: str, group: str, median: Estimate
) -> tuple[str, str]:
    cases = wording.dhs_cases(analysis, method, group)
    return wording.marked_cells(median, wording.median_format(median), cases)


def hypothesis(analysis: AnalysisResults, test: str) -> str:
    name, _, about = test.partition(":")
    if name.startswith("heaping_neighbours_") and name.rpartition("_")[2].isdecimal():
        return f"Reports just below and just above {name.rpartition('_')[2]} are equally common"
    if name not in HYPOTHESES:
        return test
    titles = {each.column: each.title for each in analysis.groupings}
    titles |= {each.column: each.title for each in analysis.covariates}
    if name == "fit":
        titles = {each.name: each.title for each in analysis.methods.values()}
    text = HYPOTHESES[name]
    if name == "cause_log_rank":
        cause, _, column = about.rpartition(":")
        cause, about = (cause, column) if cause and column in titles else (about, "")
        text = text.replace("{}", cause_words(cause))
    elif "{}" in text:
        return text.format(titles.get(about, about))
    return f"{text}, by {titles.get(about, about)}" if about else text


def key_times(analysis: AnalysisResults, times: Array, still_going: Array) -> list[float]:
    """Up to four of a curve's times: those of policy where they suit it, or else round ones."""
    if len(times) <= len(POLICY_MONTHS):
        return list(times)
    months = months_per(analysis.unit) or np.nan
    end = times[min(max(int(np.sum(still_going > 0.05)), 4), len(times) - 1)]
    is_months_long = (times[-1] if months == 1 else end) * months >= 12
    if months <= 1 and is_months_long and (analysis.subject or end * months <= 72):
        wanted = np.array(POLICY_MONTHS) / months
    else:
        # A curve of ages stays flat through childhood.
        start = times[max(int(np.sum(still_going > 0.99)) - 1, 0)] if months == 12 else 0
        steps = [12, 24, 60, 120] if months == 1 and end >= 48 else ROUND_STEPS
        step = max((s for s in steps if 4 * s <= 1.1 * (end - start)), default=(end - start) / 4)
        wanted = step * (start // (step or 1) + np.arange(1, 5))
    nearest = (times[np.abs(times - each).argmin()] for each in wanted[wanted <= 1.1 * times[-1]])
    return list(dict.fromkeys(nearest))


def _fits(analysis: AnalysisResults) -> Iterator[tuple[str, str, Fit]]:
    for group in (ALL, *analysis.groups):
        for method, result in analysis.methods.items():
            if group in result.fits:
                yield group, method, result.fits[group]


def _medians(analysis: AnalysisResults) -> Table:
    rows = []
    for group, method, _ in _fits(analysis):
        for median in medians_of(analysis, method, group):
            cases = group_size(analysis, group, method)
            title = analysis.methods[method].title + ", exact time" * (median.quantity != "median")
            cells = median_cells(analysis, method, group, median)
            rows.append((group_name(group), title, *cells, f"{cases:,.0f}"))
    caption = (
        f"In {analysis.unit}. Cases are unweighted; {BLANK} marks an estimate that does not exist."
    )
    caption += f" {DHS_RULE}" * any(row[2].startswith(("(", wording.HIDDEN)) for row in rows)
    columns = ("Group", "Method", "Median", "95% interval", "Cases")
    return analysis_table(analysis, "medians", "Medians", caption, columns, rows, label_columns=2)


def _survival(analysis: AnalysisResults) -> Table:
    curves = [
        (group, method, curve)
        for group, method, _ in _fits(analysis)
        if (curve := analysis.find(method, "survival", group)) and np.ndim(curve.time)
    ]
    first = next((curve for _, method, curve in curves if method != TRUTH), None)
    times = key_times(analysis, first.time, first.estimate) if first else []
    rows = [
        (
            group_name(group),
            analysis.methods[method].title,
            *(wording.with_interval(wording.at_time(curve, time), percent) for time in times),
        )
        for group, method, curve in curves
    ]
    caption = "Per cent lasting longer than each time, with 95% intervals."
    columns = ("Group", "Method", *(f"{time:g} {analysis.unit}" for time in times))
    title = f"Share {wording.still(analysis)}"
    return analysis_table(analysis, "survival", title, caption, columns, rows, label_columns=2)


def _tests(analysis: AnalysisResults) -> Table:
    rows = [
        (
            group_name(group),
            hypothesis(analysis, test.name),
            number(test.statistic),
            BLANK if np.isnan(test.df) else f"{test.df:.3g}",
            wording.p_value(test.p_value),
        )
        for group, _, fit in _fits(analysis)
        for test in fit.tests
    ]
    columns = ("Group", "Hypothesis", "Statistic", "df", "p")
    caption = "A small p speaks against the hypothesis."
    return analysis_table(analysis, "tests", "Tests", caption, columns, rows, label_columns=2)


def _parameters(analysis: AnalysisResults) -> Table:
    rows = []
    for group, method, fit in _fits(analysis):
        if wording.dhs_cases(analysis, method, group) < wording.HIDDEN_BELOW:
            continue
        for each in fit.estimates:
            is_curve = np.size(each.time) > 1 and each.quantity != "true_spike"
            if is_curve or each.quantity in (*MEDIANS, "survival", "density", "hazard"):
                continue
            values = np.broadcast_arrays(
                *map(np.atleast_1d, (each.time, each.estimate, each.lower, each.upper))
            )
            for time, estimate, lower, upper in zip(*values, strict=True):
                name = each.quantity + (f" at {time:g}" if each.quantity == "true_spike" else "")
                cells = (name, number(estimate), interval(lower, upper, number))
                rows.append((group_name(group), analysis.methods[method].title, *cells))
    columns = ("Group", "Method", "Quantity", "Estimate", "95% interval")
    title, caption = "Parameters and other estimates", "Named as in estimates.csv."
    return analysis_table(analysis, "parameters", title, caption, columns, rows, label_columns=3)
