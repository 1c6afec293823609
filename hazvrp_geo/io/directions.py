"""Turns the arcs of a leg into street-by-street directions."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from functools import cache

import numpy as np
import shapely
from geopandas import GeoDataFrame

from data_pipeline.grid import METRES_PER_DEGREE
from maps.sheet import Step
from maps.wording import road_name

# Far enough from a junction to see where a road leads, near enough to miss its next bend.
_LOOK_M = 15.0
_STRAIGHT_DEG, _FORK_DEG, _TURN_DEG, _SHARP_DEG = 25, 35, 55, 135
_AT_STOP = "Turn round at the stop: check that there is room."
_AT_DEAD_END = "Turn round at the dead end: check that there is room."
_TIGHT = "Hairpin turn: it may be too tight for the truck."
_TURN_ROUND, _SHARP_TURNS = "Turn round", {"left": "Turn sharp left", "right": "Turn sharp right"}
_COMPASS = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")


class DirectionWriter:
    """Gives directions over a result's `roads` layer."""

    def __init__(self, roads: GeoDataFrame) -> None:
        self._names, self._classes = roads["name"].tolist(), roads["highway"].tolist()
        self._length_km = roads["length_km"].tolist()
        self._on_ring = np.repeat(roads["roundabout"].to_numpy(), 2).tolist()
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
        for position, (action, worth_saying) in enumerate(self._moves(arcs, arrived_by)):
            at_stop, sharp = position == 0, action in _SHARP_TURNS.values()
            if action == _TURN_ROUND or (at_stop and sharp):
                caution = _AT_STOP if at_stop else _AT_DEAD_END
            else:
                caution = _TIGHT if (sharp if tight is None else position in tight) else ""
            if worth_saying or caution or at_stop:
                firsts.append((arcs[position], action, caution))
                lengths_km.append(0.0)
            lengths_km[-1] += self._length_km[arcs[position] // 2]
        return [
            Step(action, self._name(arc), self._compass(arc), length_km, caution)
            for (arc, action, caution), length_km in zip(firsts, lengths_km, strict=True)
        ]

    def _compass(self, arc: int) -> str:
        return _COMPASS[round(self._heading_deg(arc) / 45) % len(_COMPASS)]

    def _moves(self, arcs: Sequence[int], arrived_by: int | None) -> Iterator[tuple[str, bool]]:
        """Yield what takes the driver onto each arc, and whether it needs saying."""
        passed: int | None = None  # Exits since this leg entered a roundabout.
        for previous, arc in zip([arrived_by, *arcs], arcs, strict=False):
            if previous is None:
                yield "Set off", True
            elif self._on_ring[previous] and self._on_ring[arc]:
                exits = [x for x in self._others(previous, arc) if not self._wrong_way[x]]
                if any(self._on_ring[x] for x in exits):
                    passed = None  # The ring forks, so a count would mislead.
                    yield self._move(previous, arc)
                    continue
                if passed is not None:
                    passed += sum(self._classes[x // 2] != "service" for x in exits)
                yield "Continue", False
            elif self._on_ring[previous]:
                yield "Leave the roundabout" if passed is None else f"Take exit {passed + 1}", True
            elif self._on_ring[arc]:
                passed = 0
                yield "Enter the roundabout", True
            else:
                yield self._move(previous, arc)

    def _name(self, arc: int) -> str:
        return road_name(self._names[arc // 2], self._classes[arc // 2])

    def _others(self, arriving: int, leaving: int) -> list[int]:
        """Return the other ways out of the junction between two arcs."""
        return [x for x in self._leaving[self._tails[leaving]] if x not in (leaving, arriving ^ 1)]

    def _find_move(self, arriving: int, leaving: int) -> tuple[str, bool]:
        """Return what the driver does between two arcs, and whether it needs saying."""
        if leaving == arriving ^ 1:
            return _TURN_ROUND, True
        name = self._name(leaving)
        renamed = name != self._name(arriving)
        if not (others := self._others(arriving, leaving)):
            return "Continue", renamed
        angle_deg = self._angle_deg(arriving, leaving)
        side = "right" if angle_deg > 0 else "left"
        if abs(angle_deg) >= _TURN_DEG:
            return f"Turn {side}" if abs(angle_deg) < _SHARP_DEG else _SHARP_TURNS[side], True
        # At a fork, such as a motorway exit, the other branch tells more than the angle.
        offsets = {x: self._angle_deg(arriving, x) - angle_deg for x in others}
        forks = [x for x in others if abs(offsets[x]) < _FORK_DEG and not self._wrong_way[x]]
        if forks:
            sides = {"left" if offsets[x] > 0 else "right" for x in forks}
            action = f"Keep {sides.pop()}" if len(sides) == 1 else "Keep to the middle"
            return action, renamed or name in map(self._name, forks)
        if abs(angle_deg) < _STRAIGHT_DEG:
            return "Continue", renamed
        return f"Bear {side}", True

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
