"""How a truck obeys an order: first the fewest km against it, then the least weight."""

import numpy as np

from hazvrp_geo.network.graph import Graph
from risk_models.arrays import Bools, Floats

AGAINST_FACTOR = 100.0
"""How many km of an average main road a carrier drives to avoid one km against the order."""
_MOST_SPREAD = 100.0


def weight_per_km_against(graph: Graph, weights: Floats) -> float:
    """Return what a carrier with these weights on the arcs adds for a km against the order."""
    main = _main_arcs(graph)
    length_km = np.repeat(graph.segments.length_km, 2)
    return AGAINST_FACTOR * float(weights[main].sum() / length_km[main].sum())


class LastMile:
    """Adds the price of an order to any weights. `usual` are the carrier's own."""

    def __init__(self, graph: Graph, against: Bools, usual: Floats) -> None:
        against_km = np.repeat(against * graph.segments.length_km, 2)
        self._price = weight_per_km_against(graph, usual) * against_km
        self._main = np.flatnonzero(_main_arcs(graph) & (usual > 0))
        self._usual = usual[self._main]

    def added_to(self, weights: Floats) -> Floats:
        """Return the weights with the price of the order, at their own scale.

        A search for safety makes some roads far dearer than a carrier finds them. The price
        rises with the dearest of them and with their spread, so that no such search disobeys.
        """
        ratios = weights[self._main] / self._usual
        ratios = ratios[np.isfinite(ratios)]
        dearest = float(ratios.max(initial=0.0)) or 1.0
        spread = dearest / max(float(ratios.min(initial=dearest)), dearest / _MOST_SPREAD)
        return weights + dearest * spread * self._price


def _main_arcs(graph: Graph) -> Bools:
    permissions = graph.permissions
    main = permissions.arc_legal & ~np.repeat(permissions.by_segment(lambda rule: rule.local), 2)
    return main if main.any() else permissions.arc_legal
