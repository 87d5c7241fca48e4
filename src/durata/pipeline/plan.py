"""The jobs of a study.

A job's output is named by a hash of all that it depends on: its slice of the config, the code, the
raw file's content and its inputs' hashes. So a file that exists is up to date, whatever its age.
"""

import hashlib
import json
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from durata import studies, synthetic
from durata.config import Analysis, Config
from durata.core.files import file_hash, slug
from durata.estimators.registry import METHODS
from durata.pipeline.code_hash import code_hash
from durata.surveys.extraction import files_read

AFTER_SAMPLING = {"title", "methods", "options"}
AFTER_EXTRACTION = AFTER_SAMPLING | {"rounding", "age_basis", "ended"}


@dataclass(frozen=True, eq=False)
class Job:
    rule: str
    label: str
    settings: dict[str, Any]
    inputs: tuple["Job", ...] = ()

    @cached_property
    def parameter(self) -> str:
        """Lists and mappings whose order matters are passed as text, since keys are sorted."""
        return json.dumps(self.settings | {"code": code_hash(self.rule)}, sort_keys=True)

    @cached_property
    def name(self) -> str:
        depends_on = "\n".join([self.parameter, *(job.name for job in self.inputs)])
        name = f"{self.label}-{hashlib.sha256(depends_on.encode()).hexdigest()[:16]}"
        is_survey = self.rule == "synthesize"
        return f"{name}/{synthetic.file_name(self.settings['survey'])}" if is_survey else name

    @property
    def output(self) -> str:
        ending = {"synthesize": "", "publish": "/receipt"}.get(self.rule, ".pickle")
        return f"{self.rule}/{self.name}{ending}"

    @property
    def log(self) -> str:
        return f"logs/{self.rule}/{self.name}.log"

    def with_ancestors(self) -> list["Job"]:
        """Earlier jobs first."""
        earlier = (job for parent in self.inputs for job in parent.with_ancestors())
        return list(dict.fromkeys([*earlier, self]))


@dataclass(frozen=True, eq=False)
class Plan:
    """`parts` holds the last job of each analysis and each part of a paper, by a reader's name."""

    parts: dict[str, Job]
    publish: Job


def make_plan(config: Config, out: Path, config_file: str) -> Plan:
    """`config_file` holds the whole config for the last job, which may be too long to pass."""
    parts, extracted, tasks = {}, {}, []
    files = {file for analysis in config.analyses.values() for file in analysis.files}
    contents = {file: _content(Path(file)) for file in files}
    for name, analysis in config.analyses.items():
        extracted[name] = _extraction(name, analysis, config.seed, contents)
        tasks.append((f"analysis '{name}'", _estimation(name, analysis, config, extracted[name])))
    for paper, name in config.papers.chosen.items():
        if paper in studies.SIMULATED:
            settings = {"paper": paper, "seed": config.seed}
            tasks.append((f"the {paper} simulation", Job("simulate", paper, settings)))
        settings = _sampling(config.analyses[name], config) | {"paper": paper}
        tasks.append(
            (f"the {paper} reanalysis", Job("reanalyse", paper, settings, extracted[name]))
        )
    for part, job in tasks:
        parts[part] = Job("draw", f"{job.rule}-{job.label}", {}, (job,))
    settings = {"config": config_file, "out": str(out.absolute())}
    return Plan(parts, Job("publish", "report", settings, tuple(parts.values())))


def _slice(analysis: Analysis, without: set[str]) -> str:
    return analysis.model_dump_json(exclude=without, exclude_defaults=True)


def _sampling(analysis: Analysis, config: Config) -> dict[str, Any]:
    sample = _slice(analysis, AFTER_SAMPLING)
    return {"analysis": sample, "replicates": config.replicates, "seed": config.seed}


def _extraction(
    name: str, analysis: Analysis, seed: int, contents: dict[str, list[str]]
) -> tuple[Job, ...]:
    jobs = []
    for file in analysis.files:
        own = _slice(analysis.model_copy(update={"file": file}), AFTER_EXTRACTION)
        jobs.append(Job("extract", slug(name), {"analysis": own, "content": contents[file]}))
    for survey in analysis.synthetic:
        own = _slice(analysis.model_copy(update={"synthetic": [survey]}), AFTER_EXTRACTION)
        source = Job("synthesize", survey, {"survey": survey, "seed": seed})
        jobs.append(Job("extract", slug(name), {"analysis": own}, (source,)))
    return tuple(jobs)


def _estimation(name: str, analysis: Analysis, config: Config, extracted: tuple[Job, ...]) -> Job:
    sample = Job("censor", slug(name), _sampling(analysis, config), extracted)
    fits = [
        Job(
            "fit",
            f"{slug(name)}-{method}",
            {
                "method": method,
                "options": json.dumps(analysis.options.get(method)),
                "is_named": bool(analysis.methods),
            },
            (sample,),
        )
        for method in analysis.methods or METHODS
    ]
    return Job(
        "tabulate", slug(name), {"name": name, "analysis": _slice(analysis, set())}, (sample, *fits)
    )


def _content(path: Path) -> list[str]:
    """A file that cannot be read is left for its own job to report, so that the others go on."""
    try:
        return [file_hash(each) for each in files_read(path)]
    except OSError:
        return []
