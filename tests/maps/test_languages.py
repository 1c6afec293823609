"""Every page in other languages: nothing bypasses the catalogue, and nothing overflows."""

import json
import re
import shutil
from pathlib import Path
from string import Formatter, ascii_lowercase

import numpy as np
import pandas as pd
import pytest
import shapely

import hazvrp_geo
from hazvrp_geo.orders.gateways import CLASS_WEIGHTS
from maps.catalogues import user_folder
from scripts.update_catalogues import source_entries, write_catalogue
from tests.hazvrp_geo.orders.towns import ROADS, SETTINGS, drawn, three_ways
from tests.hazvrp_geo.strategies.test_fleets import study_of
from tests.maps.awkward import AWKWARD, STOP, STREET, awkward_town
from tests.towns import Town

TESTS = Path(__file__).parents[1]
# The pseudo-language has Greek's code and numbers, and a Greek letter for each Latin one.
PSEUDO = "el"
GREEK = "αβψδεφγηιξκλμνοπθρστυωςχζϊ"
PSEUDO_LETTERS = str.maketrans(
    ascii_lowercase + ascii_lowercase.upper() + ".", GREEK + GREEK.upper() + "·"
)
NAMES = [
    *(f"{kind} {AWKWARD}" for kind in ("Street", "Stop", "School")),
    *ROADS,
    *("North Road", "Cross Road", "Yard", "Fire", "Northside", "Marsh", "semi", "Semi", "Mo-Fr"),
    *("OpenStreetMap", "Leaflet", "drivers", "depot", "'mayor'", hazvrp_geo.__version__),
    *CLASS_WEIGHTS,
]
# Files, flags, OpenStreetMap's tags, the names of settings, units and symbols.
NOT_WORDS = (
    r"[\w-]+\.(csv|html|osm|tif|geojson)|--[a-z-]+|[a-z:]+=\S+|[a-z]+_[a-z_]+|\de-?\d"
    r"|\b(km|min|UN)\b|(?<![A-Za-z])[A-Za-z](?![A-Za-z])"
)
PAGES = ["plan", "fleet", "cloud", "risk", "network", "bans"]

# Chooses everything that a reader can, and returns all the text that the page ever shows.
ALL_TEXT = """() => {
  const texts = new Set();
  const collect = () => {
    const walker = document.createTreeWalker(document.documentElement, NodeFilter.SHOW_TEXT);
    while (walker.nextNode()) {
      const { parentElement, data } = walker.currentNode;
      if (!parentElement.closest("script, style, noscript, .stop:is(i)")) texts.add(data);
    }
    for (const name of ["title", "aria-label"]) {
      for (const each of document.querySelectorAll(`[${name}]`)) texts.add(each.getAttribute(name));
    }
  };
  collect();
  if (!document.getElementById("map")) return [...texts];
  const clicked = "[data-case], [data-show], [data-plan], [data-layer]:not([data-layer=tiles])";
  for (const button of all(clicked)) { button.click(); collect(); }
  for (const [name, { plans }] of Object.entries(data.cases ?? {})) {
    plans.forEach((plan, number) => { choose(name, number, 0); collect(); });
  }
  for (const pin of all(".pin")) { pin.click(); collect(); }
  setLayers({ critical: true, signs: true, boundary: true });
  for (const line of roads.all) {
    openRoad({ line, at: [roads.x[roads.start[line]], roads.y[roads.start[line]]] });
    collect();
  }
  for (const site of data.sites) { openSite(site); collect(); }
  for (const barrier of data.barriers) { openBarrier(barrier); collect(); }
  for (const { at } of [...(data.signs ?? []), ...(data.gateways ?? [])]) {
    openerAt(toLatLng(at))();
    collect();
  }
  return [...texts];
}"""
# Returns the start of each text that leaves its cell, its button, its chart or the window.
OVERFLOWING = """() => {
  for (const fold of document.querySelectorAll("details")) fold.open = true;
  for (const layer of document.querySelectorAll(".layer")) layer.classList.remove("off");
  const found = [], walker = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
  while (walker.nextNode()) {
    const text = walker.currentNode, range = document.createRange();
    if (!text.data.trim() || text.parentElement.closest("#map, script, style, option")) continue;
    range.selectNodeContents(text);
    const { left, right, width } = range.getBoundingClientRect();
    const frames = "td, th, dt, button, svg, .tiles p, .models > div, #legend, #lead, main, body";
    for (let box = text; width && (box = box.parentElement.closest(frames)); ) {
      const frame = box.getBoundingClientRect(), edge = Math.min(frame.right, innerWidth);
      if (left < frame.left - 1 || right > edge + 1) found.push(text.data.slice(0, 40));
    }
  }
  if (document.documentElement.scrollWidth > innerWidth) found.push("the page");
  return [...new Set(found)];
}"""


