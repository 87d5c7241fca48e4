"""Figures 3 to 8: time to pregnancy by each design, and giving up as a competing risk."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from durata.core.exhibits import Chart, Panel, Series
from durata.core.result import Estimate
from durata.core.samples import CurrentDuration, Recalled
from durata.estimators.common.risk_table import risk_table
from durata.estimators.common.waiting.options import CensoredReadingOptions
from durata.estimators.common.waiting.step_fit import StepFit
from durata.estimators.recalled import cumulative_incidence
from durata.estimators.recalled.kaplan_meier import kaplan_meier
from durata.studies.curves import in_months, series
from durata.studies.keiding.published import GROUPS, X0

CENSORED_AT = 36
# Finer than whole months, since the unpenalised estimate can make most of its fall in the first.
TIMES = np.union1d(np.arange(0, 60) / 20, np.arange(12, 4 * CENSORED_AT + 1) / 4)
SMOKING = ("smokers", "non_smokers")
DENBY_VARDI = (
    f"Current durations are censored at {CENSORED_AT} months, and their curves end at the last "
    "one before that."
)


def figures(
    current: Mapping[str, CurrentDuration],
    recalled: Mapping[str, Mapping[str, Recalled]],
    synthetic: bool,
) -> list[Chart]:
    """`current` is keyed by group, and `recalled` by design and then by group."""

    def chart(number: int, title: str, caption: str, *panels: Panel) -> Chart:
        return Chart(
            key=f"keiding_figure_{number}",
            title=f"Figure {number}: {title}",
            caption=caption,
            panels=panels,
            synthetic=synthetic,
        )

    def against_current(design: str) -> Panel:
        cohort = _product_limit("Kaplan–Meier, prospective", recalled[design]["all"])
        return _panel("", cohort, _step("Denby–Vardi", plain), _step("Penalised", penalised))

    def by_smoking(design: str) -> Panel:
        return _panel("", *(_product_limit(GROUPS[g], recalled[design][g]) for g in SMOKING))

    plain, penalised = _fit(current["all"], False), _fit(current["all"], True)
    resamples = current["all"].design.replicates
    limits = f"Pointwise 95% percentile intervals from {resamples} bootstrap samples."
    return [
        chart(
            3,
            "time to pregnancy or to giving up",
            "Kaplan–Meier from every woman's latest attempt, and two estimates from the current "
            f"durations of those still trying. {DENBY_VARDI}",
            against_current("prospective"),
        ),
        chart(
            4,
            "time to pregnancy, with giving up censored",
            "As Figure 3, but Kaplan–Meier now counts only a pregnancy as an ending.",
            against_current("prospective_pregnancy"),
        ),
        chart(
            5,
            "bootstrap intervals from the current durations",
            f"{limits if resamples else 'Resampling is off, so there are no intervals.'} (c) is "
            f"among those who wait longer than {X0} months. {DENBY_VARDI}",
            _panel("(a) Denby–Vardi", _step("", plain, band=True)),
            _panel("(b) Penalised", _step("", penalised, band=True)),
            _panel("(c) Conditional", _step("", plain, band=True, given=X0)),
        ),
        chart(
            6,
            "smoking, by the prospective design",
            "Kaplan–Meier estimates of the time to pregnancy or to giving up.",
            by_smoking("prospective"),
        ),
        chart(
            7,
            "smoking, by the current-duration design",
            f"Penalised Denby–Vardi estimates. {DENBY_VARDI}",
            _panel("", *(_step(GROUPS[g], _fit(current[g], True)) for g in SMOKING)),
        ),
        chart(
            8,
            "smoking, by the retrospective design",
            "The time to pregnancy of those who became pregnant.",
            by_smoking("retrospective"),
        ),
        _competing(recalled, synthetic),
    ]


def _competing(recalled: Mapping[str, Mapping[str, Recalled]], synthetic: bool) -> Chart:
    fit = cumulative_incidence.fit(recalled["prospective"]["all"], cumulative_incidence.Options())
    causes = (
        series(label, fit[f"incidence:{cause}"], band=True, until=CENSORED_AT)
        for cause, label in (("pregnant", "Pregnant"), ("gave_up", "Gave up"))
    )
    waiting = _product_limit(
        "Pregnant, if no one gave up", recalled["prospective_pregnancy"]["all"]
    )
    censored = waiting.model_copy(update={"y": tuple(1 - y for y in waiting.y), "dashed": True})
    return Chart(
        key="keiding_competing_risks",
        title="Not in the paper: giving up as a competing risk",
        caption="The share of attempts that have ended in each way (Aalen–Johansen), with 95% "
        "intervals. The dashed line is one minus Figure 4's Kaplan–Meier curve. By censoring those "
        "who gave up, it supposes that they would have gone on to conceive as the others did.",
        panels=(in_months("", "Share of attempts", *causes, censored, x_max=CENSORED_AT, y_max=1),),
        synthetic=synthetic,
    )


def _panel(title: str, *curves: Series) -> Panel:
    return in_months(title, "Share still waiting", *curves, x_max=CENSORED_AT, y_max=1)


def _product_limit(label: str, sample: Recalled) -> Series:
    table = risk_table(sample)
    # One step past the axis carries the curve to its edge.
    shown = slice(np.searchsorted(table.times, CENSORED_AT) + 1)
    times, survival = np.append(0, table.times[shown]), np.append(1, kaplan_meier(table)[shown])
    return Series(label=label, x=tuple(times), y=tuple(survival), shape="step")


def _fit(sample: CurrentDuration, penalised: bool) -> StepFit:
    return StepFit(
        sample, CensoredReadingOptions.model_validate({"censor_at": CENSORED_AT}), penalised
    )


def _step(label: str, fit: StepFit, band: bool = False, given: float = 0) -> Series:
    # The curve is not known past the last uncensored duration.
    times = TIMES[(given <= TIMES) & (fit.full.edges[-1] >= TIMES)]
    curve = Estimate("survival", fit.full.survival(times, given)[0], time=times)
    replicates = fit.steps.survival(times, given)[1:]
    if not (band and replicates.size):
        return series(label, curve, shape="step")
    # The paper's plain percentile interval: the methods' own is widened to cover better.
    lower, upper = np.nanquantile(replicates, [0.025, 0.975], axis=0)
    return series(label, replace(curve, lower=lower, upper=upper), band=True, shape="step")
