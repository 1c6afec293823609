"""The people game's adversary, who picks the people whose individual risk is highest."""

import math
from collections.abc import Sequence

import numpy as np

from hazvrp_geo.assessment.individual_risk import IndividualRisk
from hazvrp_geo.strategies.plans import RoadLeg
from hazvrp_geo.town.roads import PricedRoads
from risk_models.arrays import Floats, Ints
from risk_models.individual import Receptors, SortedPieces

# Blocks a fifth of the radius wide are fine enough to search on. A small corridor gets finer ones.
_BLOCKS_PER_RADIUS = 5
_FEWEST_BLOCKS = 3000


class Residents:
    """Each block of people is a scenario. Its loss is `scale` × its individual risk."""

    def __init__(self, roads: PricedRoads, baseline: IndividualRisk, count: float) -> None:
        """Gather the people, of whom the adversary picks `count`."""
        exposure = roads.exposure
        self._roads, self._populations = roads, exposure.populations
        self._pieces = exposure.cells(roads.segments.streets.ends_m)
        widest = round(exposure.radius_m / exposure.grid.cell_m / _BLOCKS_PER_RADIUS)
        block = max(min(widest, int(math.sqrt(len(baseline.places) / _FEWEST_BLOCKS))), 1)
        self._receptors = [
            Receptors.of(population.people, block) for population in self._populations
        ]
        self._sorted = SortedPieces.of(self._pieces, widest + 1)
        self._first = np.cumsum([0, *(len(each.people) for each in self._receptors)])
        people = [
            x.share * y.people for x, y in zip(self._populations, self._receptors, strict=True)
        ]
        self.caps: Floats = np.concatenate(people) / count
        self.scale = 1.0
        self._known: dict[tuple[bytes, float], tuple[Ints, Floats]] = {}

    def losses(self, legs: Sequence[RoadLeg]) -> tuple[Ints, Floats]:
        """See `Adversary`."""
        scenarios, risks = zip(*map(self._risk, legs), strict=True)
        if len(legs) == 1:
            return scenarios[0], self.scale * risks[0]
        total = np.bincount(np.concatenate(scenarios), np.concatenate(risks))
        touched = np.flatnonzero(total != 0)
        return touched, np.asarray(self.scale * total[touched], dtype=float)

    def arc_prices(self, weights: Floats) -> Floats:
        """See `Adversary`."""
        per_incident = np.zeros(len(self._pieces))
        own_weights = np.split(weights, self._first[1:-1])
        for population, receptors, own in zip(
            self._populations, self._receptors, own_weights, strict=True
        ):
            per_incident += receptors.per_incident(self._sorted, own, population.stencil)
        per_piece = self.scale * per_incident[:, None] * self._roads.incidents
        return self._roads.segments.per_arc(per_piece)

    def _risk(self, leg: RoadLeg) -> tuple[Ints, Floats]:
        key = leg.arcs.tobytes(), leg.risk_factor
        if key not in self._known:
            segments = self._roads.segments
            pieces = segments.pieces_of(leg.arcs // 2)
            counts = segments.start[leg.arcs // 2 + 1] - segments.start[leg.arcs // 2]
            incidents = (
                leg.risk_factor * self._roads.incidents[pieces, np.repeat(leg.arcs % 2, counts)]
            )
            found = [
                receptors.risk(self._pieces[pieces], incidents, population.stencil)
                for population, receptors in zip(self._populations, self._receptors, strict=True)
            ]
            scenarios = [own + first for (own, _), first in zip(found, self._first, strict=False)]
            self._known[key] = np.concatenate(scenarios), np.concatenate([x for _, x in found])
        return self._known[key]
