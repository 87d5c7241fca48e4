"""All stages of one analysis in one process, with nothing cached."""

from collections.abc import Sequence
from pathlib import Path

from durata import progress
from durata.config import Analysis, Config
from durata.estimators.registry import METHODS
from durata.pipeline.collecting import collect, study_results
from durata.pipeline.fitting import fit_method
from durata.results.model import StudyResults
from durata.surveys.extraction import extract
from durata.surveys.preparation import prepare
from durata.surveys.records import Records


def read_files(analysis: Analysis) -> list[Records]:
    return [extract(Path(file), analysis) for file in progress.counting(analysis.files, "Reading")]


def analyse(config: Config, records: Sequence[Records]) -> StudyResults:
    """The results of a config with one analysis, from its records."""
    ((name, analysis),) = config.analyses.items()
    prepared = prepare(records, analysis, config.replicates, config.seed)
    fitted = [
        fit_method(prepared, method, analysis.options.get(method), bool(analysis.methods))
        for method in analysis.methods or METHODS
    ]
    return study_results(config, [collect(name, analysis, prepared, fitted)])
