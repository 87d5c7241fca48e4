"""The smooth curve and its median, with what the reader should know."""

import numpy as np

from durata.core.arrays import Array
from durata.core.result import ALL, Estimate, Fit, MethodOptions, Note
from durata.core.samples import CurrentStatus
from durata.estimators.common.age_table import AGE_READINGS, observed_shares
from durata.estimators.common.weibull_cells import survival
from durata.estimators.status.status_smooth.curve import Curve, fit_curve
from durata.estimators.status.status_smooth.groups import group_test
from durata.estimators.status.status_smooth.median import median_and_limits, survival_curve
from durata.estimators.status.status_smooth.ratios import status_ratios

EILERS_MARX = (
    "Eilers, P. H. C. and Marx, B. D. (1996). Flexible smoothing with B-splines and penalties. "
    "Statistical Science 11, 89–121."
)


class Options(MethodOptions):
    pass


def fit(sample: CurrentStatus, options: Options) -> Fit:
    curve = fit_curve(sample)
    median, lower, upper = median_and_limits(curve)
    middle = Estimate("median", np.nan)
    if np.isfinite(median):
        limits = float(np.maximum(lower, 0)), upper if np.isfinite(upper) else np.nan
        se = (limits[1] - limits[0]) / (2 * sample.design.quantile)
        middle = Estimate("median", median, se, *limits)
    freedom = np.sum(curve.inverse_information * curve.derivatives[1])
    ratios = status_ratios(curve) if sample.covariates else Fit()
    return Fit(
        (survival_curve(curve, lower, upper), middle, *ratios.estimates),
        ratios.tests,
        _blank_notes(curve, median, upper) + _drop_notes(curve) + ratios.notes,
        (*observed_shares(sample), Estimate("effective_parameters", freedom), *ratios.details),
        f"{_description(sample)} {ratios.description}".strip(),
        (EILERS_MARX, *ratios.references),
    )


def compare(
    sample: CurrentStatus, group: Array, names: list[str], options: Options
) -> dict[str, Fit]:
    return {ALL: group_test(sample, group)}


def _blank_notes(curve: Curve, median: float, upper: float) -> tuple[Note, ...]:
    youngest, oldest = (f"{age:.4g} {curve.sample.unit}" for age in curve.table.age[[0, -1]])
    texts = []
    if median == np.inf:
        texts.append(
            f"More than half have still not ended at the oldest age, {oldest}, so there is no "
            "median."
        )
    if median == -np.inf:
        texts.append(
            f"More than half have already ended at the youngest age, {youngest}, so there is no "
            "median."
        )
    if upper == np.inf:
        texts.append(
            "The data do not rule out a median beyond the oldest age, so it has no upper limit."
        )
    if curve.sample.design.degrees_of_freedom == 0:
        texts.append("All rows lie in one cluster, so there are no intervals.")
    if curve.spline.first > 0:
        texts.append(f"The curve is unknown before the youngest age, {youngest}.")
    return tuple(Note("blank", text) for text in texts)


def _drop_notes(curve: Curve) -> tuple[Note, ...]:
    notes = []
    for time in np.sort(curve.drops):
        sides = curve.basis(np.array([np.nextafter(time, 0), time]))
        before, after = survival(sides @ curve.parameters)
        text = (
            f"The share that has not ended drops suddenly at {time:.4g} {curve.sample.unit}, from "
            f"{before:.0%} to {after:.0%}. A custom would do that, and so would misreported ages."
        )
        notes.append(Note("info", text))
    return tuple(notes)


def _description(sample: CurrentStatus) -> str:
    source = "the information" if sample.design.is_simple else "linearisation over the design"
    return (
        "The share that had not ended at each age was fitted by weighted maximum likelihood, with "
        "log(−log S) a rising penalised B-spline in the square root of age (Eilers and Marx, "
        "1996). A share could end at once, and a step was added at any whole month "
        "where the data clearly showed one. The smoothing was the least that the marginal "
        f"likelihood supported. {AGE_READINGS[sample.age_basis].format(unit=sample.unit)} "
        f"Pointwise intervals come from {source}, and allow for the bias of smoothing. The "
        "median's interval runs between the ages at which their limits reach one half, and was "
        "widened where an isotonic fit left room for a sudden drop."
    )
