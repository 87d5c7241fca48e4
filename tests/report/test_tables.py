from dataclasses import replace

import numpy as np
import pytest

from durata.core.result import ALL, Answer, Estimate, Fit, Grouping, Test, Variable
from durata.report.background import background_table
from durata.report.causes import cause_tables
from durata.report.ratios import ratio_sentences, ratio_tables
from durata.report.tables import key_times
from tests.report.findings import analysis, result


def test_the_table_by_background_marks_small_cells_and_tests_each_characteristic():
    sizes = {"r=Urban": 50, "r=Rural": 49, "e=None": 25, "e=Higher": 24, "e=Other": 300}
    medians = {ALL: (9.66, 1200)} | {group: (8.25, n) for group, n in sizes.items()}
    medians["e=Other"] = (np.nan, 300)
    groupings = (
        Grouping("r", "residence", tuple(sizes)[:2], ":r"),
        Grouping("e", "education", tuple(sizes)[2:], ":e"),
    )
    tests = result(
        "recall", all=Fit(tests=(Test("log_rank:r", 1, 1, 0.25), Test("log_rank:e", 9, 2, 1e-5)))
    )
    table = background_table(analysis(medians, tests, groupings=groupings))
    assert table.columns == ("Characteristic", "Cases", "Median", "95% interval", "p")
    assert table.rows == (
        ("Residence", "", "", "", "0.250"),
        ("Urban", "50", "8.2", "7.2 to 9.2", ""),
        ("Rural", "49", "(8.2)", "7.2 to 9.2", ""),
        ("Education", "", "", "", "< 0.001"),
        ("None", "25", "(8.2)", "7.2 to 9.2", ""),
        ("Higher", "24", "*", "*", ""),
        ("Other", "300", "a", "", ""),
        ("Total", "1,200", "9.7", "8.7 to 10.7", ""),
    )
    assert table.headings == (0, 3, 7)
    assert "a: Why." in table.caption and "25 to 49" in table.caption


def test_listed_files_have_no_total():
    table = background_table(analysis({"1992": (20.5, 900), "1998": (22.5, 800)}))
    assert [row[0] for row in table.rows] == ["Place", "1992", "1998"]


def regression(name, ratio, *tests):
    def named(quantity, term, *values):
        return Estimate(f"{quantity}:{term}", *values)

    estimates = (
        named("hazard_ratio", "r=Rural", ratio, 0.1, ratio - 0.2, ratio + 0.2),
        named("hazard_ratio", "age", 1.0012, 0.001, 1.0002, 1.0023),
    )
    details = (
        Estimate("events", 70),
        named("unadjusted_hazard_ratio", "r=Rural", 1.5, 0.1, 1.3, 1.7),
        named("unadjusted_p_value", "r=Rural", 0.002),
        named("p_value", "r=Rural", 0.04),
        *(named("cases", term, n) for term, n in (("r=Urban", 40), ("r=Rural", 1060))),
        *(named("events", term, n) for term, n in (("r=Urban", 30), ("r=Rural", 40))),
    )
    own = (Test(f"{name}:r", 1, 1, 0.03), Test(f"{name}:age", 1, 1, 0.5))
    return result(name, all=Fit(estimates, own + tests, details=details))


def test_cox_and_status_ratios_stand_side_by_side():
    found = analysis(
        {ALL: (9.5, 1100)},
        regression("cox", 1.25, Test("cox_vs_status:r", 1, 1, 0.01)),
        regression("status_smooth", 1.0),
        covariates=(Variable("r", "residence", ("Urban", "Rural")), Variable("age", "age")),
    )
    table = ratio_tables(found)[0]
    heading, urban, rural, age = (" | ".join(row) for row in table.rows)
    assert heading == "Residence |  |  |  |  |  | 0.030 |  | 0.030 | 0.010"
    assert urban == "Urban | 40 | 30 | Reference |  | Reference |  | Reference |  | "
    assert rural == (
        "Rural | 1,060 | 40 | 1.50 (1.30 to 1.70) | 0.002 | 1.25 (1.05 to 1.45) | 0.040 | "
        "1.00 (0.80 to 1.20) | 0.040 | "
    )
    assert age.startswith("Age, per unit") and "1.0012 (1.0002 to 1.0023) | 0.500" in age
    assert "differs by residence (p = 0.030), and shows no clear difference by age" in (
        ratio_sentences(found)
    )


def test_discontinuation_is_given_at_one_year_with_the_limits_for_episodes():
    months = np.arange(30.0)
    rates = {"incidence": 0.02, "incidence:switched": 0.005, "incidence:failure": 0.01}
    fit = Fit(
        tuple(
            Estimate(q, r * months, 0, 0.9 * r * months, 1.1 * r * months, months)
            for q, r in rates.items()
        )
    )
    medians = {ALL: (25, 623), "Pill": (25, 250), "IUD": (25, 249), "Rhythm": (25, 124)}
    causes = result("cumulative_incidence", **dict.fromkeys(medians, fit))
    found = analysis(medians, causes, subject="contraception")
    share = Estimate("incidence", 0.24, time=12)
    whole = Answer("kaplan_meier", (found.headline[ALL].median, share), "", 623)
    table, over_time = cause_tables(replace(found, headline=found.headline | {ALL: whole}))
    assert table.columns[1:4] == (
        "Method failure",
        "Any reason (95% interval)",
        "Switched to another method",
    )
    assert table.rows[1:4] == (
        ("Pill", "12.0", "24.0 (21.6 to 26.4)", "6.0", "250"),
        ("IUD", "(12.0)", "(24.0) (21.6 to 26.4)", "(6.0)", "249"),
        ("Rhythm", "*", "*", "*", "124"),
    )
    assert over_time.rows[0][:3] == ("All", "Method failure", "6.0 (5.4 to 6.6)")


@pytest.mark.parametrize(
    ("unit", "start", "end", "expected"),
    [
        ("months", 0, 40, [6, 12, 18, 24]),
        ("days", 0, 900, [183, 365, 548, 730]),
        ("months", 0, 424, [60, 120, 180, 240]),
        ("years", 12, 36, [15, 20, 25, 30]),
        ("months", 0, 13, [6, 12]),
        ("visits", 0, 13, [3, 6, 9, 12]),
    ],
)
def test_shares_are_quoted_at_round_times(unit, start, end, expected):
    times = np.arange(end + 1.0)
    curve = np.interp(times, [start, end], [1, 0])
    assert key_times(analysis({ALL: (1, 100)}, unit=unit), times, curve) == expected
