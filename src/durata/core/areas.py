"""A user's boundaries as the result folder keeps them: simplified, and matched to the groups."""

from durata.core.exhibits import Plain, Rings
from durata.core.result import Note


class Area(Plain):
    """`name` is its own within a map: where names repeat, it ends with the state."""

    name: str
    rings: Rings


class Match(Plain):
    """`area` is empty for a group that has none, and `reason` says how it was found, or why not."""

    group: str
    area: str
    reason: str
    # Files that are listed for comparison get a map each.
    survey: str = ""


class AreaMap(Plain):
    areas: tuple[Area, ...]
    matches: tuple[Match, ...]
    notes: tuple[Note, ...] = ()
