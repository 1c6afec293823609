"""Finds the roads that a drawn or recorded line follows, legal or not.

The line is sampled evenly. A state is a sample paired with a nearby piece in one direction. A step
goes on to the next sample or turns into the next piece, and costs their distance apart. The
cheapest run of steps from the first sample to the last is the match.
"""

import numpy as np
import shapely
from scipy.sparse import csgraph, csr_array

from data_pipeline.errors import InputError
from hazvrp_geo.network.permissions import Permissions
from hazvrp_geo.network.segments import ranges
from risk_models.arrays import Floats, Ints

TOLERANCES_M = (30.0, 120.0)
_SAMPLE_M = 15.0
# All in metres of distance from the line, summed over samples.
_PER_METRE_DRIVEN = 0.05
_ILLEGAL_M = 2.0
_U_TURN_M = 15.0


class Matcher:
    """Matches lines to directed pieces: 2p drives piece p forward, and 2p + 1 backward."""

    def __init__(self, permissions: Permissions, stop_nodes: Ints) -> None:
        segments = permissions.segments
        streets = self._streets = segments.streets
        self._lines = streets.lines_m
        self._tail = np.column_stack([streets.tail, streets.head]).ravel()
        self._head = np.column_stack([streets.head, streets.tail]).ravel()
        self._illegal = ~permissions.arc_legal.reshape(-1, 2)[segments.of_piece].ravel()
        self._may_turn = np.isin(self._head, np.concatenate([stop_nodes, streets.dead_ends]))

    def match(self, lon_lat: Floats, label: str) -> Ints:
        """Return the directed pieces in driving order."""
        xy_m = self._streets.project(*lon_lat.T)
        inside = np.abs(xy_m - self._streets.xy_m[0]).max(axis=1) < 1e6
        lost = lon_lat[np.argmin(inside)]
        if inside.all():
            samples = shapely.get_coordinates(shapely.LineString(xy_m).segmentize(_SAMPLE_M))
            for tolerance_m in TOLERANCES_M:
                pieces, reached = self._follow(samples, tolerance_m)
                if reached == len(samples):
                    return pieces
            lost = self._streets.unproject(samples[reached : reached + 1])[0]
        raise InputError(
            f"{label} leaves the roads near lat {lost[1]:.5f}, lon {lost[0]:.5f}. Keep it within "
            f"{TOLERANCES_M[-1]:g} m of connected roads, or use roads that cover it."
        )

    def _follow(self, samples: Floats, tolerance_m: float) -> tuple[Ints, int]:
        """Return the best match, and how many samples could be followed."""
        points = shapely.points(samples)
        sample, piece = self._lines.query(points, predicate="dwithin", distance=tolerance_m)
        gap_m = np.repeat(shapely.distance(points[sample], self._lines.geometries[piece]), 2)
        sample, piece = np.repeat(sample, 2), np.column_stack([2 * piece, 2 * piece + 1]).ravel()
        if not (sample == 0).any():
            return piece, 0
        length_m = 1000 * self._streets.length_km[piece // 2]
        gap_m = gap_m + _ILLEGAL_M * self._illegal[piece] + 1e-6
        entry_m = _PER_METRE_DRIVEN * length_m + gap_m

        size = len(self._tail) + len(self._streets.xy_m)
        stay, stayed = _join((sample + 1) * size + piece, sample * size + piece)
        turn, turned = _join(sample * size + self._head[piece], sample * size + self._tail[piece])
        u_turn = (piece[turned] == piece[turn] ^ 1) & ~self._may_turn[piece[turn]]
        turn_m = entry_m[turned] + _U_TURN_M * u_turn
        starts, origin = np.flatnonzero(sample == 0), len(piece)
        steps = csr_array(
            (
                np.concatenate([gap_m[stayed], turn_m, entry_m[starts]]),
                (
                    np.concatenate([stay, turn, np.full(len(starts), origin)]),
                    np.concatenate([stayed, turned, starts]),
                ),
            ),
            shape=(origin + 1, origin + 1),
        )
        cost, previous = csgraph.dijkstra(steps, indices=origin, return_predecessors=True)
        furthest = int(sample[np.isfinite(cost[:-1])].max())
        ends = np.flatnonzero(sample == furthest)
        states = [int(ends[np.argmin(cost[ends])])]
        while (state := int(previous[states[-1]])) != origin:
            states.append(state)
        run = piece[states[::-1]]
        return run[np.append(True, run[1:] != run[:-1])], furthest + 1


def _join(left: Ints, right: Ints) -> tuple[Ints, Ints]:
    """Return every pair of positions at which the two arrays hold the same key."""
    order = np.argsort(right, kind="stable")
    first, last = (np.searchsorted(right[order], left, side) for side in ("left", "right"))
    return np.repeat(np.arange(len(left)), last - first), order[ranges(first, last - first)]
