"""Cox regression against R's survival and survey, and on awkward covariates."""

from dataclasses import replace

import numpy as np
import pytest

from durata.config.model import Analysis
from durata.core.design_setup import make_design
from durata.core.samples import Covariate
from durata.estimators.recalled import cox
from durata.surveys.extraction import extract
from durata.surveys.preparation import prepare
from tests.builders import bfeed
from tests.shared_data import shared_file

TERMS = ("smoke", "race=2", "race=3", "yschool")


def fitted(sample, ties="efron", **covariates):
    covariates = {
        name: each if isinstance(each, Covariate) else Covariate(np.asarray(each, float))
        for name, each in covariates.items()
    }
    sample = replace(sample, covariates={**sample.covariates, **covariates})
    return cox.fit(sample, cox.Options(ties=ties))


def logs(fit, terms=TERMS, quantity="hazard_ratio"):
    ratios = [fit[f"{quantity}:{term}"] for term in terms]
    return [np.log(each.estimate) for each in ratios], [each.se / each.estimate for each in ratios]


def by_name(fit):
    return {test.name: test for test in fit.tests}


def said(fit, level):
    return " ".join(note.text for note in fit.notes if note.level == level)


def mothers():
    sample, frame = bfeed()
    covariates = {
        "smoke": Covariate(frame.smoke.to_numpy(float)),
        "race": Covariate(frame.race.to_numpy(float) - 1, ("1", "2", "3")),
        "yschool": Covariate(frame.yschool.to_numpy(float)),
    }
    return replace(sample, covariates=covariates), frame


def entering_late(surveyed):
    sample, frame = mothers()
    number = np.arange(1, len(frame) + 1)
    sample = replace(sample, entry=np.where(number % 3 == 0, sample.duration // 2, 0))
    if not surveyed:
        return sample
    design = make_design(
        len(frame), weight=1 + frame.agemth % 4, cluster=number % 90, stratum=number % 3
    )
    return replace(sample, design=design)


def test_bfeed_matches_coxph_and_cox_zph():
    fit = fitted(mothers()[0])
    values, errors = logs(fit)
    assert values == pytest.approx([0.25299452, 0.14683656, 0.29127942, -0.02360445], abs=1e-7)
    assert errors[0] == pytest.approx(0.07820356, abs=1e-7)
    checks = [by_name(fit)[f"proportional_hazards:{name}"] for name in ("smoke", "race", "yschool")]
    assert [each.statistic for each in checks] == pytest.approx([0.0578, 2.3481, 10.2251], abs=1e-4)
    assert [each.df for each in checks] == [1, 2, 1]
    assert "effect of yschool changes" in said(fit, "warning")


@pytest.mark.parametrize(
    ("ties", "values", "errors"),
    [
        (
            "efron",
            [0.13103736, 0.25064005, 0.47652807, -0.11928017, -0.00922293],
            [0.07029963, 0.05963957, 0.17123011, 0.06174641, 0.00300640],
        ),
        (
            "breslow",
            [0.12392589, 0.23183149, 0.42934473, -0.11322856, -0.00889695],
            [0.06550832, 0.05625098, 0.16215671, 0.05729843, 0.00282327],
        ),
    ],
)
def test_dhs_model_data_match_svycoxph(ties, values, errors):
    path = shared_file("dhs-model/ZZKR62FL.DTA")
    analysis = Analysis(
        file=str(path), outcome="amenorrhoea", where="bidx==1", covariates=["v106", "v025", "v012"]
    )
    fit = fitted(
        prepare([extract(path, analysis)], analysis, 0, 1).samples["recalled"].sample, ties
    )
    terms = ("v106=Primary", "v106=Secondary", "v106=Higher", "v025=Rural", "v012")
    np.testing.assert_allclose(logs(fit, terms), [values, errors], atol=1e-7)
    assert (fit["cases"].estimate, fit["events"].estimate) == (4123, 2949)
    if ties == "efron":
        assert by_name(fit)["cox:v106"].statistic == pytest.approx(23.7145007, abs=1e-5)
