"""An order in a file is scored and obeyed, and every result's files agree with each other."""

import csv
import json
from xml.etree.ElementTree import fromstring

import pyogrio
import pytest
import shapely

import hazvrp_geo
from hazvrp_geo import designate
from tests.hazvrp_geo.orders.towns import SETTINGS, drawn, line_on, names, shipments, three_ways
from tests.literal import Residents
from tests.standins import StandIn


@pytest.fixture
def boundary(town):
    town.stop("depot", (-3500, 0))
    town.stop("east", (3500, 0))
    town.stop("market", (-900, 0))
    return three_ways(town)


@pytest.mark.parametrize("form", ["network", "bans"])
def test_matrices_and_a_literal_sum_reproduce_the_order(town, boundary, tmp_path, form):
    out, settings = tmp_path / "out", SETTINGS | {"empty_factor": 0.5}
    result = designate(town.study(**settings, boundary=boundary, form=form), out=out)
    case = result.summary["cases"]["order"]
    assert case["harm"] < 0.9
    links = town.links(**settings, order=out / "order.geojson")
    for figure, matrix in (("cost", links.normal_cost), ("societal_risk", links.societal_risk)):
        assert matrix[0].sum() + matrix[:, 0].sum() == pytest.approx(case[figure], rel=1e-6)

    flows = json.loads((out / "flows.geojson").read_bytes())["features"]
    assert len(flows) == 3 * 4
    people = Residents(town.folder / "people.tif", flows[0]["geometry"]["coordinates"])
    literal = sum(
        x["properties"]["trips"]
        * x["properties"]["risk_factor"]
        * people.societal_risk(x["geometry"]["coordinates"], 1e-6, 300)
        for x in flows
        if x["properties"]["case"] == "order"
    )
    assert literal == pytest.approx(case["societal_risk"], rel=0.01)

    again = designate(town.study(**settings, order=out / "order.geojson")).summary
    assert again["cases"]["order"]["harm"] == pytest.approx(case["harm"])
    with (out / "order.csv").open(encoding="utf-8-sig") as file:
        assert {row["name"] for row in csv.DictReader(file)} == names(result)


def test_a_harmful_draft_is_called_so(town, boundary, hazvrp, tmp_path):
    order = drawn(town, "draft", line_on("High Street"))
    flags = "--form=bans", "--radius-m=300", "--order", order, "--out", tmp_path / "out"
    status, printed = hazvrp("designate", *town.flags(), *flags)
    assert status == 0
    assert "This raises deaths by up to" in printed
    assert "1. High Street, as drawn" in printed


@pytest.mark.parametrize(
    "features",
    [
        [(shapely.box(-800, -200, -700, 1100), {})],
        [line_on(road, "designated") for road in ("West Road", "Bypass", "East Road")],
    ],
    ids=["zone", "network"],
)
def test_every_strategy_obeys_and_still_reaches_every_stop(town, boundary, features):
    town.density = lambda x, y: 20.0 + 9000 * (y < -1000)
    study = town.study(**SETTINGS, strategies="least_risk,people_game")
    prepared = hazvrp_geo.prepare(study).what_if(order=drawn(town, "draft", *features))
    use = hazvrp_geo.plan(prepared).layers["road_use"]
    forbidden = shapely.Point(town.lon_lat(-750, 0)), shapely.Point(town.lon_lat(-750, 900))
    assert shapely.distance(forbidden, use.union_all()).min() > 0.001
    assert {"Bypass", "High Street"} <= set(use["name"])


def test_each_load_has_its_own_rules_and_radius(town, boundary):
    town.ways[1][1]["hazmat:B"] = "no"
    town.stops.clear()
    table = shipments(town, "a,G2,G1,3,Petrol", "b,G2,G1,2,LPG")
    summary = designate(town.study(boundary=boundary, shipments=table, radius_m=300)).summary
    assert [each["radius_m"] for each in summary["model"]["loads"]] == [300, 1600]
    lengths = [each["length_km_today"] for each in summary["shipments"]]
    assert lengths == pytest.approx([6.0, 6.69], abs=0.06)
    today = summary["cases"]["today"]
    assert sum(today["societal_risk_by_material"].values()) == pytest.approx(today["societal_risk"])


def test_a_place_alone_gives_an_order_and_traffic_to_correct(town, tmp_path):
    three_ways(town)
    town.node((2500, 20), {"amenity": "fuel", "name": "=Esso"})
    files = town.files()
    with StandIn() as server:
        server.load_osm(files["roads"])
        corners = shapely.box(-3000, -2500, 3000, 2500)
        server.places["Au"] = shapely.transform(corners, town.lon_lat, interleaved=False)
        urls = {f"{name}_url": f"{server.url}/{name}" for name in ("overpass", "nominatim")}
        settings = SETTINGS | urls | {"place": "Au", "population": files["population"]}
        assumed = designate(hazvrp_geo.Study(**settings), out=tmp_path / "out")
        table = tmp_path / "out" / "assumed_shipments.csv"
        listed = designate(hazvrp_geo.Study(**settings, shipments=table)).summary
    summary = assumed.summary
    assert "Bypass" in names(assumed)
    assert any("one delivery to each of 1 fuel station" in x for x in summary["warnings"])
    assert (summary["assumed_traffic"], listed["assumed_traffic"]) == (True, False)
    assert sum(each["trips"] for each in summary["shipments"]) == pytest.approx(2 + 3)
    for case, figures in summary["cases"].items():
        assert listed["cases"][case]["societal_risk"] == pytest.approx(figures["societal_risk"])


