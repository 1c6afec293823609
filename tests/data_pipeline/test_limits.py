"""Every input has a limit. A file may reach it, and is refused one row later."""

import json
import tracemalloc

import geopandas
import openpyxl
import pyogrio
import pytest

from data_pipeline import carrier, fleet, limits, road_rates, shipments, vectors, zones
from data_pipeline.errors import InputError
from data_pipeline.tables import sheets
from data_pipeline.wind import reading as wind

MOST = 30
SQUARE = '"POLYGON((9 48,9.1 48,9.1 48.1,9 48))"'


def table(header, row):
    return lambda count: "\n".join([header, *(row.format(n=n, deg=n * 11) for n in range(count))])


def geojson(geometry):
    feature = {"type": "Feature", "properties": {"name": "A"}, "geometry": geometry}
    return lambda count: json.dumps({"type": "FeatureCollection", "features": [feature] * count})


def line(count):
    return {"type": "LineString", "coordinates": [[9 + n / 1e4, 48] for n in range(count)]}


def gpx(count):
    points = "".join(f'<trkpt lat="48" lon="{9 + n / 1e4}"/>' for n in range(count))
    return f"<gpx><trk><trkseg>{points}</trkseg></trk></gpx>"


def epw(count):
    hours = (f"2020,1,1,{n % 24 + 1}" + ",0" * 16 + f",{n * 11},3" for n in range(count))
    return "\n".join(["LOCATION,A", *["HEADER"] * 7, *hours])


def read_shipments(path):
    options = {"materials": ["petrol"], "default": "petrol", "crs": None, "encoding": None}
    return shipments.read_shipments(path, **options)


def read_zones(path):
    return zones.read_zones(path, crs=None, weighted=False)


def read_routes(path):
    return carrier.read_carrier_routes(path, ["depot"], crs=None)


def read_rates(path):
    return road_rates.read_road_rates(path, crs=None)


TRIANGLE = {"type": "Polygon", "coordinates": [[[9, 48], [9.1, 48], [9.1, 48.1], [9, 48]]]}
INPUTS = [
    (shipments, "SHIPMENTS", "csv", table("from,to,trips", "a,b,{n}"), read_shipments),
    (
        fleet,
        "FLEET_ROWS",
        "csv",
        table("type,depot,count,capacity", "t{n},d,1,9"),
        fleet.read_fleet,
    ),
    (wind, "WIND_HOURS", "csv", table("hour,direction,speed", "1,{deg},3"), wind.read_wind),
    (wind, "WIND_HOURS", "epw", epw, wind.read_wind),
    (zones, "ZONES", "csv", table("name,wkt", "z{n}," + SQUARE), read_zones),
    (zones, "ZONES", "geojson", geojson(TRIANGLE), read_zones),
    (vectors, "DRAWN_FEATURES", "csv", table("name,wkt", "z{n}," + SQUARE), vectors.read_vector),
    (vectors, "DRAWN_FEATURES", "geojson", geojson(line(2)), vectors.read_vector),
    (road_rates, "DRAWN_FEATURES", "csv", table("way_id,factor", "1{n},2"), read_rates),
    (carrier, "TRACK_POINTS", "gpx", gpx, read_routes),
    (carrier, "TRACK_POINTS", "geojson", lambda count: geojson(line(count))(1), read_routes),
]


@pytest.mark.parametrize(("module", "name", "suffix", "content", "read"), INPUTS)
def test_a_file_may_reach_its_limit(tmp_path, monkeypatch, module, name, suffix, content, read):
    limit, path = getattr(limits, name), tmp_path / f"input.{suffix}"
    monkeypatch.setattr(module, name, limit._replace(most=MOST))
    path.write_text(content(MOST))
    read(path)
    path.write_text(content(MOST + 1))
    with pytest.raises(InputError, match=f"input.{suffix} has too many {limit.things}; .* {MOST}"):
        read(path)


def test_reading_stops_at_the_limit(tmp_path, monkeypatch):
    path, rows_read, split = tmp_path / "fleet.csv", [], sheets._split
    path.write_text(table("type,depot,count,capacity", "t{n},d,1,9")(50_000))
    monkeypatch.setattr(
        sheets, "_split", lambda *given: (rows_read.append(row) or row for row in split(*given))
    )
    with pytest.raises(InputError, match="the limit is 1,000"):
        fleet.read_fleet(path)
    assert len(rows_read) < 2_000


def points_file(path, count, columns=1):
    """Write points along the 48th parallel, at each whole degree from 0."""
    table = {f"column_{n}": ["text"] * count for n in range(columns)}
    points = geopandas.points_from_xy(range(count), [48] * count)
    geopandas.GeoDataFrame(table, geometry=points, crs=4326).to_file(path)
    return path


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "fgb", "kml"])
def test_a_layer_is_refused_unread_and_only_the_part_wanted_counts(tmp_path, monkeypatch, suffix):
    path = points_file(tmp_path / f"points.{suffix}", MOST + 10)
    limit = limits.TABLE_ROWS._replace(most=MOST)
    _, shapes = vectors.read_features(path, {}, near=(-1, 47, MOST - 0.5, 49), limit=limit)
    assert len(shapes) == MOST
    monkeypatch.delattr(pyogrio, "read_dataframe")
    for near in (None, (-1, 47, MOST + 0.5, 49)):
        with pytest.raises(InputError, match=f"too many rows; the limit is {MOST}"):
            vectors.read_features(path, {}, near=near, limit=limit)


@pytest.mark.parametrize("suffix", ["gpkg", "geojson"])
def test_a_limit_reserves_no_memory(tmp_path, suffix):
    path = points_file(tmp_path / f"points.{suffix}", 3, columns=5)
    tracemalloc.start()
    try:
        vectors.read_features(path, {})
        _, peak_bytes = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak_bytes < limits.TABLE_ROWS.most


def test_a_workbook_has_the_same_limit(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "fleet.xlsx"
    for row in [["type", "depot", "count", "capacity"], *[["t", "d", 1, 9]] * 1200]:
        book.active.append(row)
    book.save(path)
    with pytest.raises(InputError, match="the limit is 1,000"):
        fleet.read_fleet(path)
