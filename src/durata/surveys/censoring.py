"""One file's records, filtered and turned into drafts of each kind of sample."""

from dataclasses import dataclass

import numpy as np

from durata.config import Analysis
from durata.core.arrays import Array
from durata.core.dataset import Dataset
from durata.core.errors import DurataError
from durata.core.limits import MAX_GROUPS
from durata.core.result import ALL, Note
from durata.core.samples import Kind
from durata.surveys import table, where
from durata.surveys.columns import levels
from durata.surveys.design_columns import design_columns
from durata.surveys.dhs.places import keep_places
from durata.surveys.draft import Draft, Ledger
from durata.surveys.extraction import PRESETS
from durata.surveys.records import DesignColumn, Records


@dataclass(frozen=True)
class Censored:
    """Every array spans all of the file's records, so that the design stays whole."""

    records: Records
    ledger: Ledger
    drafts: dict[Kind, Draft]
    design: dict[str, DesignColumn]
    group: Array
    group_names: list[str]


def censor(records: Records, analysis: Analysis) -> Censored:
    data, preset = records.data, PRESETS.get(records.preset)
    notes = [Note("info", text) for text in data.notes]
    ledger = Ledger(np.ones(len(data), bool), list(records.steps), notes)
    keep_places(data, analysis, ledger)
    if analysis.where:
        truth = where.truth(where.parse(analysis.where), data)
        ledger.keep(truth != where.UNKNOWN, "With the values that the filter needs")
        ledger.keep(truth == 1, f"Where {analysis.where}", always=True)
    design = design_columns(data, analysis, preset.design(data) if preset else {}, ledger)
    if preset and records.outcome:
        drafts = preset.drafts(data, analysis, records.outcome, ledger)
    else:
        drafts = table.drafts(data, analysis, ledger)
    if not any(draft.ledger.rows for draft in drafts):
        emptied = next(step for step, rows in ledger.steps + drafts[0].ledger.steps if not rows)
        raise DurataError(
            f"No rows of {data.name} are left after the step '{emptied}'. Check the filter, the "
            "outcome and the columns."
        )
    group, names = _groups(data, analysis.by, ledger)
    by_kind = {draft.sample_type.kind: draft for draft in drafts}
    return Censored(records, ledger, by_kind, design, group, names)


def _groups(data: Dataset, by: str | None, ledger: Ledger) -> tuple[Array, list[str]]:
    if by is None:
        return np.full(len(data), -1), []
    group, names = levels(data.columns[by], ledger.kept, reserved=ALL)
    if len(names) > MAX_GROUPS:
        raise DurataError(
            f"'{by}' has {len(names):,} values, above the limit of {MAX_GROUPS:,} groups. Group by "
            "a coarser column, or use it with --covariate."
        )
    ledger.count(group < 0, f"that lack {by} and so count in '{ALL}' only")
    if not names:
        ledger.notes.append(Note("warning", f"'{by}' has no values, so there are no groups."))
    if len({name.casefold() for name in names}) < len(names):
        text = f"Some values of '{by}' differ only in letter case. They are separate groups."
        ledger.notes.append(Note("warning", text))
    return group, names
