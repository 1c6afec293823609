"""The turns that are too tight for a truck: hairpins, narrow U-turns and cramped dead ends."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from data_pipeline.roads.access import Access
from data_pipeline.roads.classes import SPEEDS_KPH
from hazvrp_geo.network.folds import find_folds
from hazvrp_geo.network.permissions import Permissions
from hazvrp_geo.network.segments import Segments
from hazvrp_geo.network.turns import Arcs
from risk_models.arrays import Bools, Ints

# Directive 96/53/EC has a 16.5 m truck turn within a circle of 25 m; we scale that by length.
_CIRCLE_PER_LENGTH = 1.5
# Our estimate of the width that two roads offer outside their centre lines.
_SPARE_WIDTH_M = 8.25
# Longer trucks are judged as this long, since the search grows fast with the length.
_LONGEST_M = 30.0
# Our estimate of the longest truck that can shunt round in a side street.
_SHUNTS_M = 8.0
_RANK = {name: rank for rank, name in enumerate(SPEEDS_KPH)}


class TightTurns:
    """`runs` holds each shortest run of arcs that makes such a turn."""

    def __init__(self, runs: list[Arcs], arcs: int) -> None:
        self.runs = runs
        self._arcs = arcs

    @cached_property
    def _by_first_move(self) -> tuple[Bools, dict[Arcs, list[Arcs]]]:
        starts = np.zeros(self._arcs, dtype=bool)
        starts[[run[0] for run in self.runs]] = True
        runs = defaultdict(list)
        for run in self.runs:
            runs[run[:2]].append(run)
        return starts, runs

    def along(self, arcs: Ints) -> Iterator[tuple[int, Arcs]]:
        """Yield each tight turn of a path, after the position of its first arc."""
        starts, runs = self._by_first_move
        for position in np.flatnonzero(starts[arcs[:-1]]).tolist():
            for run in runs.get(tuple(arcs[position : position + 2].tolist()), ()):
                if tuple(arcs[position : position + len(run)].tolist()) == run:
                    yield position, run

    def by_leg(self, legs: Sequence[Ints]) -> list[list[int]]:
        """Return the positions, in each leg of a route, of the arcs entered within a tight turn."""
        arcs = np.concatenate(legs)
        within = np.zeros(len(arcs), dtype=bool)
        for position, run in self.along(arcs):
            within[position + 1 : position + len(run)] = True
        ends = np.cumsum([len(leg) for leg in legs])
        return [np.flatnonzero(part).tolist() for part in np.split(within, ends[:-1])]


# Each result lasts as long as its segments, so a what-if reuses it.
_FOUND: WeakKeyDictionary[Segments, dict[tuple[float, bytes], TightTurns]] = WeakKeyDictionary()


def find_tight_turns(permissions: Permissions) -> TightTurns:
    """Judge every turn that goes the right way. Bans play no part, so closures share the result."""
    segments = permissions.segments
    by_tags = [[x.access is Access.WRONG_WAY for x in rule.verdicts] for rule in permissions.rules]
    wrong_way = np.array(by_tags)[segments.streets.tags[segments.start[:-1]]].ravel()
    found = _FOUND.setdefault(segments, {})
    key = permissions.length_m, wrong_way.tobytes()
    if key not in found:
        found[key] = _judge(permissions, wrong_way)
    return found[key]


def _judge(permissions: Permissions, wrong_way: Bools) -> TightTurns:
    segments = permissions.segments
    length_m = min(permissions.length_m, _LONGEST_M)
    before, after = segments.arc_pairs()
    roomy = np.repeat(permissions.by_segment(lambda rule: rule.circle or rule.ferry), 2)
    judged = ~(roomy[before] | roomy[after] | wrong_way[before] | wrong_way[after])
    judged &= ~np.isin(segments.arc_head[before], permissions.turning_places)
    onward = after != before ^ 1

    one_way = np.repeat(wrong_way.reshape(-1, 2).any(axis=1), 2)
    slip_road = np.repeat(permissions.by_segment(lambda rule: rule.highway.endswith("_link")), 2)
    winding = ~(one_way | slip_road)
    moves = before[judged & onward], after[judged & onward]
    folds = find_folds(
        segments,
        *moves,
        changes_road=~_follows_road(permissions, *moves, winding),
        winding=winding,
        length_m=length_m,
        gap_m=max(_CIRCLE_PER_LENGTH * length_m - _SPARE_WIDTH_M, 0.0),
    )
    runs = _shortest(folds, permissions)
    into_dead_end = before[judged & np.isin(segments.arc_head[before], segments.streets.dead_ends)]
    runs += [(arc, arc ^ 1) for arc in _cramped(permissions, into_dead_end).tolist()]
    return TightTurns(runs, len(segments.arc_tail))


def _follows_road(permissions: Permissions, before: Ints, after: Ints, winding: Bools) -> Bools:
    """Return the moves that stay on one road, whose bends were built for its traffic."""
    segments = permissions.segments
    arms = segments.arms[segments.arc_head[before]]
    way = np.repeat(segments.way, 2)
    name = segments.streets.name_number[way]
    rank = np.repeat(permissions.by_segment(lambda rule: _RANK.get(rule.highway, len(_RANK))), 2)
    same_way = (way[before] == way[after]) & (np.abs(after - before) == 2)
    same_name = (name[before] == name[after]) & (name[before] > 0)
    two_way = winding[before] & winding[after]

    # Count the arms of each junction, these two included, that are as important or share the name.
    arriving, leaving = segments.arc_pairs()
    as_important = np.bincount(arriving, rank[leaving] <= rank[arriving])
    namesakes = np.bincount(arriving, name[leaving] == name[arriving])
    main_road = (rank[before] == rank[after]) & (as_important[before] == 2)
    one_street = same_way | (same_name & (rank[before] == rank[after]))
    at_junction = two_way & (same_way | main_road | (same_name & (namesakes[before] == 2)))
    at_junction |= same_way & main_road
    return np.asarray(np.where(arms == 2, two_way | one_street, at_junction))


def _shortest(folds: set[Arcs], permissions: Permissions) -> list[Arcs]:
    """Trim each run to its junctions, and drop those that hold another.

    A truck that stops just before or after a turn then still pays for it.
    """
    segments = permissions.segments
    at_junction = (segments.arms[segments.arc_head] > 2).tolist()
    trimmed = set()
    for run in folds:
        junctions = [place for place, arc in enumerate(run[:-1]) if at_junction[arc]]
        trimmed.add(run[junctions[0] : junctions[-1] + 2] if junctions else run)
    return sorted(run for run in trimmed if trimmed.isdisjoint(_parts(run)))


def _parts(run: Arcs) -> Iterator[Arcs]:
    for size in range(2, len(run)):
        for first in range(len(run) - size + 1):
            yield run[first : first + size]


def _cramped(permissions: Permissions, into_dead_end: Ints) -> Ints:
    """Return the arcs whose dead end lies on a side street, or too near a junction to turn in."""
    segments = permissions.segments
    if permissions.length_m <= _SHUNTS_M:
        return into_dead_end[:0]
    cramped = permissions.by_segment(lambda rule: rule.local)[into_dead_end // 2]
    for place in np.flatnonzero(~cramped).tolist():
        arc, room_m = int(into_dead_end[place]) ^ 1, 0.0
        while True:
            room_m += 1000 * segments.length_km[arc // 2]
            onward = [x for x in segments.arcs_from(segments.arc_head[arc]) if x != arc ^ 1]
            cramped[place] = room_m < _CIRCLE_PER_LENGTH * permissions.length_m
            if len(onward) != 1 or not cramped[place]:
                break
            arc = onward[0]
    return np.asarray(into_dead_end[cramped])
