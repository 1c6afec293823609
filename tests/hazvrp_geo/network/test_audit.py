import itertools
import json

import pytest

import hazvrp_geo
from hazvrp_geo import Study
from tests.audit import Audit, is_reported


@pytest.fixture(scope="module")
def heidelberg(cities):
    return Audit(cities / "heidelberg" / "heidelberg.osm.pbf")


def lines(folder):
    features = json.loads((folder / "links.geojson").read_text(encoding="utf-8"))["features"]
    return [feature["geometry"]["coordinates"] for feature in features]


def unreported_turns(audit, legs, warnings):
    places = {place for line in legs for place in audit.impossible_turns(line)}
    return [place for place in places if not is_reported(place, warnings)]


@pytest.mark.parametrize("material", ["petrol", "lpg"])
def test_no_heidelberg_link_is_illegal(cities, heidelberg, tmp_path, material):
    city = cities / "heidelberg"
    study = Study(
        roads=city / "heidelberg.osm.pbf",
        population=city / "worldpop_2020_1km_crop.tif",
        stops=city / "stops.csv",
        material=material,
    )
    warnings = hazvrp_geo.matrices(study, out=tmp_path).summary["warnings"]
    links = lines(tmp_path)
    assert unreported_turns(heidelberg, links, warnings) == []
    assert len(links) == 21 * 20
    assert {fault for line in links for fault in heidelberg.faults(line, material)} == set()


def test_the_audit_sees_each_kind_of_fault(town):
    town.way((0, 0), (100, 0), tags={"oneway": "-1"})
    town.way((100, 0), (200, 0), (300, 0), tags={"hazmat:E": "no"})
    town.node((200, 0), {"barrier": "bollard"})
    town.turn(1, (100, 0), 2, {"restriction": "no_straight_on"})
    line = [town.lon_lat(x, 0) for x in (0, 100, 200, 100)]
    through = [town.lon_lat(x, 0) for x in (100, 200, 300)]
    audit = Audit(town.write_roads())
    assert {*audit.faults(line, "petrol"), *audit.faults(through, "petrol")} == {
        "wrong direction on way 1",
        "banned way 2",
        "no_straight_on at node 2",
        "U-turn near node 3",
        "banned node 3",
    }


THROUGH = "through traffic on a destination-only road"


@pytest.mark.parametrize(
    ("tags", "node_tags", "faults"),
    [
        ({"service": "driveway"}, {}, [THROUGH]),
        ({"surface": "sand"}, {}, [THROUGH]),
        ({}, {"ford": "yes"}, [THROUGH]),
        ({"width": "2"}, {}, ["banned way 2"]),
        ({"trailer": "no"}, {}, ["banned way 2"]),
        ({"maxweight": "7500"}, {}, ["banned way 2"]),
        ({"maxweightrating:goods": "42 tons"}, {}, ["banned way 2"]),
        ({"route": "ferry"}, {}, ["banned way 2"]),
        ({}, {"barrier": "kerb"}, ["banned node 3"]),
        ({}, {"barrier": "kerb", "kerb": "flush"}, []),
        ({"route": "ferry", "hazmat": "yes"}, {}, []),
        ({"hgv:conditional": "no @ (2019 Jan-2019 Mar)"}, {}, []),
    ],
)
def test_the_audit_knows_what_a_tanker_can_use(town, tags, node_tags, faults):
    town.way((0, 0), (100, 0))
    town.way((100, 0), (200, 0), tags=tags)
    town.way((200, 0), (300, 0))
    town.node((200, 0), node_tags)
    line = [town.lon_lat(x, 0) for x in (0, 100, 200, 300)]
    assert Audit(town.write_roads()).faults(line, "petrol") == faults


def test_clipped_helsinki_loads_and_routes(cities, tmp_path):
    city = cities / "helsinki"
    stops = tmp_path / "stops.csv"
    stops.write_text(
        "id,lat,lon,demand\ndepot,60.1660,24.9400,0\na,60.1730,24.9500,1\nb,60.1675,24.9520,1\n"
    )
    study = Study(
        roads=city / "helsinki.osm.pbf", population=city / "population_grid_2020.gpkg", stops=stops
    )
    result = hazvrp_geo.matrices(study, out=tmp_path / "out")
    assert 0.5 < result.links.length_km[0, 1] < 5
    assert any("partial" in warning for warning in result.summary["warnings"])
    audit = Audit(study.roads)
    assert [audit.faults(line, "petrol") for line in lines(tmp_path / "out")] == [[]] * 6
    assert unreported_turns(audit, lines(tmp_path / "out"), result.summary["warnings"]) == []


@pytest.mark.parametrize(
    ("across", "tags", "impossible"),
    [
        ([(0, 0), (0, 12)], {"highway": "primary_link"}, True),
        ([(0, 0), (0, 6), (0, 12)], {"highway": "primary_link"}, True),
        ([(0, 0)], {}, True),
        ([(0, 0), (0, 30)], {"highway": "primary_link"}, False),
        ([(0, 0), (0, 12)], {"junction": "roundabout"}, False),
    ],
)
def test_the_audit_sees_a_turn_that_is_too_tight(town, across, tags, impossible):
    points = [(-300, 0), *across, (-300, 30)]
    town.way(points[0], across[0], tags={"oneway": "yes"})
    town.way(across[-1], points[-1], tags={"oneway": "yes"})
    for start, end in itertools.pairwise(across):
        town.way(start, end, tags=tags)
    for x, y in {across[0], across[-1]}:
        town.way((x, y), (100, y), tags={"oneway": "yes"})
    line = [town.lon_lat(*point) for point in points]
    audit = Audit(town.write_roads())
    assert len(unreported_turns(audit, [line], [])) == impossible
    warning = "a hairpin turn at lat 48.00000, lon 9.00000, which is too tight"
    assert unreported_turns(audit, [line], [warning]) == []


def test_the_audit_passes_a_mountain_bend(town):
    points = [(-300, 0), (0, 0), (-300, 30)]
    town.way(*points)
    town.way((0, 0), (100, 0), tags={"highway": "service"})
    assert Audit(town.write_roads()).impossible_turns([town.lon_lat(*x) for x in points]) == []
