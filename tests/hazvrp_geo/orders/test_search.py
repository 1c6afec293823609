"""The search finds the best order where that can be known, and keeps its limits."""

import itertools

import networkx
import numpy as np
import pytest
import shapely

from hazvrp_geo import designate
from hazvrp_geo.api.orders import prepare_evaluator
from hazvrp_geo.orders import search
from hazvrp_geo.orders.choosing import find_order
from hazvrp_geo.orders.other_traffic import OtherTraffic
from tests.hazvrp_geo.orders.towns import SETTINGS, drawn, entries, names, three_ways


@pytest.fixture
def through(town):
    boundary = three_ways(town)
    return lambda **more: town.study(
        **SETTINGS | {"boundary": boundary, "through_trips": 10} | more
    )


def ladder(town, seed):
    """Seven bent streets, one of them one-way, among random crowds."""
    rng = np.random.default_rng(seed)
    corners = [(x, y) for x in (0, 1200, 2400) for y in (0, 1000)]
    for number, (a, b) in enumerate([(0, 1), (2, 3), (4, 5), (0, 2), (2, 4), (1, 3), (3, 5)]):
        bend = tuple((np.add(corners[a], corners[b]) / 2 + rng.uniform(-200, 200, 2)).tolist())
        tags = {"name": f"Street {number}", "oneway": "yes" if number == 1 else "no"}
        town.way(corners[a], bend, corners[b], tags=tags)
    populations = rng.uniform((0, 0), (2400, 1000), (4, 2))
    town.density = lambda x, y: (
        50 + sum(5000.0 * (np.hypot(x - a, y - b) < 350) for a, b in populations)
    )
    for stop, corner in {"depot": 0, "a": 5, "b": 3}.items():
        town.stop(stop, corners[corner])


