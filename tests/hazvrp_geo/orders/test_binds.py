"""An order that binds through traffic alone leaves a trip with an end inside the town free."""

import json
from itertools import product

import numpy as np
import pytest
import shapely

import hazvrp_geo
from hazvrp_geo import InputError, designate
from hazvrp_geo.api.orders import prepare_evaluator
from hazvrp_geo.network.last_mile import LastMile
from hazvrp_geo.network.paths import Router, Weights
from tests.hazvrp_geo.orders.towns import (
    BOUNDARY,
    ROADS,
    SETTINGS,
    drawn,
    line_on,
    names,
    three_ways,
)

# From the depot, to a stop 1.5 km past the far end of the three ways, or to one 0.5 km past it.
HIGH_STREET_KM, BYPASS_KM = 4.0, 5.606


@pytest.fixture
def boundary(town):
    town.stop("depot", (-3500, 0))
    town.stop("beyond", (3500, 0))
    town.stop("inside", (2500, 0))
    return three_ways(town)


def bans(town, **about):
    lines = [line_on(road, "no_through") for road in ("High Street", "School Road")]
    return drawn(town, "bans", *lines, (BOUNDARY, {"rule": "boundary"} | about))


@pytest.mark.parametrize(
    ("in_file", "setting", "delivery_km"),
    [
        ({}, None, BYPASS_KM),
        ({"binds": "Through"}, None, HIGH_STREET_KM),
        ({}, "through", HIGH_STREET_KM),
        ({"binds": "through"}, "all", BYPASS_KM),
    ],
)
def test_the_setting_or_else_the_file_says_who_is_bound(
    town, boundary, in_file, setting, delivery_km
):
    settings = SETTINGS | {"order": bans(town, **in_file), "binds": setting}
    km = town.links(**settings).length_km
    assert [km[0, 1], km[1, 0]] == pytest.approx([3 + BYPASS_KM] * 2, abs=0.01)
    assert [km[0, 2], km[2, 0]] == pytest.approx([2 + delivery_km] * 2, abs=0.01)
    summary = designate(town.study(**settings)).summary
    assert summary["cases"]["order"]["length_km"] == pytest.approx(km[0].sum() + km[:, 0].sum())
    assert summary["cases"]["order"]["against_km"] == 0
    is_free = delivery_km == HIGH_STREET_KM
    assert summary["binds"] == ("through" if is_free else "all")
    assert ("starts or ends inside the boundary" in summary["last_mile"]) == is_free


@pytest.mark.parametrize("form", ["network", "bans"])
def test_a_design_for_through_traffic_is_saved_and_scores_the_same(town, boundary, tmp_path, form):
    study = town.study(**SETTINGS, boundary=boundary, form=form, binds="through")
    result = designate(study, out=tmp_path / "out")
    cases = result.summary["cases"]
    assert cases["floor"]["harm"] == pytest.approx(cases["order"]["harm"])
    assert 0.4 < cases["order"]["harm"] < 0.7
    assert ("High Street" in names(result)) == (form == "bans")
    for shipment in result.summary["shipments"]:
        assert (shipment["detour"] > 0) == ("beyond" in shipment["name"])
    saved = tmp_path / "out" / "order.geojson"
    assert json.loads(saved.read_bytes())["features"][-1]["properties"]["binds"] == "through"
    assert "starts or ends inside" in (tmp_path / "out" / "order.html").read_text("utf-8")
    again = designate(town.study(**SETTINGS, order=saved)).summary
    assert again["cases"]["order"]["harm"] == pytest.approx(cases["order"]["harm"])


def test_a_plan_is_free_on_the_legs_to_a_stop_inside(town, boundary):
    del town.stops[1]
    study = town.study(**SETTINGS, order=bans(town, binds="through"), strategies="cheapest")
    cheapest = hazvrp_geo.plan(study).summary["strategies"]["cheapest"]
    assert cheapest["length_km"] == pytest.approx(2 * (2 + HIGH_STREET_KM), abs=0.01)


