"""`to_folium` in Chromium, with the network blocked."""

from dataclasses import replace

import folium
import pytest

import hazvrp_geo
from hazvrp_geo.io.folium_map import to_folium
from tests.maps.awkward import AWKWARD, STOP, STREET, evaluate_awkward_town


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    folder = tmp_path_factory.mktemp("folium")
    town, result = evaluate_awkward_town(folder / "inputs", folder / "out")
    return town, result, folder / "out"


@pytest.fixture
def show(read, tmp_path):
    def open_map(town_map):
        town_map.save(tmp_path / "map.html")
        return read(tmp_path / "map.html", ready=".hazvrp-legend")

    return open_map


def tooltip_at(reader, town_map, lon, lat):
    centre = f"at => {{ {town_map.get_name()}.setView(at, 16, {{ animate: false }}); }}"
    reader.page.evaluate(centre, [lat, lon])
    size = reader.page.viewport_size
    reader.page.mouse.move(0, 0)
    reader.page.mouse.move(size["width"] / 2, size["height"] / 2)
    return " ".join(reader.page.locator(".leaflet-tooltip").last.text_content().split())


def listed_layers(reader):
    labels = reader.page.locator(".leaflet-control-layers-overlays label").all()
    return {x.text_content().strip(): x.locator("input").is_checked() for x in labels}


def test_a_users_own_marker_draws_and_is_listed(planned, show):
    town, result, _ = planned
    town_map = to_folium(result)
    own = folium.FeatureGroup("Mine").add_to(town_map)
    folium.Marker(town.lon_lat(1000, 500)[::-1], popup="Town hall").add_to(own)
    reader = show(town_map)
    assert reader.page.evaluate("document.querySelector('.leaflet-marker-icon').naturalWidth")
    reader.page.click(".leaflet-marker-icon")
    assert reader.text(".leaflet-popup-content") == "Town hall"
    layers = listed_layers(reader)
    assert all(layers[name] for name in ("Mine", "Stops", "Population", "Roads", "Critical roads"))
    routes = {name: shown for name, shown in layers.items() if name.startswith("Routes")}
    assert len(routes) == len(result.summary["strategies"]) + 1  # Today's routes too.
    assert all(shown == ("recommended" in name) for name, shown in routes.items())


def test_names_stay_text_in_a_loaded_result(planned, show):
    town, _, folder = planned
    result = hazvrp_geo.load(folder)
    result.summary["strategy_texts"] = {result.summary["recommended"]: {"label": AWKWARD}}
    town_map = to_folium(result)
    reader = show(town_map)
    assert tooltip_at(reader, town_map, *town.lon_lat(2000, 1000)) == f"{STOP}Demand 6"
    assert STREET in tooltip_at(reader, town_map, *town.lon_lat(500, 0))
    assert listed_layers(reader)[f"Routes: {AWKWARD} (recommended)"]


def test_a_risk_study_says_where_population_is_assumed(planned, show):
    town = planned[0]
    town_map = to_folium(hazvrp_geo.risk(town.study(radius_m=300)))
    folium.LayerControl(collapsed=False).add_to(town_map)
    reader = show(town_map)
    assert reader.page.locator(".leaflet-control-layers-overlays").count() == 1
    assert list(listed_layers(reader)) == ["Roads by risk", "Population"]
    assert "From the data" in tooltip_at(reader, town_map, *town.lon_lat(700, 1000))
    assert "Partly assumed" in str(town_map.get_root().render())


def test_the_population_lies_under_its_own_ground(planned):
    town, result, _ = planned
    children = to_folium(result)._children.values()
    (picture,) = (x for x in children if isinstance(x, folium.raster_layers.ImageOverlay))
    _, (_, east) = picture.bounds
    assert east == pytest.approx(town.lon_lat(town.raster_bounds[2], 0)[0], abs=0.002)


def test_icon_fonts_are_linked_only_when_used(planned):
    town_map = to_folium(planned[1])
    assert "awesome-markers.js" not in town_map.get_root().render()
    folium.Marker((48, 9), icon=folium.Icon(color="red")).add_to(town_map)
    assert "awesome-markers.js" in town_map.get_root().render()


def test_what_cannot_be_drawn_is_refused(planned):
    result = planned[1]
    with pytest.raises(hazvrp_geo.InputError, match="result must be a Result"):
        to_folium(None)
    with pytest.raises(hazvrp_geo.InputError, match="matrices has no map"):
        to_folium(replace(result, summary={"kind": "matrices"}))
    with pytest.raises(hazvrp_geo.InputError, match="tiles must be"):
        to_folium(result, tiles="Atlantis")
