"""The quick routing of many shipments gives the paths of the plain router."""

import numpy as np
import pytest

from hazvrp_geo.api.orders import prepare_evaluator
from hazvrp_geo.network.last_mile import LastMile
from hazvrp_geo.network.paths import Router, Weights
from hazvrp_geo.orders import router
from hazvrp_geo.town.order import Section
from tests.hazvrp_geo.orders.towns import shipments


@pytest.fixture
def study(town):
    rng = np.random.default_rng(1)

    def tags(start, end):
        own = {"maxspeed": str(rng.integers(20, 50))}
        inner = 0 < start[0] < 2500 and 0 < start[1] < 2500
        odd = [{"oneway": "yes"}, {"hgv": "destination"}, {"hazmat:B": "no"}, {}, {}, {}]
        return own | (odd[rng.integers(6)] if inner else {})

    town.grid(6, tags=tags)
    ends = [town.lon_lat(*point)[::-1] for point in rng.uniform(0, 2500, (40, 2))]
    pairs = [(0, end) for end in range(1, 9)] + [(start, 9) for start in range(10, 18)]
    pairs += [(start, start + 1) for start in range(18, 39)]
    rows = [
        ",".join(map(str, [*ends[a], *ends[b], 1 + row, "lpg" if row > 24 else ""]))
        for row, (a, b) in enumerate(pairs)
    ]
    heading = "from_lat,from_lon,to_lat,to_lon,trips,material"
    return town.study(shipments=shipments(town, *rows, heading=heading))


@pytest.mark.parametrize("searches_to_contract", [0, 1000])
@pytest.mark.parametrize("searches_for_landmarks", [0, 1000])
def test_trees_and_landmarks_give_the_routers_paths(
    study, monkeypatch, searches_for_landmarks, searches_to_contract
):
    monkeypatch.setattr(router, "_SEARCHES_TO_CONTRACT", searches_to_contract)
    monkeypatch.setattr(router, "_SEARCHES_FOR_LANDMARKS", searches_for_landmarks)
    evaluator = prepare_evaluator(study)
    banned = np.random.default_rng(2).choice(len(evaluator.segments), 30)
    named = dict.fromkeys(("name", "from_street", "to_street"), "")
    case = evaluator.score([Section(rule="no_through", length_km=0, segments=banned, **named)])
    assert case.traffic.cost > evaluator.today.traffic.cost
    demand = evaluator.demand
    for row, load in enumerate(demand.load):
        town, ends = demand.towns[load], np.array([demand.origin[row], demand.destination[row]])
        weights = town.roads.link_weights
        for own in (evaluator.today, case):
            last_mile = LastMile(town.graph, own.against, weights.arcs)
            path = Router(town.graph, ends, last_mile=last_mile).paths(weights, [(0, 1)])[0, 1]
            assert own.paths[row].tolist() == path.tolist()


def test_a_router_obeys_at_any_tariff_and_within_any_arcs(town):
    short = town.way((0, 0), (60, 0))
    town.way((0, 0), (0, 2000), (60, 2000), (60, 0))
    town.stop("depot", (0, 0))
    town.stop("a", (60, 0))
    evaluator = prepare_evaluator(town.study())
    prepared, usual = evaluator.demand.towns[0], evaluator.demand.towns[0].roads.link_weights.arcs
    against = evaluator.segments.streets.way_id[evaluator.segments.way] == short
    router = Router(
        prepared.graph, prepared.stop_nodes, last_mile=LastMile(prepared.graph, against, usual)
    )
    for dearer in (1, 3, 1e6):
        weights = Weights(1e-9 * usual * np.where(np.repeat(against, 2), 1, dearer), 0.0)
        path = router.within(evaluator.legal).paths(weights, [(0, 1)])[0, 1]
        assert not against[path // 2].any()
