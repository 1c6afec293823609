import datetime
import math

import openpyxl
import pytest

from data_pipeline.errors import InputError
from data_pipeline.fleet import read_fleet
from data_pipeline.stops import read_stops

HEADER = ["id", "lat", "lon", "demand", "open", "close"]


def stops_with(folder, opens, closes):
    path = folder / "stops.csv"
    path.write_text(f"{';'.join(HEADER)}\ndepot;48;9;0;;\na;48;9;1;{opens};{closes}", "utf-8")
    return read_stops(path)


@pytest.mark.parametrize(
    ("opens", "closes", "window"),
    [
        ("06:30", "18:00", (390, 1080)),
        ("6:30:00 AM", "6 p.m.", (390, 1080)),
        ("12:00 AM", "12:30\u202fPM", (0, 750)),
        ("6h30", "18.00 Uhr", (390, 1080)),
        ("6.30", "18.00", (390, 1080)),
        ("0630", "1800", (390, 1080)),
        ("6", "18", (360, 1080)),
        ("0,270833333", "0,75", (390, 1080)),
        ("0.75", "1", (1080, 1440)),
        ("30.12.1899 06:30", "1900-01-01T18:00:00", (390, 1080)),
        ("0 days 22:00:00", "1 days 02:00:00", (1320, 1560)),
        ("22:00", "02:00", (1320, 1560)),
        ("22:00", "26:00", (1320, 1560)),
        ("22:00", "00:00", (1320, 1440)),
        ("08:00", "08:00", (480, 480)),
        ("08:00", "", (480, 1440)),
        ("-", "08:00", (0, 480)),
        ("00:00", "24:00", None),
        ("00:00", "00:00", None),
        ("yes", "", None),
    ],
)
def test_times_as_they_are_typed_and_saved(tmp_path, opens, closes, window):
    assert stops_with(tmp_path, opens, closes).terms_of(1).window == window


@pytest.mark.parametrize("opens", ["6.5", "600", "06:61", "13:00 PM", "-1", "06:00-12:00", "noon"])
def test_an_unclear_time_is_refused(tmp_path, opens):
    with pytest.raises(InputError, match=r"3 \(a\), column 'open'.*HH:MM"):
        stops_with(tmp_path, opens, "18:00")


def test_times_in_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(HEADER)
    book.active.append(["depot", 48, 9, 0])
    book.active.append(["a", 48, 9, 1, datetime.time(22, 15), datetime.timedelta(hours=26)])
    book.active.append(["b", 48, 9, 1, 0.25, datetime.datetime(1900, 1, 1)])
    book.save(tmp_path / "stops.xlsx")
    stops = read_stops(tmp_path / "stops.xlsx")
    assert [stops.terms_of(x).window for x in (1, 2)] == [(1335, 1560), (360, 1440)]


def fleet_of(folder, text):
    (folder / "fleet.csv").write_text(text, "utf-8")
    return read_fleet(folder / "fleet.csv")


def test_a_fleet_from_a_spreadsheet(tmp_path):
    fleet = fleet_of(
        tmp_path,
        "Type;Depot;Count;Capacity (l);Start;End;Height (m);Wieght\n"
        "Semi;A;2;32 000;22:00;06:00;3,8;40\nVan;B;1;7000;;;;\nTotal;;3;;;;;",
    )
    semi, van = fleet.rows
    assert (semi.capacity, semi.start, semi.end) == (32_000, 1320, 1800)
    assert (semi.settings, van.settings) == ({"height_m": 3.8}, {})
    assert (van.start, van.end, van.reload_minutes) == (0, math.inf, None)
    assert "'Wieght' looks like a setting" in fleet.warnings[2]


@pytest.mark.parametrize(
    ("rest", "message"),
    [
        ("\nsemi,A,1.5,10", r"2 \(semi\) needs a count"),
        ("\nsemi,A,1,", "needs a capacity"),
        ("\nsemi,,1,10", "has no depot"),
        ("\nsemi,A,0,10", "lists no trucks"),
        (",fixed_cost\nsemi,A,1,10,-5", "negative fixed_cost"),
        (",height (hands)\nsemi,A,1,10,9", "'hands', which is not a unit"),
    ],
)
def test_a_bad_fleet_is_refused(tmp_path, rest, message):
    with pytest.raises(InputError, match=message):
        fleet_of(tmp_path, "type,depot,count,capacity" + rest)
