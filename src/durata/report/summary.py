"""The answers of an analysis, in plain words."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from durata.core.errors import listing
from durata.core.findings import AnalysisResults, MethodResult
from durata.core.result import ALL, Note
from durata.report.advice import advise, heaping_measure, is_heaped
from durata.report.wording import BLANK, group_label, median_cells, p_clause, sentence_case

MOST_GROUPS_NAMED = 8

NEVER_BREASTFED = (
    "The current-status medians count children who were never breastfed as ended; the recalled "
    "ones leave them out."
)


@dataclass(frozen=True)
class Summary:
    headline: str
    # Pairs of a lead-in and its text.
    points: list[tuple[str, str]]
    warnings: list[str]


def summarise(analysis: AnalysisResults) -> Summary:
    advice, points = advise(analysis), []
    headline = "This analysis gives no median. Its curves and tables are below."
    if advice:
        title = sentence_case(analysis.methods[advice.method].title)
        title += "" if title.endswith(("model", "estimate", "median")) else " method"
        shown, bounds = median_cells(analysis, advice.method, ALL)
        what = f"The median {analysis.subject or 'duration'}"
        what = (
            what
            if "time" in what or not analysis.subject
            else f"The median duration of {analysis.subject}"
        )
        certainty = f"95% interval {bounds}" if bounds != BLANK else "no interval"
        headline = f"{what} is {shown} {analysis.unit} ({certainty})."
        points.append(("Which to trust", f"That is from the {title}. {advice.reason}"))
        points += _others(analysis, advice.method) + _groups(analysis, advice.method)
    return Summary(
        headline, points + _still_waiting(analysis) + _heaping(analysis), _warnings(analysis)
    )


def grouped_notes(result: MethodResult) -> list[Note]:
    """Each note once, with the groups that it concerns unless it holds for all."""
    groups: dict[Note, list[str]] = {}
    for group, fit in result.fits.items():
        for note in fit.notes:
            groups.setdefault(note, []).append(group)
    return [
        note if ALL in named else Note(note.level, f"{listing(named, 5)}: {note.text}")
        for note, named in groups.items()
    ]


def _median(analysis: AnalysisResults, method: str, group: str) -> str:
    shown, bounds = median_cells(analysis, method, group)
    if shown in (BLANK, "*"):
        return "none" if shown == BLANK else "too few cases"
    return shown if bounds == BLANK else f"{shown} ({bounds})"


def _others(analysis: AnalysisResults, trusted: str) -> list[tuple[str, str]]:
    others = [
        m
        for name, m in analysis.methods.items()
        if name != trusted and analysis.find(name, "median")
    ]
    if not others:
        return []
    text = (
        "; ".join(f"{other.title} {_median(analysis, other.name, ALL)}" for other in others) + "."
    )
    if analysis.find("recall", "median") and "status" in analysis.sizes:
        text += (
            f" Recalled medians count whole {analysis.unit}. Those from current status are in "
            "exact time, and so up to one longer."
        )
    if analysis.subject == "breastfeeding" and len(analysis.sizes) > 1:
        text += f" {NEVER_BREASTFED}"
    return [("Other medians", text)]


def _groups(analysis: AnalysisResults, trusted: str) -> list[tuple[str, str]]:
    preferred = [trusted, *analysis.methods]
    pooled = analysis.methods.get("bayes_weibull_pooled")
    if pooled and ALL in pooled.fits and not _warned(pooled.fits[ALL].notes):
        preferred.insert(0, pooled.name)
    method = next(
        (m for m in preferred if any(analysis.find(m, "median", g) for g in analysis.groups)), None
    )
    if method is None:
        return []
    groups = analysis.groups
    if len(groups) <= MOST_GROUPS_NAMED:
        text = (
            "; ".join(
                f"{group_label(analysis, group)}: {_median(analysis, method, group)}"
                for group in groups
            )
            + "."
        )
    else:
        ranked = sorted(
            (median.estimate, group)
            for group in groups
            if median_cells(analysis, method, group)[0] not in (BLANK, "*")
            and (median := analysis.find(method, "median", group))
        )
        ends = [
            f"{_median(analysis, method, group)} in {group_label(analysis, group)}"
            for _, group in ranked[:1] + ranked[-1:]
        ]
        text = (
            f"Across {len(groups):,} groups, from {' to '.join(ends)}."
            if ends
            else "None has a median."
        )
    for name, label in (
        ("log_rank", "log-rank test of the recalled durations"),
        ("pareto_groups", "Pareto test"),
    ):
        if (test := analysis.test(name)) and np.isfinite(test.p_value):
            text += f" The {label} gives {p_clause(test.p_value)} for a difference."
    return [(f"By {analysis.by}", f"{analysis.methods[method].title}. {text}")]


def _still_waiting(analysis: AnalysisResults) -> list[tuple[str, str]]:
    lowest, highest = (analysis.find("still_waiting", end) for end in ("lowest", "highest"))
    if not (lowest and highest):
        return []
    text = (
        f"From {lowest.estimate:.1%} to {highest.estimate:.1%} are still waiting, depending on "
        "the estimator and on how the reports are read."
    )
    return [("After one year", text)]


def _heaping(analysis: AnalysisResults) -> list[tuple[str, str]]:
    share, ratio = (heaping_measure(analysis, name) for name in ("round_share", "heaping_ratio"))
    if not (share and ratio and np.isfinite(ratio.estimate)):
        return []
    verdict = {True: "The data are heaped.", False: "That is no clear heaping.", None: ""}
    text = (
        f"{float(share.estimate):.0%} of reported durations are round numbers, "
        f"{float(ratio.estimate):.1f} times what the durations around them would suggest. "
        f"{verdict[is_heaped(analysis)]}"
    )
    return [("Heaping", text.strip())]


def _warnings(analysis: AnalysisResults) -> list[str]:
    methods: dict[str, list[str]] = {text: [] for text in _warned(analysis.notes)}
    in_groups = []
    for result in analysis.methods.values():
        whole = _warned(result.fits[ALL].notes) if ALL in result.fits else []
        for text in whole:
            methods.setdefault(text, []).append(result.title)
        if any(set(_warned(fit.notes)) - set(whole) for fit in result.fits.values()):
            in_groups.append(result.title)
    warnings = [
        f"{listing(titles, 2)}: {text}" if titles else text for text, titles in methods.items()
    ]
    if in_groups:
        warnings.append(f"Single groups have warnings of their own, under {listing(in_groups)}.")
    return warnings


def _warned(notes: Iterable[Note]) -> list[str]:
    return [note.text for note in notes if note.level == "warning"]
