"""Figures in which the methods that estimate the same thing stand together."""

from collections.abc import Sequence

from durata.core.exhibits import Chart, Series
from durata.core.findings import TRUTH, AnalysisResults
from durata.core.result import ALL
from durata.report.charts.answer import survival
from durata.report.charts.canvas import BAND, Canvas
from durata.report.charts.recalled import well_observed

MOST_COMPARED = 7
# Its curve is conditional on a time already waited, so it estimates something else.
_APART = (TRUTH, "grenander_conditional")


def methods_chart(analysis: AnalysisResults) -> list[Chart]:
    answer = analysis.headline.get(ALL)
    if answer is None or not answer.method:
        return []
    others = [name for name in analysis.methods if name not in (answer.method, *_APART)]
    curves: dict[str, Series] = {}
    for name in (answer.method, *others):
        own = Canvas(analysis, name)
        is_dashed = own.result.kind != analysis.methods[answer.method].kind
        curve = survival(own, band=not curves, colour=len(curves), dashed=is_dashed)
        if curve and len(curves) < MOST_COMPARED:
            curves[name] = curve
    if len(curves) < 2:
        return []
    canvas, first = Canvas(analysis, answer.method, is_shared=True), next(iter(curves.values()))
    caption = "Where the curves part, the choice of method matters."
    if "official" in analysis.sizes and "dhs_median" in curves:
        caption = "The official median and the life table count different people, so they differ."
    elif any(each.dashed for each in curves.values()):
        is_status = canvas.result.kind == "status"
        caption += f" Dashed curves rest on {'recall' if is_status else 'current status'}."
    if first.lower:
        caption += " Shading is the first curve's pointwise 95% interval."
    panel = canvas.panel("survival", curves.values())
    return canvas.chart("methods", "The methods compared", caption, [panel], curves)


def rates_chart(analysis: AnalysisResults) -> list[Chart]:
    hazards = _curves(analysis, "hazard", ("recall", "kernel_hazard"))
    kernels = ("kernel_density", "deconvolution_laplace", "deconvolution_normal")
    densities = _curves(analysis, "density", ("recall", *kernels))
    ran = [name for name in ("kernel_hazard", "recall", *kernels) if name in analysis.methods]
    ran = [name for name in ran if not analysis.methods[name].skipped]
    if not (hazards or densities):
        return []
    canvas = Canvas(analysis, ran[0], is_shared=True)
    panels = [
        canvas.panel("hazard", hazards, **well_observed(canvas)),
        canvas.panel("density", densities),
    ]
    caption = "The hazard is the rate of ending among those still going. " * bool(hazards)
    caption += "The density is the share of all that end at each time. " * bool(densities) + BAND
    return canvas.chart("rates", "When it ends", caption, panels, ran)


def _curves(analysis: AnalysisResults, quantity: str, methods: Sequence[str]) -> list[Series]:
    """The first has its band. Kernel estimates keep one colour across the panels."""
    curves: list[Series] = []
    for index, name in enumerate(methods):
        if name in analysis.methods:
            canvas = Canvas(analysis, name)
            label = "Kernel estimate" if name.startswith("kernel") else canvas.result.title
            curve = canvas.curve(label, quantity, band=not curves, colour=index)
            curves += [curve] if curve else []
    return curves
