"""Chooses the figures of an analysis. A method with no entry here gets one for each curve."""

from collections.abc import Callable

from durata.core.exhibits import Chart
from durata.core.findings import TRUTH, AnalysisResults
from durata.core.result import ALL
from durata.report.charts import current, incidence, recall, recalled, status
from durata.report.charts.answer import answer_chart, group_chart
from durata.report.charts.areas import POOLED, map_charts
from durata.report.charts.canvas import Canvas
from durata.report.charts.curves import default_charts, sensitivity_charts
from durata.report.charts.forests import ratios
from durata.report.charts.shared import methods_chart, rates_chart

MOST_IN_THE_TEXT = 5

SPECIAL: dict[str, Callable[[Canvas], list[Chart]]] = {
    "heaping": recalled.heaping,
    "kernel_hazard": recalled.kernel_hazard,
    "recall": recall.charts,
    "cumulative_incidence": incidence.charts,
    TRUTH: recall.against_truth,
    "dhs_median": status.dhs_median,
    "status_npmle": status.goodness_of_fit,
    "status_smooth": status.with_observed,
    "bayes_weibull": status.with_observed,
    "status_parametric": status.with_observed,
    "bayes_weibull_pooled": status.pooled,
    "current_duration_piecewise": current.piecewise,
    "grenander": current.grenander,
    "still_waiting": current.still_waiting,
}


def method_charts(analysis: AnalysisResults, method: str) -> list[Chart]:
    canvas = Canvas(analysis, method)
    return [
        *SPECIAL.get(method, default_charts)(canvas),
        *ratios(canvas, "hazard_ratios", "hazard_ratio", [method]),
        *ratios(canvas, "time_ratios", "time_ratio", [method]),
        *sensitivity_charts(canvas),
        *(map_charts(analysis)[1:] if method == POOLED else []),
    ]


def main_charts(analysis: AnalysisResults) -> list[Chart]:
    """The answer's figure, then what the user asked for, then the checks, while there is room."""
    ran = _ran(analysis)

    def own(method: str, *names: str) -> list[Chart]:
        charts = method_charts(analysis, method) if method in ran else []
        return [each for each in charts if each.key.endswith(names)]

    canvas = Canvas(analysis, ran[0], is_shared=True)
    causes = own("cumulative_incidence", "incidence", "by_group")
    checks = [
        *methods_chart(analysis),
        *(own("recall", "reports") or own("heaping", "heaping")),
        *(own("current_duration_piecewise", "reports") or own("grenander", "density")),
        *rates_chart(analysis),
    ]
    charts = [
        *causes[:1],
        *answer_chart(analysis),
        *map_charts(analysis)[:1],
        *(causes[1:] or group_chart(analysis)),
        *(
            ratios(canvas, "ratios", "hazard_ratio", ran, with_groups=False)
            or ratios(canvas, "ratios", "time_ratio", ran, with_groups=False)
        ),
        *own(TRUTH, "survival"),
        # Files that are listed for comparison are not to be read as one sample.
        *(checks if ALL in analysis.headline else []),
    ]
    charts = charts or [each for method in ran for each in method_charts(analysis, method)]
    return _once_each(charts)[:MOST_IN_THE_TEXT]


def analysis_charts(analysis: AnalysisResults) -> list[Chart]:
    own = (each for method in _ran(analysis) for each in method_charts(analysis, method))
    return _once_each([*main_charts(analysis), *own])


def _ran(analysis: AnalysisResults) -> list[str]:
    return [name for name, result in analysis.methods.items() if not result.skipped]


def _once_each(charts: list[Chart]) -> list[Chart]:
    return list({chart.key: chart for chart in charts}.values())
