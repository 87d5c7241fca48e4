"""Finds the workflow, configs and bundled data, in a checkout or inside an installed wheel."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]


def project_root() -> Path:
    shipped = PACKAGE / "_project"
    return shipped if shipped.is_dir() else PACKAGE.parents[1]


def default_config() -> Path:
    return project_root() / "config" / "config.yaml"
