"""What one pass of each piece and arc costs, and the risk that it brings."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from data_pipeline.roads.rules import WayRule
from hazvrp_geo.network.graph import Graph
from hazvrp_geo.network.paths import Weights
from hazvrp_geo.network.segments import Segments
from hazvrp_geo.study.settings import Study, rates_of
from hazvrp_geo.town.exposure import FULLY_COVERED, Exposure
from risk_models.arrays import Floats
from risk_models.rates import rate_per_km

_REFERENCE_KPH = 50.0


@dataclass(frozen=True, kw_only=True, eq=False)
class ArcValues:
    """One laden pass of each arc. `cost` and `hours` leave out the corners between arcs.

    `flat_risk` is the societal risk if every road had a rate of 1 per km.
    """

    cost: Floats
    hours: Floats
    length_km: Floats
    local_km: Floats
    incidents: Floats
    risk: Floats
    flat_risk: Floats
    protected_risk: Floats
    preference: Floats


@dataclass(frozen=True, kw_only=True, eq=False)
class PricedRoads:
    """Values per piece. `incidents`, `hours` and `cost` have a column for each direction.

    `preference` is how many times dearer a piece looks to a carrier; it is in no reported figure.
    `empty_factor` multiplies the risk of a leg back to the depot. `own_rate_per_km` is a piece's
    rate from the town, or NaN, and `rate_factor` multiplies any rate in each direction.
    """

    graph: Graph
    exposure: Exposure
    people: Floats
    protected_km2: Floats
    coverage: Floats
    incidents: Floats
    local_km: Floats
    hours: Floats
    cost: Floats
    preference: Floats
    cost_per_hour: float
    empty_factor: float
    own_rate_per_km: Floats
    rate_factor: Floats

    @property
    def segments(self) -> Segments:
        """The topology."""
        return self.graph.segments

    @property
    def length_km(self) -> Floats:
        """Each piece's length."""
        return self.segments.streets.length_km

    @cached_property
    def risk(self) -> Floats:
        """Each piece's societal risk (Eq 13), in each direction."""
        return self.incidents * self.people[:, None]

    @cached_property
    def road_km(self) -> Floats:
        """Each piece's length, unless it is a ferry that the truck may not take."""
        permissions = self.graph.permissions
        closed = ~permissions.arc_legal.reshape(-1, 2).any(axis=1)
        no_road = closed & permissions.by_segment(lambda rule: rule.ferry)
        return np.where(no_road[self.segments.of_piece], 0.0, self.length_km)

    @cached_property
    def uncovered_km(self) -> Floats:
        """Each piece's length, if its impact zone leaves the population data."""
        return np.where(self.coverage < FULLY_COVERED, self.road_km, 0.0)

    @cached_property
    def arcs(self) -> ArcValues:
        """The same values, summed over each arc."""
        per_arc = self.segments.per_arc
        return ArcValues(
            cost=per_arc(self.cost),
            hours=per_arc(self.hours),
            length_km=per_arc(self.length_km),
            local_km=per_arc(self.local_km),
            incidents=per_arc(self.incidents),
            risk=per_arc(self.risk),
            flat_risk=per_arc(self.length_km * self.people),
            protected_risk=per_arc(self.incidents * self.protected_km2[:, None]),
            preference=np.repeat(self.preference[self.segments.start[:-1]], 2),
        )

    @cached_property
    def link_weights(self) -> Weights:
        """The weights on which a carrier's own paths, the links, are shortest."""
        return Weights(self.arcs.cost * self.arcs.preference, self.cost_per_hour)


def price_roads(
    graph: Graph, exposure: Exposure, study: Study, own_rates: tuple[Floats, Floats] | None
) -> PricedRoads:
    """Put a cost, an incident probability and a number of neighbours on every piece.

    `own_rates` holds each piece's rate from the town, or NaN, and its factor.
    """
    by_piece, streets, rates = graph.permissions.by_piece, graph.segments.streets, rates_of(study)
    length_km = streets.length_km

    def preference(rule: WayRule) -> float:
        factor = study.local_factor if rule.local else 1.0
        factor *= study.signed_factor if rule.signed else 1.0
        return factor / study.signed_factor if rule.discouraged else factor

    speeds_kph = by_piece(lambda rule: rule.speeds_kph)
    hours = length_km[:, None] / speeds_kph
    per_km = by_piece(lambda rule: rate_per_km(rule.highway, rates))
    if own_rates:
        per_km = np.where(np.isnan(own_rates[0]), per_km, own_rates[0]) * own_rates[1]
    incidents, by_speed = per_km * length_km, (speeds_kph / _REFERENCE_KPH) ** study.speed_exponent
    return PricedRoads(
        graph=graph,
        exposure=exposure,
        people=exposure.along(streets.ends_m),
        protected_km2=exposure.protected_along(streets.ends_m),
        coverage=exposure.coverage_along(streets.ends_m),
        incidents=incidents[:, None] * by_speed,
        local_km=by_piece(lambda rule: rule.local) * length_km,
        hours=hours,
        cost=study.cost_per_km * length_km[:, None] + study.cost_per_hour * hours,
        preference=by_piece(preference),
        cost_per_hour=study.cost_per_hour,
        empty_factor=study.empty_factor,
        own_rate_per_km=own_rates[0] if own_rates else np.full(len(length_km), np.nan),
        rate_factor=by_speed * (own_rates[1][:, None] if own_rates else 1.0),
    )
