"""Boundaries as towns have them: with notches and enclaves, and exported in pieces."""

from itertools import pairwise

import geopandas
import pytest
import shapely

from data_pipeline.boundary import read_boundary
from hazvrp_geo import InputError, designate
from hazvrp_geo.api.orders import prepare_evaluator
from tests.hazvrp_geo.orders.towns import BOUNDARY, SETTINGS, drawn, line_on, names, three_ways

ENCLAVE = shapely.box(-700, -2000, 700, -1000)


def edges(polygon):
    return [(shapely.LineString(ends), {}) for ends in pairwise(polygon.exterior.coords)]


def read(town, *features):
    area, warnings = read_boundary(drawn(town, "area", *features), crs=None)
    return geopandas.GeoSeries([area], crs=4326).to_crs(town.crs).area[0], warnings


@pytest.mark.parametrize(
    "cut",
    [
        shapely.box(-700, -3000, 700, -1000),
        shapely.box(-1000, -3000, 1000, -1500),
        shapely.box(-4000, -3000, 4000, -1460),
        ENCLAVE,
    ],
    ids=["notch", "on the line", "just outside", "enclave"],
)
def test_a_bypass_may_leave_the_town_and_come_back(town, cut):
    three_ways(town)
    boundary = drawn(town, "cut", (BOUNDARY.difference(cut), {}))
    town.stop("depot", (-3500, 0))
    town.stop("east", (3500, 0))
    result = designate(town.study(**SETTINGS, boundary=boundary))
    assert names(result) == {"West Road", "Bypass", "East Road"}
    assert len(result.summary["sections"]) == 4
    assert result.summary["cases"]["order"]["harm"] < 0.2
    assert result.summary["cases"]["order"]["against_km"] == 0


def test_no_gateway_lies_on_an_enclave(town):
    three_ways(town)
    town.way((-1000, -1500), (0, -1200), tags={"name": "Dead End"})
    boundary = drawn(town, "holed", (BOUNDARY.difference(ENCLAVE), {}))
    gateways = prepare_evaluator(town.study(boundary=boundary, through_trips=10)).demand.gateways
    assert [gateway.name for gateway in gateways] == ["East Road (east)", "West Road (west)"]


def test_a_relation_is_read_without_its_centre(town):
    area_m2, (warning,) = read(town, (BOUNDARY, {}), (shapely.Point(0, 0), {}))
    assert area_m2 == pytest.approx(BOUNDARY.area, rel=1e-3)
    assert (warning.code, warning.values["features"]) == ("not_an_area", "feature 2")


def test_the_ways_of_a_relation_are_joined_into_rings(town):
    area_m2, warnings = read(town, *edges(BOUNDARY), *edges(ENCLAVE))
    assert area_m2 == pytest.approx(BOUNDARY.area - ENCLAVE.area, rel=1e-3)
    assert warnings == []


@pytest.mark.parametrize("others", [[], edges(ENCLAVE)])
def test_a_ring_with_a_gap_is_refused(town, others):
    with pytest.raises(InputError, match="do not close into a ring: one ends at lat"):
        read(town, *edges(BOUNDARY)[1:], *others)


def test_several_areas_are_named(town):
    neighbour = shapely.box(5000, 0, 6000, 1000)
    area_m2, (warning,) = read(town, (BOUNDARY, {"name": "Au"}), (neighbour, {"name": "Berg"}))
    assert area_m2 == pytest.approx(BOUNDARY.area + neighbour.area, rel=1e-3)
    assert (warning.code, warning.values["features"]) == ("several_areas", "Au, Berg")
    assert read(town, (BOUNDARY.union(neighbour), {}))[1] == []


def layers(town, **shapes):
    path = town.folder / "layers.gpkg"
    for name, shape in shapes.items():
        geopandas.GeoSeries([shape], crs=town.crs).to_crs(4326).to_file(path, layer=name)
    return path


def test_several_layers_are_named_unless_one_is_the_boundary(town):
    merged, warnings = read_boundary(layers(town, city=ENCLAVE, county=BOUNDARY), crs=None)
    assert [text.code for text in warnings] == ["several_boundary_layers", "several_areas"]
    chosen, (warning,) = read_boundary(layers(town, boundary=ENCLAVE), crs=None)
    assert warning.code == "boundary_layer"
    assert chosen.area / merged.area == pytest.approx(ENCLAVE.area / BOUNDARY.area, rel=1e-2)


def test_the_layers_of_an_order_are_named(town):
    three_ways(town)
    town.stop("depot", (-3500, 0))
    town.stop("east", (3500, 0))
    order = layers(town, draft=line_on("Bypass")[0], final=line_on("High Street")[0])
    warnings = prepare_evaluator(town.study(order=order)).log.warnings
    assert any("read as one order: draft, final" in text for text in warnings)
