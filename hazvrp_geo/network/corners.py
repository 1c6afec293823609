"""The time that a truck loses in turning at a junction."""

import numpy as np

from hazvrp_geo.network.segments import Segments
from risk_models.arrays import Floats, Ints

# Far enough from a junction to see where a road leads, near enough to miss its next bend.
_LOOK_M = 15.0
# Our own estimates for a laden truck: braking to walking pace and pulling away again.
_ANGLES_DEG = (0.0, 30.0, 90.0, 135.0, 180.0)
_SECONDS = (0.0, 0.0, 8.0, 15.0, 30.0)


class Corners:
    """Gives the angle and the time of any move from one arc to the next."""

    def __init__(self, segments: Segments) -> None:
        self._heading_deg = _first_heading_deg(segments)
        # Elsewhere a change of direction is a bend in one road, which its speed allows for.
        self._starts_at_junction = segments.arms[segments.arc_tail] > 2

    def angle_deg(self, before: Ints, after: Ints) -> Floats:
        """Return the turn to the right, from −180 to 180."""
        looking_back = self._heading_deg[before ^ 1]
        return np.asarray((self._heading_deg[after] - looking_back) % 360 - 180)

    def hours(self, before: Ints, after: Ints) -> Floats:
        """Return the time that each move adds to that of the two arcs."""
        seconds = np.interp(np.abs(self.angle_deg(before, after)), _ANGLES_DEG, _SECONDS)
        return np.asarray(seconds * self._starts_at_junction[after] / 3600)

    def hours_along(self, arcs: Ints) -> float:
        """Return the time of all the corners of a path."""
        return float(self.hours(arcs[:-1], arcs[1:]).sum())


def _first_heading_deg(segments: Segments) -> Floats:
    """Return the direction in which each arc starts, clockwise from north."""
    streets = segments.streets
    piece_m = 1000 * streets.length_km
    end_m = np.cumsum(piece_m)
    first, last = segments.start[:-1], segments.start[1:] - 1
    look_m = np.minimum(_LOOK_M, 1000 * segments.length_km)
    headings = []
    for tail, along_m in (
        (streets.tail[first], end_m[first] - piece_m[first] + look_m),
        (streets.head[last], end_m[last] - look_m),
    ):
        piece = np.clip(np.searchsorted(end_m, along_m), first, last)
        share_left = (end_m[piece] - along_m) / np.maximum(piece_m[piece], 1e-9)
        start_m, stop_m = streets.ends_m[piece, :2], streets.ends_m[piece, 2:]
        ahead_m = stop_m + share_left[:, None] * (start_m - stop_m)
        east_m, north_m = (ahead_m - streets.xy_m[tail]).T
        headings.append(np.degrees(np.arctan2(east_m, north_m)))
    return np.column_stack(headings).ravel()
