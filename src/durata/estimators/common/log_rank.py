"""The log-rank test between groups."""

import numpy as np

from durata.core.arrays import Array, ratio
from durata.core.result import Fit, Note, Test
from durata.core.samples import Recalled
from durata.estimators.common.intervals import wald_test
from durata.estimators.common.risk_table import RiskTable, risk_cells

LARGEST_TABLE = 10_000_000


def log_rank(sample: Recalled, group: Array) -> Fit:
    """Observed less expected endings per group, against a hypergeometric or a design variance."""
    design = sample.design
    times, risk_cell = risk_cells(sample.duration, sample.ended)
    groups, width = int(group.max()) + 1, 2 * len(times)
    if groups * width * (1 if design.is_simple else groups) > LARGEST_TABLE:
        return _blank(f"{groups:,} groups are too many for the log-rank test.")
    cell = np.where((risk_cell >= 0) & (group >= 0), group * width + risk_cell, -1)
    totals = design.totals(cell, groups * width).reshape(groups, width)
    table = RiskTable(times, totals[:, 1::2], totals[:, ::2])
    events, at_risk = table.events.sum(axis=0), table.at_risk.sum(axis=0)
    share = ratio(table.at_risk, at_risk, 0)
    excess = (table.events - share * events).sum(axis=1)
    if design.is_simple:
        spread = events * ratio(at_risk - events, at_risk - 1, 0)
        covariance = np.diag(share @ spread) - (share * spread) @ share.T
    else:
        covariance = design.covariance(cell, _score_residuals(share, ratio(events, at_risk, 0)))
    test = wald_test("log_rank", excess, covariance, design)
    if np.isnan(test.p_value):
        return _blank("There are too few endings or clusters for the log-rank test.")
    variance = "" if design.is_simple else ", with a variance linearised over the design"
    return Fit(tests=(test,), description=f"Groups were compared by the log-rank test{variance}.")


def _score_residuals(share: Array, hazard: Array) -> Array:
    """∫ (Z − Z̄(t)) dM(t) for a row of each group, time and status: (cells, groups)."""
    groups = len(share)
    centred = np.eye(groups)[:, None, :] - share.T[None]
    exposure = np.cumsum(centred * hazard[:, None], axis=1)
    return np.stack([-exposure, centred - exposure], axis=2).reshape(-1, groups)


def _blank(reason: str) -> Fit:
    return Fit(tests=(Test("log_rank"),), notes=(Note("blank", reason),))
