"""The recall model on public survey files."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from durata.config.model import Analysis
from durata.core.design_setup import make_design
from durata.estimators.recalled import recall
from durata.surveys.extraction import extract
from durata.surveys.preparation import prepare
from tests.shared_data import shared_file

DHS, NSFG = "dhs-model/ZZKR62FL.DTA", "nsfg-2002/2002FemPreg.dat.gz"


@cache
def recalled(name, outcome):
    path = shared_file(name)
    analysis = Analysis(file=str(path), outcome=outcome)
    return prepare([extract(path, analysis)], analysis, 0, 1).samples["recalled"].sample


@pytest.mark.parametrize(
    ("name", "outcome"), [(DHS, "amenorrhoea"), (DHS, "abstinence"), (NSFG, "breastfeeding")]
)
def test_fitted_reports_follow_the_histogram(name, outcome):
    fit = recall.fit(recalled(name, outcome), recall.Options())
    reported = fit["reported_share"].estimate
    np.testing.assert_allclose(fit["fitted_share"].estimate, reported, atol=0.02)
    assert fit["true_share"].estimate[6] < 0.8 * reported[6]


def test_recalled_amenorrhoea_disagrees_with_current_status():
    assert recall.fit(recalled(DHS, "amenorrhoea"), recall.Options()).tests[1].p_value < 0.01


def test_a_survey_forty_times_as_large_converges():
    sample = recalled(DHS, "abstinence")
    rows = len(sample.ended)
    large = replace(sample, design=make_design(rows, count=np.full(rows, 40)), status=None)
    fit = recall.fit(large, recall.Options())
    np.testing.assert_allclose(
        fit["fitted_share"].estimate, fit["reported_share"].estimate, atol=0.01
    )
