"""The examples in the manual run, and its tables and links match the product."""

import json
import re
import shlex
import shutil
from pathlib import Path

import nbformat
import pandas as pd
import pytest
import shapely
from nbclient import NotebookClient

from data_pipeline.roads import access
from data_pipeline.roads.classes import SPEEDS_KPH
from hazvrp_geo.cli.app import app
from risk_models.materials import MATERIALS
from tests.standins import StandIn

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]


def text_of(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def blocks(name, language):
    return re.findall(rf"```{language}\n(.*?)```", text_of(name), re.DOTALL)


@pytest.fixture
def beside_the_demo(demo_folder, tmp_path, monkeypatch):
    """Work in a folder with the demo's inputs, cut to eight customers to save time."""
    shutil.copytree(demo_folder / "inputs", tmp_path / "demo" / "inputs")
    stops = tmp_path / "demo" / "inputs" / "stops.csv"
    stops.write_bytes(b"".join(stops.read_bytes().splitlines(keepends=True)[:10]))
    monkeypatch.chdir(tmp_path)
    return tmp_path


def commands(name):
    lines = "".join(blocks(name, "sh")).splitlines()
    assert all(line.startswith("hazvrp ") for line in lines)
    return [shlex.split(line)[1:] for line in lines]


def test_tutorial_for_a_carrier(demo_folder, tmp_path, monkeypatch, hazvrp):
    shutil.copytree(demo_folder / "inputs", tmp_path / "demo" / "inputs")
    monkeypatch.chdir(tmp_path)
    first, *others = commands("planning.md")
    assert first == ["demo", "--out", "demo"]
    for arguments in others:
        status, printed = hazvrp(*arguments)
        assert status == 0, printed
    assert len(list(tmp_path.glob("*/map.html"))) == 4
    assert (tmp_path / "costs" / "equilibrium.json").exists()
    evaluation = json.loads((tmp_path / "town-today" / "evaluation.json").read_bytes())
    assert evaluation["through_routing_test"]["passed"] is not None


def test_tutorial_for_an_order(demo_folder, tmp_path, monkeypatch, hazvrp):
    """The stand-in answers with the middle of the demo city, whatever the place is called."""
    monkeypatch.setattr("hazvrp_geo.orders.effort._TOWN_WORK", 4_000_000)
    monkeypatch.chdir(tmp_path)
    inputs, (first, *others) = demo_folder / "inputs", commands("council.md")
    copied = {
        "counted.csv": "draft/assumed_shipments.csv",
        "amended.geojson": "counted/order.geojson",
    }
    with StandIn() as server:
        server.load_osm(inputs / "roads.osm.pbf")
        for number, stop in enumerate(pd.read_csv(inputs / "stops.csv")[1::3].itertuples(), 10**12):
            station = {"lat": stop.lat, "lon": stop.lon, "tags": {"amenity": "fuel"}}
            server.elements["node", number] = {"type": "node", "id": number} | station
        server.places[first[2]] = shapely.box(-71.275, -29.935, -71.235, -29.895)
        first += [
            f"--{x}-url={server.url}/{x}" for x in ("overpass", "nominatim", "ghs", "worldpop")
        ]
        first += ["--population", inputs / "population.tif"]
        for arguments in (first, *others):
            for name in copied.keys() & set(arguments):
                shutil.copy(copied[name], name)
            status, printed = hazvrp(*arguments)
            assert status == 0, printed
    found = {x.parent.name: json.loads(x.read_bytes()) for x in tmp_path.glob("*/designation.json")}
    harm = {name: summary["cases"]["order"]["harm"] for name, summary in found.items()}
    assert [found[x]["assumed_traffic"] for x in ("draft", "counted")] == [True, False]
    assert 0 < len(found["bans"]["sections"]) <= 5
    assert harm["amended"] == pytest.approx(harm["counted"], rel=0.005)
    assert max(harm.values()) < 1


def test_notebook_ends_in_a_folium_map(tmp_path):
    notebook = nbformat.read(ROOT / "docs" / "notebook.ipynb", as_version=4)
    NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    page = notebook.cells[-1].outputs[-1].data["text/html"]
    assert "L.map(" in page
    assert "Closed zone" in page


def test_python_examples(beside_the_demo, capsys):
    exec("\n".join(blocks("api.md", "python")), {})
    assert 0 < float(capsys.readouterr().out.split()[0]) < 1


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", x).lower().replace(" ", "-") for x in headings]


def test_every_flag_in_the_manual_exists():
    from typer.main import get_command

    group = get_command(app)
    options = [x for command in (group, *group.commands.values()) for x in command.params]
    flags = {flag for option in options for flag in option.opts + option.secondary_opts}
    manual = "".join(page.read_text("utf-8") for page in PAGES)
    # Flags on a line with `python` belong to a benchmark script.
    named = set(
        re.findall(r"(?<![\w-])--[a-z][a-z-]+[a-z]\b(?!-)", re.sub(".*python .*", "", manual))
    )
    assert named - flags == {"--help"}


def test_road_rules_page_names_every_key():
    keys = (
        access.MODES,
        access.NARROW_MODES,
        access.HAZMAT_KEYS,
        access.CATEGORY_KEYS,
        access.LIMITS,
    )
    page = text_of("road-rules.md")
    assert [key for group in keys for key in group if f"`{key}`" not in page] == []


def test_model_page_gives_the_defaults():
    page = text_of("model.md")
    for name, material in MATERIALS.items():
        start = rf"`{name}` \| {material.un_number} \| {material.radius_m:,.0f} m"
        assert re.search(f"{start} .* {material.tunnel_code}", page)
    for highway, kph in SPEEDS_KPH.items():
        assert re.search(rf"`{highway.removesuffix('_link')}`.*\| {kph:g} \|", page)
