"""durata run: starts the Snakemake workflow from any folder."""

import os
import re
import signal
import subprocess
import sys
from argparse import Namespace
from pathlib import Path

from durata.cli.console import print_warnings
from durata.config.loading import encoding_warning, load_config
from durata.core import progress
from durata.core.errors import DurataError
from durata.core.project import project_root
from durata.pipeline.publishing import PAGE, check_folder
from durata.pipeline.workflow import FAILURES, default_config, save_config
from durata.results.loading import load_results

LOG = "logs/snakemake.log"


def main(arguments: Namespace) -> None:
    if arguments.cores is not None and arguments.cores < 1:
        raise DurataError("--cores must be at least 1.")
    path = arguments.config or default_config()
    config = load_config(path)
    if warning := encoding_warning(path):
        print(f"warning: {warning}", file=sys.stderr)
    out = arguments.out or Path(config.out).expanduser()
    work = (arguments.work or Path(config.work).expanduser()).absolute()
    check_folder(out)
    # Snakemake runs inside the work folder, so that no path of the user's enters a rule's pattern.
    resolved = config.model_copy(update={"out": str(out.absolute()), "work": "."})
    command = [
        sys.executable,
        "-P",
        "-m",
        "snakemake",
        "--snakefile",
        str(project_root() / "Snakefile"),
    ]
    command += ["--cores", str(arguments.cores or "all"), *_profile(arguments.profile)]
    command += ["--configfile", save_config(resolved, work)]
    (work / FAILURES).unlink(missing_ok=True)
    status, steps = _run(command, work)
    if status and (work / FAILURES).exists():
        raise DurataError((work / FAILURES).read_text(errors="replace"))
    if status:
        last_lines = (work / LOG).read_text(errors="replace").strip().splitlines()[-3:]
        raise DurataError(f"The workflow stopped: {' '.join(last_lines)} Its log is {work / LOG}.")
    if steps:
        print_warnings(load_results(out))
    print(f"Wrote {out / PAGE}" if steps else f"Nothing to be done: {out / PAGE} is up to date.")


def _profile(name: str | None) -> list[str]:
    if name is None:
        return []
    for folder in (Path(name), project_root() / "profiles" / name):
        if (folder / "config.yaml").is_file():
            return ["--profile", str(folder.absolute())]
    raise DurataError(f"There is no profile '{name}'. Give slurm, or a folder with a config.yaml.")


def _run(command: list[str], work: Path) -> tuple[int, int]:
    """The workflow's exit status, and the number of steps that it ran."""
    (work / LOG).parent.mkdir(parents=True, exist_ok=True)
    steps = 0
    progress.show("Planning")
    with (work / LOG).open("wb", buffering=0) as log:
        process = subprocess.Popen(
            command, cwd=work, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
        )
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        try:
            for line in process.stdout or ():
                log.write(line)
                if counted := re.match(rb"(\d+) of (\d+) steps", line):
                    steps = int(counted[1])
                    progress.show(f"Step {steps} of {int(counted[2])}")
        except KeyboardInterrupt:
            process.send_signal(signal.SIGINT if os.name == "posix" else signal.SIGTERM)
            process.communicate()
            raise
        finally:
            progress.show()
    return process.wait(), steps
