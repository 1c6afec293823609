import json

import geopandas
import numpy as np
import openpyxl
import pytest
import shapely
from pyproj import Transformer

from data_pipeline.errors import InputError
from data_pipeline.limits import MAX_STOPS
from data_pipeline.stops import read_stops

CLEAN = """id,name,lat,lon,demand
depot,Depot Süd,49.411727,8.640986,0
007,Müller,49.392,8.778,6000
NA,,49.4,8.7,12.5
"""
IDS, NAMES = ("depot", "007", "NA"), ("Depot Süd", "Müller", "NA")
LAT, LON, DEMANDS = [49.411727, 49.392, 49.4], [8.640986, 8.778, 8.7], [0, 6000, 12.5]
HEADER, DEPOT, FIRST, SECOND = CLEAN.splitlines(keepends=True)
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def stops_of(tmp_path):
    def read(content, **options):
        path = tmp_path / "stops.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_stops(path, **options)

    return read


def assert_clean(stops):
    assert (stops.ids, stops.names) == (IDS, NAMES)
    assert stops.demands.tolist() == DEMANDS
    np.testing.assert_allclose([stops.lat, stops.lon], [LAT, LON], rtol=0, atol=1e-9)


def frame():
    columns = {"ID": IDS, "Name": [*NAMES[:2], None], "Demand": [np.nan, *DEMANDS[1:]]}
    return geopandas.GeoDataFrame(columns, geometry=shapely.points(LON, LAT), crs=4326)


FORMS = {
    "clean": CLEAN,
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
    },
    "windows lines": CLEAN.replace("\n", "\r\n"),
    "old mac lines": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "decimal commas": GERMAN,
    "thousands points": GERMAN.replace("6000", "6.000"),
    "separator line": "sep=;\n" + GERMAN,
    "stray blanks": CLEAN.replace(",", " ,\xa0 "),
    "empty rows": CLEAN.replace("\n", "\n\n,,,,\n"),
    "title": "Deliveries, week 12; name and demand\n\n" + CLEAN,
    "comments": "# " + HEADER + DEPOT + "# closed, for now\n" + FIRST + SECOND,
    "headings": "Stop ID,NAME,Latitude (°N),Lng,Quantity [l]\n" + DEPOT + FIRST + SECOND,
    "x and y": CLEAN.replace("lat,lon", "Y,X"),
    "depot last": HEADER + FIRST + SECOND + DEPOT,
    "repeated header": HEADER + DEPOT + HEADER + FIRST + SECOND,
    "trailing commas": HEADER + (DEPOT + FIRST + SECOND).replace("\n", ",\n"),
    "units": CLEAN.replace("6000", "6000 L"),
    "total": CLEAN + "Total,,,,6012.5\n",
    "kept as text": CLEAN.replace("007", '="007"'),
}


@pytest.mark.parametrize("content", FORMS.values(), ids=FORMS)
def test_csv_as_people_save_it(stops_of, content):
    assert_clean(stops_of(content))


