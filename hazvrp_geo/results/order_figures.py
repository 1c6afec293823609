"""The figures of an order's cases, of its shipments, and of the people on each side."""

from dataclasses import dataclass, replace

import numpy as np

from data_pipeline.zones import Zones
from hazvrp_geo.orders.evaluator import Case, OrderEvaluator
from hazvrp_geo.orders.limits import COST, FLAT_RISK, LENGTH_KM, LOCAL_KM, PROTECTED_RISK, RISK
from hazvrp_geo.results.people import ELSEWHERE, District, by_district
from hazvrp_geo.study.log import Log
from hazvrp_geo.town.periods import DAY, NIGHT
from risk_models.arrays import Floats
from risk_models.measures import through_routing_test
from risk_models.people import ratio


@dataclass(frozen=True, kw_only=True)
class CaseFigures:
    """Totals over all trips. `against_km` are driven under the last-mile rule."""

    cost: float
    length_km: float
    hours: float
    local_km: float
    against_km: float
    uncovered_km: float
    societal_risk: float
    flat_rate_risk_ratio: float | None
    most_exposed_risk: float
    harm: float | None
    people_better_off: float
    people_worse_off: float
    corridor_people: float
    largest_detour: float
    societal_risk_by_material: dict[str, float]
    societal_risk_by_period: dict[str, float] | None = None
    protected_risk: float | None = None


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


def case_figures(evaluator: OrderEvaluator, case: Case) -> CaseFigures:
    """Return the figures of a case, against the desk's `today`."""
    demand, totals = evaluator.demand, evaluator.limits.totals(case.sums).tolist()
    loads = list(zip(case.traffic, demand.towns, strict=True))
    people = evaluator.yardstick.figures(case.burden, case.societal_risk)
    against = case.against[evaluator.segments.of_piece] * evaluator.segments.streets.length_km
    by_period: dict[str, float] = {}
    if any(len(town.roads.exposure.periods) > 1 for town in demand.towns):
        by_period = _by_period(evaluator, case)
    return CaseFigures(
        cost=totals[COST],
        length_km=totals[LENGTH_KM],
        hours=sum(traffic.hours for traffic in case.traffic),
        local_km=totals[LOCAL_KM],
        against_km=sum(float(each.passes @ against[each.pieces]) for each in case.traffic),
        uncovered_km=sum(float(x.passes @ town.roads.uncovered_km[x.pieces]) for x, town in loads),
        societal_risk=case.societal_risk,
        flat_rate_risk_ratio=ratio(totals[FLAT_RISK], float(evaluator.limits.today[FLAT_RISK])),
        most_exposed_risk=people.most_exposed_risk,
        harm=people.harm,
        people_better_off=people.people_better_off,
        people_worse_off=people.people_worse_off,
        corridor_people=case.burden.corridor_people,
        largest_detour=float(_detours(evaluator, case).max()),
        societal_risk_by_material={
            town.study.material: traffic.societal_risk(town.roads) for traffic, town in loads
        },
        societal_risk_by_period=by_period or None,
        protected_risk=totals[PROTECTED_RISK] if demand.inputs.protected else None,
    )


def shipment_figures(evaluator: OrderEvaluator, case: Case) -> list[ShipmentFigures]:
    """Return each shipment's detour, and each through shipment's test."""
    rows, detours = [], _detours(evaluator, case).tolist()
    for row, shipment in enumerate(evaluator.demand.shipments):
        before, after = evaluator.today.sums[row].tolist(), case.sums[row].tolist()
        through = bool(evaluator.demand.through[row])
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
                through_routing_test=_through_test(evaluator, case, row) if through else None,
            )
        )
    return rows


def sides_of_the_boundary(evaluator: OrderEvaluator, case: Case) -> dict[str, District]:
    """Return who gains and who loses `inside` the boundary and `outside` it."""
    boundary = evaluator.demand.boundary
    if boundary is None:
        return {}
    shapes = np.array([boundary.shape], dtype=object)
    zones = Zones(file="", names=["inside"], shapes=shapes, weights=np.ones(1), warnings=())
    grid = evaluator.demand.towns[0].roads.exposure.grid
    found = {
        x.name: x for x in by_district(zones, case.burden, evaluator.today.burden, grid, Log())
    }
    figures = "people people_better_off people_worse_off societal_risk_before societal_risk"
    nobody = District(name="", **dict.fromkeys(figures.split(), 0.0))
    return {
        "inside": replace(found["inside"], name="Inside the boundary"),
        "outside": replace(found.get(ELSEWHERE, nobody), name="Outside the boundary"),
    }


def _detours(evaluator: OrderEvaluator, case: Case) -> Floats:
    before, after = evaluator.today.sums[:, LENGTH_KM], case.sums[:, LENGTH_KM]
    return np.asarray(np.divide(after, before, out=np.ones(len(after)), where=before > 0) - 1)


def _by_period(evaluator: OrderEvaluator, case: Case) -> dict[str, float]:
    """Return the societal risk if all trips were made by day, and if all were by night."""
    risks = np.zeros(2)
    for traffic, town in zip(case.traffic, evaluator.demand.towns, strict=True):
        people = town.roads.exposure.by_period(evaluator.segments.streets.ends_m[traffic.pieces])
        # A load with one period has the same risk in both.
        risks += people @ traffic.incidents(town.roads)
    return dict(zip((DAY, NIGHT), risks.tolist(), strict=True))


def _through_test(evaluator: OrderEvaluator, case: Case, row: int) -> ThroughTest:
    """Compare the two routes from where they part to where they last meet, as the rule does."""
    today, ordered = evaluator.today.paths[row], case.paths[row]
    if np.array_equal(today, ordered):
        reason = "the order does not change its route"
        return ThroughTest(passed=None, reason=reason, risk_ratio=None, affected_km=0.0)
    for _ in range(2):
        shorter = min(len(today), len(ordered))
        shared = int(np.argmin(np.append(today[:shorter] == ordered[:shorter], False)))
        today, ordered = today[shared:][::-1], ordered[shared:][::-1]
    arcs = evaluator.demand.towns[evaluator.demand.load[row]].roads.arcs
    before, after = (float(arcs.risk[path].sum()) for path in (today, ordered))
    before_km, after_km = (float(arcs.length_km[path].sum()) for path in (today, ordered))
    passed, reason = through_routing_test(
        current_risk=before, proposed_risk=after, current_km=before_km, proposed_km=after_km
    )
    risk_ratio = before / after if after else None
    return ThroughTest(passed=passed, reason=reason, risk_ratio=risk_ratio, affected_km=before_km)