@pytest.mark.parametrize(
    ("binds", "stop", "east_m", "warns"),
    [("all", "inside", 2500, 1), ("through", "inside", 2500, 0), ("through", "beyond", 3500, 1)],
)
def test_a_carriers_line_is_checked_on_its_bound_legs(town, boundary, binds, stop, east_m, warns):
    out = [(-3500, 0), *ROADS["High Street"], (east_m, 0)]
    line = drawn(town, "line", (shapely.LineString(out + out[-2::-1]), {"stops": stop}))
    town.stops = [row for row in town.stops if row[0] in ("depot", stop)]
    study = town.study(**SETTINGS, order=bans(town), binds=binds, strategies="cheapest")
    warnings = hazvrp_geo.evaluate(study, line).summary["warnings"]
    assert sum("8.0 km against the order" in text for text in warnings) == warns
    assert sum("against the order" in text for text in warnings) == warns


def test_bad_values_and_a_missing_boundary_are_refused(town, boundary):
    with pytest.raises(InputError, match="feature 3 binds 'some'"):
        town.links(order=bans(town, binds="some"))
    with pytest.raises(InputError, match="needs a boundary"):
        designate(town.study(binds="through"))


def test_it_is_said_when_nothing_passes_through(town, boundary):
    del town.stops[1]
    summary = designate(town.study(**SETTINGS, boundary=boundary, binds="through")).summary
    assert summary["sections"] == []
    assert "No shipment passes through" in summary["doubts"][0]


def test_both_routers_give_the_path_of_each_leg_routed_alone(town):
    rng = np.random.default_rng(3)
    town.grid(6, tags=lambda start, end: {"maxspeed": str(rng.integers(20, 50))})
    outside = [(0, 1200), (2500, 700), (1300, 0), (800, 2500), (2500, 2200)]
    places = [*outside, (1000, 1200), (1700, 1500), (1500, 600)]
    for number, place in enumerate(places):
        town.stop(f"s{number}" if number else "depot", place)
    area = shapely.box(250, 250, 2250, 2250), {"rule": "boundary", "binds": "through"}
    order = drawn(town, "order", area, (shapely.box(600, 900, 1900, 1600), {}))
    evaluator = prepare_evaluator(town.study(order=order))
    prepared = evaluator.demand.towns[0]
    usual, nodes = prepared.roads.link_weights, prepared.stop_nodes
    last_mile = LastMile(prepared.graph, prepared.order.against, usual.arcs)

    def alone(ends, obeys, weights=usual):
        router = Router(prepared.graph, np.array(ends), last_mile=last_mile if obeys else None)
        return router.paths(weights, [(0, 1)])[0, 1].tolist()

    legs = list(product(range(len(places)), repeat=2))
    expected = {leg: alone(nodes[list(leg)], max(leg) < len(outside)) for leg in legs}
    assert any(path != alone(nodes[list(leg)], True) for leg, path in expected.items())
    assert any(path != alone(nodes[list(leg)], False) for leg, path in expected.items())
    for router in (prepared.router, prepared.router.contracted):
        assert {leg: x.tolist() for leg, x in router.paths(usual, legs).items()} == expected
        (sums,) = router.totals(usual, [usual.arcs], ends=[6, 1, 3]).sums
        for (start, column), total in np.ndenumerate(sums):
            assert total == pytest.approx(usual.arcs[expected[start, [6, 1, 3][column]]].sum())
        assert set(np.flatnonzero(router.arcs_in_use(usual))) == set().union(*expected.values())

    demand = evaluator.demand
    closed = evaluator.today.paths[-1][1:2] // 2
    shut = np.repeat(np.isin(np.arange(len(evaluator.segments)), closed), 2)
    weights = Weights(np.where(shut, np.inf, usual.arcs), usual.per_corner_hour)
    for binds in ("all", "through"):
        case = evaluator.score(evaluator.drawn, closed=closed, binds=binds)
        for path, *ends in zip(case.paths, demand.origin, demand.destination, strict=True):
            obeys = binds == "all" or np.isin(ends, nodes[: len(outside)]).all()
            assert path.tolist() == alone(ends, obeys, weights)
