"""The files of a result folder. Numbers stand in the tables; results.json has the rest."""

import json
from collections.abc import Iterable
from dataclasses import fields
from typing import Any

from pydantic import TypeAdapter

from durata.core.findings import AnalysisResults, MethodResult, StudyResults
from durata.core.result import Note
from durata.results.tidy import COLUMNS, tidy_tables, to_csv

FORMAT = 2
INDEX = "results.json"
# The fields of an analysis that results.json holds whole.
WHOLE: dict[str, Any] = {
    each.name: each.type
    for each in fields(AnalysisResults)
    if each.name in ("groupings", "covariates", "headline", "map")
}


def table_path(name: str) -> str:
    return f"tables/{name}.csv"


def result_files(study: StudyResults) -> dict[str, bytes]:
    tables = tidy_tables(study.analyses, study.papers)
    files = {table_path(name): to_csv(COLUMNS[name], rows) for name, rows in tables.items()}
    index = {"format": FORMAT, "rows": {name: len(rows) for name, rows in tables.items()}}
    index |= _fields(study)
    index["analyses"] = [_analysis(analysis) for analysis in study.analyses]
    index["papers"] = [json.loads(part.model_dump_json()) for part in study.papers]
    return files | {INDEX: json.dumps(index, allow_nan=False, separators=(",", ":")).encode()}


def _fields(instance: Any) -> dict[str, Any]:
    return {each.name: getattr(instance, each.name) for each in fields(instance)}


def _notes(notes: Iterable[Note]) -> list[dict[str, str]]:
    return [{"level": note.level, "text": note.text} for note in notes]


def _analysis(analysis: AnalysisResults) -> dict[str, Any]:
    whole = {
        name: json.loads(TypeAdapter(kind).dump_json(getattr(analysis, name), warnings=False))
        for name, kind in WHOLE.items()
    }
    return (
        _fields(analysis)
        | whole
        | {
            "notes": _notes(analysis.notes),
            "methods": [_method(result) for result in analysis.methods.values()],
        }
    )


def _method(result: MethodResult) -> dict[str, Any]:
    return _fields(result) | {
        "fits": {
            group: {
                "tests": [test.name for test in fit.tests],
                "notes": _notes(fit.notes),
            }
            for group, fit in result.fits.items()
        },
        "sensitivity": {setting: list(fits) for setting, fits in result.sensitivity.items()},
    }
