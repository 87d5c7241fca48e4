"""Chooses the figures of an analysis. A method with no entry here gets one for each curve."""

from collections.abc import Callable

from durata.core.exhibits import Chart
from durata.core.findings import TRUTH, AnalysisResults
from durata.report.charts import current, recall, recalled, status
from durata.report.charts.canvas import Canvas
from durata.report.charts.curves import default_charts, sensitivity_charts

SPECIAL: dict[str, Callable[[Canvas], list[Chart]]] = {
    "heaping": recalled.heaping,
    "kernel_hazard": recalled.kernel_hazard,
    "recall": recall.charts,
    TRUTH: recall.against_truth,
    "dhs_median": status.dhs_median,
    "status_npmle": status.goodness_of_fit,
    "bayes_weibull": status.with_observed,
    "status_parametric": status.with_observed,
    "bayes_weibull_pooled": status.pooled,
    "grenander": current.grenander,
    "still_waiting": current.still_waiting,
}


def method_charts(analysis: AnalysisResults, method: str) -> list[Chart]:
    canvas = Canvas(analysis, method)
    charts = SPECIAL.get(method, default_charts)(canvas)
    return [*charts, *status.time_ratios(canvas), *sensitivity_charts(canvas)]
