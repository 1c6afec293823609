import geopandas
import numpy as np
import pytest
import shapely
from pyproj import Transformer
from rasterio import Affine

from data_pipeline.errors import InputError
from data_pipeline.grid import Grid, local_crs
from data_pipeline.population import read_population
from tests.standins import geotiff

LOCAL = local_crs(8.7, 49.4)
GRID = Grid.covering(LOCAL, (-4000, -4000, 4000, 4000), 50)


@pytest.fixture
def layer(tmp_path):
    def write(shapes, values, column="population"):
        path = tmp_path / f"{len(list(tmp_path.iterdir()))}.gpkg"
        geopandas.GeoDataFrame({column: values}, geometry=list(shapes), crs=LOCAL).to_file(path)
        return path

    return write


def at(array, x_m, y_m):
    return array[int((4000 - y_m) // 50), int((x_m + 4000) // 50)]


def squares(side_m, count):
    x, y = (np.mgrid[:count, :count].reshape(2, -1) - count / 2) * side_m
    return shapely.box(x, y, x + side_m, y + side_m)


def test_polygon_half_outside_gives_half_its_people(layer):
    ring = shapely.box(3000, -1010, 5000, 1010) - shapely.box(3500, -500, 4500, 500)
    found = read_population([layer([ring], [1000], "EW")], GRID, column="ew")
    assert found.people.sum() == pytest.approx(500)
    assert at(found.people, 3700, 0) == 0
    assert at(found.people, 3200, 0) == pytest.approx(1000 * 50**2 / ring.area)


def test_polygons_of_density(layer):
    path = layer([shapely.box(0, 0, 2000, 1000)], [40])
    assert read_population([path], GRID, units="per_ha").people.sum() == pytest.approx(8000)


def test_cells_that_a_grid_omits_are_empty_but_land_beyond_it_is_unknown(layer):
    cells = squares(500, 8)
    cells = cells[~shapely.intersects(cells, shapely.box(-900, -900, 900, 900))]
    found = read_population([layer(cells, [10] * len(cells))], GRID)
    assert (at(found.known, 0, 0), at(found.people, 0, 0)) == (1, 0)
    assert found.known.sum() * 50**2 == pytest.approx(4000**2)
    assert "4.0 km²" in found.warnings[0]


def test_street_between_zones_is_empty_but_a_wide_gap_is_unknown(layer):
    zones = [
        shapely.box(-3000, -2000, -2000, 2000),
        shapely.box(-1900, -2000, 0, 2000),
        shapely.box(1500, -2000, 2000, 2000),
    ]
    known = read_population([layer(zones, [5, 6, 7])], GRID).known
    assert (at(known, -1950, 0), at(known, 700, 0), at(known, 2100, 0)) == (1, 0, 0)


@pytest.mark.parametrize("value", [np.nan, -1, -99999, 3.4e38])
def test_feature_without_a_count_is_unknown(layer, value):
    found = read_population([layer(squares(500, 5), [10] * 12 + [value] + [10] * 12)], GRID)
    assert found.people.sum() == pytest.approx(240)
    assert at(found.known, 0, 0) == 0
    assert "1 feature has" in found.warnings[0]


def test_overlapping_files_count_once(layer):
    cells = squares(333, 6)
    files = [layer(cells[:24], [10] * 24), layer(cells[12:], [10] * 24)]
    assert read_population(files, GRID).people.sum() == pytest.approx(360)


def test_total_among_its_parts_is_reported(layer):
    path = layer([*squares(500, 2), shapely.box(-500, -500, 500, 500)], [1, 1, 1, 1, 4])
    assert "overlap" in read_population([path], GRID).warnings[0]


def test_points_cover_the_land_between_them(layer):
    path = layer(shapely.centroid(squares(1000, 4)), [10] * 16)
    found = read_population([path], GRID)
    assert found.people.sum() == 160
    assert (at(found.known, 0, 0), at(found.known, 1700, 0)) == (1, 0)
    assert "centres of 1,000 m cells" in found.warnings[-1]
    with pytest.raises(InputError, match="no area for a density"):
        read_population([path], GRID, units="per_km2")


def test_extra_people_are_counts_on_top_and_cover_nothing(layer, tmp_path):
    base = tmp_path / "base.tif"
    base.write_bytes(geotiff(np.full((2, 2), 500.0), LOCAL, Affine(1000, 0, 0, 0, -1000, 0)))
    lon, lat = Transformer.from_crs(LOCAL, 4326, always_xy=True).transform(-1025, 2025)
    table = tmp_path / "extra.csv"
    table.write_text(f"name,lat,lon,people\nStadium,{lat},{lon},30000\nSwapped,{lon},{lat},5\n")
    plain = read_population([base], GRID, units="per_km2")
    found = read_population([base], GRID, units="per_km2", extra=table)
    assert (found.people.sum(), at(found.people, -1025, 2025)) == (pytest.approx(32000), 30000)
    assert np.array_equal(found.known, plain.known)
    assert "line 3 (Swapped)" in found.warnings[0]
    hospital = layer([shapely.box(0, -200, 100, 200)], [900], "people")
    assert read_population([base], GRID, extra=hospital).people.sum() == pytest.approx(2900)
    with pytest.raises(InputError, match="feature 1 has an empty or negative"):
        read_population([base], GRID, extra=layer([shapely.Point(0, 0)], [-1]))


def test_faults_are_named(layer):
    with pytest.raises(InputError, match=r"--population-column.*'EW'"):
        read_population([layer(squares(100, 1), [1], "EW")], GRID)
    with pytest.raises(InputError, match="is a line"):
        read_population([layer([shapely.LineString([(0, 0), (9, 9)])], [1])], GRID)
    with pytest.raises(InputError, match="Use one of count, per_km2, per_ha"):
        read_population([layer(squares(100, 1), [1])], GRID, units="acre")


def test_polygons_elsewhere_are_all_unknown(layer):
    assert not read_population([layer([shapely.box(1e5, 0, 2e5, 1e3)], [9])], GRID).known.any()


def test_helsinki_keeps_its_total_and_is_partial(cities):
    grid = Grid.covering(local_crs(24.94, 60.17), (-3000, -3000, 3000, 3000), 40)
    found = read_population([cities / "helsinki" / "population_grid_2020.gpkg"], grid)
    assert found.people.sum() == pytest.approx(71_724, rel=1e-12)
    assert 92 * 0.25**2 < found.known.sum() * 0.04**2 < 7.1  # Its cells; their convex hull.
