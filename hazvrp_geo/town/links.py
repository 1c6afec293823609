"""The link between each pair of stops, with its normal and its failed cost."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from data_pipeline.errors import InputError
from data_pipeline.stops import Stops
from hazvrp_geo.network.paths import Router, Weights
from hazvrp_geo.study.settings import Study
from hazvrp_geo.town.roads import PricedRoads
from hazvrp_geo.vrp.route import Leg
from risk_models.arrays import Floats, Ints
from risk_models.failed_cost import calibrate_cost_per_person, failed_cost, people_exposed

_STARTS_AT_ONCE = 8


@dataclass(frozen=True, kw_only=True, eq=False)
class Links:
    """Square matrices over the stops, depots first; the row is where a link starts.

    `uncovered_km` is the length along which the impact circle leaves the population data.
    """

    ids: tuple[str, ...]
    demands: Floats
    length_km: Floats
    minutes: Floats
    incident_probability: Floats
    societal_risk: Floats
    people_exposed: Floats
    uncovered_km: Floats
    normal_cost: Floats
    failed_cost: Floats
    cost_per_person: float
    protected_risk: Floats | None = None
    cost_per_protected_km2: float | None = None


@dataclass(frozen=True, eq=False)
class LinkPaths:
    """Yields each link's stops and arcs in turn, since all together may not fit in memory."""

    links: Links
    router: Router
    weights: Weights

    def __iter__(self) -> Iterator[tuple[Leg, Ints]]:
        stops = range(len(self.links.ids))
        for first in stops[::_STARTS_AT_ONCE]:
            starts = stops[first : first + _STARTS_AT_ONCE]
            legs = [(start, end) for start in starts for end in stops if start != end]
            yield from self.router.paths(self.weights, legs).items()


def build_links(router: Router, roads: PricedRoads, stops: Stops, study: Study) -> Links:
    """Sum the true costs and risks along the preferred path between each pair of stops."""
    ids, cost_per_person = stops.ids, study.cost_per_person
    arcs, uncovered = roads.arcs, roads.segments.per_arc(roads.uncovered_km)
    values = [arcs.cost, arcs.length_km, arcs.hours, arcs.incidents, arcs.risk, uncovered]
    if study.protected is not None:
        values.append(arcs.protected_risk)
    sums, corner_hours = router.totals(roads.link_weights, values)
    apart = np.argwhere(np.isinf(corner_hours))
    if len(apart):
        start, end = (ids[stop] for stop in apart[0])
        raise InputError(
            f"Stop '{end}' is unreachable from stop '{start}': turn restrictions or barriers leave "
            "no place to turn round between them. Move one of the two stops, or leave one out "
            "with --skip-unreachable."
        )
    normal, length_km, hours, probability, risk, uncovered_km = sums[:6]
    normal += roads.cost_per_hour * corner_hours
    hours += corner_hours
    risk[:, : stops.depots] *= roads.empty_factor
    people = people_exposed(risk, probability)
    if cost_per_person is None:
        cost_per_person = calibrate_cost_per_person(normal, people)
    failed = failed_cost(normal, people, cost_per_person)
    protected_risk, cost_per_km2 = None, None
    if study.protected is not None:
        protected_risk, cost_per_km2 = sums[-1], study.cost_per_protected_km2
        protected_risk[:, : stops.depots] *= roads.empty_factor
        reached_km2 = people_exposed(protected_risk, probability)
        if cost_per_km2 is None:
            cost_per_km2 = calibrate_cost_per_person(normal, reached_km2)
        failed += cost_per_km2 * reached_km2
    return Links(
        protected_risk=protected_risk,
        cost_per_protected_km2=cost_per_km2,
        ids=ids,
        demands=stops.demands,
        length_km=length_km,
        minutes=60 * hours,
        incident_probability=probability,
        societal_risk=risk,
        people_exposed=people,
        uncovered_km=uncovered_km,
        normal_cost=normal,
        failed_cost=failed,
        cost_per_person=cost_per_person,
    )
