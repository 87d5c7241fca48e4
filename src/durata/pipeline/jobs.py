"""What each rule of the workflow runs: python -m durata.pipeline.jobs RULE PARAMETER OUTPUT INPUT…

Each job imports only its own stage, because imports take longer than most jobs. Intermediates are
pickles; their names hold a hash of the code, so no other version of durata ever opens them.
"""

import json
import pickle
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from durata.core.errors import DurataError
from durata.core.files import write_atomically
from durata.core.guard import guarded

if TYPE_CHECKING:
    from durata.config import Analysis

Settings = dict[str, Any]


def load(path: Path) -> Any:
    try:
        return pickle.loads(path.read_bytes())
    except (pickle.UnpicklingError, EOFError):
        path.unlink()
        raise DurataError(
            f"The cached file {path} was damaged, and is now removed. Run again."
        ) from None


def _analysis(settings: Settings) -> "Analysis":
    from durata.config import Analysis

    return Analysis.model_validate(json.loads(settings["analysis"]))


def extract(settings: Settings, inputs: list[Path]) -> Any:
    from durata.surveys.extraction import extract

    analysis = _analysis(settings)
    return extract(inputs[0] if inputs else Path(analysis.files[0]), analysis)


def censor(settings: Settings, inputs: list[Path]) -> Any:
    from durata.surveys.preparation import prepare

    return prepare(
        list(map(load, inputs)), _analysis(settings), settings["replicates"], settings["seed"]
    )


def fit(settings: Settings, inputs: list[Path]) -> Any:
    from durata.pipeline.fitting import fit_method

    options = json.loads(settings["options"])
    return fit_method(load(inputs[0]), settings["method"], options, settings["is_named"])


def tabulate(settings: Settings, inputs: list[Path]) -> Any:
    from durata.pipeline.collecting import collect

    return collect(settings["name"], _analysis(settings), load(inputs[0]), map(load, inputs[1:]))


def simulate(settings: Settings, inputs: list[Path]) -> Any:
    from durata import studies

    return studies.simulate(settings["paper"], settings["seed"])


def reanalyse(settings: Settings, inputs: list[Path]) -> Any:
    from durata import studies

    records, analysis = list(map(load, inputs)), _analysis(settings)
    return studies.reanalyse(
        settings["paper"], records, analysis, settings["replicates"], settings["seed"]
    )


def draw(settings: Settings, inputs: list[Path]) -> Any:
    """An analysis's results, or a part of a paper, together with its drawn figures."""
    from durata.core.exhibits import PaperPart
    from durata.report.assembly import draw_all
    from durata.report.sections import analysis_charts

    part = load(inputs[0])
    return part, draw_all(part.exhibits if isinstance(part, PaperPart) else analysis_charts(part))


CACHED: dict[str, Callable[[Settings, list[Path]], Any]] = {
    job.__name__: job for job in (extract, censor, fit, tabulate, simulate, reanalyse, draw)
}


def run(rule: str, parameter: str, output: Path, inputs: list[Path]) -> None:
    settings = json.loads(parameter)
    if rule == "synthesize":
        from durata.synthetic import write_survey

        write_survey(settings["survey"], settings["seed"], output)
    elif rule == "publish":
        from durata.pipeline.finishing import finish

        finish(Path(settings["config"]), list(map(load, inputs)), Path(settings["out"]), output)
    else:
        write_atomically(output, pickle.dumps(CACHED[rule](settings, inputs)))


if __name__ == "__main__":
    paths = list(map(Path, sys.argv[3:]))
    sys.exit(guarded(lambda: run(sys.argv[1], sys.argv[2], paths[0], paths[1:])))
