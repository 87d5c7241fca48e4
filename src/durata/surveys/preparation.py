"""The second stage: from the records of one or more files to samples with a design."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from durata.config import Analysis
from durata.core.arrays import Array, is_whole
from durata.core.errors import DurataError
from durata.core.result import Note
from durata.core.samples import AgeBasis, CurrentStatus, Kind, Recalled, Sample
from durata.surveys.censoring import Censored, censor
from durata.surveys.covariates import stacked_covariate
from durata.surveys.dhs.places import PLACES
from durata.surveys.draft import Ledger, Step
from durata.surveys.joint_design import joint_design
from durata.surveys.records import Provenance, Records

SAMPLE_NAMES: dict[Kind, str] = {
    "status": "Current status",
    "recalled": "Recalled durations",
    "current_duration": "Current durations",
}
LONGEST_LABEL = 40
POOLING = "The group 'all' pools the surveys, each in proportion to its sample, not its population."


@dataclass(frozen=True, eq=False)
class Grouped:
    """A sample, each row's group (−1 for none), and what was done to its rows."""

    sample: Sample
    group: Array
    steps: tuple[Step, ...]
    notes: tuple[Note, ...]

    @cached_property
    def _order(self) -> tuple[Array, Array]:
        order = np.argsort(self.group, kind="stable")
        return order, self.group[order]

    def rows_of(self, index: int) -> Array:
        order, ordered = self._order
        return order[slice(*np.searchsorted(ordered, np.array([index, index + 1], ordered.dtype)))]


@dataclass(frozen=True, eq=False)
class Prepared:
    """Everything that estimators need of one analysis."""

    samples: dict[Kind, Grouped]
    group_names: list[str]
    # Surveys that are compared may count ages differently.
    group_age_basis: list[AgeBasis | None]
    outcome: str | None
    grouped_by: str
    inputs: tuple[Provenance, ...]
    design_description: str
    steps: tuple[Step, ...]
    notes: tuple[Note, ...]

    @property
    def synthetic(self) -> bool:
        return any(each.synthetic for each in self.inputs)

    def subgroup(self, kind: Kind, index: int) -> Sample:
        """The sample of one group, which keeps the whole design."""
        grouped = self.samples[kind]
        sample = grouped.sample.take(grouped.rows_of(index))
        basis = self.group_age_basis[index]
        if basis and isinstance(sample, Recalled | CurrentStatus):
            sample = replace(sample, age_basis=basis)
        if isinstance(sample, Recalled) and sample.status is not None:
            status = self.subgroup("status", index)
            assert isinstance(status, CurrentStatus)
            sample = replace(sample, status=status)
        return sample


def prepare(records: Sequence[Records], analysis: Analysis, replicates: int, seed: int) -> Prepared:
    parts = [censor(each, analysis) for each in records]
    if len({each.outcome for each in records}) > 1:
        raise DurataError("The files hold different outcomes. Give each an analysis of its own.")
    labels = _survey_labels(records, analysis)
    joint = joint_design(parts, labels, replicates, seed)
    group, names, owners = _stacked_groups(parts, labels)
    covariates = {name: stacked_covariate(parts, name) for name in analysis.covariates}
    samples: dict[Kind, Grouped] = {}
    for kind, title in SAMPLE_NAMES.items():
        drafts = [part.drafts.get(kind) for part in parts]
        present = [draft for draft in drafts if draft]
        ledgers = [
            d.ledger if d else Ledger(p.ledger.kept & False)
            for d, p in zip(drafts, parts, strict=True)
        ]
        kept = np.concatenate([ledger.kept for ledger in ledgers])[joint.source_row]
        if not kept.any():
            continue
        rows = joint.source_row[kept]
        values = _stacked_values(parts, kind, rows, analysis)
        if present[0].checked_by_status and "status" in samples:
            values["status"] = samples["status"].sample
        sample = present[0].sample_type(
            design=joint.design.take(kept),
            unit=analysis.unit,
            covariates={name: replace(c, values=c.values[rows]) for name, c in covariates.items()},
            **values,
        )
        steps, notes = _merged(ledgers, labels)
        final = "sample" + (f", standing for {sample.design.n:,} people" if analysis.count else "")
        steps += ((final, sum(ledger.rows for ledger in ledgers)),)
        steps = tuple(
            (f"{title}: {step[0].lower()}{step[1:]}" if not labels[0] else f"{title}: {step}", n)
            for step, n in steps
        )
        samples[kind] = Grouped(sample, group[rows], steps, notes)
    steps, notes = _merged([part.ledger for part in parts], labels)
    bases = [next(iter(part.drafts.values())).values.get("age_basis") for part in parts]
    return Prepared(
        samples,
        names,
        [analysis.age_basis or bases[owner] for owner in owners],
        records[0].outcome,
        _grouping_name(records, analysis.by),
        tuple(each.provenance for each in records),
        joint.description,
        steps,
        notes + joint.notes + (Note("info", POOLING),) * (len(parts) > 1),
    )


