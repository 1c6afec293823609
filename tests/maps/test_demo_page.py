"""The demo's page, opened from disk in a browser with no network."""

import json
import math
import re

import geopandas
import pytest

from tests.maps.reader import number

PER_MILLION = (
    "expected_deaths",
    "incident_probability",
    "max_individual_risk",
    "most_exposed_risk",
    "top_percent_risk",
)


@pytest.fixture(scope="module")
def summary(demo_folder):
    return json.loads((demo_folder / "plan.json").read_bytes())


@pytest.fixture
def reader(read, demo_folder):
    return read(demo_folder / "map.html")


def test_page_is_small_enough_to_mail(demo_folder):
    assert (demo_folder / "map.html").stat().st_size < 3_000_000


def test_figures_match_plan_json(reader, summary):
    strategies = summary["strategies"]
    cells = reader.page.eval_on_selector_all(
        "#strategies td",
        """(cells) => cells.map((td) => [td.closest("tbody").dataset.measure, td.dataset.column,
          td.querySelector("b").textContent, td.querySelector("small")?.textContent])""",
    )
    assert len(cells) == 5 * 17 + 17
    for key, name, shown, change in cells:
        value = strategies[name][key]
        if key == "local_km":
            assert number(shown) == pytest.approx(value, abs=0.005)
            continue
        scale, whole_people = 1e6 if key in PER_MILLION else 1, 0.5 * key.startswith("people_")
        assert number(shown) == pytest.approx(value * scale, rel=0.005, abs=whole_people)
        if name != "cheapest" and not key.startswith("people_"):
            expected = 100 * (value / strategies["cheapest"][key] - 1)
            assert number(change) == pytest.approx(expected, abs=0.5)

    best, cheapest = strategies["people_game"], strategies["cheapest"]
    cut = 1 - max(model["societal_ratio"] for model in best["models"][:3])
    more = best["cost"] / cheapest["cost"] - 1
    assert (
        reader.text("h1")
        == f"At least {int(100 * cut)}% fewer people to evacuate, for {more:.0%} more cost"
    )
    counts = [number(text) for text in reader.page.locator("#high-risk b").all_text_contents()]
    assert counts == pytest.approx(
        [
            cheapest["people_at_high_risk"],
            best["people_at_high_risk"],
            best["people_newly_at_high_risk"],
        ],
        rel=0.005,
        abs=0.5,
    )
    rota = reader.page.locator(".rota button").all_text_contents()
    assert rota == [str(plan + 1) for plan in summary["rota"]["plans"] if len(best["plans"]) > 1]
    assert "Deaths cannot be told from street to street" in reader.text("#lead")
    assert "AequilibraE" in reader.text("#credit")


def test_each_strategy_redraws_and_owns_up_to_its_drawbacks(reader, summary):
    pictures = set()
    for name, figures in summary["strategies"].items():
        reader.choose(name)
        pictures.add(reader.picture())
        cost = re.search(r"cost ([\d,.]+)", reader.text("#shown"))[1]
        assert number(cost) == pytest.approx(figures["cost"], rel=0.005)
        about = reader.page.inner_text(".about:visible")
        assert len(re.findall(r"\s\+\d", about)) == len(figures["worse_than_cheapest"])
    assert len(pictures) == 5


