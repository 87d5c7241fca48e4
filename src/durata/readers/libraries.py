"""A guard round other libraries' parsers, which fail in many ways on a damaged file."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from durata.core.errors import DurataError
from durata.readers.source import damaged, tidy


@contextmanager
def parsing(name: str, format: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            # They speak of styles, validation rules and the like, none of which is read.
            warnings.simplefilter("ignore")
            yield
    except DurataError:
        raise
    except Exception as error:
        detail = tidy(str(error))[:120].rstrip(".") or type(error).__name__
        raise damaged(name, f"it cannot be read as {format} ({detail})") from error