def _grouping_name(records: Sequence[Records], by: str | None) -> str:
    """What a reader would call the groups: the variable's label, if the file has a short one."""
    names = ["survey"] * (len(records) > 1)
    if by:
        label = records[0].data.columns[by].description.strip()
        label = label[0].lower() + label[1:] if label[1:2].islower() else label
        names.append(label if 0 < len(label) <= LONGEST_LABEL and by not in PLACES else by)
    return " and ".join(names)


def _survey_labels(records: Sequence[Records], analysis: Analysis) -> list[str]:
    if len(records) == 1:
        return [""]
    if isinstance(analysis.file, dict):
        return list(analysis.file)
    for attribute in ("survey", "name"):
        labels = [getattr(each.provenance, attribute) for each in records]
        if all(labels) and len(set(labels)) == len(labels):
            return labels
    return [f"{each.provenance.name} ({number})" for number, each in enumerate(records, 1)]


def _stacked_groups(parts: list[Censored], labels: list[str]) -> tuple[Array, list[str], list[int]]:
    """Each row's group, the groups' names, and the file that each group comes from."""
    groups, names, owners = [], list[str](), list[int]()
    for owner, (part, label) in enumerate(zip(parts, labels, strict=True)):
        group, own = (
            part.group,
            [f"{label}: {name}" if label else name for name in part.group_names],
        )
        if label and not own:
            group, own = np.zeros_like(group), [label]
        groups.append(np.where(group < 0, -1, group + len(names)))
        names += own
        owners += [owner] * len(own)
    return np.concatenate(groups), names, owners


def _stacked_values(
    parts: list[Censored], kind: Kind, rows: Array, analysis: Analysis
) -> dict[str, Any]:
    present = [part.drafts[kind].values for part in parts if kind in part.drafts]
    values: dict[str, Any] = {}
    for name, first in present[0].items():
        if isinstance(first, np.ndarray):
            pieces = [
                part.drafts[kind].values[name]
                if kind in part.drafts
                else np.zeros(len(part.group), first.dtype)
                for part in parts
            ]
            values[name] = np.concatenate(pieces)[rows]
    if "duration" in values:
        default = "nearest" if is_whole(values["duration"]) else "none"
        values["rounding"] = analysis.rounding or default
    if "age" in values:
        stated = {each.get("age_basis") for each in present}
        default = "completed" if is_whole(values["age"]) else "exact"
        values["age_basis"] = analysis.age_basis or (len(stated) == 1 and stated.pop()) or default
    return values


def _merged(ledgers: list[Ledger], labels: list[str]) -> tuple[tuple[Step, ...], tuple[Note, ...]]:
    steps, notes = list[Step](), list[Note]()
    for ledger, label in zip(ledgers, labels, strict=True):
        prefix = f"{label}: " if label else ""
        steps += [(prefix + step, rows) for step, rows in ledger.steps]
        notes += [replace(note, text=prefix + note.text) for note in ledger.notes]
    return tuple(steps), tuple(notes)
