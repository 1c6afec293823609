"""No table drops a unit or a column in silence."""

import math

import pytest
from pyproj import Transformer

from data_pipeline.carrier import read_carrier_routes
from data_pipeline.errors import InputError
from data_pipeline.fleet import read_fleet
from data_pipeline.matrices import read_matrices
from data_pipeline.road_rates import read_road_rates
from data_pipeline.shipments import read_shipments
from data_pipeline.stops import read_stops
from data_pipeline.user_sites import read_user_sites
from data_pipeline.wind import read_wind
from data_pipeline.zones import read_zones

SQUARE = '"POLYGON((9 48,9.1 48,9.1 48.1,9 48))"'


def shipments_in(path, **options):
    options = {"crs": None, "encoding": None} | options
    return read_shipments(path, materials=["petrol", "chlorine"], default="petrol", **options)


def routes_warnings(path):
    found = []
    read_carrier_routes(path, ["depot", "a"], crs=None, warn=lambda *texts: found.extend(texts))
    return found


def demands_warnings(path):
    return read_matrices([[0, 1], [1, 0]], [[0, 2], [2, 0]], path).warnings


# Each table's header and last row lack the column under test.
TABLES = {
    "stops": ("id,lat,lon,demand", "depot,48,9,0\na,48,9.1,5", read_stops),
    "demands": ("id,demand", "depot,0\na,5", demands_warnings),
    "fleet": ("type,depot,count,capacity", "semi,depot,1,10", read_fleet),
    "shipments": ("from,to,trips", "G1,G2,5", lambda path: shipments_in(path)[1]),
    "rates": ("way_id", "7", lambda path: read_road_rates(path, crs=None)),
    "zones": ("wkt", SQUARE, lambda path: read_zones(path, crs=None, weighted=True)),
    "sites": ("name,lat,lon", "School,48,9", read_user_sites),
    "routes": ("route,stop", "1,a", routes_warnings),
}


@pytest.fixture
def saved(tmp_path):
    def save(text, name="table.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return save


@pytest.fixture
def with_column(saved):
    def read(table, heading, cell):
        header, rows, reader = TABLES[table]
        if table == "rates" and not heading.lower().startswith(("rate", "factor", "incidents")):
            header, rows = f"{header},factor", f"{rows},2"
        return reader(saved(f"{header},{heading}\n{rows},{cell}\n"))

    return read


def warnings_of(result):
    return {warning.code: warning for warning in getattr(result, "warnings", result)}


@pytest.mark.parametrize(
    ("heading", "cell", "setting", "expected"),
    [
        ("height (ft)", "12.5", "height_m", 3.81),
        ("Height [cm]", "380", "height_m", 3.8),
        ("height_ft", "12.5", "height_m", 3.81),
        ("height", "12.5 ft", "height_m", 3.81),
        ("width in mm", "2550", "width_m", 2.55),
        ("weight_t (kg)", "40000", "weight_t", 40),
        ("Weight (1000 lbs)", "80", "weight_t", 36.2873896),
        ("axle load (short tons)", "10", "axle_load_t", 9.0718474),
        ("cost_per_mile", "1.609344", "cost_per_km", 1),
        ("cost_per_mile (cents)", "160.9344", "cost_per_km", 1),
        ("cost_per_km ($/mile)", "1.609344", "cost_per_km", 1),
        ("cost_per_km (€/100 km)", "120", "cost_per_km", 1.2),
        ("cost_per_hour (EUR per min)", "0.5", "cost_per_hour", 30),
    ],
)
def test_a_fleets_sizes_and_costs_are_converted(with_column, heading, cell, setting, expected):
    fleet = with_column("fleet", heading, cell)
    assert fleet.rows[0].settings == {setting: pytest.approx(expected)}
    assert fleet.warnings == ()


@pytest.mark.parametrize(
    ("table", "heading", "cell", "value", "expected"),
    [
        ("fleet", "reload (h)", "0.5", lambda fleet: fleet.rows[0].reload_minutes, 30),
        ("fleet", "start (s)", "21600", lambda fleet: fleet.rows[0].start, 360),
        ("stops", "service_time (s)", "900", lambda stops: stops.service_minutes[1], 15),
        ("stops", "service_hours", "0.25", lambda stops: stops.service_minutes[1], 15),
        ("stops", "open (min)", "20", lambda stops: stops.terms["a"].window[0], 20),
        ("stops", "open (hh:mm)", "6:30", lambda stops: stops.terms["a"].window[0], 390),
        ("stops", "time_window_end", "16:00", lambda stops: stops.terms["a"].window[1], 960),
        ("stops", "demand_sd (%)", "10", lambda stops: stops.terms["a"].demand_sd, 0.5),
        ("stops", "trips_per_year", "300", lambda stops: stops.trips[1], 300),
        ("zones", "weight (%)", "50", lambda zones: zones.weights[0], 0.5),
        ("rates", "factor (%)", "150", lambda rates: rates.rows[0].factor, 1.5),
    ],
)
def test_other_quantities_are_converted(with_column, table, heading, cell, value, expected):
    assert value(with_column(table, heading, cell)) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("rate (per mile)", "1.609344e-6"),
        ("rate_per_mile", "1.609344e-6"),
        ("incidents_per_mile", "1.609344e-6"),
        ("rate (per million vehicle-km)", "1"),
        ("rate (per 100 million vehicle miles)", "160.9344"),
        ("rate_per_mile (×10⁻⁶)", "1.609344"),
        ("rate (1/km)", "1e-6"),
    ],
)
def test_rates_are_per_km(with_column, heading, cell):
    assert with_column("rates", heading, cell).rows[0].rate_per_km == pytest.approx(1e-6)


