"""A user's boundaries: read from her file, matched to the groups, and simplified for drawing."""

from durata.maps.matching import match_groups
from durata.maps.reading import Boundaries, read_boundaries

__all__ = ["Boundaries", "match_groups", "read_boundaries"]
