"""Sets Cox's ratios against those from the current status of the same rows, which need no memory.

Even with perfect recall the two can differ, for three reasons. So before they are compared, Cox's
model is fitted again to estimate just what the status model does:

- A duration cut short, as by a death, is censored for Cox. Both now count it as ended then.
- Cox cannot use an ending without a date. The dated endings now stand in for those.
- A ratio that changes with time is averaged differently. Times now weigh as they do in status.
"""

from dataclasses import replace

import numpy as np
from scipy import special

from durata.core.arrays import Array, ratio, step_values
from durata.core.errors import NotEstimableError, listing
from durata.core.result import Fit, Note, Test
from durata.core.samples import CurrentStatus, Recalled
from durata.estimators.common.regression.hazard_ratios import hazard_ratio
from durata.estimators.common.regression.model import Coefficients, Regression, regress
from durata.estimators.common.regression.terms import Outcomes, Terms, make_terms
from durata.estimators.common.wald import Linearised
from durata.estimators.recalled.cox.likelihood import inverted, maximise
from durata.estimators.recalled.cox.risk_sets import RiskSets, outcomes, risk_sets
from durata.estimators.status.status_smooth import regression_model

NAME = "cox_vs_status"
# A row still going whose duration is below this share of its age was cut short, not just rounded.
CUT_SHORT = 0.75
LEAST_DATED = 0.05
DESCRIPTION = (
    "To check for recall bias, the ratios were compared with those from the current status of the "
    "same rows, by a Wald test on the differences of their influence values. For this, durations "
    "cut short counted as ended in both models, and the partial likelihood was weighted to "
    "average over time as the status model does."
)


def against_status(sample: Recalled, cox: Regression, ties: str) -> Fit:
    if sample.age is None or sample.entry is not None or not cox.columns:
        return Fit()
    try:
        recalled, status = _on_one_footing(sample, sample.age)
        of_status = regress(status, *regression_model(status))
        of_recall, stands_for = _as_status_sees_it(recalled, status, ties)
    except NotEstimableError as reason:
        note = Note("blank", f"The hazard ratios cannot be set against current status. {reason}")
        return Fit(tests=tuple(Test(f"{NAME}:{each}") for each in sample.covariates), notes=(note,))
    shared = [term for term in of_recall.columns if term in of_status.columns]
    (first, first_influence), (second, second_influence) = (
        _by_row(each, shared, status.design.count.size) for each in (of_recall, of_status)
    )
    first_influence *= stands_for[:, None]
    first_influence -= second_influence
    difference = Linearised(
        first - second, first_influence, np.arange(len(stands_for)), status.design
    )
    tests = {}
    for column, terms in cox.terms.names.items():
        own = [shared.index(term) for term in terms if term in shared]
        tests[column] = (
            difference.test(f"{NAME}:{column}", own) if own else Test(f"{NAME}:{column}")
        )
    details = tuple(
        hazard_ratio(quantity, term, regression)
        for term in shared
        for quantity, regression in (
            ("compared_hazard_ratio", of_recall),
            ("status_hazard_ratio", of_status),
        )
    )
    found = Fit(tests=tuple(tests.values()), details=details, description=DESCRIPTION)
    return replace(found, notes=_notes(found, tests, sample, cox, shared))


def _on_one_footing(sample: Recalled, age: Array) -> tuple[Recalled, CurrentStatus]:
    if not np.isfinite(age).any():
        raise NotEstimableError("No row has an age.")
    sample, age = sample.take(np.isfinite(age)), age[np.isfinite(age)]
    ended = sample.ended | (sample.duration < CUT_SHORT * age - 1)
    status = CurrentStatus(
        design=sample.design,
        unit=sample.unit,
        covariates=sample.covariates,
        age=age,
        ended=ended,
        age_basis=sample.age_basis,
    )
    return replace(sample, duration=np.where(ended, sample.duration, age), ended=ended), status