def test_a_shipment_may_start_on_a_road_that_only_leads_in(town, boundary):
    town.stops.clear()
    town.way((-4000, 3000), (-4000, 0), tags={"highway": "motorway", "oneway": "yes"})
    ends = [*town.lon_lat(-4000, 2500)[::-1], *town.lon_lat(3500, 0)[::-1], 1]
    table = shipments(
        town, ",".join(map(str, ends)), heading="from_lat,from_lon,to_lat,to_lon,trips"
    )
    summary = designate(town.study(shipments=table)).summary
    assert summary["cases"]["today"]["length_km"] == pytest.approx(10, abs=0.01)


def test_a_saved_order_opens_and_draws_again(town, boundary, tmp_path):
    out = tmp_path / "out"
    result = designate(hazvrp_geo.prepare(town.study(**SETTINGS, boundary=boundary)), out=out)
    loaded, page = hazvrp_geo.load(out), (out / "map.html").read_bytes()
    assert loaded.summary == result.summary
    assert loaded.rasters.keys() == result.rasters.keys()
    assert loaded.layers["order"].to_dict("records") == result.layers["order"].to_dict("records")
    (out / "map.html").unlink()
    assert hazvrp_geo.redraw(out).read_bytes() == page
    assert "Bypass" in hazvrp_geo.to_folium(loaded).get_root().render()


def test_qgis_gets_a_look_of_its_own_for_each_layer_of_an_order(town, boundary, tmp_path):
    result = designate(town.study(**SETTINGS, boundary=boundary), out=tmp_path / "out")
    table = pyogrio.read_dataframe(tmp_path / "out" / "designation.gpkg", layer="layer_styles")
    styles = dict(zip(table["f_table_name"], map(fromstring, table["styleQML"]), strict=True))
    for name in ("signs", "gateways"):
        assert float(styles[name].find(".//Option[@name='size']").get("value")) > 2
    for name, field in (("order", "rule"), ("flows", "case")):
        assert styles[name].find("renderer-v2").get("attr") == field
        values = {category.get("value") for category in styles[name].iter("category")}
        assert values == set(result.layers[name][field])
    for name in ("order_routes", "gateways"):
        assert styles[name].find(".//text-style").get("fieldName") in result.layers[name]


def test_a_result_with_no_order_saves_and_opens(town, boundary, tmp_path):
    designate(town.study(boundary=boundary, budget=0), out=tmp_path / "out")
    assert hazvrp_geo.to_folium(hazvrp_geo.load(tmp_path / "out"))
    free = town.links(order=tmp_path / "out" / "order.geojson").length_km
    assert free == pytest.approx(town.links().length_km)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("odd,depot,,,east,1,custard", "unknown material 'custard'"),
        ("odd,,48.2,9.0,east,1,", "no road lies within 500 m"),
        ("odd,,north,9.0,east,1,", "no valid from_lat"),
        ("odd,G7,,,east,1,", "G1 for East Road (east)"),
        ("odd,depot,,,east,-1,", "no valid trips"),
    ],
)
def test_a_bad_shipment_is_named(town, boundary, hazvrp, tmp_path, row, message):
    heading = "name,from,from_lat,from_lon,to,trips,material"
    table = shipments(town, "good,depot,,,east,1,", row, heading=heading)
    flags = "--boundary", boundary, "--shipments", table, "--out", tmp_path / "out"
    status, printed = hazvrp("designate", *town.flags(), *flags)
    assert status == 2
    assert "3 (odd)" in printed
    assert message in printed


@pytest.mark.parametrize(
    ("flag", "feature", "message"),
    [
        ("--boundary", (shapely.box(9000, 9000, 9900, 9900), {}), "misses the roads"),
        ("--boundary", (shapely.Point(0, 0), {}), "feature 1 is a Point"),
        ("--order", line_on("Bypass", "maybe"), "feature 1 has the rule 'maybe'"),
        ("--order", (shapely.box(9000, 9000, 9900, 9900), {}), "feature 1 covers no road"),
    ],
)
def test_a_bad_shape_is_refused(town, boundary, hazvrp, tmp_path, flag, feature, message):
    flags = flag, drawn(town, "bad", feature), "--out", tmp_path / "out"
    status, printed = hazvrp("designate", *town.flags(), *flags)
    assert (status, message in printed) == (2, True), printed


def test_the_first_screen_warns_if_an_unlike_carrier_is_put_at_more_risk(town):
    """With High Street banned, the fast Bypass is cheapest, but crowded School Road is shortest."""
    town.stop("depot", (-3500, 0))
    town.stop("east", (3500, 0))
    boundary = three_ways(town)
    town.ways[2][1]["maxspeed"] = "20"
    order = drawn(town, "draft", line_on("High Street", "no_through"))
    result = designate(town.study(**SETTINGS, boundary=boundary, order=order))
    summary = result.summary
    ratios = {each["name"]: each["risk_ratio"] for each in summary["carriers"]}
    assert summary["cases"]["order"]["harm"] < 0.5
    assert ratios["shortest"] > 2 > 1 > ratios["fastest"]
    (doubt,) = (x for x in summary["doubts"] if "carriers who take the shortest way" in x)
    assert f"rises by up to {ratios['shortest'] - 1:.0%}" in doubt
    assert f'<p class="callout" id="doubt-1">{doubt}' in (
        result.save(town.folder / "out") / "map.html"
    ).read_text("utf-8")
