"""What the Snakefile needs to know, so that its rules hold no logic."""

import hashlib
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from durata.config import Config, load_config
from durata.core.errors import DurataError
from durata.core.files import write_atomically
from durata.core.project import project_root
from durata.pipeline.finishing import publish_parts
from durata.pipeline.jobs import load
from durata.pipeline.plan import Job, make_plan
from durata.pipeline.publishing import check_folder
from durata.results.folder import fingerprint

ERROR = "error: "
FAILURES = "logs/failures.txt"


def default_config() -> Path:
    return project_root() / "config" / "config.yaml"


def save_config(config: Config, work: Path) -> str:
    """Stores the config in the work folder, under a name that changes with it."""
    content = config.model_dump_json(exclude_defaults=True).encode()
    name = f"configs/{hashlib.sha256(content).hexdigest()[:16]}.json"
    if not (work / name).exists():
        write_atomically(work / name, content)
    return name


class Study:
    def __init__(self, config_files: Sequence[str | Path], overrides: dict[str, Any]) -> None:
        if len(config_files) > 1:
            raise DurataError("A config describes a whole study, so give only one --configfile.")
        self.config = load_config(
            Path(config_files[0]) if config_files else default_config(), overrides
        )
        self.out, self.work = Path(self.config.out), Path(self.config.work)
        config_file = str(self.work / save_config(self.config, self.work))
        self.plan = make_plan(self.config, self.out, config_file)
        self.jobs = {(job.rule, job.name): job for job in self.plan.publish.with_ancestors()}
        self.target = self.work / self.plan.publish.output
        self.command = [sys.executable, "-P", "-m", "durata.pipeline.jobs"]

    @classmethod
    def of(cls, workflow: Any) -> "Study":
        """The study of a Snakemake workflow. Bad input ends the run with one message."""
        try:
            study = cls(workflow.overwrite_configfiles or [], dict(workflow.config_settings.config))
            if not workflow.remote_exec:
                study.check_result_folder()
        except (DurataError, OSError) as error:
            print(f"{ERROR}{error}", file=sys.stderr)
            raise SystemExit(2) from None
        return study

    def check_result_folder(self) -> None:
        """Publishes again if the folder is not as this study left it."""
        check_folder(self.out)
        if self.target.exists() and self.target.read_text() != fingerprint(self.out):
            self.target.unlink()

    def path(self, *parts: str) -> str:
        return str(self.work.joinpath(*parts))

    def log(self, rule: str) -> str:
        return self.path("logs", rule, "{job}.log")

    def inputs(self, rule: str) -> Callable[[Any], list[str]]:
        return lambda wildcards: [
            self.path(job.output) for job in self.jobs[rule, wildcards.job].inputs
        ]

    def arguments(self, rule: str) -> Callable[[Any], list[str]]:
        return lambda wildcards: [*self.command, rule, self.jobs[rule, wildcards.job].parameter]

    def forget_failures(self) -> None:
        for job in self.jobs.values():
            if not self._is_done(job):
                (self.work / job.log).unlink(missing_ok=True)

    def salvage(self) -> None:
        """After a failure: says why, and publishes the parts that did finish."""
        parts = self.plan.parts
        failures = {name: self._why(job) for name, job in parts.items() if not self._is_done(job)}
        by_reason: dict[str, list[str]] = {}
        for name, reason in (failures or {"the report": self._why(self.plan.publish)}).items():
            by_reason.setdefault(reason, []).append(name)
        lines = [f"In {names[0]}: {reason}" for reason, names in by_reason.items()]
        if failures and len(failures) < len(parts):
            drawn = [load(self.work / job.output) for job in parts.values() if self._is_done(job)]
            publish_parts(self.config, drawn, self.out, self._without_folders(failures))
            lines.append(f"The rest of the study finished, and is in {self.out}.")
        write_atomically(self.work / FAILURES, "\n".join(lines).encode(errors="replace"))
        print(ERROR + "\n".join(lines), file=sys.stderr)

    def _is_done(self, job: Job) -> bool:
        return (self.work / job.output).exists()

    def _why(self, last: Job) -> str:
        for job in last.with_ancestors():
            log = self.work / job.log
            if not self._is_done(job) and log.exists():
                text = log.read_text(errors="replace").strip()
                if ERROR in text and "Traceback" not in text:
                    return text.rpartition(f"\n{ERROR}")[2].removeprefix(ERROR)
                return f"The step '{job.rule}' stopped unexpectedly. Its log is {log.absolute()}."
        return "It did not finish. Run the same command again."

    def _without_folders(self, failures: dict[str, str]) -> dict[str, str]:
        """The page is meant to be shared, so it does not say where the user keeps her files."""
        folders = {
            Path(file).parent for each in self.config.analyses.values() for file in each.files
        }
        for folder in sorted(map(str, {*folders, self.work.absolute()}), key=len, reverse=True):
            failures = {name: text.replace(f"{folder}/", "…/") for name, text in failures.items()}
        return failures
