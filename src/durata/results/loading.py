"""Reads a result folder back."""

import csv
import json
from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import TypeAdapter

from durata.core.errors import DurataError
from durata.core.exhibits import PaperPart
from durata.core.findings import AnalysisResults, MethodResult, StudyResults
from durata.core.result import Estimate, Fit, Grouping, Note, Test
from durata.estimators.headline import with_headline
from durata.results.saving import FORMAT, INDEX, WHOLE, table_path
from durata.results.tidy import COLUMNS, NUMBERS, as_text

# Rows of numbers, by their leading text columns and then by quantity or test.
Numbers = dict[tuple[str, ...], dict[str, list[list[float]]]]


def load_results(folder: Path) -> StudyResults:
    if not (folder / INDEX).is_file():
        raise DurataError(
            f"{folder} is no result folder: it has no {INDEX}. Give one that `durata run` or "
            "`durata analyze` wrote."
        )
    try:
        index = json.loads((folder / INDEX).read_bytes())
        if (stored_format := index.pop("format")) > FORMAT:
            raise DurataError(f"{folder} was written by a newer durata. Upgrade durata to read it.")
        rows = index.pop("rows")
        tables = {
            name: _read(folder, name, rows[name])
            for name in ("estimates", "details", "sensitivity", "tests")
        }
        index["analyses"] = [_analysis(each, tables) for each in index["analyses"]]
        if stored_format == 1:
            index["analyses"] = list(map(_from_format_1, index["analyses"]))
        index["papers"] = [PaperPart.model_validate(each) for each in index["papers"]]
        return StudyResults(**index)
    except (ValueError, KeyError, TypeError, AttributeError, IndexError):
        raise _damaged(folder / INDEX, "it is cut short, or does not match the tables") from None


def _from_format_1(analysis: AnalysisResults) -> AnalysisResults:
    """Format 1 had one grouping at most, no headline, and no survey with status but the DHS."""
    column = "survey" if analysis.by == "survey" else ""
    groupings = (Grouping(column, analysis.by, tuple(analysis.groups)),) * bool(analysis.groups)
    is_dhs = not any(
        name in each["survey"] for each in analysis.inputs for name in ("NSFG", "EISSG")
    )
    official = bool(analysis.subject) and is_dhs
    return with_headline(replace(analysis, groupings=groupings, official=official))


def _damaged(path: Path, why: str) -> DurataError:
    return DurataError(f"{path} cannot be read: {why}. Restore it, or run the analysis again.")


def _read(folder: Path, name: str, rows: int) -> Numbers:
    path, columns = folder / table_path(name), COLUMNS[name]
    texts = len(columns) - (3 if name == "tests" else len(NUMBERS))
    table: Numbers = defaultdict(lambda: defaultdict(list))
    if not path.is_file():
        raise _damaged(path, "it is missing")
    try:
        with path.open(newline="", encoding="utf-8-sig") as stream:
            reader = csv.reader(stream)
            if tuple(next(reader, ())) != columns:
                raise ValueError
            for row in filter(None, reader):
                if len(row) != len(columns):
                    raise ValueError
                numbers = [float(cell or "nan") for cell in row[texts:]]
                table[tuple(row[: texts - 1])][row[texts - 1]].append(numbers)
    except (ValueError, csv.Error):
        raise _damaged(path, "its columns are not as durata wrote them") from None
    if sum(len(each) for part in table.values() for each in part.values()) != rows:
        raise _damaged(path, f"it should have {rows:,} rows")
    return table


def _key(*texts: str) -> tuple[str, ...]:
    return tuple(as_text(text).replace("\r", " ") for text in texts)


def _estimates(table: Numbers, *key: str) -> tuple[Estimate, ...]:
    found = []
    for quantity, rows in table[_key(*key)].items():
        is_scalar = len(rows) == 1 and np.isnan(rows[0][0])
        time, *values = rows[0] if is_scalar else np.array(rows).T
        found.append(Estimate(quantity, values[0], values[1], values[2], values[3], time))
    return tuple(found)


def _analysis(stored: dict[str, Any], tables: dict[str, Numbers]) -> AnalysisResults:
    methods = [_method(stored["name"], each, tables) for each in stored["methods"]]
    parts: dict[str, Any] = {
        "steps": [tuple(step) for step in stored["steps"]],
        "notes": [Note(**note) for note in stored["notes"]],
        "methods": {result.name: result for result in methods},
    }
    for name in WHOLE.keys() & stored.keys():
        parts[name] = TypeAdapter(WHOLE[name]).validate_python(stored[name])
    return AnalysisResults(**stored | parts)


def _method(analysis: str, stored: dict[str, Any], tables: dict[str, Numbers]) -> MethodResult:
    name = stored["name"]
    fits = {
        group: Fit(
            _estimates(tables["estimates"], analysis, group, name),
            tuple(
                Test(test, *tables["tests"][_key(analysis, group)][test][0])
                for test in fit["tests"]
            ),
            tuple(Note(**note) for note in fit["notes"]),
            _estimates(tables["details"], analysis, group, name),
        )
        for group, fit in stored["fits"].items()
    }
    sensitivity = {
        setting: {
            group: Fit(_estimates(tables["sensitivity"], analysis, group, name, setting))
            for group in groups
        }
        for setting, groups in stored["sensitivity"].items()
    }
    parts: dict[str, Any] = {
        "fits": fits,
        "sensitivity": sensitivity,
        "references": tuple(stored["references"]),
    }
    return MethodResult(**stored | parts)
