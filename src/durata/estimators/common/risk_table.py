"""Recalled durations as a table of endings and numbers at risk."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from durata.core.arrays import Array, coarsen, ratio, tally
from durata.core.errors import NotEstimableError
from durata.core.result import Note
from durata.core.samples import Recalled

UNKNOWN_SHARE_TO_WARN = 0.05


@dataclass(frozen=True)
class RiskTable:
    """Weighted counts at each distinct time. Leading axes, such as replicates, broadcast."""

    times: Array
    events: Array
    censored: Array
    censored_share_at_risk: float = 1.0

    @cached_property
    def at_risk(self) -> Array:
        remaining = np.cumsum((self.events + self.censored)[..., ::-1], axis=-1)[..., ::-1]
        return remaining - (1 - self.censored_share_at_risk) * self.censored

    @cached_property
    def hazard_steps(self) -> Array:
        steps = np.minimum(ratio(self.events, self.at_risk, 0), 1)
        # A replicate that drew none of a small group's clusters says nothing about it.
        return np.where(self.at_risk[..., :1] > 0, steps, np.nan)


def risk_cells(duration: Array, ended: Array) -> tuple[Array, Array]:
    """The distinct times, and each row's cell: 2 × its time's index + ended, or −1 if unknown."""
    known = np.isfinite(duration)
    times, index = tally(duration[known])
    if not len(times):
        raise NotEstimableError("No row has a known duration.")
    cell = np.full(len(duration), -1)
    cell[known] = 2 * index + ended[known]
    return times, cell


def risk_table(sample: Recalled, most_times: int | None = None) -> RiskTable:
    """The table of the full sample, without the rows that ended at an unknown time."""
    duration = sample.duration if most_times is None else coarsen(sample.duration, most_times)
    times, cell = risk_cells(duration, sample.ended)
    totals = sample.design.totals(cell, 2 * len(times))
    return RiskTable(times, totals[1::2], totals[::2])


def replicated_risk_table(sample: Recalled) -> RiskTable:
    """The table with a leading axis: the full sample, then each replicate."""
    times, cell = risk_cells(coarsen(sample.duration), sample.ended)
    totals = sample.design.replicated(cell, 2 * len(times))
    return RiskTable(times, totals[:, 1::2], totals[:, ::2])


def _unknown_and_ended(sample: Recalled) -> tuple[int, int]:
    count = sample.design.count
    return int(count @ np.isnan(sample.duration)), int(count @ sample.ended)


def unsuitable(sample: Recalled) -> str | None:
    """Without any recalled duration, a curve from this table would never fall."""
    unknown, ended = _unknown_and_ended(sample)
    if unknown == 0 or unknown < ended:
        return None
    return (
        f"The file records no durations: all {ended:,} that have ended did so at an unknown time "
        "(in a DHS file, code 93 or 98). Use a current-status method: --method dhs_median or "
        "--method bayes_weibull."
    )


def require_events(sample: Recalled) -> tuple[Note, ...]:
    """Stops where no duration is known to have ended; warns where many are unknown."""
    unknown, ended = _unknown_and_ended(sample)
    if unknown == ended:
        raise NotEstimableError("No row in this group has ended at a known time.")
    return unknown_time_notes(sample)


def notable_undated_share(sample: Recalled) -> float:
    """The share of ended rows that have no duration, or zero if it is too small to matter."""
    unknown, ended = _unknown_and_ended(sample)
    return unknown / ended if unknown > UNKNOWN_SHARE_TO_WARN * ended else 0.0


def unknown_time_notes(sample: Recalled) -> tuple[Note, ...]:
    if not notable_undated_share(sample):
        return ()
    unknown, ended = _unknown_and_ended(sample)
    text = (
        f"{unknown:,} of the {ended:,} that have ended ({unknown / ended:.0%}) have no duration. "
        "This method leaves them out, so its durations are too long. The recall model and the "
        "current-status methods use them."
    )
    return (Note("warning", text),)
