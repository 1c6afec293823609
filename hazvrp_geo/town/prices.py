"""What one pass of each piece and arc costs, and the risk that it brings."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hazvrp_geo.network.segments import Segments
from hazvrp_geo.study.settings import Study, rates_of
from hazvrp_geo.town.exposure import FULLY_COVERED, Exposure
from risk_models.arrays import Floats
from risk_models.rates import rate_per_km


@dataclass(frozen=True, kw_only=True)
class PricedRoads:
    """Values per piece. `hours` and `cost` have a column for each direction.

    `preference` is how many times dearer a piece looks to a search; it is in no reported figure.
    """

    segments: Segments
    exposure: Exposure
    people: Floats
    coverage: Floats
    incidents: Floats
    local_km: Floats
    hours: Floats
    cost: Floats
    preference: Floats

    @property
    def length_km(self) -> Floats:
        """Each piece's length."""
        return self.segments.streets.length_km

    @cached_property
    def risk(self) -> Floats:
        """Each piece's societal risk (Eq 13)."""
        return self.incidents * self.people

    @cached_property
    def uncovered_km(self) -> Floats:
        """Each piece's length, if its impact circle leaves the population data."""
        return np.where(self.coverage < FULLY_COVERED, self.length_km, 0.0)

    def per_arc(self, per_piece: Floats) -> Floats:
        """Return the sum of a value over each arc."""
        totals = self.segments.total(per_piece)
        return totals.ravel() if totals.ndim == 2 else np.repeat(totals, 2)

    @cached_property
    def arc_preference(self) -> Floats:
        """Each arc's `preference`."""
        return np.repeat(self.preference[self.segments.start[:-1]], 2)

    @cached_property
    def link_weights(self) -> Floats:
        """The weights on which links are shortest paths."""
        return self.per_arc(self.cost) * self.arc_preference


def price_roads(segments: Segments, exposure: Exposure, study: Study) -> PricedRoads:
    """Put a cost, an incident probability and a number of neighbours on every piece."""
    streets, rates = segments.streets, rates_of(study)
    rules, rule, length_km = streets.rules, streets.rule, streets.length_km
    local = np.array([x.local for x in rules])
    preference = np.where(local, study.local_factor, 1.0)
    preference[[x.signed for x in rules]] *= study.signed_factor
    preference[[x.discouraged for x in rules]] /= study.signed_factor
    hours = length_km[:, None] / np.array([x.speeds_kph for x in rules])[rule]
    return PricedRoads(
        segments=segments,
        exposure=exposure,
        people=exposure.along(streets.ends_m),
        coverage=exposure.coverage_along(streets.ends_m),
        incidents=np.array([rate_per_km(x.highway, rates) for x in rules])[rule] * length_km,
        local_km=local[rule] * length_km,
        hours=hours,
        cost=study.cost_per_km * length_km[:, None] + study.cost_per_hour * hours,
        preference=preference[rule],
    )