@pytest.mark.parametrize(
    ("table", "heading", "cell"),
    [
        ("fleet", "weight (tons)", "40"),
        ("fleet", "cost_per_km (per furlong)", "1"),
        ("fleet", "start (UTC)", "06:00"),
        ("stops", "open (UTC)", "06:00"),
        ("stops", "service_time (shifts)", "1"),
        ("stops", "trips (1000/year)", "1"),
        ("rates", "rate (per year)", "1e-6"),
        ("zones", "weight (ha)", "1"),
    ],
)
def test_an_unknown_unit_is_refused(with_column, table, heading, cell):
    with pytest.raises(InputError, match="not a unit that can be converted"):
        with_column(table, heading, cell)


def test_a_bare_number_among_feet_is_refused(saved):
    with pytest.raises(InputError, match=r"line 3.*'4' is not in ft"):
        read_fleet(saved("type,depot,count,capacity,height\na,d,1,9,12 ft\nb,d,1,9,4"))


def test_two_currencies_are_refused(with_column):
    with pytest.raises(InputError, match=r"'€'.*'USD'"):
        with_column("fleet", "fixed_cost (€),cost_per_km (USD)", "100,1")


def test_a_deviation_is_in_the_unit_of_its_demand(saved):
    text = "id,lat,lon,demand (m³),demand_sd (l)\ndepot,48,9,0,\na,48,9.1,6,500"
    assert read_stops(saved(text)).terms["a"].demand_sd == 0.5


@pytest.mark.parametrize(
    ("stops", "shipments", "trips"),
    [("trips_per_year", "trips (per day)", 365), ("trips", "trips_per_day", 1)],
)
def test_trips_are_counted_over_the_stops_period(with_column, saved, stops, shipments, trips):
    unit = with_column("stops", stops, "3").trips_unit
    found, warnings = shipments_in(saved(f"from,to,{shipments}\nG1,G2,1"), trips_unit=unit)
    assert found[0].trips == trips
    assert ("trips_converted" in warnings_of(warnings)) == (trips != 1)


def test_positions_in_radians_and_kilometres(saved):
    lat, lon = math.radians(48), math.radians(9)
    stops = read_stops(saved(f"id,lat (rad),lon (rad),demand\ndepot,{lat},{lon},0\na,{lat},0.2,1"))
    assert (stops.lat[0], stops.lon[0]) == pytest.approx((48, 9))
    x_km, y_km = (m / 1000 for m in Transformer.from_crs(4326, 25832).transform(48, 9.1))
    text = f"id,x (km),y (km),demand\ndepot,{x_km},{y_km},0\na,{x_km},{y_km},1"
    assert read_stops(saved(text), crs="EPSG:25832").lon[0] == pytest.approx(9.1)
    text = f"from_x (km),from_y (km),to,trips\n{x_km},{y_km},G1,1"
    assert shipments_in(saved(text), crs="EPSG:25832")[0][0].origin == pytest.approx((9.1, 48))