def value_of(evaluator, sections, gain):
    """The objective as the manual states it, on all roads and the full grid."""
    case = evaluator.score(sections)
    if evaluator.breaches(case):
        return np.inf
    if not sections or sections[0].rule == "no_through":
        return evaluator.objective(case) + gain * 0.005 * len(sections)
    segment_km = evaluator.segments.length_km
    against_km = sum(segment_km[path // 2] @ case.against[path // 2] for path in case.paths)
    today_km = sum(segment_km[path // 2].sum() for path in evaluator.today.paths)
    roads = roads_of(evaluator, [block for section in sections for block in section.blocks])
    routes = max(sum(arms % 2 for _, arms in roads.degree) // 2, 1)
    prices = 0.01 * routes + 0.001 * len(sections) + 0.3 * against_km / today_km
    return evaluator.objective(case) + gain * prices


def roads_of(evaluator, blocks):
    chains = evaluator.blocks.chains
    members = [evaluator.blocks.members[block][0] for block in blocks]
    return networkx.MultiGraph([chains.nodes[[chains.tail[x], chains.head[x]]] for x in members])


def every_order(evaluator, rule):
    """Any bans, or any connected network whose every dead end is at a stop."""
    for chosen in itertools.product((False, True), repeat=len(evaluator.blocks)):
        roads = roads_of(evaluator, np.flatnonzero(chosen))
        stubs = {node for node, arms in roads.degree if arms == 1} - set(evaluator.demand.origin)
        if any(chosen) and (rule == "no_through" or (networkx.is_connected(roads) and not stubs)):
            yield evaluator.section_builder.sections(np.array(chosen), rule)


@pytest.mark.parametrize("seed", [3, 4, 9, 10, 12])
@pytest.mark.parametrize(("form", "rule"), [("network", "designated"), ("bans", "no_through")])
def test_the_search_that_users_get_matches_the_best_of_every_order(town, seed, form, rule):
    ladder(town, seed)
    evaluator = prepare_evaluator(town.study(**SETTINGS, form=form))
    found = find_order(evaluator, evaluator.log)
    gain = 1 - evaluator.objective(found.floor)
    best = min(value_of(evaluator, sections, gain) for sections in every_order(evaluator, rule))
    assert best < 0.99
    assert value_of(evaluator, found.sections, gain) == pytest.approx(best, abs=0.002)
    assert evaluator.objective(found.floor) <= evaluator.objective(found.order)


def test_the_obvious_ban_raises_risk_and_is_not_chosen(through, town):
    evaluator = prepare_evaluator(through())
    bans = evaluator.section_builder.sections(np.ones(len(evaluator.blocks), bool), "no_through")
    (obvious,) = (ban for ban in bans if ban.name == "High Street")
    assert evaluator.score([obvious]).traffic.societal_risk > 2 * evaluator.baseline.societal_risk
    alone = designate(through(form="bans", max_sections=1)).summary
    assert (alone["sections"], alone["cases"]["order"]["harm"]) == ([], 1.0)
    assert alone["verdict"].startswith("No order")

    cordon = designate(through(form="bans"))
    assert names(cordon) == {"High Street", "School Road"}
    first, second = cordon.summary["bans"]
    assert first["harm_without"] > 1
    assert second["harm_without"] == 1
    assert second["harm_so_far"] == cordon.summary["cases"]["order"]["harm"] < 0.2
    assert len(cordon.summary["signs"]) == 2


def test_a_network_runs_from_gateway_to_gateway(through):
    result = designate(through())
    assert names(result) == {"West Road", "Bypass", "East Road"}
    assert ("West Road", "Bypass", "the boundary in the west") in entries(result)
    assert ("Bypass", "East Road", "West Road") in entries(result)
    assert shapely.line_merge(result.layers["order"].union_all()).geom_type == "LineString"
    summary = result.summary
    assert summary["cases"]["order"]["against_km"] == 0
    assert [each["through_routing_test"]["passed"] for each in summary["shipments"]] == [True] * 2
    assert summary["shipments"][0]["detour_km"] == pytest.approx(1.606, abs=0.01)
    assert max(each["risk_ratio"] for each in summary["carriers"]) < 0.5
    assert summary["sides"]["inside"]["people_better_off"] > 2000


@pytest.mark.parametrize("limit", [{"budget": "10%"}, {"max_detour": "20%"}, {"max_sections": 2}])
def test_each_limit_rules_the_bypass_out(through, limit):
    assert "Bypass" not in names(designate(through(**limit)))


def test_an_order_may_not_raise_protected_risk(through, town):
    wells = drawn(town, "wells", (shapely.box(-500, -1700, 500, -1300), {}))
    cases = designate(through(protected=wells)).summary["cases"]
    assert cases["order"]["protected_risk"] == cases["floor"]["protected_risk"] == 0
    assert cases["order"]["harm"] == 1


def test_people_by_day_change_the_order(through, town):
    night = through(form="bans").population[0].rename(town.folder / "night.tif")
    town.density = lambda x, y: 20.0 + 9000 * (y < -1000)
    day = town.write_population().rename(town.folder / "day.tif")
    periods = {"population": night, "day_population": day, "form": "bans"}
    assert "High Street" not in names(designate(through(**periods, day_share=1)))
    by_night = designate(through(**periods, day_share=0))
    assert "High Street" in names(by_night)
    order = by_night.summary["cases"]["order"]
    assert order["societal_risk_by_period"]["night"] == pytest.approx(order["societal_risk"])
    assert order["societal_risk_by_period"]["day"] > 10 * order["societal_risk"]


def test_both_carriageways_and_a_roundabout_are_one_section(town):
    ring = [(0, 20), (20, 0), (0, -20), (-20, 0), (0, 20)]
    town.way(*ring, tags={"junction": "roundabout"})
    town.way((-2000, 0), (-20, 0), tags={"name": "Ring Road"})
    town.way(
        (20, 0), (60, -12), (1960, -12), (2000, 0), tags={"name": "Ring Road", "oneway": "yes"}
    )
    town.way((2000, 0), (1960, 12), (60, 12), (20, 0), tags={"name": "Ring Road", "oneway": "yes"})
    town.way((0, 20), (0, 900), tags={"name": "North Street"})
    town.way((2000, -500), (2000, 0), (2000, 500), tags={"name": "Mill Lane"})
    town.way((-2000, 0), (-2000, 500), tags={"name": "Lea Close", "highway": "residential"})
    town.stop("depot", (-2000, 0))
    town.stop("a", (2000, 500))
    evaluator = prepare_evaluator(town.study())
    sections = evaluator.section_builder.sections(
        np.ones(len(evaluator.blocks), dtype=bool), "designated"
    )
    assert [each.name for each in sections] == ["Mill Lane", "North Street", "Ring Road"]
    assert {sections[2].from_street, sections[2].to_street} == {"Lea Close", "Mill Lane"}
    assert sections[2].length_km == pytest.approx(3.96, abs=0.03)
    assert evaluator.segments.length_km[evaluator.against(sections)].sum() == pytest.approx(
        0.5, abs=0.01
    )


def test_a_network_exempts_a_side_street_that_trucks_cannot_do_without(town, monkeypatch):
    three_ways(town)
    town.way((4000, 0), (4100, 0), tags={"name": "Gap Lane", "highway": "residential"})
    town.way((4000, 0), (4000, 4000), (4100, 4000), (4100, 0), tags={"name": "Long Loop"})
    town.way((4100, 0), (4500, 0), tags={"name": "Dock Road"})
    for stop, place in {"depot": (-4000, 0), "east": (3900, 0), "dock": (4500, 0)}.items():
        town.stop(stop, place)
    monkeypatch.setattr(search, "_FEW_EXEMPTIONS", 0)
    result = designate(town.study(**SETTINGS), out=town.folder / "out")
    rules = {each["name"]: each["rule"] for each in result.summary["sections"]}
    assert (rules["Gap Lane"], rules["Bypass"]) == ("exempt", "designated")
    assert "Gap Lane" in result.summary["doubts"][-1]
    length_km = town.links(order=town.folder / "out" / "order.geojson").length_km
    assert length_km[0, 2] == pytest.approx(8.5 + 1.606, abs=0.01)


def test_wind_own_rates_and_speed_count_as_they_do_in_the_matrices(town):
    three_ways(town)
    town.stop("depot", (-3500, 0))
    town.stop("east", (3500, 0))
    wind, rates = town.folder / "wind.csv", town.folder / "rates.csv"
    hours = [f"2024-06-01 {hour:02}:00,180,4" for hour in range(24)]
    wind.write_text("\n".join(["time,direction,speed", *hours]))
    rates.write_text("way_id,factor\n2,3")
    settings = {"material": "ammonia", "wind": wind, "road_rates": rates, "speed_exponent": 1}
    result = designate(town.study(**settings, budget=0.5), out=town.folder / "out")
    assert "Bypass" in names(result)
    order = result.summary["cases"]["order"]
    risk = town.links(**settings, order=town.folder / "out" / "order.geojson").societal_risk
    assert order["societal_risk"] == pytest.approx(risk.sum())
    assert order["societal_risk_by_period"]["night"] > order["societal_risk_by_period"]["day"]


def test_a_search_goes_on_if_its_sample_misses_a_rise_for_the_most_exposed(town, monkeypatch):
    """The full grid is made to refuse the first order. The next must do more for those people."""
    ladder(town, 9)
    evaluator = prepare_evaluator(town.study(**SETTINGS, form="bans"))
    margins, model = [], search.OrderSearch._model
    excesses = iter([0.002] * 2)
    monkeypatch.setattr(
        evaluator.models,
        "most_exposed_excess",
        lambda _: {"most_exposed_deaths": next(excesses, -0.1)},
    )
    found = search.OrderSearch(evaluator, "bans", evaluator.log)
    monkeypatch.setattr(
        found, "_model", lambda margin: margins.append(margin) or model(found, margin)
    )
    order = found.design(OtherTraffic({}))
    assert margins[:2] == pytest.approx([0, 0.012])
    assert evaluator.objective(order.order) < 0.7
    strict = model(found, 0.9)
    assert strict.today.within_limits
    assert not strict.respond(order.order.against, strict.today).within_limits