def in_pseudo(template):
    parts = []
    for text, name, spec, conversion in Formatter().parse(template):
        parts.append(text.translate(PSEUDO_LETTERS))
        if name:
            parts.append(
                "{" + name + f"!{conversion}" * bool(conversion) + f":{spec}" * bool(spec) + "}"
            )
    return "".join(parts)


@pytest.fixture(scope="module", autouse=True)
def pseudo_language(private_cache):
    path, entries = user_folder() / f"{PSEUDO}.po", source_entries()
    path.touch()
    write_catalogue(path, entries, {entry: tuple(map(in_pseudo, entry.forms)) for entry in entries})
    yield
    path.unlink()


def run_plan(town):
    town.way((0, 0), (-500, 0), tags={"highway": "service", "hgv": "destination"})
    town.way((0, 1000), (-500, 1000), tags={"maxheight": "?"})
    (town.folder / "today.csv").write_text("route,stop\n1,007\n2,b\n")
    north = shapely.box(-500, 500, 2500, 1500), {"name": "Northside"}
    study = town.study(
        radius_m=300,
        stretch_km=0.5,
        rounds_per_year=250,
        districts=drawn(town, "districts", north),
        protected=drawn(town, "protected", (shapely.box(0, -300, 500, -100), {"name": "Marsh"})),
        avoid=drawn(town, "avoid", (shapely.Point(-400, 1000), {}), (shapely.Point(0, 5000), {})),
    )
    return hazvrp_geo.evaluate(study, town.folder / "today.csv")


def run_fleet(town):
    fleet = (
        "type,depot,count,capacity,start,end,reload_minutes,mayor\nsemi,depot,1,10,23:00,5:00,30,x"
    )
    columns = {"open": {"007": "01:00"}, "close": {"007": "03:00"}, "demand_sd": {"b": 1}}
    settings = {"radius_m": 300, "service_minutes": 10, "lethal_radius_m": 100, "lethal_share": 0.1}
    return hazvrp_geo.plan(study_of(town, fleet, columns, strategies="road_game", **settings))


def run_cloud(town):
    times = pd.date_range("2024-06-01", periods=48, freq="h")
    wind = pd.DataFrame({"time": times, "direction": np.arange(48) * 37 % 360, "speed": 7.0})
    settings = {"material": "ammonia", "day_share": 0.5, "delivery_hours": "Mo-Fr 04:00-12:00"}
    return hazvrp_geo.plan(town.study(wind=wind, strategies="least_risk", **settings))


def run_risk(town):
    return hazvrp_geo.risk(town.study(radius_m=300, speed_exponent=1.5))


def run_order(town, form):
    town = Town(town.folder)
    settings = SETTINGS | {"boundary": three_ways(town), "through_trips": 10, "form": form}
    return hazvrp_geo.designate(town.study(**settings))


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    """The folder of each kind of result. Each is run once, in English."""
    runs = {"plan": run_plan, "fleet": run_fleet, "cloud": run_cloud, "risk": run_risk}
    runs |= {form: lambda town, form=form: run_order(town, form) for form in ("network", "bans")}
    folders = {}

    def folder_of(name):
        if name not in folders:
            folder = tmp_path_factory.mktemp(name)
            folders[name] = runs[name](awkward_town(folder / "inputs")).save(folder / "out")
        return folders[name]

    return folder_of


def pages_in(folder):
    """Return the map, any printed order, and one driver's sheet of each strategy."""
    sheets = [min(each.glob("*.html")) for each in sorted(folder.glob("drivers/*"))]
    return [*sorted(folder.glob("*.html")), *sheets]


def opened(read, path, **options):
    return read(path, **options, **({} if path.name == "map.html" else {"ready": "table"}))


def bypassing(reader):
    """Return each text that holds a Latin word or a decimal point, and is no name."""
    found = set()
    for text in reader.page.evaluate(ALL_TEXT):
        rest = text
        for name in sorted(NAMES, key=len, reverse=True):
            rest = rest.replace(name, " ")
        if re.search(r"[A-Za-z]|\d\.\d\d?(?!\d)", re.sub(NOT_WORDS, " ", rest)):
            found.add(text.strip())
    return found


@pytest.mark.parametrize("name", PAGES)
def test_no_text_bypasses_the_catalogue(saved, read, name):
    hazvrp_geo.redraw(saved(name), language=PSEUDO)
    assert {
        text for path in pages_in(saved(name)) for text in bypassing(opened(read, path))
    } == set()


def test_the_table_of_signs_is_translated_under_english_headings(saved):
    hazvrp_geo.redraw(saved("bans"), language="fr")
    signs = pd.read_csv(saved("bans") / "signs.csv")
    assert set(signs["sign"]) == {"transit de matières dangereuses interdit"}
    assert signs["lat"].between(47, 49).all()


