"""Pages of a town small enough to check by hand."""

import math

import pytest

import hazvrp_geo
from maps.palette import DENSITY_COLOURS, RISK_COLOURS
from tests.maps.awkward import EDGE_OF_DATA_M, SCHOOL, STOP, STREET, evaluate_awkward_town
from tests.maps.reader import number
from tests.towns import Town


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("awkward")
    town, result = evaluate_awkward_town(folder / "inputs", folder / "out")
    return town, result, folder / "out"


@pytest.fixture
def reader(read, study):
    return read(study[2] / "map.html")


def test_awkward_names_show_as_typed(reader, read, study):
    town, _, out = study
    for place, name in (((350, 0), STREET), ((2000, 1000), STOP), ((500, 100), SCHOOL)):
        reader.click_at(*town.lon_lat(*place))
        assert reader.page.text_content(".popup h3") == name
    assert STOP in reader.page.eval_on_selector_all(".pin", "(pins) => pins.map((x) => x.title)")
    assert reader.text("[data-show=site]") == SCHOOL
    assert STREET in reader.page.locator("[data-show=critical]").all_text_contents()

    sheets = [read(x, ready="table").text("body") for x in out.glob("drivers/cheapest/*.html")]
    assert any(STOP in text for text in sheets)
    assert any(STREET in text for text in sheets)


def test_unknown_land_never_looks_empty(reader, study):
    town = study[0]
    assert reader.colours_at("ground", *town.lon_lat(500, 300)) == {DENSITY_COLOURS[3]}
    assert reader.colours_at("ground", *town.lon_lat(500, 700)) == {DENSITY_COLOURS[2]}
    for _ in ("on", "off"):
        beyond = reader.colours_at("ground", *town.lon_lat(EDGE_OF_DATA_M + 100, 300))
        assert len(beyond) > 1
        assert beyond.isdisjoint(DENSITY_COLOURS)
        reader.toggle("population")
    reader.click_at(*town.lon_lat(2000, 300))
    assert "no population data" in reader.text(".popup")
    assert "Population data are missing" in reader.text("#lead")


def test_a_ban_is_drawn_with_its_reason(reader, study):
    place = study[0].lon_lat(1000, 400)
    without = reader.colours_at("lines", *place)
    reader.toggle("banned")
    assert reader.colours_at("lines", *place) != without
    assert reader.click_at(*place)["Passes per round"] == "0"
    assert "Closed to this truck: hazmat=no" in reader.text(".popup")


def test_a_site_gives_its_yearly_risk(reader, study):
    town, result, _ = study
    rows = reader.click_at(*town.lon_lat(500, 100))
    school = result.layers["sites"].query("kind == 'school'").iloc[0]
    odds = number(rows["Cheapest"].removeprefix("1 in "))
    assert 1 / odds == pytest.approx(250 * school["individual_risk_cheapest"], rel=0.005)
    assert "per year" in reader.text(".popup")
    assert reader.text("[data-measure='sites.school'] [data-column=cheapest]") == "1"


def test_todays_routes_years_and_deaths(reader, study):
    summary = study[1].summary
    for key in ("annual.societal_risk", "fatality.max_individual_risk"):
        part, name = key.split(".")
        shown = reader.text(f"[data-measure='{key}'] [data-column=current] b")
        assert number(shown) == pytest.approx(summary["current"][part][name], rel=0.005)
    test = summary["through_routing_test"]
    assert test["reason"] in reader.text("#today")
    assert ("does not pass" in reader.text("#today")) != test["passed"]
    assert summary["current"]["fatality"]["max_individual_risk"] > 1e-6
    assert "Above the limit of 10⁻⁶ a year for individual risk: Today" in reader.text("#deaths")
    reader.choose("current")
    before = reader.picture()
    reader.toggle("deaths")
    assert reader.picture() != before
    assert number(reader.text("#shown").split(": ")[1]) == pytest.approx(7.4, abs=0.01)


