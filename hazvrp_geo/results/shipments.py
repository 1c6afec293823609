"""What an order does to each shipment."""

from dataclasses import dataclass

import numpy as np

from data_pipeline.messages import Message
from hazvrp_geo.assessment.limits import COST, LENGTH_KM, RISK
from hazvrp_geo.orders.cases import Case
from hazvrp_geo.orders.demand import Demand
from hazvrp_geo.results.quoted import QUOTED
from risk_models.arrays import Floats, Ints
from risk_models.measures import through_routing_test


@dataclass(frozen=True, kw_only=True)
class ThroughTest:
    """The test of 49 CFR 397.71. `passed` is None where the order does not move the shipment."""

    passed: bool | None
    reason: str
    risk_ratio: float | None
    affected_km: float


@dataclass(frozen=True, kw_only=True)
class ShipmentFigures:
    """One trip, today and under the order. `detour` is the share of km added."""

    name: str
    material: str
    trips: float
    empty: bool
    assumed: bool
    through: bool
    length_km_today: float
    length_km: float
    detour_km: float
    detour: float
    cost_today: float
    cost: float
    societal_risk_today: float
    societal_risk: float
    through_routing_test: ThroughTest | None = None


def shipment_figures(demand: Demand, today: Case, case: Case) -> list[ShipmentFigures]:
    """Return each shipment's detour, and each through shipment's test."""
    rows, detours = [], detours_of(today, case).tolist()
    tests = {
        row: _through_test(demand, row, today.paths[row], case.paths[row])
        for row in np.flatnonzero(demand.through).tolist()
    }
    for row, shipment in zip(demand.merged_into.tolist(), demand.listed, strict=True):
        before, after = today.trip_totals[row].tolist(), case.trip_totals[row].tolist()
        through = bool(demand.through[row])
        rows.append(
            ShipmentFigures(
                name=shipment.name,
                material=shipment.material,
                trips=shipment.trips,
                empty=shipment.empty,
                assumed=shipment.assumed,
                through=through,
                length_km_today=before[LENGTH_KM],
                length_km=after[LENGTH_KM],
                detour_km=after[LENGTH_KM] - before[LENGTH_KM],
                detour=detours[row],
                cost_today=before[COST],
                cost=after[COST],
                societal_risk_today=before[RISK],
                societal_risk=after[RISK],
                through_routing_test=tests.get(row),
            )
        )
    return rows


def detours_of(today: Case, case: Case) -> Floats:
    """Return the share of km that a case adds to each shipment."""
    before, after = today.trip_totals[:, LENGTH_KM], case.trip_totals[:, LENGTH_KM]
    return np.asarray(np.divide(after, before, out=np.ones(len(after)), where=before > 0) - 1)


def _through_test(demand: Demand, row: int, today: Ints, ordered: Ints) -> ThroughTest:
    """Compare the two routes from where they part to where they last meet, as the rule does."""
    if np.array_equal(today, ordered):
        same = Message("route_unchanged", "the order does not change its route")
        return ThroughTest(passed=None, reason=same, risk_ratio=None, affected_km=0.0)
    for _ in range(2):
        shorter = min(len(today), len(ordered))
        shared = int(np.argmin(np.append(today[:shorter] == ordered[:shorter], False)))
        today, ordered = today[shared:][::-1], ordered[shared:][::-1]
    arcs = demand.towns[demand.load[row]].roads.arcs
    before, after = (float(arcs.risk[path].sum()) for path in (today, ordered))
    before_km, after_km = (float(arcs.length_km[path].sum()) for path in (today, ordered))
    passed, reason = through_routing_test(
        current_risk=before, proposed_risk=after, current_km=before_km, proposed_km=after_km
    )
    risk_ratio = before / after if after else None
    return ThroughTest(
        passed=passed, reason=QUOTED[reason], risk_ratio=risk_ratio, affected_km=before_km
    )
