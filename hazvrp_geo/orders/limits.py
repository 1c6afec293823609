"""What each trip adds up to, and the limits within which an order must stay against today."""

import numpy as np

from hazvrp_geo.orders.carriers import of_all_loads
from hazvrp_geo.orders.demand import Demand
from hazvrp_geo.orders.router import ShipmentRouter, flatten
from hazvrp_geo.strategies.limits import SAME_RISK
from hazvrp_geo.strategies.plans import LOCAL_SHARE_ALLOWANCE
from hazvrp_geo.town.roads import ArcValues
from risk_models.arrays import Floats, Ints

COST, LENGTH_KM, LOCAL_KM, RISK, FLAT_RISK, PROTECTED_RISK = range(6)
"""The columns of a trip's sums. The last three count an empty truck less."""
_ROUNDING = 1e-9


class Tally:
    """Adds up paths of a router."""

    def __init__(self, demand: Demand, router: ShipmentRouter) -> None:
        self._risk_factor = demand.risk_factor
        self.per_move = router.per_move(of_all_loads(demand, self.columns))
        self.per_move[:, COST] += demand.inputs.study.cost_per_hour * router.move_hours

    @staticmethod
    def columns(arcs: ArcValues) -> Floats:
        """Return the values of each arc."""
        risks = arcs.risk, arcs.flat_risk, arcs.protected_risk
        return np.column_stack([arcs.cost, arcs.length_km, arcs.local_km, *risks])

    @staticmethod
    def laden(sums: Floats, risk_factor: Floats) -> Floats:
        """Scale the risks of some trips in place, and return them."""
        sums[:, RISK:] *= risk_factor[:, None]
        return sums

    def sums(self, paths: list[Ints], shipments: Ints | slice = slice(None)) -> Floats:
        """Return the sums of one trip of some shipments along some paths."""
        moves, owner = flatten(paths)
        sums = np.zeros((len(paths), self.per_move.shape[1]))
        firsts = np.flatnonzero(np.diff(owner, prepend=-1))
        if len(moves):
            sums[owner[firsts]] = np.add.reduceat(self.per_move[moves], firsts)
        return self.laden(sums, self._risk_factor[shipments])


class Limits:
    """The budget, the largest detour, the share of km on local streets, and no rise in any risk."""

    def __init__(self, demand: Demand, today: Floats) -> None:
        self._trips, study = demand.trips, demand.inputs.study
        self.today = self.totals(today)
        self.longest_km = (1 + study.max_detour + _ROUNDING) * today[:, LENGTH_KM]
        self.most_cost = (1 + study.budget + _ROUNDING) * self.today[COST]

    def totals(self, sums: Floats) -> Floats:
        """Return the sums over all trips."""
        return np.asarray(self._trips @ sums)

    def too_long(self, sums: Floats) -> Ints:
        """Return the shipments whose detour is over the limit."""
        return np.flatnonzero(sums[:, LENGTH_KM] > self.longest_km)

    def breaches(self, sums: Floats, most_exposed_ratio: float) -> dict[str, float]:
        """Return each limit that is broken, and by what share."""
        totals, today = self.totals(sums).tolist(), self.today.tolist()
        late = self.too_long(sums)
        over = np.log(sums[late, LENGTH_KM] / self.longest_km[late])
        local = _share(totals[LOCAL_KM], totals[LENGTH_KM])
        local_today = _share(today[LOCAL_KM], today[LENGTH_KM])
        found = {
            "budget": _share(totals[COST], self.most_cost) - 1,
            "max_detour": float(over.sum()),
            "local_streets": local - local_today - LOCAL_SHARE_ALLOWANCE,
            "societal_risk": _rise(totals[RISK], today[RISK]),
            "most_exposed_risk": _rise(most_exposed_ratio, 1.0),
            "protected_risk": _rise(totals[PROTECTED_RISK], today[PROTECTED_RISK]),
        }
        return {name: share for name, share in found.items() if share > 0}


def _share(part: float, whole: float) -> float:
    return part / whole if whole else 0.0


def _rise(after: float, before: float) -> float:
    return (after - before) / max(after, before) - SAME_RISK if after or before else 0.0
