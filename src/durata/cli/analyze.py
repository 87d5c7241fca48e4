"""durata analyze: one survey, from its file to a result folder."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from durata.cli.console import print_warnings
from durata.config import Analysis, Config, dump_config, single_analysis
from durata.core.errors import DurataError
from durata.pipeline.direct import analyse_files
from durata.pipeline.publishing import PAGE, check_folder, publish
from durata.results.folder import CONFIG


def main(arguments: Namespace) -> None:
    config = _config(arguments)
    check_folder(arguments.out, with_report=not arguments.no_report, extra=[CONFIG])
    study = analyse_files(config)
    extra = {CONFIG: dump_config(config).encode(errors="replace")}
    publish(study, arguments.out, with_report=not arguments.no_report, extra=extra)
    print_warnings(study)
    print(f"Wrote {arguments.out / ('tables' if arguments.no_report else PAGE)}")


def _config(arguments: Namespace) -> Config:
    given = {key: value for key, value in vars(arguments).items() if key in Analysis.model_fields}
    files = [str(Path(file).expanduser().absolute()) for file in arguments.file]
    given |= {"file": files if files[1:] else files[0], "options": _options(arguments.sets or [])}
    return single_analysis(given, arguments.replicates, arguments.seed)


def _options(assignments: list[str]) -> dict[str, dict[str, Any]]:
    options: dict[str, dict[str, Any]] = {}
    for assignment in assignments:
        target, _, value = (part.strip() for part in assignment.partition("="))
        method, _, option = target.partition(".")
        if not (method and option and value):
            raise DurataError(
                f"--set {assignment} is not understood. Write METHOD.OPTION=VALUE, as in "
                "--set kernel_hazard.bandwidth=6."
            )
        is_list = value.startswith("[") and value.endswith("]")
        options.setdefault(method, {})[option] = value[1:-1].split(",") if is_list else value
    return options
