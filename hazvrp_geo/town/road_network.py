"""What a town is, whoever drives through it: its streets and its people."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar, cast

import numpy as np

from data_pipeline.roads.model import Roads
from data_pipeline.roads.rules import RoadRules, apply_rules
from data_pipeline.roads.truck import Truck
from data_pipeline.stops import Stops
from hazvrp_geo.network.streets import Streets, lay_streets
from hazvrp_geo.study.log import Log
from hazvrp_geo.study.settings import Study
from hazvrp_geo.town.area import choose_area, points_of
from hazvrp_geo.town.sources import can_reuse, fetch_roads
from risk_models.arrays import Bools, Floats

_Value = TypeVar("_Value")
# Surfaces can take hundreds of megabytes each.
_MOST_KEPT = 12


@dataclass(frozen=True, eq=False)
class RoadNetwork:
    """The mapped roads and their pieces. It keeps what is worked out from them for reuse.

    `area` marks the nodes of `roads` that the study needs.
    """

    roads: Roads
    streets: Streets
    warnings: tuple[str, ...]
    area: Bools
    _kept: dict[object, tuple[Any, Log]] = field(default_factory=dict, repr=False)

    @classmethod
    def read(
        cls,
        study: Study,
        stops: Stops | None,
        log: Log,
        *,
        everywhere: bool = False,
        around: Floats | None = None,
        earlier: "RoadNetwork | None" = None,
    ) -> "RoadNetwork":
        """Read the roads, and keep those round any stops, or those `everywhere`.

        `around` holds the longitude and latitude of other points that an order's study needs.
        Roads that the study gives are taken from its `earlier` network, if that holds enough.
        """
        known = len(log.warnings)
        if everywhere and study.roads is not None:
            stops = None
        if earlier and not can_reuse(earlier.roads, study, points_of(stops, around), log):
            earlier = None
        roads = earlier.roads if earlier else fetch_roads(study, stops, log, around)
        area = choose_area(roads, None if everywhere else stops, study, around)
        if earlier and np.array_equal(area, earlier.area):
            return earlier
        return cls(roads, lay_streets(roads, wanted=area), tuple(log.warnings[known:]), area)

    def rules(self, truck: Truck) -> RoadRules:
        """Return what the tags mean for a truck."""
        return self.kept(truck, lambda _: apply_rules(self.roads, truck), Log())

    def kept(self, key: object, work_out: Callable[[Log], _Value], log: Log) -> _Value:
        """Return what `work_out` gave for this key before, or call it. Its warnings recur."""
        entry = self._kept.pop(key, None)
        if entry is None:
            own = log.continued(log.progress)
            own.warnings = []
            value = work_out(own)
            own.origins = {name: x for name, x in own.origins.items() if x != log.origins.get(name)}
            entry = value, Log(warnings=own.warnings, origins=own.origins)
        self._kept[key] = entry
        for oldest in list(self._kept)[:-_MOST_KEPT]:
            self._kept.pop(oldest, None)
        log.warn(*entry[1].warnings)
        log.origins |= entry[1].origins
        return cast(_Value, entry[0])