def test_workbook_with_a_cover_sheet_a_title_and_formatted_ids(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet("Stops")
    sheet.append([None, "Deliveries"])
    sheet.append([None, *HEADER.strip().split(",")])
    for row in zip(["depot", 7, "NA"], [*NAMES[:2], None], LAT, LON, DEMANDS, strict=True):
        sheet.append([None, *row])
    sheet["B4"].number_format = "000"
    book.save(tmp_path / "stops.xlsx")
    assert_clean(read_stops(tmp_path / "stops.xlsx"))

    sheet["F5"] = 1.234  # A stored number has one reading.
    book.copy_worksheet(sheet)
    book.save(tmp_path / "stops.xlsx")
    stops = read_stops(tmp_path / "stops.xlsx")
    assert stops.demands[2] == 1.234
    assert stops.warnings[0].startswith("stops.xlsx has like tables")
    assert "Only 'Stops' was read" in stops.warnings[0]


@pytest.mark.parametrize("suffix", [".geojson", ".gpkg", ".shp"])
def test_gis_file_keeps_its_own_coordinate_system(tmp_path, suffix):
    frame().to_crs(25832).to_file(path := tmp_path / f"stops{suffix}")
    assert_clean(read_stops(path))
    assert_clean(read_stops(path, crs="EPSG:3857"))


@pytest.mark.parametrize("ids", [["depot", "1.10", 3, "null"], ["2020/01/02", "2020/01/03"]])
def test_geojson_ids_stay_as_typed(tmp_path, ids):
    point = {"type": "Point", "coordinates": [8.7, 49.4, 110]}
    features = [
        {"type": "Feature", "geometry": point, "properties": {"id": stop, "demand": demand}}
        for demand, stop in enumerate(ids)
    ]
    (path := tmp_path / "stops.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "features": features})
    )
    assert read_stops(path).ids == tuple(map(str, ids))


def test_geopackage_key_is_the_id(tmp_path):
    frame().assign(ID=[10, 20, 30]).to_file(tmp_path / "stops.gpkg", FID="ID")
    assert read_stops(tmp_path / "stops.gpkg").ids == ("10", "20", "30")


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_shapefile_without_its_code_page_file(tmp_path, encoding):
    frame().to_file(tmp_path / "stops.shp", encoding=encoding)
    (tmp_path / "stops.cpg").unlink()
    assert_clean(read_stops(tmp_path / "stops.shp"))


def test_polygon_is_no_stop(tmp_path):
    areas = frame().to_crs(25832)
    areas.assign(geometry=areas.buffer(5)).to_file(tmp_path / "stops.gpkg")
    with pytest.raises(InputError, match=r"feature 1 \(depot\) is a Polygon"):
        read_stops(tmp_path / "stops.gpkg")


def test_projected_columns_need_a_crs_and_the_right_order(stops_of):
    x, y = Transformer.from_crs(4326, 25832, always_xy=True).transform(LON, LAT)
    rows = "".join(
        ";".join(map(str, row)) + "\n" for row in zip(IDS, NAMES, x, y, DEMANDS, strict=True)
    )
    assert_clean(stops_of("id;name;easting;northing;demand\n" + rows, crs="EPSG:25832"))
    assert_clean(stops_of(CLEAN, crs="EPSG:25832"))
    with pytest.raises(InputError, match=r"line 2.*--crs"):
        stops_of("id;name;x;y;demand\n" + rows)
    with pytest.raises(InputError, match="x is east"):
        stops_of("id;name;y;x;demand\n" + rows, crs="EPSG:25832")
    with pytest.raises(InputError, match="looks like degrees"):
        stops_of(FORMS["x and y"], crs="EPSG:25832")
    with pytest.raises(InputError, match="'UTM' is not a map coordinate system"):
        stops_of(CLEAN, crs="UTM")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("49.392,8.778", "120.98,14.6", r"line 3 \(007\).*swapped"),
        ("49.392,8.778", "0,0", r"line 3 \(007\).*failed address"),
        ("49.392", "49392", r"line 3 \(007\).*decimal mark"),
        ("49.392", "", r"line 3 \(007\) has no 'lat'"),
        ("49.392", "north", r"line 3 \(007\): 'north'"),
        ("49.392,8.778", "49,392,8,778", "line 3 has 7 cells"),
        ("NA,", "007,", r"line 4.*repeats the id '007'.*line 3"),
        ("NA,", ",", "line 4 has no id"),
        ("NA,", "DEPOT,", "second depot"),
        ("6000", "", r"line 3 \(007\) has no demand"),
        ("6000", "-5", r"line 3 \(007\) has a negative demand"),
        (",demand", ",size", "no 'demand' column.*'size'"),
        ("lat,lon", "address,town", "no pair of coordinate columns"),
        (DEPOT, "", "has no depot"),
        (FIRST + SECOND, "", "at least one customer"),
        ("6000\n" + SECOND, "6000 l\n" + SECOND.replace("12.5", "12 t"), "one unit"),
        (SECOND, SECOND + "s9,Total,,,4000\n", r"line 5 \(s9\) has no 'lat'"),
    ],
)
def test_fault_is_named(stops_of, old, new, message):
    with pytest.raises(InputError, match=f"stops.csv.*{message}"):
        stops_of(CLEAN.replace(old, new))


@pytest.mark.parametrize(
    ("rows", "ids"),
    [
        (["a,,", "b,,5"], ("a", "b")),
        (["a,,0", "Depot,,0"], ("Depot", "a")),
        (["a,,5", "b,Depot,"], ("b", "a")),
        (["1,,5", "0,,0", "2,,0"], ("0", "1", "2")),
    ],
)
def test_depot_rule_with_every_stop_at_one_address(stops_of, rows, ids):
    stops = stops_of("id,name,demand,lat,lon\n" + "".join(f"{row},49.4,8.7\n" for row in rows))
    assert stops.ids == ids
    assert stops.demands[0] == 0


def test_service_minutes(stops_of):
    content = "id,lat,lon,demand,Service time (min)\na,1,1,5,12.5\ndepot,1,1,0,\n"
    np.testing.assert_array_equal(stops_of(content).service_minutes, [np.nan, 12.5])
    assert np.isnan(stops_of(CLEAN).service_minutes).all()
    assert stops_of(content.replace("(min)", "(h)")).service_minutes[1] == 750
    with pytest.raises(InputError, match="negative service"):
        stops_of(content.replace("12.5", "-1"))


def test_limit_on_stops(stops_of):
    rows = [f"{i},49.4,8.7,{i}\n" for i in range(MAX_STOPS + 1)]
    assert len(stops_of("id,lat,lon,demand\n" + "".join(rows[:1001]))) == 1001
    with pytest.raises(InputError, match="the limit is"):
        stops_of("id,lat,lon,demand\n" + "".join(rows))


def test_missing_file_and_folder(tmp_path):
    for path, message in (
        (tmp_path / "no.csv", "not exist"),
        (tmp_path / "no.shp", "not exist"),
        (tmp_path, "is a folder"),
    ):
        with pytest.raises(InputError, match=message):
            read_stops(path)
