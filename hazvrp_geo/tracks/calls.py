"""Works out where a line on the roads serves customers, and where it runs empty."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from hazvrp_geo.network.streets import Streets
from hazvrp_geo.tracks.matching import TOLERANCE_M, Match
from risk_models.arrays import Floats, Ints


@dataclass(frozen=True, kw_only=True, eq=False)
class TrackTrip:
    """A line, from one pass of a depot to the next. Positions count the pieces driven before.

    `passes` gives the position at which it first comes to each customer, and `halts` that at which
    it last stays or turns round at one. `calls` is in order, and set if the file names them.
    """

    start: int
    end: int
    ends_m: Floats
    from_depot: bool
    to_depot: bool
    reloads: bool
    passes: dict[int, int]
    halts: dict[int, int]
    calls: list[tuple[int, int]] | None


def trips_of(
    match: Match,
    streets: Streets,
    nodes_m: Floats,
    *,
    depots: list[int],
    named: list[int],
) -> list[TrackTrip]:
    """Cut a line at the depots. `nodes_m` is each stop's place on the road.

    The `named` customers are believed if the line comes to them in that order.
    """
    pieces = match.pieces
    path_m = streets.xy_m[match.nodes]
    turns = np.flatnonzero(pieces[1:] == pieces[:-1] ^ 1) + 1
    halted = np.concatenate([turns, match.stays])
    visits = [_visits(np.hypot(*(path_m - place_m).T)) for place_m in nodes_m]
    halts: list[tuple[int, int]] = []
    for position in np.sort(halted).tolist():
        away_m = np.hypot(*(nodes_m - path_m[position]).T)
        if away_m.min() <= TOLERANCE_M:
            halts += [(stop, position) for stop in np.flatnonzero(away_m == away_m.min()).tolist()]
    calls = _calls(named, visits)

    at_depot = [
        bool(np.hypot(*(nodes_m[depots] - place_m).T).min() <= TOLERANCE_M)
        for place_m in path_m[[0, -1]]
    ]
    passing = sorted({at for depot in depots for at, _ in visits[depot]})
    # A line whose calls are named is one trip, even if its way leads past the depot.
    cuts = [0, *([] if calls else [x for x in passing if 0 < x < len(pieces)]), len(pieces)]
    trips = []
    for start, end in pairwise(cuts):
        passes = {}
        for stop, own in enumerate(visits):
            inside = [(at, away_m) for at, away_m in own if start <= at <= end]
            if inside and stop not in depots:
                passes[stop] = _first_closest(inside)
        last = end == len(pieces)
        depot_halts = [at for stop, at in halts if stop in depots]
        trips.append(
            TrackTrip(
                start=start,
                end=end,
                ends_m=path_m[[start, end]],
                from_depot=start > 0 or at_depot[0],
                to_depot=not last or at_depot[1],
                reloads=at_depot[1] if last else _halts_near(path_m, end, depot_halts),
                passes=passes,
                halts={stop: at for stop, at in halts if stop in passes and start <= at <= end},
                calls=calls,
            )
        )
    return trips


def _visits(away_m: Floats) -> list[tuple[int, float]]:
    """Return the position and distance of the closest approach, each time a path comes near."""
    falling = np.append(True, away_m[1:] < away_m[:-1])
    rising = np.append(away_m[:-1] <= away_m[1:], True)
    closest = np.flatnonzero(falling & rising & (away_m <= TOLERANCE_M))
    return list(zip(closest.tolist(), away_m[closest].tolist(), strict=True))


def _first_closest(visits: list[tuple[int, float]]) -> int:
    """Prefer the stop's own road to the other carriageway, and then the earlier visit."""
    return min(visits, key=lambda visit: (visit[1], visit[0]))[0]


def _halts_near(path_m: Floats, position: int, halts: list[int]) -> bool:
    """Tell whether the path halts without leaving the neighbourhood of a position."""
    for halt in halts:
        between_m = path_m[min(halt, position) : max(halt, position) + 1]
        if np.hypot(*(between_m - path_m[position]).T).max() <= 2 * TOLERANCE_M:
            return True
    return False


def _calls(named: list[int], visits: list[list[tuple[int, float]]]) -> list[tuple[int, int]] | None:
    calls, position = [], 0
    for stop in named:
        later = [visit for visit in visits[stop] if visit[0] >= position]
        if not later:
            return None
        position = _first_closest(later)
        calls.append((stop, position))
    return calls or None


def likely_calls(trip: TrackTrip, trips: list[TrackTrip]) -> dict[int, int]:
    """Return the position at which a trip probably serves each of its customers.

    Unless the file names them, those are the ones at which it halts, and the ones that it passes
    if no trip halts there or names them.
    """
    if trip.calls:
        return dict(trip.calls)
    claimed = {stop for other in trips for stop in dict(other.calls or other.halts)}
    unclaimed = {stop: at for stop, at in trip.passes.items() if stop not in claimed}
    return (unclaimed | trip.halts) or trip.passes


def empty_pieces(count: int, own: list[TrackTrip], trips: list[TrackTrip]) -> Ints:
    """Return the positions of a line's pieces between a last customer and a reload."""
    empty, last_call = np.zeros(count, dtype=bool), None
    for trip in own:
        last_call = max(likely_calls(trip, trips).values(), default=last_call)
        if trip.reloads and last_call is not None:
            empty[last_call : trip.end] = True
    return np.flatnonzero(empty)
