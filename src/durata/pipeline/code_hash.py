"""A hash of the code that each stage depends on, so that changed code always runs again."""

import hashlib
import json
from functools import cache
from importlib import metadata

from durata.core.project import PACKAGE
from durata.pipeline.collecting import versions

# What each rule does not depend on. Anything not named here, such as a new module, counts.
_PRESENTATION = ("report/", "cli/", "api.py")
_INDEPENDENT_OF = {
    "synthesize": (*_PRESENTATION, "studies/", "estimators/"),
    "extract": (*_PRESENTATION, "studies/", "estimators/"),
    "censor": (*_PRESENTATION, "studies/", "estimators/"),
    "fit": (*_PRESENTATION, "studies/"),
    "tabulate": (*_PRESENTATION, "studies/"),
    "simulate": _PRESENTATION,
    "reanalyse": _PRESENTATION,
}
_OTHER_LIBRARIES = ("pyreadstat", "pyarrow", "openpyxl", "xlrd", "pydantic", "jinja2")


@cache
def code_hash(rule: str) -> str:
    ignored = _INDEPENDENT_OF.get(rule, ())
    files = {
        name: digest for name, digest in _file_hashes().items() if not name.startswith(ignored)
    }
    return hashlib.sha256(json.dumps([files, _libraries()], sort_keys=True).encode()).hexdigest()


@cache
def _file_hashes() -> dict[str, str]:
    return {
        path.relative_to(PACKAGE).as_posix(): hashlib.sha256(path.read_bytes()).hexdigest()
        for path in PACKAGE.rglob("*")
        if path.is_file() and "__pycache__" not in path.parts and not path.name.startswith(".")
    }


@cache
def _libraries() -> dict[str, str]:
    return versions() | {name: metadata.version(name) for name in _OTHER_LIBRARIES}
