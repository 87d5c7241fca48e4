"""File formats become a `Dataset`. Nothing here knows a survey.

Importing this package loads numpy only; each format's library is loaded when it is needed.
"""

from durata.readers.frame import from_frame
from durata.readers.opening import companion_files, open_source
from durata.readers.source import ReadOptions, Source

__all__ = ["ReadOptions", "Source", "companion_files", "from_frame", "open_source"]
