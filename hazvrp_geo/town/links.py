"""The link between each pair of stops, with its normal and its failed cost."""

from dataclasses import dataclass

import numpy as np

from data_pipeline.errors import InputError
from hazvrp_geo.network.paths import Router
from hazvrp_geo.town.prices import PricedRoads
from risk_models.arrays import Floats
from risk_models.failed_cost import calibrate_cost_per_person, failed_cost, people_exposed


@dataclass(frozen=True, kw_only=True, eq=False)
class Links:
    """Square matrices over the stops, depot first; the row is where a link starts.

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


def build_links(
    router: Router,
    roads: PricedRoads,
    ids: tuple[str, ...],
    demands: Floats,
    cost_per_person: float | None,
) -> Links:
    """Sum the true costs and risks along the preferred path between each pair of stops."""
    values = roads.cost, roads.length_km, roads.hours, roads.incidents, roads.risk
    totals = router.totals(roads.link_weights, [*map(roads.per_arc, (*values, roads.uncovered_km))])
    if len(apart := np.argwhere(np.isinf(totals[0]))):
        start, end = (ids[stop] for stop in apart[0])
        raise InputError(
            f"Stop '{end}' is unreachable from stop '{start}': turn restrictions or barriers leave "
            "no place to turn round between them. Move one of the two stops."
        )
    normal, length_km, hours, probability, risk, uncovered_km = totals
    people = people_exposed(risk, probability)
    if cost_per_person is None:
        cost_per_person = calibrate_cost_per_person(normal, people)
    return Links(
        ids=ids,
        demands=demands,
        length_km=length_km,
        minutes=60 * hours,
        incident_probability=probability,
        societal_risk=risk,
        people_exposed=people,
        uncovered_km=uncovered_km,
        normal_cost=normal,
        failed_cost=failed_cost(normal, people, cost_per_person),
        cost_per_person=cost_per_person,
    )
