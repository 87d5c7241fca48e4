"""Flattens and simplifies outlines, keeping what can be seen on a printed page."""

from collections.abc import Sequence

import numpy as np

from durata.core.arrays import Array
from durata.core.exhibits import Rings

# The longer side of a map is GRID units, and no outline moves by more than about TOLERANCE.
GRID, TOLERANCE = 8000, 5
# An area that would vanish becomes a square of this side.
SPECK = 20


def oriented(ring: Array, is_hole: bool) -> Array:
    """Outlines run clockwise and holes the other way, as in a shapefile."""
    x, y = (ring - ring[:1]).T
    is_clockwise = x[:-1] @ y[1:] < x[1:] @ y[:-1]
    return ring[::-1] if is_clockwise == is_hole else ring


def on_grid(areas: Sequence[list[Array]]) -> list[Rings]:
    rings = [ring for area in areas for ring in area]
    points = _flat(np.concatenate(rings))
    points = ((points - points.min(axis=0)) * GRID / (np.ptp(points, axis=0).max() or 1)).round()
    ends = np.cumsum(list(map(len, rings)))
    kept = _douglas_peucker(points, np.r_[0, ends[:-1], ends - 1])
    simple = iter(np.split(points[kept].astype(int), np.cumsum(kept)[ends[:-1] - 1]))
    found = []
    for area in areas:
        own = [next(simple) for _ in area]
        speck = own[0][0] + SPECK * np.array([(0, 0), (0, 1), (1, 1), (1, 0)])
        own = [ring[:-1] if (ring[0] == ring[-1]).all() else ring for ring in own]
        seen = [ring for ring in own if len(ring) >= 3] or [speck]
        found.append(tuple(tuple(ring.ravel().tolist()) for ring in seen))
    return found


def _flat(points: Array) -> Array:
    """Degrees get their true proportions at the middle latitude. Anything else is flat already."""
    x, y = points.T
    if np.abs(x).max() > 360 or np.abs(y).max() > 90:
        return points
    # Fiji and Alaska lie on both sides of the 180th meridian.
    x = x % 360 if np.ptp(x % 360) < np.ptp(x) - 90 else x
    return np.column_stack([x * np.cos(np.radians((y.min() + y.max()) / 2)), y])


def _douglas_peucker(points: Array, fixed: Array) -> Array:
    """Which points to keep. Each pass splits every stretch of every ring at its farthest point."""
    kept, z = np.zeros(len(points), bool), points @ [1, 1j]
    kept[fixed] = True
    waiting = np.flatnonzero(~kept & (z != np.roll(z, 1)))
    while len(waiting):
        corners = np.flatnonzero(kept)
        stretch = np.searchsorted(corners, waiting)
        start = z[corners[stretch - 1]]
        chord, offset = z[corners[stretch]] - start, z[waiting] - start
        along = (offset * chord.conj()).real / np.maximum(np.abs(chord) ** 2, 1)
        distance = np.abs(offset - chord * np.clip(along, 0, 1))
        firsts = np.flatnonzero(np.diff(stretch, prepend=-1))
        farthest = np.maximum.reduceat(distance, firsts).repeat(
            np.diff(firsts, append=len(waiting))
        )
        is_split = farthest > TOLERANCE
        peaks = np.flatnonzero(is_split & (distance == farthest))
        kept[waiting[peaks[np.diff(stretch[peaks], prepend=-1) != 0]]] = True
        waiting = waiting[is_split & ~kept[waiting]]
    return kept
