"""The tables of an analysis, rounded for reading."""

from collections.abc import Iterable, Iterator

import numpy as np

from durata.core.exhibits import PaperPart, Table
from durata.core.files import slug
from durata.core.findings import TRUTH, AnalysisResults
from durata.core.result import ALL, Estimate, Fit
from durata.core.samples import months_per
from durata.report import wording
from durata.report.wording import BLANK, DHS_RULE, group_name, interval, number, percent

POLICY_MONTHS = (6, 12, 18, 24)
TEST_MEANINGS = {
    "heaping_lag": "Round reports grow no commoner with age",
    "log_rank": "The groups share one curve (log-rank)",
    "pareto_groups": "The groups share one Pareto distribution",
    "true_spikes": "Heaps at whole years are memory alone, not a norm",
    "recall_vs_status": "Recalled durations agree with current status",
}


def records_table(analysis: AnalysisResults) -> Table:
    rows = [(step, f"{count:,}") for step, count in analysis.steps]
    caption = "The rows left after each step, from the raw file on."
    return _table(analysis, "records", "Flow of records", caption, ("Step", "Rows"), rows)


def result_tables(analysis: AnalysisResults) -> list[Table]:
    tables = [_medians(analysis), _survival(analysis), _tests(analysis), _parameters(analysis)]
    return [table for table in tables if table.rows]


def checks_table(part: PaperPart, position: int) -> Table:
    rows = [
        (
            check.item,
            f"{check.published:g}".replace("nan", BLANK),
            number(check.ours),
            check.verdict.replace("_", " "),
            check.note,
        )
        for check in part.checks
    ]
    return Table(
        key=f"{part.paper}_checks_{position}",
        title=f"{part.title}: each published number",
        columns=("Item", "Published", "Ours", "Verdict", "Note"),
        rows=tuple(rows),
        synthetic=any(exhibit.synthetic for exhibit in part.exhibits),
    )


def _table(
    analysis: AnalysisResults,
    name: str,
    title: str,
    caption: str,
    columns: tuple[str, ...],
    rows: Iterable[tuple[str, ...]],
) -> Table:
    if columns[0] == "Group" and not analysis.groups:
        columns, rows = columns[1:], [row[1:] for row in rows]
    return Table(
        key=f"{slug(analysis.name)}-{name}",
        title=title,
        caption=f"{analysis.title}. {caption}",
        columns=columns,
        rows=tuple(rows),
        synthetic=analysis.synthetic,
    )


def _fits(analysis: AnalysisResults) -> Iterator[tuple[str, str, Fit]]:
    for group in (ALL, *analysis.groups):
        for method, result in analysis.methods.items():
            if group in result.fits:
                yield group, method, result.fits[group]


def _medians(analysis: AnalysisResults) -> Table:
    rows = []
    for group, method, _ in _fits(analysis):
        if analysis.find(method, "median", group):
            cases = min(analysis.size(method, group), wording.dhs_cases(analysis, method, group))
            cells = wording.median_cells(analysis, method, group)
            rows.append(
                (group_name(group), analysis.methods[method].title, *cells, f"{cases:,.0f}")
            )
    caption = (
        f"In {analysis.unit}. Cases are unweighted; {BLANK} marks an estimate that does not exist."
    )
    caption += f" {DHS_RULE}" * ("dhs_median" in analysis.methods)
    columns = ("Group", "Method", "Median", "95% interval", "Cases")
    return _table(analysis, "medians", "Medians", caption, columns, rows)


def _survival(analysis: AnalysisResults) -> Table:
    curves = [
        (group, method, curve)
        for group, method, _ in _fits(analysis)
        if (curve := analysis.find(method, "survival", group)) and np.ndim(curve.time)
    ]
    times = _key_times(analysis, [curve for _, method, curve in curves if method != TRUTH])
    rows = [
        (group_name(group), analysis.methods[method].title, *(_share_at(curve, t) for t in times))
        for group, method, curve in curves
    ]
    caption = "Per cent lasting longer than each time, with 95% intervals."
    columns = ("Group", "Method", *(f"{time:g} {analysis.unit}" for time in times))
    return _table(analysis, "survival", f"Share {wording.still(analysis)}", caption, columns, rows)


def _key_times(analysis: AnalysisResults, curves: list[Estimate]) -> list[float]:
    if not curves:
        return []
    if len(curves[0].time) <= len(POLICY_MONTHS):
        return list(curves[0].time)
    if months_per(analysis.unit) == 1 and curves[0].time[-1] >= POLICY_MONTHS[1]:
        return list(POLICY_MONTHS)
    times = curves[0].time
    last = max(int(np.sum(curves[0].estimate > 0.05)), min(len(times) - 1, 4))
    return list(dict.fromkeys(times[min(last, len(times) - 1) * k // 4] for k in range(1, 5)))


def _share_at(curve: Estimate, time: float) -> str:
    found = np.flatnonzero(curve.time == time)
    if not len(found):
        return BLANK
    estimate, lower, upper = (
        np.broadcast_to(values, curve.time.shape)[found[0]]
        for values in (curve.estimate, curve.lower, curve.upper)
    )
    bounds = interval(lower, upper, percent)
    return percent(estimate) + (f" ({bounds})" if bounds != BLANK else "")


def _tests(analysis: AnalysisResults) -> Table:
    rows = [
        (
            group_name(group),
            _test_meaning(test.name),
            number(test.statistic),
            BLANK if np.isnan(test.df) else f"{test.df:.3g}",
            wording.p_value(test.p_value),
        )
        for group, _, fit in _fits(analysis)
        for test in fit.tests
    ]
    columns = ("Group", "Hypothesis", "Statistic", "df", "p")
    return _table(
        analysis, "tests", "Tests", "A small p speaks against the hypothesis.", columns, rows
    )


def _test_meaning(name: str) -> str:
    if name.startswith("heaping_neighbours_"):
        point = int(name.rpartition("_")[2])
        return f"Reports of {point - 1} and of {point + 1} are equally common"
    return TEST_MEANINGS.get(name, name)


def _parameters(analysis: AnalysisResults) -> Table:
    rows = []
    for group, method, fit in _fits(analysis):
        if wording.dhs_cases(analysis, method, group) < wording.HIDDEN_BELOW:
            continue
        for each in fit.estimates:
            is_curve = np.size(each.time) > 1 and each.quantity != "true_spike"
            if is_curve or each.quantity in ("median", "survival", "density", "hazard"):
                continue
            values = np.broadcast_arrays(
                *map(np.atleast_1d, (each.time, each.estimate, each.lower, each.upper))
            )
            for time, estimate, lower, upper in zip(*values, strict=True):
                name = each.quantity + (f" at {time:g}" if each.quantity == "true_spike" else "")
                cells = (name, number(estimate), interval(lower, upper, number))
                rows.append((group_name(group), analysis.methods[method].title, *cells))
    columns = ("Group", "Method", "Quantity", "Estimate", "95% interval")
    caption = "Named as in estimates.csv."
    return _table(analysis, "parameters", "Parameters and other estimates", caption, columns, rows)
