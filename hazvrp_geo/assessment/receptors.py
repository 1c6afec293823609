"""The people whom a search prices: gathered into squares, each of which is one receptor."""

import math
from collections.abc import Sequence

import numpy as np

from hazvrp_geo.assessment.baseline import Baseline
from hazvrp_geo.town.roads import PricedRoads
from risk_models.arrays import Floats, Ints
from risk_models.individual import Receptors, SortedPieces

# Squares a fifth of the smallest radius wide are fine enough to search on. With several loads,
# the largest radius may span no more than 15, since the work grows with the square of that.
_SQUARES_PER_RADIUS, _MOST_SQUARES_PER_RADIUS = 5, 15
# A small corridor gets finer squares, so that the most exposed still fill hundreds of them.
_FEWEST_SQUARES = 3000


class ReceptorRisk:
    """The risk to each receptor from any arcs, and the price of each arc at any weights.

    Arcs are numbered load × the arcs of one town + arc. `people` are those of each receptor.
    """

    def __init__(self, loads: Sequence[PricedRoads], baseline: Baseline) -> None:
        self._loads, self._segments, exposure = loads, loads[0].segments, loads[0].exposure
        radii = [roads.exposure.radius_m / exposure.grid.cell_m for roads in loads]
        widest = round(min(radii) / _SQUARES_PER_RADIUS)
        width = min(widest, int(math.sqrt(len(baseline.individual_risk.places) / _FEWEST_SQUARES)))
        width = max(width, round(max(radii) / _MOST_SQUARES_PER_RADIUS), 1)
        self._groups = [Receptors.of(group.people, width) for group in exposure.populations]
        pairs = zip(exposure.populations, self._groups, strict=True)
        self.people: Floats = np.concatenate([group.share * own.people for group, own in pairs])
        self._first = np.cumsum([0, *(len(group.people) for group in self._groups)])
        self._pieces = exposure.cells(self._segments.streets.ends_m)
        self._sorted = SortedPieces.of(self._pieces, widest + 1)

    def risk(self, arcs: Ints, risk_factor: float = 1.0) -> tuple[Ints, Floats]:
        """Return the receptors at risk from one pass of some arcs of one load, and each's risk."""
        if not len(arcs):
            return np.zeros(0, dtype=np.int64), np.zeros(0)
        segments = self._segments
        load, arcs = np.divmod(arcs, 2 * len(segments))
        roads, pieces = self._loads[load[0]], segments.pieces_of(arcs // 2)
        counts = segments.start[arcs // 2 + 1] - segments.start[arcs // 2]
        incidents = risk_factor * roads.incidents[pieces, np.repeat(arcs % 2, counts)]
        receptors, risks = [], []
        for number, population in enumerate(roads.exposure.populations):
            group = self._groups[number]
            reached, risk = group.risk(self._pieces[pieces], incidents, population.stencil)
            receptors.append(reached + self._first[number])
            risks.append(risk)
        return np.concatenate(receptors), np.concatenate(risks)

    def arc_prices(self, weights: Floats, scale: float = 1.0) -> Floats:
        """Return `scale` × Σ weight × risk over the receptors, for one laden pass of each arc."""
        by_group, prices = np.split(weights, self._first[1:-1]), []
        for roads in self._loads:
            per_incident = np.zeros(len(self._pieces))
            for number, population in enumerate(roads.exposure.populations):
                group = self._groups[number]
                per_incident += group.per_incident(
                    self._sorted, by_group[number], population.stencil
                )
            prices.append(self._segments.per_arc(scale * per_incident[:, None] * roads.incidents))
        return np.concatenate(prices)