def test_no_text_of_the_link_games_page_bypasses_the_catalogue(read, tmp_path):
    normal = 1.5 * (1 - np.eye(4))
    hazvrp_geo.solve(normal, 7 * normal, [0, 5, 5, 5], capacity=15, out=tmp_path, language=PSEUDO)
    assert bypassing(opened(read, tmp_path / "convergence.html")) == set()


def test_the_search_for_english_finds_it(saved, read):
    hazvrp_geo.redraw(saved("risk"), language="en")
    assert {"Key and layers", "Zoom in", "Risk per 1,000 km driven"} <= bypassing(
        read(saved("risk") / "map.html")
    )


@pytest.mark.parametrize("language", ["de", "es", "fr"])
@pytest.mark.parametrize("name", ["plan", "fleet", "network"])
def test_nothing_overflows_on_a_phone_or_a_desk(saved, read, name, language):
    hazvrp_geo.redraw(saved(name), language=language)
    for path in pages_in(saved(name))[:2]:
        reader = opened(read, path, width=360)
        assert reader.page.get_attribute("html", "lang") == language
        assert reader.page.is_visible("#translation")
        assert reader.page.evaluate(OVERFLOWING) == []
        reader.page.set_viewport_size({"width": 1200, "height": 700})
        assert reader.page.evaluate(OVERFLOWING) == []


def test_names_stay_text_and_data_stay_english(saved, read, hazvrp):
    folder = saved("plan")
    hazvrp_geo.redraw(folder, language="en")
    before = {path: path.read_bytes() for path in folder.rglob("*.*")}
    assert hazvrp("map", folder, "--language", "fr")[0] == 0
    changed = {
        path.suffix or path.name
        for path in folder.rglob("*.*")
        if before[path] != path.read_bytes()
    }
    assert changed == {".html", ".gpx", ".json"}
    assert before[folder / "plan.json"] == (folder / "plan.json").read_bytes()
    texts = read(folder / "map.html").page.evaluate(ALL_TEXT)
    assert {STOP, STREET} <= set(texts)
    assert any(text.startswith("Près de ") for text in texts)
    sheets = [opened(read, path).text("body") for path in folder.glob("drivers/cheapest/*.html")]
    assert any(STOP in text and "Partez" in text for text in sheets)

    assert hazvrp("map", folder)[0] == 0
    assert '<html lang="fr">' in (folder / "map.html").read_text("utf-8")
    assert len(list(folder.rglob("*.*"))) == len(before)


def test_a_study_in_a_language_gives_the_page_that_redrawing_gives(saved, tmp_path):
    study = awkward_town(tmp_path / "inputs").study(radius_m=300, speed_exponent=1.5, language="DE")
    result = hazvrp_geo.risk(study, out=tmp_path / "out")
    page = (tmp_path / "out" / "map.html").read_text("utf-8")
    assert page == hazvrp_geo.redraw(saved("risk"), language="de").read_text("utf-8")
    assert result.summary["assumptions"][0]["name"] == "Risk model"
    assert result.summary["settings"]["language"] == "de"
    assert "camión cisterna" in (
        result.save(tmp_path / "es", language="es") / "map.html"
    ).read_text("utf-8")


def test_a_text_that_was_edited_in_the_saved_file_is_shown_as_edited(saved, tmp_path):
    folder = shutil.copytree(saved("risk"), tmp_path / "copy")
    summary = json.loads((folder / "risk.json").read_bytes())
    summary["assumptions"][1]["value"] = "Checked by the fire brigade"
    (folder / "risk.json").write_text(json.dumps(summary))
    assert "Checked by the fire brigade" in hazvrp_geo.redraw(folder, language="de").read_text(
        "utf-8"
    )


@pytest.mark.parametrize(
    ("sample", "kind"),
    [
        ("data/release-0.2.1/plan", "plan"),
        ("data/release-0.2.1/order", "designation"),
        *(("hazvrp_geo/io/format_1", kind) for kind in ("plan", "risk", "designation")),
    ],
)
def test_earlier_results_are_translated_as_far_as_their_contents_allow(
    read, tmp_path, sample, kind
):
    folder = shutil.copytree(TESTS / sample, tmp_path / "copy")
    reader = read(hazvrp_geo.redraw(folder, kind=kind, language="de", notify=print))
    assert "Annahmen und ihre Quellen" in reader.text("#assumptions")
    assert "Jede Person im Radius eines Unfalls ist gefährdet" in reader.text("#assumptions")
    assert all(
        "Die Verkehrszeichen" in path.read_text("utf-8") for path in folder.glob("drivers/*/*.html")
    )