def test_direction_of_travel_follows_one_way_streets(read, town, tmp_path):
    town.way((0, 0), (900, 0), (900, 900), tags={"oneway": "yes"})
    town.way((0, 0), (0, 900), (900, 900), tags={"oneway": "-1"})
    town.stop("depot", (0, 0))
    town.stop("a", (900, 900))
    hazvrp_geo.plan(town.study(), out=tmp_path / "out")
    reader = read(tmp_path / "out" / "map.html")
    script = """() => {
      const swept = ({ x, y }, a, b) =>
        (x[a] - x[0]) * (y[b] - y[0]) - (x[b] - x[0]) * (y[a] - y[0]);
      let area = 0;
      for (const [s, { forward }] of traffic) {
        for (let i = roads.start[s]; i < roads.start[s + 1] - 1; i++) {
          area += (2 * forward - 1) * swept(roads, i, i + 1) / 2;
        }
      }
      return area;
    }"""
    anticlockwise_m2 = (900 / math.cos(math.radians(48))) ** 2
    assert reader.page.evaluate(script) == pytest.approx(anticlockwise_m2, rel=0.01)
    reader.page.evaluate("state.plan = null, countTraffic()")
    assert reader.page.evaluate(script) == pytest.approx(anticlockwise_m2, rel=0.01)
    assert reader.text("h1") == "No safer routes were found"


def test_stops_at_one_place_show_both_numbers(read, town, tmp_path):
    town.way((0, 0), (900, 0))
    for stop, place in (("depot", (0, 0)), ("a", (900, 0)), ("b", (900, 0))):
        town.stop(stop, place)
    hazvrp_geo.plan(town.study(), out=tmp_path / "out")
    page = read(tmp_path / "out" / "map.html").page
    first, second = (x.bounding_box() for x in page.locator(".pin .stop:not(.depot)").all())
    assert abs(first["x"] - second["x"]) >= first["width"]


def test_risk_page(read, study, tmp_path):
    town = study[0]
    hazvrp_geo.risk(town.study(radius_m=100, incident_rate=1e-6), out=tmp_path)
    reader = read(tmp_path / "map.html")
    rows = reader.click_at(*town.lon_lat(350, 0))
    people = 3000 * math.pi * 0.1**2
    assert number(rows["People within 100 m"]) == pytest.approx(people, abs=1)
    assert number(rows["Risk per 1,000 km driven"]) == pytest.approx(1e-3 * people, rel=0.01)
    assert reader.page.text_content(".popup h3") == STREET
    assert RISK_COLOURS[-1] in reader.colours_at("lines", *town.lon_lat(0, 150))
    assert RISK_COLOURS[1] in reader.colours_at("lines", *town.lon_lat(0, 850))
    # The other streets reach beyond the data.
    listed = reader.page.locator("[data-show=street]").all_text_contents()
    assert sorted(listed) == ["Cross Road", "West Road"]
    reader.page.click("[data-show=street]")


def test_a_town_on_the_180th_meridian_stays_whole(read, tmp_path):
    town = Town(tmp_path, lon=179.995, lat=-16.8)
    town.way((0, 0), (400, 0), (1200, 0), tags={"name": "Date Line Road"})
    hazvrp_geo.risk(town.study(radius_m=100), out=tmp_path / "out")
    west, _, east, _ = read(tmp_path / "out" / "map.html").page.evaluate("data.home")
    assert (east - west) * math.cos(math.radians(16.8)) == pytest.approx(1200, rel=0.01)


def test_a_result_shows_its_map_in_a_notebook(read, study, tmp_path):
    path = tmp_path / "notebook.html"
    path.write_text("<meta charset=utf-8>" + study[1]._repr_html_(), encoding="utf-8")
    frame = read(path, ready="iframe").page.frame_locator("iframe")
    frame.locator("body[data-ready]").wait_for()
    assert frame.locator("[data-show=site]").text_content() == SCHOOL
    assert hazvrp_geo.matrices(study[0].study())._repr_html_() is None
