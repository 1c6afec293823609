"""A network reads as a few whole routes, with names that people use and one sign to a junction."""

import csv
import json
import re

import numpy as np
import pytest

from hazvrp_geo import designate
from hazvrp_geo.api.orders import prepare_evaluator
from hazvrp_geo.orders.cases import OrderResult
from hazvrp_geo.orders.routes import with_routes
from tests.hazvrp_geo.orders.towns import BOUNDARY, SETTINGS, drawn, three_ways


def sentences(town, **settings):
    """Word the network of all main roads."""
    evaluator = prepare_evaluator(town.study(**settings))
    every_block = np.ones(len(evaluator.blocks), dtype=bool)
    sections = evaluator.section_builder.sections(every_block, "designated")
    case = evaluator.score(sections)
    found = with_routes(evaluator, OrderResult(sections, case, case, form="network"))
    assert np.array_equal(evaluator.against(found.sections), case.against)
    return [route.sentence for route in found.routes]


def test_a_route_and_its_signs_are_in_driving_order_and_survive_saving(town, tmp_path):
    boundary, out = three_ways(town, {"Bypass": "B 3;B 535"}), tmp_path / "out"
    study = town.study(**SETTINGS, boundary=boundary, through_trips=10)
    summary = designate(study, out=out).summary
    (route,) = summary["routes"]
    assert route["description"] == (
        "From the boundary in the east along East Road, B 3/B 535 and West Road to the boundary in "
        "the west."
    )
    assert route["via"] == [section["name"] for section in summary["sections"]]
    assert (route["sections"], route["length_km"]) == ([1, 2, 3], pytest.approx(7.606, abs=0.06))
    with (out / "signs.csv").open(encoding="utf-8-sig") as file:
        signs = [(row["approach"], row["direction"]) for row in csv.DictReader(file)]
    assert signs == [
        ("East Road, from the east", "straight on along East Road"),
        ("East Road, from the east", "left into B 3/B 535"),
        ("West Road, from the west", "right into B 3/B 535"),
        ("West Road, from the west", "straight on along West Road"),
    ]
    places = [row["at"] for row in json.loads((out / "designation.json").read_bytes())["messages"]]
    assert ["routes", 0, "description"] in places
    assert ["signs", 1, "direction"] in places
    again = designate(town.study(**SETTINGS, order=out / "order.geojson", through_trips=10)).summary
    assert (again["routes"], again["signs"]) == (summary["routes"], summary["signs"])


def test_ends_are_other_routes_interchanges_and_sites(town):
    town.way((-4000, 0), (0, 0), (1500, 0), (4000, 0), tags={"name": "A 1"})
    town.node((0, 0), {"highway": "motorway_junction", "name": "Mill Cross"})
    town.way((0, 0), (0, 900), tags={"name": "Mill Lane"})
    town.way((0, 900), (500, 1400))
    town.way((500, 1400), (500, 2000), tags={"name": "Dock Road"})
    town.way((1500, 0), (1500, -4000), tags={"name": "South Road"})
    town.stop("depot", (-3500, 0))
    town.stop("Docks", (500, 2000))
    assert sentences(town, boundary=drawn(town, "boundary", (BOUNDARY, {}))) == [
        "From the boundary in the east along A 1 to the boundary in the west.",
        "From the boundary in the south-east along South Road to A 1 (route 1).",
        "From the junction Mill Cross (route 1) along Mill Lane, the unnamed road between Mill "
        "Lane and Dock Road and Dock Road to Docks.",
    ]


def test_a_route_never_runs_against_a_one_way_street(town):
    town.way((-2000, 0), (0, 0), tags={"name": "West Road", "oneway": "yes"})
    town.way((2000, 0), (0, 0), tags={"name": "East Road", "oneway": "yes"})
    town.way((0, 0), (0, 1500), tags={"name": "North Road"})
    town.way((-2000, 0), (0, 1500), (2000, 0), tags={"name": "Ring"})
    town.stop("depot", (-2000, 0))
    town.stop("a", (2000, 0))
    found = sentences(town)
    assert len(found) <= 2
    for road in ("West Road", "East Road"):
        assert not any(re.search(f"North Road(,| and) {road}", text) for text in found)
    assert not any(re.search("(West|East) Road(,| and) (West|East) Road", text) for text in found)


def test_a_route_that_buys_little_is_left_out(town):
    """Trips to the north gain a little on Field Road, which would be a third route."""
    boundary = three_ways(town)
    town.way((2000, 0), (2000, 1000), (2000, 2000), (2000, 4000), tags={"name": "North Road"})
    town.way((2000, 1000), (2400, 1500), (2000, 2000), tags={"name": "Field Road"})
    town.way((-1000, -1500), (-1000, -2200), tags={"name": "Stub Lane"})
    summary = designate(town.study(**SETTINGS, boundary=boundary, through_trips=10)).summary
    roads = {road for route in summary["routes"] for road in route["via"]}
    assert len(summary["routes"]) == 2
    assert roads >= {"West Road", "Bypass", "East Road", "North Road"}
    assert not roads & {"Field Road", "Stub Lane"}


def test_stubs_and_routes_are_counted_on_both_carriageways_as_one(town):
    for north_m, step in ((-12, 1), (12, -1)):
        points = [(-2000, 0), (-1900, north_m), (0, north_m), (1900, north_m), (2000, 0)]
        town.way(*points[::step], tags={"name": "Ring Road", "oneway": "yes"})
    town.way((0, 12), (0, 900), tags={"name": "Side Road"})
    town.way((-3000, 0), (-2000, 0), tags={"name": "West Road"})
    town.way((2000, 0), (3000, 0), tags={"name": "East Road"})
    town.stop("depot", (-3000, 0))
    town.stop("a", (3000, 0))
    evaluator = prepare_evaluator(town.study())
    junctions, every_block = evaluator.junctions, np.ones(len(evaluator.blocks), dtype=bool)
    termini = np.isin(np.arange(len(junctions)), junctions.nearest(evaluator.demand.origin))
    assert junctions.count_routes(every_block, termini) == 1
    assert junctions.count_routes(every_block, termini | True) == 2
    kept = evaluator.section_builder.sections(junctions.without_stubs(every_block, termini), "x")
    assert [section.name for section in kept] == ["East Road", "Ring Road", "West Road"]


def test_a_bans_signs_follow_its_final_number(town):
    """By name, High Street would come first, but School Road is the ban that buys most."""
    boundary = three_ways(town)
    summary = designate(
        town.study(**SETTINGS, boundary=boundary, through_trips=10, form="bans")
    ).summary
    assert [section["name"] for section in summary["sections"]] == ["School Road", "High Street"]
    assert [sign["section"] for sign in summary["signs"]] == [1, 1]
    assert summary["signs"][0]["direction"].count("; ") == 1


def test_an_unnamed_junction_is_placed_by_its_distance(town):
    town.way((-1000, 0), (0, 0), (1000, 0), tags={"name": "High Street"})
    town.way((0, 0), (0, 400), tags={"name": "Mill Lane"})
    town.way((-300, 400), (0, 400), (300, 400))
    town.stop("depot", (-1000, 0))
    town.stop("a", (1000, 0))
    evaluator = prepare_evaluator(town.study())
    bans = evaluator.section_builder.sections(np.ones(len(evaluator.blocks), bool), "no_through")
    (lane,) = (ban for ban in bans if ban.name == "Mill Lane")
    assert (lane.from_street, lane.to_street) == ("High Street", "the junction 400 m to the north")