@pytest.mark.parametrize(
    ("table", "heading", "cell"),
    [
        ("fleet", "height", "13.5"),
        ("fleet", "weight", "88"),
        ("fleet", "reload", "1800"),
        ("stops", "service_minutes", "900"),
        ("stops", "service_minutes", "0.25"),
        ("rates", "factor", "150"),
        ("rates", "rate", "5e-4"),
    ],
)
def test_an_unusual_value_brings_a_warning(with_column, table, heading, cell):
    warning = warnings_of(with_column(table, heading, cell))["unusual_value"]
    assert warning.values["value"] == float(cell)


@pytest.mark.parametrize("table", TABLES)
def test_every_table_names_its_ignored_columns_in_one_line(with_column, table):
    warnings = warnings_of(with_column(table, "phone,blank,owner", "0123,,Ltd"))
    assert warnings["ignored_columns"].values["headings"] == "'phone', 'owner'"
    assert "ignored_setting" not in warnings


@pytest.mark.parametrize(
    ("table", "heading", "cell"),
    [
        ("stops", "open2", "14"),
        ("stops", "Mittagspause", "12:00-13:00"),
        ("stops", "product", "lpg"),
        ("fleet", "maxShift", "480"),
        ("shipments", "materail", "chlorine"),
        ("shipments", "UN number", "1017"),
        ("rates", "crash rate", "2"),
        ("zones", "wieght", "2"),
        ("routes", "frequency", "2"),
    ],
)
def test_a_column_that_looks_like_a_setting_is_pointed_out(with_column, table, heading, cell):
    warning = warnings_of(with_column(table, heading, cell))["ignored_setting"]
    assert warning.values["headings"] == repr(heading)


def test_wind_names_its_ignored_columns(saved):
    wind = read_wind(saved("time,direction,speed,gust\n" + "12:00,90,3,8\n" * 24))
    assert warnings_of(wind)["ignored_columns"].values["headings"] == "'gust'"


def test_a_shipments_product_is_its_material(saved):
    (shipment,), warnings = shipments_in(saved("from,to,trips,Product\nG1,G2,5,Chlorine"))
    assert (shipment.material, warnings) == ("chlorine", ())


@pytest.mark.parametrize(("trips", "warned"), [("0", False), ("", False), ("4", True)])
def test_the_diagonal_of_origins_and_destinations_is_skipped(saved, trips, warned):
    text = f"origin,destination,trips\nA,A,{trips}\nA,B,10\nB,A,20\nB,B,0"
    found, warnings = shipments_in(saved(text))
    assert [(one.origin, one.trips) for one in found] == [("A", 10), ("B", 20)]
    assert ("shipments_going_nowhere" in warnings_of(warnings)) == warned


@pytest.mark.parametrize(
    ("cell", "ways"),
    [("102.0", (102,)), ("102,0", (102,)), ("101,102", (101, 102)), ("7.0 8.0", (7, 8))],
)
def test_way_ids_that_were_held_as_decimals(saved, cell, ways):
    rates = read_road_rates(saved(f"way_id;factor\n{cell};2"), crs=None)
    assert rates.rows[0].way_ids == ways


@pytest.mark.parametrize("cell", ["102.5", "1.02E+08", "4.000", "4,000,711"])
def test_a_way_id_that_lost_its_digits_is_refused(saved, cell):
    with pytest.raises(InputError, match="is no way id"):
        read_road_rates(saved(f"way_id;factor\n{cell};2"), crs=None)


def test_a_row_without_a_way_id_is_named(saved):
    with pytest.raises(InputError, match="line 3 has no way id"):
        read_road_rates(saved("way_id,factor\n7,2\n,3"), crs=None)
