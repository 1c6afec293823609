from pathlib import Path

import osmium
import pytest
from pyproj import Transformer

import hazvrp_geo
from data_pipeline.grid import Grid, local_crs
from data_pipeline.population import read_population
from data_pipeline.stops import read_stops

FOLDER = Path(hazvrp_geo.__file__).parent / "demo_data"


def test_raster_holds_everyone_and_reaches_1600_m_beyond_every_road():
    crs = local_crs(-71.26, -29.96)
    nodes = [
        (n.lon, n.lat) for n in osmium.FileProcessor(FOLDER / "roads.osm.pbf", osmium.osm.NODE)
    ]
    x, y = Transformer.from_crs(4326, crs, always_xy=True).transform(*zip(*nodes, strict=True))
    circles = Grid.covering(crs, (min(x) - 1600, min(y) - 1600, max(x) + 1600, max(y) + 1600), 100)
    assert read_population([FOLDER / "population.tif"], circles).known.min() == 1
    region = Grid.covering(crs, (-25e3, -25e3, 25e3, 25e3), 100)
    assert read_population([FOLDER / "population.tif"], region).people.sum() == pytest.approx(
        451_834
    )


def test_stops_fill_four_trucks_and_the_data_stay_small():
    stops = read_stops(FOLDER / "stops.csv")
    assert (len(stops), stops.warnings) == (21, ())
    assert 3 < stops.demands.sum() / 32_000 <= 4
    assert sum(path.stat().st_size for path in FOLDER.iterdir()) < 2_000_000
