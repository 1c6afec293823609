"""The files for a planner's own tools, read without our code."""

import csv
import json
import math
import re
from pathlib import Path
from xml.etree import ElementTree

import geopandas
import numpy as np
import pyogrio
import pytest
import rasterio
import shapely

import hazvrp_geo
from hazvrp_geo.io.gpx import gpx_text
from hazvrp_geo.io.saving import write_result
from tests.maps.awkward import FORMULA, STOP, STREET

GPX = "{http://www.topografix.com/GPX/1/1}"


def test_routes_geojson_holds_every_route_exactly(saved):
    result, out = saved
    features = json.loads((out / "routes.geojson").read_bytes())["features"]
    for feature, route in zip(features, result.layers["routes"].to_dict("records"), strict=True):
        line = shapely.get_coordinates(route.pop("geometry")).tolist()
        assert feature["geometry"] == {"type": "LineString", "coordinates": line}
        assert route.items() <= feature["properties"].items()


def test_rota_and_drivers_files_agree_with_the_plans(saved):
    result, out = saved
    plans = result.summary["strategies"]["road_game"]["plans"]
    with (out / "rota.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [int(row["round"]) for row in rows] == list(range(1, 11))
    assert [int(row["plan"]) - 1 for row in rows] == result.summary["rota"]["plans"]
    cells = {"007": f"{STOP} (007)", "b": f"'{FORMULA} (b)"}
    routes = result.layers["routes"].set_index(["strategy", "plan", "truck"])
    for row in rows:
        for truck, (stop,) in enumerate(plans[int(row["plan"]) - 1]["routes"], 1):
            assert row[f"truck_{truck}"] == cells[stop]
            path = out / "drivers" / "road_game" / f"plan-{row['plan']}-truck-{truck}.gpx"
            gpx = ElementTree.parse(path)
            names = [name.text for name in gpx.findall(f"{GPX}wpt/{GPX}name")]
            assert names == ["Depot: Yard", f"1. {STOP if stop == '007' else FORMULA}"]
            track = [(float(x.get("lon")), float(x.get("lat"))) for x in gpx.iter(f"{GPX}trkpt")]
            route = routes.loc["road_game", int(row["plan"]) - 1, truck - 1]
            assert track == list(route.geometry.coords)
            sheet = path.with_suffix(".html").read_text(encoding="utf-8")
            assert f"<td>{route['length_km']:.1f}</td><td>Depot</td>" in sheet


def test_control_characters_do_not_break_gpx():
    text = gpx_text("t", [{"lat": 1, "lon": 2, "name": "a\x0bb", "id": "x"}], "")
    assert ElementTree.fromstring(text).findtext(f"{GPX}wpt/{GPX}name") == "Depot: a b"


def test_geopackage_holds_every_layer(saved):
    result, out = saved
    assert set(pyogrio.list_layers(out / "plan.gpkg")[:, 0]) == {*result.layers, "layer_styles"}
    stops = geopandas.read_file(out / "plan.gpkg", layer="stops")
    assert stops["id"].tolist() == ["depot", "007", "b"]
    assert stops.crs == "EPSG:4326"
    assert STREET in geopandas.read_file(out / "plan.gpkg", layer="road_use")["name"].tolist()


def test_each_layer_has_a_qgis_style_on_its_own_fields(saved):
    result, out = saved
    styles = pyogrio.read_dataframe(out / "plan.gpkg", layer="layer_styles")
    assert set(styles["f_table_name"]) == {name for name, x in result.layers.items() if len(x)}
    assert styles["useAsDefault"].all()
    by_field = {}
    for name, qml in zip(styles["f_table_name"], styles["styleQML"], strict=True):
        renderer = ElementTree.fromstring(qml).find("renderer-v2")
        assert renderer.find("symbols/symbol/layer") is not None
        by_field[name] = set(re.findall(r"[a-z_]{4,}", renderer.get("attr", "")))
        assert by_field[name] <= set(result.layers[name].columns)
    assert by_field["road_use"] == {"risk_per_km", "passes_people_game"}


def test_geotiff_holds_individual_risk_in_its_place(town, tmp_path):
    town.way((0, 0), (3000, 0))
    town.stop("depot", (0, 0))
    town.stop("a", (3000, 0))
    hazvrp_geo.plan(town.study(radius_m=500, incident_rate=1e-6), out=tmp_path / "out")
    places = geopandas.GeoSeries(shapely.points([(1500, 300), (1500, -530)]), crs=town.crs)
    with rasterio.open(tmp_path / "out/plan_rasters/individual_risk_cheapest.tif") as file:
        values = np.ravel(list(file.sample(shapely.get_coordinates(places.to_crs(file.crs)))))
        assert "not of death" in file.descriptions[0]
    chord_km = 2 * math.sqrt(0.5**2 - 0.3**2)
    assert values == pytest.approx([2 * 1e-6 * chord_km, 0], rel=0.03)


def test_customers_at_the_depot_in_an_empty_land(town, tmp_path):
    """No road is driven and nobody is exposed, so every scale and curve is empty."""
    town.way((0, 0), (1000, 0))
    town.stop("depot", (0, 0))
    town.stop("a", (0, 0))
    town.density = lambda x, y: np.where(y > 700, 10.0, 0.0) * (x < -600)
    hazvrp_geo.plan(town.study(), out=tmp_path / "out")
    page = hazvrp_geo.redraw(tmp_path / "out").read_text(encoding="utf-8")
    assert "No safer routes were found" in page
    routes = geopandas.read_file(tmp_path / "out" / "routes.geojson")
    assert shapely.get_num_points(routes.geometry).tolist() == [2] * 5


def test_one_result_gives_the_same_bytes(saved, tmp_path):
    result, out = saved
    write_result(result, tmp_path)
    files = [path for path in tmp_path.rglob("*") if path.is_file()]
    assert len(files) > 20
    for path in files:
        assert path.read_bytes() == (out / path.relative_to(tmp_path)).read_bytes(), path.name


def test_the_manual_names_every_field(saved):
    result, _ = saved
    manual = (Path(__file__).parents[3] / "docs" / "outputs.md").read_text(encoding="utf-8")
    named = set(re.findall(r"\w+", " ".join(re.findall(r"`([^`]+)`", manual))))

    def fields(value):
        if isinstance(value, list):
            return {name for item in value for name in fields(item)}
        if not isinstance(value, dict):
            return set()
        keyed_by_data = "settings", "incident_rates_per_km", "societal_risk_by_material", "values"
        inner = [item for name, item in value.items() if name not in keyed_by_data]
        return set(value) | fields(inner)

    columns = {column for layer in result.layers.values() for column in layer} - {"geometry"}
    strategy = "_(" + "|".join(["current", *result.summary["strategies"]]) + ")$"
    columns = {re.sub(strategy, "_STRATEGY", column) for column in columns}
    assert (fields(result.summary) | columns | set(result.layers)) - named == set()