def test_a_truck_shows_its_own_roads_and_numbers_its_stops(reader, summary, demo_folder):
    plan = summary["strategies"]["road_game"]["plans"][1]
    names = {stop["id"]: stop["name"] for stop in summary["stops"]}

    def numbers():
        script = "(pins) => pins.map((pin) => [pin.textContent, pin.title])"
        pins = reader.page.eval_on_selector_all(".pin", script)
        return {text: title for text, title in pins if text not in ("", "Depot")}

    def drawn_km():
        script = "[...traffic].reduce((sum, [s, x]) => sum + x.passes * roads.metres[s], 0)"
        return reader.page.evaluate(script) / 1000

    reader.choose("road_game")
    assert drawn_km() == pytest.approx(summary["strategies"]["road_game"]["length_km"], rel=0.003)
    mix = reader.picture()
    reader.page.select_option("#plan", index=2)
    assert drawn_km() == pytest.approx(plan["length_km"], rel=0.003)
    assert numbers()["2.1"] == names[plan["routes"][1][0]]
    whole_plan = reader.picture()

    reader.page.select_option("#truck", label="Truck 2")
    assert "Plan 2, Truck 2" in reader.text("#shown")
    assert numbers() == {str(n): names[stop] for n, stop in enumerate(plan["routes"][1], 1)}
    routes = geopandas.read_file(demo_folder / "plan.gpkg", layer="routes")
    route = routes.query("strategy == 'road_game' and label == 'Plan 2, truck 2'").iloc[0]
    assert drawn_km() == pytest.approx(route["length_km"], rel=0.003)
    assert len({mix, whole_plan, reader.picture()}) == 3


def test_each_layer_toggles(reader):
    before = reader.picture()
    for layer in (
        "routes",
        "population",
        "change",
        "exposed",
        "critical",
        "links",
        "contours",
        "stops",
    ):
        reader.toggle(layer)
        assert reader.picture() != before, layer
        before = reader.picture()


def test_a_click_on_a_road_gives_its_figures_and_its_circle(reader, demo_folder):
    use = geopandas.read_file(demo_folder / "plan.gpkg", layer="road_use")
    road = (
        use[(use["passes_people_game"] > 0) & (use["name"] != "")].nlargest(1, "length_km").iloc[0]
    )
    middle = road.geometry.interpolate(0.5, normalized=True)
    rows = reader.click_at(middle.x, middle.y)
    assert reader.text(".popup h3") == road["name"]
    assert number(rows["Passes per round"]) == pytest.approx(road["passes_people_game"], rel=0.005)
    assert number(rows["People within 800 m"]) == round(road["people_in_circle"])
    risk = number(rows["Risk per 1,000 km driven"])
    assert risk == pytest.approx(1000 * road["risk_per_km"], rel=0.005)
    width_px = reader.page.eval_on_selector(".impact-circle", "(path) => path.getBBox().width")
    metres_per_px = 40_075_017 * math.cos(math.radians(middle.y)) / 2 ** (17 + 8)
    assert width_px * metres_per_px == pytest.approx(1600, rel=0.01)
    reader.page.click(".leaflet-popup-close-button")
    assert reader.page.locator(".impact-circle").count() == 0


def test_names_in_the_report_lead_to_the_map(reader, summary):
    reader.page.click("[data-show=critical]")
    assert f"weight {summary['critical_roads'][0]['weight']:.0%}" in reader.text(".popup")
    reader.page.click("text=Critical links of the link game")
    reader.page.click("[data-show=link]")
    link = summary["strategies"]["link_game"]["critical_links"][0]
    for stop in summary["stops"]:
        assert stop["id"] not in link["stops"] or stop["name"] in reader.text(".popup")
    assert reader.text("#shown").startswith("Link game")


def test_nothing_runs_off_a_phone(read, demo_folder):
    page = read(demo_folder / "map.html", width=340, height=700).page
    assert page.evaluate("document.documentElement.scrollWidth") == 340
    assert page.locator("#map").bounding_box()["width"] == 340


def test_paper_gets_the_whole_report_and_all_of_the_map(reader):
    page, on_screen = reader.page, reader.picture()
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert page.locator("details:not([open])").count() == 0
    assert page.locator(".about:visible").count() == 5
    assert page.locator("#map").bounding_box()["width"] < 700
    assert page.evaluate("map.getBounds().contains(toBounds(data.home))")
    page.evaluate("dispatchEvent(new Event('afterprint'))")
    assert reader.picture() == on_screen
    assert page.locator(".about:visible").count() == 1
