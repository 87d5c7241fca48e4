"""The first stage: from a raw file to the columns that one analysis needs."""

from pathlib import Path

import numpy as np

from durata.config import Analysis
from durata.core.errors import DurataError, listing
from durata.core.files import file_hash
from durata.readers import ReadOptions, Source, open_source
from durata.surveys import dhs, eissg, nsfg, where
from durata.surveys.dhs.reading import refuse_other_files
from durata.surveys.obtaining import missing_file_message
from durata.surveys.records import Preset, Provenance, Records

PRESETS: dict[str, Preset] = {"dhs": dhs.PRESET, "nsfg": nsfg.PRESET, "eissg": eissg.PRESET}

# Generated files carry this column, so they stay marked whatever they are renamed or saved as.
SYNTHETIC_MARK = "durata_synthetic"
SWITCHED_OFF = "none"

OWN_COLUMNS = (
    "Name its columns: --duration and --event for recalled durations, --age and --event for "
    "current status, or --current-duration. `durata inspect FILE` suggests a command."
)


def extract(path: Path, analysis: Analysis) -> Records:
    return extract_from(open_file(path, analysis), analysis, file_hash(path))


def open_file(path: Path, analysis: Analysis) -> Source:
    if not path.exists():
        raise DurataError(missing_file_message(path))
    options = ReadOptions(analysis.member, analysis.sheet, analysis.encoding, analysis.decimal)
    return open_source(path, options, named_columns(analysis))


def extract_from(source: Source, analysis: Analysis, sha256: str = "") -> Records:
    name = analysis.preset or detect_preset(source)
    outcome = _outcome(source, analysis, name)
    if name != "dhs" and (analysis.states or analysis.districts):
        raise DurataError(f"{source.name} is no DHS file, so choose its rows with --where.")
    if name != "eissg" and analysis.sampling:
        raise DurataError(f"--sampling is for EISSG-like files, and {source.name} is not one.")
    extra = named_columns(analysis) + [SYNTHETIC_MARK] * (SYNTHETIC_MARK in source.columns)
    if name in PRESETS:
        data, steps = PRESETS[name].read(source, analysis, outcome, extra)
    else:
        data = source.read(extra)
        steps = [("Rows in the file", len(data))]
    if not len(data):
        raise DurataError(f"{source.name} has no rows to analyse. Check that it is the right file.")
    synthetic = SYNTHETIC_MARK in extra and bool(np.any(data.columns[SYNTHETIC_MARK].values == 1))
    survey = PRESETS[name].survey(data) if name in PRESETS else ""
    provenance = Provenance(source.name, source.format, sha256, survey, synthetic)
    return Records(data, name, outcome, tuple(steps), provenance)


def detect_preset(source: Source) -> str:
    columns = set(source.columns)
    return next((name for name, preset in PRESETS.items() if preset.recognises(columns)), "table")


def named_columns(analysis: Analysis) -> list[str]:
    design = [analysis.weight, analysis.cluster, analysis.stratum]
    names = [analysis.duration, analysis.event, analysis.age, analysis.current_duration]
    names += [analysis.count, analysis.by, *analysis.covariates]
    names += [name for name in design if name != SWITCHED_OFF]
    names += where.parse(analysis.where).columns if analysis.where else []
    return list(dict.fromkeys(name for name in names if name))


def _outcome(source: Source, analysis: Analysis, preset: str) -> str | None:
    if analysis.has_own_columns:
        return None
    refuse_other_files(source)
    if preset not in PRESETS:
        raise DurataError(f"{source.name} is read as a plain table, not as a survey. {OWN_COLUMNS}")
    if analysis.unit.lower() not in ("month", "months"):
        raise DurataError(f"{source.name} counts in months. Leave out --unit.")
    offered = PRESETS[preset].outcomes(source.columns)
    if analysis.outcome in offered:
        return analysis.outcome
    if not offered:
        raise DurataError(
            f"{source.name} has none of the variables of a {preset.upper()} outcome. Check that it "
            f"is the right file, or read it as a table. {OWN_COLUMNS}"
        )
    if analysis.outcome is None and len(offered) == 1:
        return offered[0]
    lacks = f"has no variables for {analysis.outcome}" if analysis.outcome else "needs an outcome"
    other = " The NSFG has time to pregnancy in FemResp, breastfeeding in FemPreg." * (
        preset == "nsfg"
    )
    raise DurataError(f"{source.name} {lacks}. Choose with --outcome: {listing(offered)}.{other}")
