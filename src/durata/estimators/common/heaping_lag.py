"""The logistic regression of a heaped report on the age at interview."""

import numpy as np

from durata.core.arrays import tally
from durata.core.grain import Lattice
from durata.core.result import Fit, Note, Test
from durata.core.samples import Recalled
from durata.estimators.common.heaps import is_heap
from durata.estimators.common.intervals import wald_estimate, wald_test

CAUTION = (
    "The slope of heaping on age is positive even with perfect recall, because the youngest cannot "
    "yet report a round number. The recall model separates that from fading memory."
)


def heaping_lag(sample: Recalled, points: Lattice) -> Fit:
    """logit P(report is one of the `points`) = intercept + slope × age, among reports."""
    if sample.age is None:
        return _blank("Without ages, heaping cannot be related to the time since the event.")
    design = sample.design
    usable = sample.ended & np.isfinite(sample.duration) & np.isfinite(sample.age)
    ages, index = tally(sample.age[usable])
    cell = np.full(len(usable), -1)
    cell[usable] = 2 * index + is_heap(sample.duration[usable], points)
    totals = design.totals(cell, 2 * len(ages))
    exact, heaped = ages[totals[::2] > 0], ages[totals[1::2] > 0]
    if (
        not (len(exact) and len(heaped))
        or exact.max() <= heaped.min()
        or heaped.max() <= exact.min()
    ):
        return _blank("Round and other reports do not overlap in age, so there is no regression.")

    # Imported here because it takes a second, and only this regression needs it.
    from statsmodels.genmod.families import Binomial
    from statsmodels.genmod.generalized_linear_model import GLM

    terms = np.column_stack([np.ones(len(totals)), np.repeat(ages, 2)])
    outcome = np.tile([0.0, 1.0], len(ages))
    model = GLM(outcome, terms, Binomial(), var_weights=totals).fit(tol=1e-12)
    share = np.asarray(model.fittedvalues)
    covariance = np.linalg.inv((terms.T * (totals * share * (1 - share))) @ terms)
    if not design.is_simple:
        scores = terms * (outcome - share)[:, None]
        covariance = covariance @ design.covariance(cell, scores) @ covariance
    se = np.sqrt(np.maximum(np.diag(covariance), 0))
    return Fit(
        tuple(
            wald_estimate(quantity, model.params[term], se[term], design, "linear")
            for term, quantity in enumerate(("lag_intercept", "lag_slope"))
        ),
        (wald_test("heaping_lag", model.params[1:], covariance[1:, 1:], design),),
        (Note("info", CAUTION),),
        description="The chance of a round report was related to age by logistic regression.",
    )


def _blank(reason: str) -> Fit:
    return Fit(tests=(Test("heaping_lag"),), notes=(Note("blank", reason),))
