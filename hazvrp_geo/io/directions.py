"""Turns the arcs of a leg into street-by-street directions."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
import shapely
from geopandas import GeoDataFrame

from data_pipeline.grid import METRES_PER_DEGREE
from maps.language import marked, translate
from maps.sheet import Step
from maps.wording import compass_point, road_name

# Far enough from a junction to see where a road leads, near enough to miss its next bend.
_LOOK_M = 15.0
_STRAIGHT_DEG, _FORK_DEG, _TURN_DEG, _SHARP_DEG = 25, 35, 55, 135
_AT_STOP = marked("Turn round at the stop: check that there is room.")
_AT_DEAD_END = marked("Turn round at the dead end: check that there is room.")
_TIGHT = marked("Hairpin turn: it may be too tight for the truck.")
_TURNS = {"left": marked("Turn left"), "right": marked("Turn right")}
_SHARP_TURNS = {"left": marked("Turn sharp left"), "right": marked("Turn sharp right")}
_SLIGHT_TURNS = {"left": marked("Bear left"), "right": marked("Bear right")}
_FORKS = {"left": marked("Keep left"), "right": marked("Keep right")}
_TURN_ROUND, _CONTINUE = marked("Turn round"), marked("Continue")
_TAKE_EXIT = marked("Take exit {exit}")


class _Move(NamedTuple):
    """What takes the driver onto an arc. `exit` counts the exits of a roundabout."""

    action: str
    worth_saying: bool
    exit: int = 0


class DirectionWriter:
    """Gives directions over a result's `roads` layer."""

    def __init__(self, roads: GeoDataFrame) -> None:
        self._names, self._classes = roads["name"].tolist(), roads["highway"].tolist()
        self._length_km = roads["length_km"].tolist()
        # Results of the first release may not mark their roundabouts.
        self._on_ring = np.repeat(roads.get("roundabout", [False] * len(roads)), 2).tolist()
        self._wrong_way = (roads[["forward", "backward"]].to_numpy() == "one_way").ravel()
        lines = roads.geometry.to_numpy()
        self._points = shapely.get_coordinates(lines)
        self._start = np.append(0, np.cumsum(shapely.get_num_coordinates(lines)))
        tails = self._points[np.column_stack([self._start[:-1], self._start[1:] - 1]).ravel()]
        self._tails = (tails[:, 0] + 1j * tails[:, 1]).tolist()
        self._leaving: dict[complex, list[int]] = defaultdict(list)
        for arc, tail in enumerate(self._tails):
            self._leaving[tail].append(arc)
        # Routes share most of their junctions.
        self._move, self._heading_deg = cache(self._find_move), cache(self._find_heading_deg)

    def steps(
        self, arcs: Sequence[int], *, arrived_by: int | None, tight: Collection[int] | None = None
    ) -> list[Step]:
        """Return a step for each new street, and for each turn or fork within a street.

        `tight` holds the positions in `arcs` that are entered within a turn too tight for the
        truck. Unset, every sharp turn at a junction is taken to be one.
        """
        firsts: list[tuple[int, str, str]] = []
        lengths_km: list[float] = []
        for position, move in enumerate(self._moves(arcs, arrived_by)):
            at_stop, sharp = position == 0, move.action in _SHARP_TURNS.values()
            if move.action == _TURN_ROUND or (at_stop and sharp):
                caution = _AT_STOP if at_stop else _AT_DEAD_END
            else:
                caution = _TIGHT if (sharp if tight is None else position in tight) else ""
            if move.worth_saying or caution or at_stop:
                action = translate(move.action, exit=move.exit)
                firsts.append((arcs[position], action, translate(caution)))
                lengths_km.append(0.0)
            lengths_km[-1] += self._length_km[arcs[position] // 2]
        return [
            Step(action, self._name(arc), self._compass(arc), length_km, caution)
            for (arc, action, caution), length_km in zip(firsts, lengths_km, strict=True)
        ]

    def _compass(self, arc: int) -> str:
        return compass_point(self._heading_deg(arc))

    def _moves(self, arcs: Sequence[int], arrived_by: int | None) -> Iterator[_Move]:
        """Yield what takes the driver onto each arc."""
        passed: int | None = None  # Exits since this leg entered a roundabout.
        for previous, arc in zip([arrived_by, *arcs], arcs, strict=False):
            if previous is None:
                yield _Move(marked("Set off"), True)
            elif self._on_ring[previous] and self._on_ring[arc]:
                exits = [x for x in self._others(previous, arc) if not self._wrong_way[x]]
                if any(self._on_ring[x] for x in exits):
                    passed = None  # The ring forks, so a count would mislead.
                    yield self._move(previous, arc)
                    continue
                if passed is not None:
                    passed += sum(self._classes[x // 2] != "service" for x in exits)
                yield _Move(_CONTINUE, False)
            elif self._on_ring[previous] and passed is not None:
                yield _Move(_TAKE_EXIT, True, exit=passed + 1)
            elif self._on_ring[previous]:
                yield _Move(marked("Leave the roundabout"), True)
            elif self._on_ring[arc]:
                passed = 0
                yield _Move(marked("Enter the roundabout"), True)
            else:
                yield self._move(previous, arc)

    def _name(self, arc: int) -> str:
        return road_name(self._names[arc // 2], self._classes[arc // 2])

    def _others(self, arriving: int, leaving: int) -> list[int]:
        """Return the other ways out of the junction between two arcs."""
        return [x for x in self._leaving[self._tails[leaving]] if x not in (leaving, arriving ^ 1)]

    def _find_move(self, arriving: int, leaving: int) -> _Move:
        """Return what the driver does between two arcs."""
        if leaving == arriving ^ 1:
            return _Move(_TURN_ROUND, True)
        name = self._name(leaving)
        renamed = name != self._name(arriving)
        if not (others := self._others(arriving, leaving)):
            return _Move(_CONTINUE, renamed)
        angle_deg = self._angle_deg(arriving, leaving)
        side = "right" if angle_deg > 0 else "left"
        if abs(angle_deg) >= _TURN_DEG:
            return _Move((_TURNS if abs(angle_deg) < _SHARP_DEG else _SHARP_TURNS)[side], True)
        # At a fork, such as a motorway exit, the other branch tells more than the angle.
        offsets = {x: self._angle_deg(arriving, x) - angle_deg for x in others}
        forks = [x for x in others if abs(offsets[x]) < _FORK_DEG and not self._wrong_way[x]]
        if forks:
            sides = {"left" if offsets[x] > 0 else "right" for x in forks}
            action = _FORKS[sides.pop()] if len(sides) == 1 else marked("Keep to the middle")
            return _Move(action, renamed or name in map(self._name, forks))
        if abs(angle_deg) < _STRAIGHT_DEG:
            return _Move(_CONTINUE, renamed)
        return _Move(_SLIGHT_TURNS[side], True)

    def _angle_deg(self, arriving: int, leaving: int) -> float:
        """Return the turn to the right. The arriving arc's reverse looks back from the junction."""
        return (self._heading_deg(leaving) - self._heading_deg(arriving ^ 1)) % 360 - 180

    def _find_heading_deg(self, arc: int) -> float:
        """Return an arc's first direction, clockwise from north."""
        points = self._points[self._start[arc // 2] : self._start[arc // 2 + 1]].tolist()
        (lon, lat), *onward = points[::-1] if arc % 2 else points
        for next_lon, next_lat in onward:
            east = ((next_lon - lon + 180) % 360 - 180) * math.cos(math.radians(lat))
            north = next_lat - lat
            if math.hypot(east, north) * METRES_PER_DEGREE >= _LOOK_M:
                break
        return math.degrees(math.atan2(east, north))
