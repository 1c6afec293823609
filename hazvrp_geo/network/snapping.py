"""Puts each stop on the nearest point of a road that a truck can both reach and leave."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from data_pipeline.errors import InputError
from data_pipeline.messages import Message
from data_pipeline.names import with_label
from data_pipeline.roads.rules import WayRule
from data_pipeline.stops import Stops
from hazvrp_geo.network.diagnosis import ENDS_TOO_SOON, explain_cut_off
from hazvrp_geo.network.graph import Graph
from hazvrp_geo.network.reach import possible_legs, reached_from
from hazvrp_geo.network.segments import find_segments
from hazvrp_geo.network.streets import Place, Streets
from risk_models.arrays import Bools, Floats, Ints

# A stop beside a cut-off road may move on to a usable one, by this share of the snapping limit.
_MOVE_SHARE = 0.3
# A stop beside a motorway is rarely served from it.
_NO_STOPPING_M = 50.0
_WORTH_A_WARNING_M = 25.0
# Keeps a stop off barriers and restricted junctions, which setting off anew would get round.
_CLEARANCE_M = 0.5
_DEPOT_TRIES = 20
_SERVED_FROM_A_STRUCTURE = {
    "bridge": "Stop {stop} is served from {road}, which is a bridge there, since no usable street "
    "on the ground is near. Check the stop's position.",
    "tunnel": "Stop {stop} is served from {road}, which is a tunnel there, since no usable street "
    "on the ground is near. Check the stop's position.",
}
_NO_STOPPING = {
    "bridge": Message("is_bridge", "it is a bridge"),
    "tunnel": Message("is_tunnel", "it is a tunnel"),
    "motorway": Message("is_motorway", "it is a motorway"),
}
_MOST_EXPLAINED = 5


@dataclass(frozen=True)
class Nearby:
    """The pieces near a point, best first, with the nearest place on each and its distance."""

    piece: Ints
    share: Floats
    distance_m: Floats


@dataclass(frozen=True)
class Snapped:
    """The place of each stop that can be served, and how far that is from the stop.

    `left_out` says why each other stop cannot be, by its number.
    """

    places: list[Place]
    distance_m: Floats
    warnings: list[str]
    left_out: dict[int, str]


class PieceFinder:
    """Finds the pieces of road near a point, of all or only `among` some."""

    def __init__(self, streets: Streets, *, among: Bools | None = None) -> None:
        self._ends_m = streets.ends_m
        self._half_m = 500 * float(streets.length_km.max())
        self._pieces = np.arange(len(streets.tail)) if among is None else np.flatnonzero(among)
        middles = (self._ends_m[:, :2] + self._ends_m[:, 2:]) / 2
        self._tree = KDTree(middles[self._pieces], balanced_tree=False, compact_nodes=False)

    def distance_m(self, point_m: Floats) -> float:
        """Return roughly how far the nearest road is."""
        return float(self._tree.query(point_m)[0]) if np.isfinite(point_m).all() else np.inf

    def may_lie_within(self, points_m: Floats, within_m: float) -> Bools:
        """Return the points for which `near` can find anything."""
        possible = np.asarray(np.isfinite(points_m).all(axis=1))
        possible[possible] = self._tree.query(points_m[possible])[0] <= within_m + self._half_m
        return possible

    def near(self, point_m: Floats, within_m: float) -> Nearby:
        """Return the pieces within a distance, nearest first."""
        found = []
        if np.isfinite(point_m).all():
            found = self._tree.query_ball_point(point_m, within_m + self._half_m)
        piece = self._pieces[np.sort(np.array(found, dtype=np.int64))]
        start = self._ends_m[piece, :2]
        span, offset = self._ends_m[piece, 2:] - start, point_m - start
        share = np.clip((span * offset).sum(1) / np.maximum((span * span).sum(1), 1e-12), 0, 1)
        distance_m = np.hypot(*(offset - share[:, None] * span).T)
        order = np.argsort(distance_m, kind="stable")[: int((distance_m <= within_m).sum())]
        return Nearby(piece[order], share[order], distance_m[order])


def snap_stops(
    graph: Graph,
    stops: Stops,
    *,
    source: str,
    max_snap_m: float,
    skip: bool = False,
    brief: bool = False,
) -> Snapped:
    """Snap every stop, or raise an error that names those that cannot be served.

    With `skip`, such customers are left out instead, unless none would remain. A `brief`
    answer spares the search for the very rule that keeps a truck from a road.
    """
    graph = replace(graph, tolls_tight_turns=False)
    permissions, segments, streets = graph.permissions, graph.segments, graph.segments.streets
    finder = PieceFinder(streets, among=~permissions.by_piece(lambda rule: rule.ferry))
    points_m = streets.project(stops.lon, stops.lat)
    nearby = [finder.near(point, max_snap_m) for point in points_m]
    far = [stop for stop, near in enumerate(nearby) if not len(near.piece)]
    if far and not (skip and _leaves_a_round(far, stops)):
        raise _far_from_roads(finder, points_m, stops, far, source, max_snap_m)

    move_m = max_snap_m * _MOVE_SHARE
    handicap_m = permissions.by_piece(lambda rule: _handicap_m(rule, move_m))
    street = permissions.by_piece(_is_street)
    ranked = [_rank(near, handicap_m, street, move_m) for near in nearby]
    options = [segments.of_piece[near.piece] for near in ranked]
    usable = _usable_from_depot(graph, options)
    nearest = [int(segments.of_piece[x.piece[0]]) if len(x.piece) else -1 for x in nearby]
    unserved = [stop for stop, near in enumerate(options) if not usable[near].any()]
    cut_off = [stop for stop in unserved if stop not in far]
    if cut_off and not (skip and _leaves_a_round(unserved, stops)):
        raise _unreachable(graph, stops, cut_off, nearest, usable, source)
    left_out = dict.fromkeys(far, f"no road lies within {max_snap_m:g} m")
    for stop in cut_off:
        left_out[stop] = _why_cut_off(graph, usable, nearest[stop], in_full=not brief)

    guarded = streets.via_nodes([turn.relation for turn in permissions.turns])
    guarded |= set(permissions.node_verdicts)
    places: dict[int, Place] = {}
    distance_m: dict[int, float] = {}
    for stop, near in enumerate(ranked):
        if stop in left_out:
            continue
        best = int(np.argmax(usable[options[stop]]))
        piece, share = int(near.piece[best]), float(near.share[best])
        margin = min(_CLEARANCE_M / max(1000 * streets.length_km[piece], _CLEARANCE_M), 0.5)
        share = max(share, margin) if streets.tail[piece] in guarded else share
        share = min(share, 1 - margin) if streets.head[piece] in guarded else share
        places[stop], distance_m[stop] = (piece, share), float(near.distance_m[best])
    if skip:
        left_out |= _without_legs(graph, stops, places)

    served = [stop for stop in places if stop not in left_out]
    warnings: list[str] = []
    for stop in served:
        piece = places[stop][0]
        served_from = {"stop": stop_label(stops, stop), "road": streets.describe(piece)}
        if distance_m[stop] > nearby[stop].distance_m[0] + _WORTH_A_WARNING_M:
            in_full = not brief and len(warnings) < _MOST_EXPLAINED
            why = _why_not(graph, usable, nearest[stop], in_full=in_full)
            warnings.append(
                Message(
                    "not_the_nearest_road",
                    "Stop {stop} is served from {road}, {distance_m:.0f} m away, not the nearer "
                    "{nearest}: {why}.",
                    **served_from,
                    distance_m=distance_m[stop],
                    nearest=segments.describe(nearest[stop]),
                    why=why,
                )
            )
        if structure := permissions.rule_of(int(segments.of_piece[piece])).structure:
            text = _SERVED_FROM_A_STRUCTURE[structure]
            warnings.append(Message("served_from_a_structure", text, **served_from))
    return Snapped(
        [places[stop] for stop in served],
        np.array([distance_m[stop] for stop in served]),
        warnings,
        dict(sorted(left_out.items())),
    )


def stop_label(stops: Stops, stop: int) -> str:
    """Name a stop in a message."""
    stop_id, name = stops.ids[stop], stops.names[stop]
    # The ends of an order's shipments have messages as their ids.
    return with_label(Message("stop", "'{id}'", id=stop_id), name if name != stop_id else "")


def _leaves_a_round(unserved: list[int], stops: Stops) -> bool:
    return 0 not in unserved and len(unserved) < len(stops) - 1


def _is_street(rule: WayRule) -> bool:
    yard = rule.highway == "service" or rule.verdicts[0].reason.endswith("=private")
    return not (yard or rule.structure)


def _handicap_m(rule: WayRule, move_m: float) -> float:
    """Return how much further away a road counts as. No hose reaches a stop from a bridge."""
    return max(move_m, _NO_STOPPING_M) if rule.structure else _NO_STOPPING_M * rule.no_stopping


def _rank(near: Nearby, handicap_m: Floats, street: Bools, move_m: float) -> Nearby:
    """Return the pieces that may serve a stop, best first.

    A site's own yard is often private, so the stop belongs to the nearest street beyond it.
    """
    street_m = near.distance_m[street[near.piece]].min(initial=np.inf)
    count = int((near.distance_m <= street_m + move_m).sum())
    order = np.argsort(near.distance_m[:count] + handicap_m[near.piece[:count]], kind="stable")
    return Nearby(near.piece[order], near.share[order], near.distance_m[order])


def _why_not(graph: Graph, usable: Bools, segment: int, *, in_full: bool) -> str:
    """Say why a segment does not serve the stop beside it."""
    if usable[segment]:
        return _NO_STOPPING[graph.permissions.rule_of(segment).structure or "motorway"]
    return _why_cut_off(graph, usable, segment, in_full=in_full)


def _why_cut_off(graph: Graph, usable: Bools, segment: int, *, in_full: bool) -> str:
    if in_full:
        return explain_cut_off(graph, np.flatnonzero(usable), segment)
    return Message("no_round_trip", "a truck cannot both reach and leave it")


def _without_legs(graph: Graph, stops: Stops, places: dict[int, Place]) -> dict[int, str]:
    """Return customers to leave out, and why, so that a path joins every two stops that remain.

    Two stops can each have a round trip from the depot, yet no place to turn round between them.
    """
    permissions, segments = graph.permissions, graph.segments
    streets, nodes, whole_piece = segments.streets.split(list(places.values()))
    cut = find_segments(streets, np.concatenate([nodes, segments.arc_tail]))
    rule = permissions.rule[segments.of_piece[whole_piece[cut.start[:-1]]]]
    with_stops = replace(graph, permissions=replace(permissions, segments=cut, rule=rule))
    missing = ~possible_legs(with_stops, nodes)
    numbers = list(places)
    left_out: dict[int, str] = {}
    while missing.any() and len(left_out) < len(numbers) - 2:
        faults = missing.sum(axis=0) + missing.sum(axis=1)
        # The depot must stay, so a customer that lacks a leg to or from it cannot.
        faults[missing[0] | missing[:, 0]] += 2 * len(numbers)
        worst = 1 + int(np.argmax(faults[1:]))
        direction = "from it to" if missing[worst].any() else "to it from"
        other = np.argmax(missing[worst] if missing[worst].any() else missing[:, worst])
        left_out[numbers[worst]] = (
            f"no legal path leads {direction} stop {stop_label(stops, numbers[other])}, for lack "
            "of a place to turn round"
        )
        missing[worst] = missing[:, worst] = False
    return left_out


def _usable_from_depot(graph: Graph, options: list[Ints]) -> Bools:
    """Return the segments with a round trip from the depot's road.

    That road is the depot's nearest, unless a further one serves more of the stops: a depot often
    lies beside a scrap of yard or a street that leads nowhere.
    """
    forward = graph.adjacency()
    backward = forward.T.tocsr()
    legal = graph.permissions.arc_legal.reshape(-1, 2)
    tried, best, most_served = ~(legal[:, 0] | legal[:, 1]), np.zeros(len(legal), dtype=bool), 0
    for _ in range(_DEPOT_TRIES):
        if not len(untried := options[0][~tried[options[0]]]):
            break
        home = untried[0]
        states = np.flatnonzero(graph.state_arc // 2 == home)
        usable = _reached(graph, forward, states) & _reached(graph, backward, states)
        usable[home] |= legal[home].all()
        served = sum(bool(usable[near].any()) for near in options) if usable[home] else 0
        if served > most_served:
            best, most_served = usable, served
        if served == len(options):
            break
        tried |= usable
        tried[home] = True
    return best


def _reached(graph: Graph, moves: csr_array, states: Ints) -> Bools:
    """Return the segments that can be entered after leaving any of the states."""
    seen = reached_from(moves, moves[states].indices)
    reached = np.zeros(len(graph.segments), dtype=bool)
    reached[graph.state_arc[seen] // 2] = True
    return reached


def _listed(items: list[str], total: int) -> str:
    more = [f"... and {total - len(items)} more"] if total > len(items) else []
    return "".join(f"\n  {item}" for item in items + more)


def _far_from_roads(
    finder: PieceFinder, points_m: Floats, stops: Stops, far: list[int], source: str, limit_m: float
) -> InputError:
    lines = []
    for stop in far[:10]:
        km = finder.distance_m(points_m[stop]) / 1000
        gap = f"{km:,.1f} km from the nearest road" if km < 1000 else "nowhere near the roads"
        place = f"lat {stops.lat[stop]:.5f}, lon {stops.lon[stop]:.5f}"
        lines.append(f"Stop {stop_label(stops, stop)} at {place} is {gap}.")
    return InputError(
        f"{source}: no road lies within {limit_m:g} m of every stop.{_listed(lines, len(far))}\n"
        "Check the coordinates, use roads that cover the stops, or raise --max-snap-m."
    )


def _unreachable(
    graph: Graph, stops: Stops, cut_off: list[int], nearest: list[int], usable: Bools, source: str
) -> InputError:
    served = [stop for stop in range(len(nearest)) if stop not in cut_off]
    customers = [stop for stop in cut_off if stop > 0]
    if len(served) <= 1 < len(customers):
        # With every customer out of reach, the fault most likely lies at the depot.
        why = explain_cut_off(graph, np.array([nearest[0]]), nearest[customers[0]])
        depot = stop_label(stops, 0)
        head = [f"No customer can be served from the depot {depot}: {why}."]
    else:
        head = []
    home = np.flatnonzero(usable) if served else np.array([nearest[0]])
    lines = [
        f"Stop {stop_label(stops, stop)} is unreachable: "
        f"{explain_cut_off(graph, home, nearest[stop])}."
        for stop in customers[:_MOST_EXPLAINED]
    ]
    wider = any(ENDS_TOO_SOON in line for line in head + lines)
    remedy = "Use a larger extract, move" if wider else "Move"
    return InputError(
        f"{source}: the truck has no legal round trip from the depot to every stop."
        f"{_listed(head + lines, len(head) + len(customers))}\n{remedy} or drop the stop, use "
        "another vehicle, load or --delivery-hours, or raise --max-snap-m to serve it from further "
        "away. --skip-unreachable plans the other stops."
    )
