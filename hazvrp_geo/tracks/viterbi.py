"""The hidden Markov model of Newson and Krumm (2009), on the graph of moves.

The hidden state of a fix is a place on a nearby arc. Its cost, a negative log-likelihood, grows
with the square of its distance from the fix. The cost of going on to the next fix grows in step
with the length of the way there, so one search serves all the places of a fix. We add that a fix
may be dropped as a spike, and that a rule may be broken, each at a price.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely

from hazvrp_geo.network.graph import Graph
from hazvrp_geo.tracks import gaps
from hazvrp_geo.tracks.fixes import steps_m
from hazvrp_geo.tracks.gaps import GapRouter, Places, Style
from risk_models.arrays import Bools, Floats, Ints, ranges

# Costs are natural logarithms of odds. One fix alone never proves a breach.
DROP_COST = 7.0
_BREACH_COST = 18.0
_TURNING_ROUND_COST = 8.0
_AT_STOP_COST = 1.0
_MOST_DROPPED_IN_A_ROW = 2
# Beyond this many times the noise, errors are commoner than a normal distribution says.
_NORMAL_UP_TO = 3.0
_REACH_IN_NOISES = 4.5
# Across a gap of this length, a carrier's habits count as much as distance.
_HABIT_GAP_M = 150.0


@dataclass(frozen=True, kw_only=True, eq=False)
class Fixes:
    """A track to decode. `node` is the node at which a fix is known to lie, or −1.

    `usual_step_m` is the usual distance between fixes; 0 for a line that lies on the roads.
    A `repeated` fix stands for several in a row.
    """

    xy_m: Floats
    drop_cost: Floats
    node: Ints
    repeated: Bools
    noise_m: float
    usual_step_m: float

    @property
    def detour_m(self) -> float:
        """The detour that makes a way e times less likely: β in the paper."""
        return self.noise_m + 0.04 * self.usual_step_m


class Decoded(NamedTuple):
    """Each arc driven, with where along it the drive starts and ends.

    `driven_m` is the distance driven up to each fix, and NaN for one that was dropped.
    """

    arcs: Ints
    spans_m: Floats
    driven_m: Floats


class LostError(Exception):
    """No road leads on to the fix of this number."""

    def __init__(self, fix: int) -> None:
        super().__init__(fix)
        self.fix = fix


class _Step(NamedTuple):
    """How a place was best reached: from which fix and place, setting off how, through what."""

    fix: int
    place: int
    state: int
    along_m: float
    entered: Ints


class Decoder:
    """Finds the likeliest drive that explains some fixes."""

    def __init__(self, graph: Graph, gap_router: GapRouter) -> None:
        self._graph, self._gap_router = graph, gap_router
        segments = graph.segments
        piece_m = 1000 * segments.streets.length_km
        before_m = np.cumsum(piece_m) - piece_m
        self.piece_start_m: Floats = before_m - before_m[segments.start[segments.of_piece]]
        self._states_by_arc = np.argsort(graph.state_arc, kind="stable")
        self._first_state = np.append(0, np.cumsum(np.bincount(graph.state_arc)))

    def decode(self, fixes: Fixes) -> Decoded:
        """Run Viterbi's algorithm. Raises LostError if the roads do not join the fixes."""
        places, first = self._places(fixes)
        count, step_m = len(fixes.xy_m), steps_m(fixes.xy_m)
        drop_m = fixes.drop_cost * fixes.detour_m
        legal = self._graph.permissions.arc_legal[self._graph.state_arc[places.state]]
        cost_m = np.full(len(places.state), np.inf)
        steps: dict[int, _Step] = {}

        # Dropping an end shortens the drive, which must not count as a gain.
        end_m = drop_m + 1.5 * fixes.usual_step_m + 10 * fixes.noise_m
        for fix, before_m in enumerate([0.0, end_m[0]][: count - 1]):
            own = np.arange(first[fix], first[fix + 1])
            breach_m = _style(fixes, step_m[:1]).penalties_m[gaps.BREACH]
            cost_m[own] = before_m + places.cost_m[own] + breach_m * ~legal[own]

        for fix in range(count - 1):
            last = min(fix + 1 + _MOST_DROPPED_IN_A_ROW, count - 1)
            last = next((x for x in range(fix + 1, last) if np.isinf(drop_m[x])), last)
            style = _style(fixes, step_m[fix:last])
            own = np.arange(first[fix], first[fix + 1])
            if not np.isfinite(cost_m[own]).any():
                continue
            own = own[cost_m[own] <= cost_m[own].min() + style.beam_m]
            sources = self._either_way(places, own, cost_m[own], style)
            ahead = slice(first[fix + 1], first[last + 1])
            fix_of = np.repeat(np.arange(fix + 1, last + 1), np.diff(first[fix + 1 : last + 2]))
            ending_m = np.where(fix_of == last, places.cost_m[ahead], np.inf)
            targets = Places(places.state[ahead], places.along_m[ahead], ending_m)
            found = self._gap_router.bridge(sources, targets, style)

            through_m = found.cost_m + places.cost_m[ahead]
            through_m += np.append(0.0, np.cumsum(drop_m[fix + 1 : last]))[fix_of - fix - 1]
            through_m += _pace_m(fixes, fix, fix_of, found.driven_m, found.source >= len(own))
            for target in np.flatnonzero(through_m < cost_m[ahead]).tolist():
                source = found.source[target]
                cost_m[ahead.start + target] = through_m[target]
                steps[ahead.start + target] = _Step(
                    fix,
                    int(own[source % len(own)]),
                    int(sources.state[source]),
                    float(sources.along_m[source]),
                    found.states[found.first[target] : found.first[target + 1]].copy(),
                )

        final_m = cost_m.copy()
        final_m[: first[max(count - 2, 1)]] = np.inf
        final_m[: first[count - 1]] += end_m[-1]
        if not np.isfinite(final_m).any():
            reached = np.flatnonzero(np.isfinite(cost_m)).max(initial=0)
            raise LostError(min(int(np.searchsorted(first, reached, "right")), count - 1))
        return self._trace(places, first, steps, int(final_m.argmin()))

    def _places(self, fixes: Fixes) -> tuple[Places, Ints]:
        """Return the places near each fix, with the cost of the gap, and where each fix's start."""
        segments = self._graph.segments
        streets, points = segments.streets, shapely.points(fixes.xy_m)
        _, nearest_m = streets.lines_m.query_nearest(
            points, return_distance=True, all_matches=False
        )
        reach_m = np.where(fixes.node < 0, nearest_m + _REACH_IN_NOISES * fixes.noise_m, 0.01)
        fix, piece = streets.lines_m.query(points, predicate="dwithin", distance=reach_m)
        start_m, span_m = (
            streets.ends_m[piece, :2],
            np.diff(streets.ends_m[piece].reshape(-1, 2, 2), axis=1)[:, 0],
        )
        piece_m = np.maximum(np.hypot(*span_m.T), 1e-9)
        share = np.clip(((fixes.xy_m[fix] - start_m) * span_m).sum(axis=1) / piece_m**2, 0, 1)
        gap_m = np.hypot(*(start_m + share[:, None] * span_m - fixes.xy_m[fix]).T)
        along_m = self.piece_start_m[piece] + share * piece_m

        # Keep the nearest place on each segment, and others only where it bends back.
        segment = segments.of_piece[piece]
        order = np.lexsort((piece, fix))
        fix, segment, gap_m, along_m = fix[order], segment[order], gap_m[order], along_m[order]
        joined = (np.diff(fix) == 0) & (np.diff(segment) == 0) & (np.diff(piece[order]) == 1)
        beaten = np.append(False, joined & (gap_m[:-1] <= gap_m[1:]))
        beaten |= np.append(joined & (gap_m[1:] < gap_m[:-1]), False)
        fix, segment, gap_m, along_m = (x[~beaten] for x in (fix, segment, gap_m, along_m))

        error = gap_m / fixes.noise_m
        normal = np.minimum(error, _NORMAL_UP_TO)
        cost_m = fixes.detour_m * (normal**2 / 2 + _NORMAL_UP_TO * (error - normal))
        arcs = np.column_stack([2 * segment, 2 * segment + 1]).ravel()
        back_m = np.maximum(1000 * segments.length_km[segment] - along_m, 0)
        along_m = np.column_stack([along_m, back_m]).ravel()
        copies = np.diff(self._first_state)[arcs]
        row = np.repeat(np.arange(len(arcs)), copies)
        states = self._states_by_arc[ranges(self._first_state[arcs], copies)]
        first = np.searchsorted(fix[row // 2], np.arange(len(points) + 1))
        return Places(states, along_m[row], cost_m[row // 2]), first

    def _either_way(self, places: Places, own: Ints, cost_m: Floats, style: Style) -> Places:
        """Return some places, and then the same places after turning round on the spot."""
        states, along_m = places.state[own], places.along_m[own]
        arcs, legal = self._graph.state_arc[states], self._graph.permissions.arc_legal
        turn_m = style.penalties_m[gaps.TURNING_ROUND]
        turn_m = turn_m + style.penalties_m[gaps.BREACH] * (legal[arcs] & ~legal[arcs ^ 1])
        return Places(
            np.append(states, arcs ^ 1),
            np.append(along_m, np.maximum(self._gap_router.moves.length_m[states] - along_m, 0)),
            np.append(cost_m, cost_m + turn_m),
        )

    def _trace(self, places: Places, first: Ints, steps: dict[int, _Step], place: int) -> Decoded:
        state_arc, length_m = self._graph.state_arc, self._gap_router.moves.length_m
        chain = [place]
        while chain[-1] in steps:
            chain.append(steps[chain[-1]].place)
        chain.reverse()
        arcs = [int(state_arc[places.state[chain[0]]])]
        spans_m = [[float(places.along_m[chain[0]])] * 2]
        driven_m = np.full(len(first) - 1, np.nan)
        fix_of = np.searchsorted(first, chain, "right") - 1
        driven_m[fix_of[0]] = done_m = 0.0
        for fix, place in zip(fix_of[1:], chain[1:], strict=True):
            step = steps[place]
            if state_arc[step.state] != arcs[-1]:
                done_m += spans_m[-1][1] - spans_m[-1][0]
                arcs.append(int(state_arc[step.state]))
                spans_m.append([step.along_m, step.along_m])
            for state in step.entered.tolist():
                spans_m[-1][1] = float(length_m[arcs[-1]])
                done_m += spans_m[-1][1] - spans_m[-1][0]
                arcs.append(int(state_arc[state]))
                spans_m.append([0.0, 0.0])
            spans_m[-1][1] = float(places.along_m[place])
            driven_m[fix] = done_m + spans_m[-1][1] - spans_m[-1][0]
        return Decoded(np.array(arcs), np.array(spans_m), driven_m)


def _pace_m(fixes: Fixes, start: int, ends: Ints, driven_m: Floats, turned: Bools) -> Floats:
    """Return the cost of drives from one fix that do not suit the track's usual step."""
    if not fixes.usual_step_m:
        return np.zeros(len(ends))
    dropped = ends - start - 1
    expected_m = (dropped + 1) * fixes.usual_step_m
    straight_m = np.hypot(*(fixes.xy_m[ends] - fixes.xy_m[start]).T)
    too_long_m = np.maximum(driven_m - 1.5 * np.maximum(expected_m, straight_m), 0)
    # Dropping a real turning point would leave too short a drive for so many steps.
    least_m = np.where(turned, expected_m, expected_m - 0.6 * fixes.usual_step_m)
    standing_m = np.maximum(0.6 * fixes.usual_step_m - driven_m, 0) * ~turned
    too_short_m = (dropped > 0) * (np.maximum(least_m - driven_m, 0) + standing_m)
    # Two spikes in a row are rarer than a breach.
    twice_m = (dropped > 1) * 2 * fixes.usual_step_m
    return np.asarray(0.5 * too_long_m + 1.5 * too_short_m + twice_m)


def _style(fixes: Fixes, step_m: Floats) -> Style:
    """Return the weights for a search across these steps. The wider a gap, the more could fit."""
    gap_m = max(fixes.usual_step_m, float(step_m.max())) if fixes.usual_step_m else 0.0
    penalties_m = np.zeros(5)
    penalties_m[gaps.AT_STOP] = _AT_STOP_COST * fixes.detour_m
    penalties_m[gaps.TURNING_ROUND] = _TURNING_ROUND_COST * fixes.detour_m + 1.5 * gap_m
    penalties_m[gaps.TOLLED] = penalties_m[gaps.TURNING_ROUND] / 3
    penalties_m[gaps.BREACH] = _BREACH_COST * fixes.detour_m + 2 * gap_m
    return Style(
        penalties_m=penalties_m,
        # Even on an exact line, habit chooses between two ways that are mapped on one spot.
        habit=max(gap_m / (gap_m + _HABIT_GAP_M), 0.01),
        jitter_m=2.5 * fixes.noise_m,
        beam_m=2 * float(penalties_m[gaps.BREACH] + step_m.sum()),
    )
