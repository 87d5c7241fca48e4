"""Publishes the parts that the workflow has made, and remembers having done so."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from durata.config import Config, load_config
from durata.core.exhibits import PaperPart
from durata.core.files import write_atomically
from durata.pipeline.collecting import study_results
from durata.pipeline.publishing import PAGE, publish
from durata.results.folder import fingerprint
from durata.results.saving import table_path

# Copied beside the receipt, for `snakemake --report`.
SHOWN = (PAGE, table_path("estimates"), table_path("tests"))


def publish_parts(
    config: Config, drawn: Sequence[Any], out: Path, failures: dict[str, str]
) -> None:
    papers = [part for part, _ in drawn if isinstance(part, PaperPart)]
    analyses = [part for part, _ in drawn if not isinstance(part, PaperPart)]
    drawings = {key: files for _, each in drawn for key, files in each.items()}
    publish(study_results(config, analyses, papers, failures), out, drawings=drawings)


def finish(config_file: Path, drawn: Sequence[Any], out: Path, receipt: Path) -> None:
    """The result folder is no rule's output, since Snakemake deletes those before a job."""
    publish_parts(load_config(config_file), drawn, out, {})
    for name in SHOWN:
        write_atomically(receipt.with_name(Path(name).name), (out / name).read_bytes())
    write_atomically(receipt, fingerprint(out).encode())