def _as_status_sees_it(
    sample: Recalled, status: CurrentStatus, ties: str
) -> tuple[Regression, Array]:
    """Cox's model, and the multiple of its own mass that each row has in it."""
    design = replace(sample.design, weight=sample.design.weight / _chance_of_a_date(sample, status))
    weighted = replace(sample, design=design)

    def model(terms: Terms) -> Coefficients:
        sets = risk_sets(weighted, terms, ties)
        weight = _status_weights(sets, status)
        return maximise(sets, terms.matrix, weight).likelihood.solution(weight)

    regression = regress(weighted, outcomes(weighted), model)
    if regression.fitted:
        # With these weights the information is no longer the variance, even in a simple sample.
        regression = replace(regression, fitted=replace(regression.fitted, model_based=None))
    return regression, ratio(design.mass, sample.design.mass, 0)


def _chance_of_a_date(sample: Recalled, status: CurrentStatus) -> Array:
    """For an ended row, by logistic regression on its covariates and age; otherwise 1."""
    dated = ~np.isnan(sample.duration)
    if dated.all():
        return np.ones(len(dated))
    terms = make_terms(sample, Outcomes((np.where(sample.ended, status.age, np.nan), dated)))
    matrix = np.column_stack([np.ones(len(terms.row)), status.age[terms.row], terms.matrix])
    chance, log_odds = np.full(len(terms.row), 0.5), np.zeros(len(terms.row))
    for _ in range(10):
        information = (matrix.T * (terms.mass * chance * (1 - chance))) @ matrix
        score = (terms.mass * (dated[terms.row] - chance)) @ matrix
        log_odds += matrix @ (inverted(information) @ score)
        chance = special.expit(log_odds)
    return np.append(np.maximum(chance, LEAST_DATED), 1)[terms.cell]


def _status_weights(sets: RiskSets, status: CurrentStatus) -> Array:
    """What the hazard at each time counts for in status, over what it counts for in Cox's model.

    Status at age a has information H²S / (1 − S) on log H(a), of which an earlier time has the
    share dH / H. Cox's model gives that time the information dH × the number at risk.
    """
    survival = sets.survival()
    halfway = (survival + np.append(1, survival[:-1])) / 2
    at_age = step_values(sets.times, halfway, status.age, 1)
    worth = status.design.mass * ratio(special.entr(at_age), 1 - at_age, 1)
    outlived = np.searchsorted(sets.times, status.age, "right")
    later = np.cumsum(np.bincount(outlived, worth, len(sets.times) + 1)[:0:-1])[::-1]
    return ratio(later, sets.at_risk(np.ones(len(sets.mass))), 0)


def _by_row(regression: Regression, terms: list[str], rows: int) -> tuple[Array, Array]:
    """Log ratios per unit of each term, and each row's influence on them."""
    if regression.fitted is None:
        return np.empty(0), np.empty((rows, 0))
    columns = [regression.columns[term] for term in terms]
    spreads = np.array([regression.terms.spreads[term] for term in terms])
    influence = np.vstack([regression.fitted.influence[:, columns], np.zeros(len(terms))])
    influence /= spreads
    return regression.fitted.values[columns] / spreads, influence[regression.terms.cell]


def _notes(
    found: Fit, tests: dict[str, Test], sample: Recalled, cox: Regression, shared: list[str]
) -> tuple[Note, ...]:
    def gap(term: str) -> float:
        recall, status = (found[f"{each}_hazard_ratio:{term}"] for each in ("compared", "status"))
        return float(abs(np.log(recall.estimate / status.estimate)) * status.estimate / status.se)

    notes, untested = [], []
    for column, test in tests.items():
        title = sample.covariates[column].title or column
        if np.isnan(test.p_value) and cox.tested[column]:
            untested.append(title)
        elif test.p_value < 0.05:
            term = max((each for each in cox.terms.names[column] if each in shared), key=gap)
            recall, status = (
                found[f"{each}_hazard_ratio:{term}"].estimate for each in ("compared", "status")
            )
            text = (
                f"Recall and current status disagree about the effect of {title}. Compared like "
                f"for like on the same rows, the hazard ratio for {term} is {recall:.3g} by "
                f"recalled durations and {status:.3g} by status, which needs no memory. Some "
                "groups may recall their durations differently from others, and Cox regression "
                "would mistake that for an effect; or the effect has changed in recent years. "
                "Prefer the ratios of status_smooth."
            )
            notes.append(Note("warning", text))
    if untested:
        text = f"Current status says too little about {listing(untested)} to check Cox's ratios."
        notes.append(Note("blank", text))
    return tuple(notes)
