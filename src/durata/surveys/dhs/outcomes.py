"""The DHS codes for breastfeeding, amenorrhoea and abstinence, as samples."""

import numpy as np

from durata.config import Analysis
from durata.core.arrays import Array
from durata.core.dataset import Dataset
from durata.core.result import Note
from durata.core.samples import CurrentStatus, Recalled
from durata.surveys.columns import numbers, times
from durata.surveys.dhs.births import MOTHER, Deliveries, ages, deliveries
from durata.surveys.draft import Draft, Ledger, cut_to_age

FIRST_CODE = 90
WEANED_UNDATED, NEVER_BREASTFED, STILL_BREASTFEEDING, UNTIL_DEATH = 93, 94, 95, 96
STILL = 96
GESTATION_MONTHS = 9
UNUSABLE_SHARE_TO_WARN = 0.1

# The recalled duration, and the mother's status now.
POSTPARTUM = {"amenorrhoea": ("m6", "v405"), "abstinence": ("m8", "v406")}


def drafts(data: Dataset, analysis: Analysis, outcome: str, ledger: Ledger) -> list[Draft]:
    age, basis = ages(data)
    delivery = deliveries(data)
    if MOTHER not in data.columns and np.any(numbers(data, "bidx") > 1):
        text = "No column identifies mothers, so one mother's births were taken to be adjacent."
        ledger.notes.append(Note("info", text))
    ledger.keep(age >= 0, "With a valid date of birth")
    if outcome == "breastfeeding":
        found = _breastfeeding(data, age, delivery, ledger)
    else:
        ledger.keep(delivery.is_first_row, "One row per delivery, so twins count once", always=True)
        found = _postpartum(data, outcome, age, delivery, ledger)
    for draft in found:
        draft.values.update(age=age, age_basis=basis)
    return found


def _postpartum(
    data: Dataset, outcome: str, age: Array, delivery: Deliveries, ledger: Ledger
) -> list[Draft]:
    status = ledger.branch()
    ongoing = np.zeros(len(data), bool)
    for part in POSTPARTUM if outcome == "insusceptibility" else [outcome]:
        ongoing |= _ongoing_now(data, *POSTPARTUM[part], delivery.is_last, status)
    found = [Draft(CurrentStatus, status, {"ended": ~ongoing})]
    if outcome in POSTPARTUM and _is_answered(data, POSTPARTUM[outcome][0]):
        found.append(
            _recalled_postpartum(data, POSTPARTUM[outcome][0], age, delivery, ledger.branch())
        )
    return found


def _ongoing_now(data: Dataset, recalled: str, now: str, is_last: Array, ledger: Ledger) -> Array:
    if _is_answered(data, now):
        answer = numbers(data, now)
        unanswered, ongoing = ~np.isin(answer, (0, 1)), answer == 1
    elif _is_answered(data, recalled):
        answer = numbers(data, recalled)
        unanswered, ongoing = ~(answer <= STILL), answer == STILL
        text = f"The file has no {now}, so current status was taken from code 96 of {recalled}."
        ledger.notes.append(Note("info", text))
    else:
        ledger.keep(np.zeros(len(data), bool), f"With an answer to {now} or {recalled}")
        return np.zeros(len(data), bool)
    _count_as_ended(is_last & unanswered, is_last, ledger)
    return is_last & ongoing


def _recalled_postpartum(
    data: Dataset, name: str, age: Array, delivery: Deliveries, ledger: Ledger
) -> Draft:
    answer = times(data, name, ledger.kept)
    ended = answer < FIRST_CODE
    _keep_usable(ended | (answer == STILL), name, ledger)
    # Code 96 on an earlier birth means "not before the next pregnancy", not "still today".
    conception = np.maximum(delivery.months_to_next - GESTATION_MONTHS, 0)
    duration = np.where(ended, answer, np.where(delivery.is_last, age, conception))
    ledger.keep(~np.isnan(duration), "Censored at a known time: the next birth is in the file")
    ledger.count(~ended & ~delivery.is_last, "censored at the start of the next pregnancy")
    values = {"duration": cut_to_age(duration, age, ledger), "ended": ended}
    return Draft(Recalled, ledger, values, checked_by_status=True)


def _breastfeeding(data: Dataset, age: Array, delivery: Deliveries, ledger: Ledger) -> list[Draft]:
    answer = times(data, "m4", ledger.kept)
    if not _is_answered(data, "m4"):
        ledger.keep(~np.isnan(answer), "With an answer to m4")
    at_breast = delivery.is_last & (answer == STILL_BREASTFEEDING)
    if _is_answered(data, "b9"):
        at_breast &= numbers(data, "b9") == 0
    if _is_answered(data, "b5"):
        at_breast &= numbers(data, "b5") != 0
    ongoing = np.bincount(delivery.number, at_breast)[delivery.number] > 0  # Twins share it.
    status = ledger.branch()
    status.count(~ongoing & (answer == NEVER_BREASTFED), "never breastfed, counted as ended")
    unanswered = delivery.is_last & ~ongoing & ~(answer <= UNTIL_DEATH)
    _count_as_ended(unanswered, delivery.is_last, status)

    recalled = ledger.branch()
    recalled.keep(answer != NEVER_BREASTFED, "Ever breastfed")
    dated = answer < FIRST_CODE
    ended = dated | (answer == WEANED_UNDATED)
    _keep_usable(ended | np.isin(answer, (STILL_BREASTFEEDING, UNTIL_DEATH)), "m4", recalled)
    death = times(data, "b7", recalled.kept) if "b7" in data.columns else np.full(len(data), np.nan)
    duration = np.select(
        [dated, answer == STILL_BREASTFEEDING, (answer == UNTIL_DEATH) & (death < 900)],
        [answer, age, death],
        np.nan,
    )
    recalled.keep(ended | ~np.isnan(duration), "With an age at death, if breastfed until death")
    recalled.count(answer == UNTIL_DEATH, "breastfed until death, censored there")
    recalled.count(answer == WEANED_UNDATED, "weaned at an unknown time")
    values = {"duration": cut_to_age(duration, age, recalled), "ended": ended}
    return [Draft(CurrentStatus, status, {"ended": ~ongoing}), Draft(Recalled, recalled, values)]


def _is_answered(data: Dataset, name: str) -> bool:
    return name in data.columns and not np.isnan(data.columns[name].values).all()


def _keep_usable(usable: Array, name: str, ledger: Ledger) -> None:
    before = ledger.rows
    ledger.keep(usable, f"With a usable {name}: not inconsistent, unknown or missing")
    if before - ledger.rows > UNUSABLE_SHARE_TO_WARN * before:
        text = (
            f"{before - ledger.rows:,} of {before:,} births have no usable {name} and are left out "
            "of the recalled durations. If most of them had ended, those durations are too long."
        )
        ledger.notes.append(Note("warning", text))


def _count_as_ended(unanswered: Array, asked: Array, ledger: Ledger) -> None:
    number = ledger.count(unanswered, "of unknown status counted as ended, as the DHS counts them")
    if number > UNUSABLE_SHARE_TO_WARN * np.count_nonzero(asked & ledger.kept):
        text = (
            f"{number:,} last births have no current status. They count as ended, as in the DHS "
            "tables, which shortens the durations. To leave them out, use --where."
        )
        ledger.notes.append(Note("warning", text))
