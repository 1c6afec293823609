import re
from itertools import repeat

import pytest
import shapely

from data_pipeline.download.area import size_km
from data_pipeline.download.places import find_place
from data_pipeline.download.roads import download_roads
from data_pipeline.errors import InputError
from tests.standin_town import BOUNDS, LAT, LON, write_town
from tests.standins import StandIn, nominatim_result

SHAPE = shapely.Polygon([(8.69, 49.39), (8.73, 49.39), (8.73, 49.43), (8.69, 49.41)])
TOWN = nominatim_result("Au, Baden", SHAPE)
POINT = nominatim_result("Au, Baden", shapely.Point(LON, LAT), "place=town", rank=18)
COUNTY = nominatim_result("Au County", shapely.box(8, 49, 9, 50), rank=12)
ABROAD = nominatim_result("Au, Tirol", shapely.box(11, 47, 11.1, 47.1), importance=0.2)
PLOT = shapely.box(8.699, 49.399, 8.701, 49.401)
CAR_PARK = nominatim_result("Au Parking", PLOT, "amenity=parking", rank=30)
NAMESAKES = [
    CAR_PARK,
    COUNTY,
    ABROAD,
    nominatim_result("Au Square", PLOT, "place=square", rank=25),
    nominatim_result("Au Ward", PLOT, rank=22),
    nominatim_result("Au Reserve", SHAPE, "boundary=protected_area"),
]


@pytest.fixture
def server(tmp_path, monkeypatch):
    monkeypatch.setenv("HAZVRP_CACHE_DIR", str(tmp_path / "cache"))
    with StandIn() as server:
        server.load_osm(write_town(tmp_path / "town.osm"))
        yield server


def find(server, *results, **options):
    server.places["Au"] = list(results)
    return find_place("Au", remedy="draw it", options=server.options(**options))


@pytest.mark.parametrize("namesake", NAMESAKES, ids=lambda result: result["display_name"])
def test_town_that_is_a_point_never_gets_a_namesake_polygon(server, namesake):
    with pytest.raises(InputError, match=r"maps Au, Baden as a point.*draw it"):
        find(server, POINT, namesake)


@pytest.mark.parametrize("results", [(CAR_PARK, TOWN, ABROAD), (POINT, *NAMESAKES, TOWN)])
def test_town_is_found_among_namesakes_and_cached(server, results):
    place = find(server, *results)
    assert (place.name, place.warnings) == ("Au, Baden", ())
    assert place.boundary.equals(SHAPE)
    assert find(server, offline=True) == place


@pytest.mark.parametrize(
    ("results", "message"),
    [((), "no boundary for 'Au'"), ((CAR_PARK,), r"only Au Parking \(amenity=parking\)")],
)
def test_name_of_no_town_is_refused(server, results, message):
    with pytest.raises(InputError, match=message):
        find(server, *results)


@pytest.mark.parametrize(
    ("results", "message"),
    [
        ((TOWN, ABROAD | {"importance": 0.45}), "to be Au, Baden. It also matches Au, Tirol"),
        ((COUNTY, TOWN), "to be Au County. It also matches Au, Baden"),
    ],
)
def test_doubtful_match_names_its_rival(server, results, message):
    assert message in find(server, *results).warnings[0]


@pytest.mark.parametrize("answer", [[{"lat": "1"}], ["text"], {"error": "down"}])
def test_broken_answer_is_not_taken_for_an_unknown_place(server, answer):
    server.faults = repeat(answer)
    with pytest.raises(InputError, match="not Nominatim data"):
        find(server)


def test_place_name_stays_text_and_its_far_island_is_left_out(server):
    name = 'Bad "Köln"];out;&q=x'
    server.places[name] = shapely.box(*BOUNDS) | shapely.box(3, 55, 3.01, 55.01)
    download = download_roads(name, options=server.options())
    assert name in download.source
    assert "far-off" in download.warnings[0]
    assert [path for path, _ in server.requests] == ["/nominatim/search", "/overpass/interpreter"]
    assert download_roads(name, options=server.options(offline=True)).paths == download.paths


@pytest.mark.parametrize(
    ("area", "margin_km", "expected_km"), [("Au", None, 2), ("Au", 7, 7), (BOUNDS, 7, 7)]
)
def test_roads_reach_the_margin_beyond_the_area(server, area, margin_km, expected_km):
    server.places["Au"] = SHAPE
    download_roads(area, options=server.options(), margin_km=margin_km)
    box = re.search(r"\(([\d.,]+)\)", server.requests[-1][1]["data"])[1]
    south, west, north, east = map(float, box.split(","))
    for asked_km, own_km in zip(size_km((west, south, east, north)), size_km(BOUNDS), strict=True):
        assert expected_km <= (asked_km - own_km) / 2 < expected_km + 1.2
