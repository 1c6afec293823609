"""How often each piece of road is driven."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from data_pipeline.grid import Raster
from hazvrp_geo.assessment.individual_risk import Incidents, IndividualRisk, spread_risk
from hazvrp_geo.study.groups.load import LETHAL
from hazvrp_geo.study.settings import death_rates_of
from hazvrp_geo.town.models import RiskModel
from hazvrp_geo.town.roads import PricedRoads
from hazvrp_geo.town.town import Town
from risk_models.arrays import Floats, Ints
from risk_models.measures import worst_stretch


class Drive(NamedTuple):
    """A path, and how many times it is driven.

    `risk_factor`, for the whole path or for each arc, is 1 where the truck is laden.
    """

    arcs: Ints
    times: float
    risk_factor: float | Floats
    cost: float
    hours: float

    @classmethod
    def along(
        cls, roads: PricedRoads, arcs: Ints, *, times: float = 1.0, empty: bool = False
    ) -> "Drive":
        """Return a path with its cost and time on these roads, corners included."""
        corner_hours = roads.graph.corners.hours_along(arcs)
        return cls(
            arcs=arcs,
            times=times,
            risk_factor=roads.empty_factor if empty else 1.0,
            cost=float(roads.arcs.cost[arcs].sum()) + roads.cost_per_hour * corner_hours,
            hours=float(roads.arcs.hours[arcs].sum()) + corner_hours,
        )


@dataclass(frozen=True, kw_only=True, eq=False)
class LoadTraffic:
    """The pieces that one load drives, and its expected passes, with a column for each direction.

    In `laden`, an empty truck's pass counts for its risk factor.
    """

    town: Town
    pieces: Ints
    directed: Floats
    laden: Floats
    cost: float
    hours: float

    @classmethod
    def of(cls, drives: Iterable[Drive], town: Town) -> "LoadTraffic":
        """Return the sum of some drives."""
        passes, laden = np.zeros((2, 2 * len(town.roads.segments)))
        cost = hours = 0.0
        for drive in drives:
            np.add.at(passes, drive.arcs, drive.times)
            np.add.at(laden, drive.arcs, drive.times * drive.risk_factor)
            cost += drive.times * drive.cost
            hours += drive.times * drive.hours
        return cls.on_arcs(passes, laden, town, cost=cost, hours=hours)

    @classmethod
    def on_arcs(
        cls, passes: Floats, laden: Floats, town: Town, *, cost: float, hours: float
    ) -> "LoadTraffic":
        """Return the traffic with these passes of each arc."""
        segments = town.roads.segments
        passes, laden = passes.reshape(-1, 2), laden.reshape(-1, 2)
        pieces = segments.pieces_of(np.flatnonzero(passes[:, 0] + passes[:, 1]))
        rows = segments.of_piece[pieces]
        directed, laden = passes[rows], laden[rows]
        return cls(town=town, pieces=pieces, directed=directed, laden=laden, cost=cost, hours=hours)

    @property
    def roads(self) -> PricedRoads:
        """The roads as this load sees them."""
        return self.town.roads

    @property
    def model_incidents(self) -> Floats:
        """The expected incidents on each piece in use, with a column for each set of rates."""
        return np.asarray(
            np.einsum("pd,pdr->pr", self.laden, self.town.models.incidents[self.pieces])
        )

    @property
    def passes(self) -> Floats:
        """Both directions together."""
        return np.asarray(self.directed.sum(axis=1))

    @property
    def incidents(self) -> Incidents:
        """The expected incidents on each piece in use, an empty truck's counting less."""
        roads = self.roads
        expected = (self.laden * roads.incidents[self.pieces]).sum(axis=1)
        return Incidents(roads.exposure, roads.segments.streets.ends_m[self.pieces], expected)

    @property
    def laden_km(self) -> Floats:
        """The km driven on each piece in use, an empty truck's counting less."""
        return np.asarray(self.laden.sum(axis=1) * self.roads.length_km[self.pieces])

    @property
    def societal_risk(self) -> float:
        """The expected people exposed (Eq 13)."""
        return float(self.incidents.expected @ self.roads.people[self.pieces])

    def worst_stretch(self, stretch_km: float) -> float:
        """Return the mean of passes × people in the circle where that is highest."""
        exposed = self.laden.sum(axis=1) * self.roads.people[self.pieces]
        return worst_stretch(exposed, self.roads.length_km[self.pieces], stretch_km)


class Traffic:
    """What every plan and order ends as: these loads drive these roads this often.

    The loads' roads must have one topology and one grid, as those of one `settle` do.
    """

    def __init__(self, loads: Iterable[LoadTraffic]) -> None:
        self.loads = list(loads)
        self.segments = self.loads[0].roads.segments
        self.cost = sum(load.cost for load in self.loads)
        self.societal_risk = sum(load.societal_risk for load in self.loads)
        self._risk: tuple[IndividualRisk, Raster] | None = None

    @property
    def incidents(self) -> list[Incidents]:
        """Each load's expected incidents."""
        return [load.incidents for load in self.loads]

    @property
    def individual_risk(self) -> IndividualRisk:
        """The risk of everyone within reach."""
        return self._spread()[0]

    @property
    def surface(self) -> Raster:
        """The risk of someone who stays in one place."""
        return self._spread()[1]

    @property
    def flat_rate_risk(self) -> float:
        """The societal risk if every road had a rate of 1 per km."""
        return sum(float(load.laden_km @ load.roads.people[load.pieces]) for load in self.loads)

    @property
    def expected_deaths(self) -> float:
        """The deaths under the rates that the events' chances belong to."""
        return self.model_risk(RiskModel(LETHAL, death_rates_of(self.loads[0].town.study)))

    def model_risk(self, model: RiskModel) -> float:
        """Return the societal risk under one model."""
        risk = 0.0
        for load in self.loads:
            models = load.town.models
            incidents = load.model_incidents[:, models.rate_sets.index(model.rates)]
            risk += float(incidents @ models.affected(model.footprint)[load.pieces])
        return risk

    def total(self, per_pass: Callable[[PricedRoads], Floats]) -> float:
        """Return the sum over all passes of a value that each piece has."""
        return sum(float(load.passes @ per_pass(load.roads)[load.pieces]) for load in self.loads)

    def segment_passes(self) -> Floats:
        """Return the mean passes along each segment, with a column for each direction."""
        segments, driven_km = self.segments, np.zeros((len(self.segments), 2))
        for load in self.loads:
            piece_km = segments.streets.length_km[load.pieces, None]
            np.add.at(driven_km, segments.of_piece[load.pieces], load.directed * piece_km)
        return np.asarray(driven_km / np.maximum(segments.length_km, 1e-12)[:, None])

    def _spread(self) -> tuple[IndividualRisk, Raster]:
        # `cached_property` would hold one lock for all instances, and so for all threads.
        if self._risk is None:
            self._risk = spread_risk(self.incidents)
        return self._risk
