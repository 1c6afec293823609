"""What a study says of a fleet's units, its hours and its drivers' breaks."""

import pytest

import hazvrp_geo
from data_pipeline.stops import read_stops
from hazvrp_geo import InputError
from hazvrp_geo.workbench.stops import stop_rows, write_stops
from tests.hazvrp_geo.strategies.test_fleets import ONE_TRUCK, cheapest, one_road, study_of


def in_units(town, demand, capacity):
    fleet = f"type,depot,count,{capacity[0]}\nsemi,depot,2,{capacity[1]}"
    study = study_of(one_road(town, a=6, b=6), fleet)
    study.stops.write_text(study.stops.read_text("utf-8").replace("demand", demand), "utf-8")
    return study


def warnings_of(study):
    return {warning.code: warning for warning in hazvrp_geo.plan(study).summary["warnings"]}


@pytest.mark.parametrize(
    ("demand", "capacity"),
    [
        ("demand (m³)", ("capacity (l)", 10_000)),
        ("demand_t", ("capacity_kg", 10_000)),
        ("demand (1000 l)", ("capacity", "10000 litres")),
        ("demand (pallets)", ("capacity (Pallet)", 10)),
    ],
)
def test_capacities_are_converted_to_the_unit_of_the_demands(town, demand, capacity):
    trips = cheapest(in_units(town, demand, capacity))["plans"][0]["trips"]
    assert [(trip["loads"], trip["capacity"]) for trip in trips] == [([6], 10)] * 2


@pytest.mark.parametrize("unit", ["kg", "gal", "pallets"])
def test_units_that_do_not_convert_are_refused(town, unit):
    with pytest.raises(InputError, match=f"fleet.csv is in '{unit}'.*stops.csv is in 'l'"):
        cheapest(in_units(town, "litres", (f"capacity ({unit})", 10)))


def test_demands_that_are_a_thousandth_of_a_truck_bring_a_warning(town):
    assert "tiny_demands" in warnings_of(in_units(town, "demand", ("capacity", 10_000)))


def test_stops_that_are_moved_on_the_map_keep_their_unit(town):
    path = in_units(town, "demand (m³)", ("capacity", 10)).stops
    write_stops(path, stop_rows(read_stops(path)))
    assert read_stops(path).demand_unit.factor == 1000


def test_a_refusal_names_the_gap_in_the_delivery_hours_and_a_second_row_mends_it(town):
    window = {"open": {"a": "09:30"}, "close": {"a": "11:00"}}
    settings = {"delivery_hours": "09:00-12:00,13:00-18:00"}
    with pytest.raises(InputError, match="longest span of --delivery-hours, 13:00 to 18:00"):
        cheapest(study_of(one_road(town, a=1), ONE_TRUCK, window, **settings))
    morning = "type,depot,count,capacity,start,end\nsemi,depot,1,10,09:00,12:00"
    (trip,) = cheapest(study_of(town, morning, window, **settings))["plans"][0]["trips"]
    assert trip["starts"] == [570]


def test_a_refusal_names_a_window_that_was_not_read(town):
    fleet = "type,depot,count,capacity,start,end\nsemi,depot,1,10,13:00,20:00"
    columns = {"open": {"a": "08:00"}, "close": {"a": "12:00"}, "open2": {"a": "14:00"}}
    with pytest.raises(InputError, match="'open2' looks like a setting"):
        cheapest(study_of(one_road(town, a=1), fleet, columns))


@pytest.mark.parametrize(
    ("columns", "warned"),
    [
        ({}, True),
        ({"service_minutes": {"a": 60, "b": 60}}, True),
        ({"open": {"b": "05:00"}, "close": {"a": "02:00"}}, False),
    ],
)
def test_five_hours_at_the_wheel_need_a_wait_and_unloading_is_none(town, columns, warned):
    points = [(0, 0), (12_000, 0), (25_000, 0)]
    town.way(*points, tags={"maxspeed": "10"})
    for name, point in zip(("depot", "a", "b"), points, strict=True):
        town.stop(name, point)
    warnings = warnings_of(study_of(town, None, columns, capacity=10))
    assert ("no_break" in warnings) == warned
    if warned:
        assert warnings["no_break"].values["hours"] == pytest.approx(5, abs=0.11)
