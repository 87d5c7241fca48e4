import numpy as np
import pytest

from durata import DurataError, analyze
from tests.builders import prepared, rows_of
from tests.shared_data import shared_file

ATTEMPTS = {
    "age_at_start": [30, 30, 30, 30, 30, 24, 30, np.nan],
    "planned": ["yes"] * 6 + ["no", None],
    "result": ["pregnant", "gave up", "trying", "trying", "pregnant", "trying", "trying", None],
    "months": [3, 9, 5.7, 0.5, 0, 4, 4, np.nan],
}


@pytest.mark.parametrize(
    ("sampling", "duration", "ended"),
    [
        ("current_duration", [5], None),
        ("prospective", [3, 9, 5], [True, True, False]),
        ("prospective_pregnancy", [3, 9, 5], [True, False, False]),
        ("retrospective", [3], [True]),
    ],
)
def test_keidings_conventions(sampling, duration, ended):
    (grouped,) = prepared(ATTEMPTS, sampling=sampling).samples.values()
    assert grouped.sample.duration.tolist() == duration
    assert ended is None or grouped.sample.ended.tolist() == ended


def test_an_unknown_result_is_refused():
    with pytest.raises(DurataError, match="not a known result"):
        prepared(ATTEMPTS | {"result": ["adopted"] * 8})


def test_nsfg_time_to_pregnancy():
    file = shared_file("nsfg-2002/2002FemResp.dat.gz")
    results = analyze(file, methods="pareto", options={"pareto": {"censor_at": 15}})
    assert results.records.rows.drop_duplicates().tolist() == [7643, 294, 276]
    assert rows_of(results, "pareto", "median").estimate.item() == pytest.approx(3.3407, abs=2e-4)


def test_nsfg_breastfeeding():
    file = shared_file("nsfg-2002/2002FemPreg.dat.gz")
    records = analyze(file, outcome="breastfeeding", methods="kaplan_meier").records
    assert records.rows.tolist()[1:4] == [9148, 9148 - 1150, 4386 + 257]
    assert records.step.str.contains("22 that ended at an unknown time").any()
