"""How long things last: durations from censored, heaped and clustered surveys.

The public interface is `analyze`, `Results`, `DurataError` and `SNAKEFILE`.
All submodules are internal.
"""

from typing import TYPE_CHECKING, Any

from durata.core.errors import DurataError
from durata.core.project import project_root

if TYPE_CHECKING:
    from durata.api import Results, analyze

__version__ = "0.1.0"
SNAKEFILE = str(project_root() / "Snakefile")
__all__ = ["SNAKEFILE", "DurataError", "Results", "analyze"]


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that the command line does not wait for pandas.
    if name in __all__:
        from durata import api

        return getattr(api, name)
    raise AttributeError(f"module 'durata' has no attribute '{name}'")
