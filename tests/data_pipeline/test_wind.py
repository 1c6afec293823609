import gzip
import zipfile

import numpy as np
import pytest

from data_pipeline.errors import InputError
from data_pipeline.wind import read_wind


def epw(path, hours):
    head = ["LOCATION,Nowhere,-,XXX,test,0,48,9,1,0", *["COMMENTS,"] * 6, "DATA PERIODS,1,1"]
    rows = [
        ",".join(map(str, [2001, 1, 1 + n // 24, 1 + n % 24, 60, "?", *[0] * 14, *hour, *[0] * 13]))
        for n, hour in enumerate(hours)
    ]
    path.write_text("\r\n".join([*head, *rows, ""]), encoding="latin-1")
    return path


def test_an_epw_hour_ends_at_its_number_and_999_is_no_value(tmp_path):
    hours = [(270, 3.5)] * 24 + [(999, 3), (90, 999), (999, 0), (360, 99.9)]
    wind = read_wind(epw(tmp_path / "weather.dat", hours))
    assert wind.hour_of_day.tolist() == [*np.arange(0.5, 24), 2.5]
    assert wind.speed_mps.tolist() == [3.5] * 24 + [0]
    assert np.array_equal(wind.from_deg, [270] * 24 + [np.nan], equal_nan=True)
    assert "3 hours with missing wind" in wind.warnings[0]


@pytest.mark.parametrize("hours", [[(270, 3)] * 23, [(270, 3)] * 30 + [(999, 999)] * 31, []])
def test_too_few_valid_hours_are_refused(tmp_path, hours):
    with pytest.raises(InputError, match="valid hours"):
        read_wind(epw(tmp_path / "weather.epw", hours))


@pytest.mark.parametrize(
    ("header", "row", "expected"),
    [
        ("time,direction,speed", "2024-06-30T14:30:00+02:00,225,4.5", (14.5, 225, 4.5)),
        ("Zeit;Richtung;Speed (km/h)", "30.06.2024 23:00;SW;7,2", (23, 225, 2)),
        ("timestamp,wind_dir,wind speed [knots]", "6/30/2024 12:15 AM,45°,10", (0.25, 45, 5.14444)),
        ("hour,direction,speed", "24,VRB,1", (0, np.nan, 1)),
    ],
)
def test_tables_as_people_save_them(tmp_path, header, row, expected):
    path = tmp_path / "wind.csv"
    path.write_text("\n".join([header, *[row] * 24]), encoding="utf-8")
    wind = read_wind(path)
    found = wind.hour_of_day[0], wind.from_deg[0], wind.speed_mps[0]
    assert found == pytest.approx(expected, nan_ok=True)


def test_a_time_that_cannot_be_read_names_its_row(tmp_path):
    path = tmp_path / "wind.csv"
    path.write_text("time,direction,speed\n12:00,1,1\nteatime,1,1\n")
    with pytest.raises(InputError, match="line 3: cannot read the time 'teatime'"):
        read_wind(path)


HOURS = range(240)


def bearing(hour):
    return 10 + 10 * (hour % 36)


def table(path, head, row):
    lines = [head, *(row(hour % 24, bearing(hour)) for hour in HOURS)]
    path.write_text("\n".join(lines), encoding="utf-8")
    return path


def codes(wind):
    return {warning.code for warning in wind.warnings}


OPEN_METEO = (
    "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation\n"
    "49,8,110,{},Zone,Z\n\ntime,wind_speed_10m (km/h),wind_direction_10m (°)"
)
KNMI = "".join(f"# {200 + n}: 4.5 52.4 0.0 Station, {n}\n" for n in range(60))
KNMI += "# DD = Windrichting (in graden)\n# STN,YYYYMMDD,   HH,   DD,   FH,   FF,   FX\n#"
DWD = "STATIONS_ID;MESS_DATUM;QN_3;   F;   D;eor"


def dwd_row(hour, degrees):
    return f"   99;20240101{hour:02};  10;  5.0; {degrees};eor"


@pytest.mark.parametrize(
    ("head", "row", "first_hour", "offset_h"),
    [
        (OPEN_METEO.format(0), lambda h, d: f"2024-01-01T{h:02}:00,18.0,{d}", 0, 0),
        (OPEN_METEO.format(3600), lambda h, d: f"2024-01-01T{h:02}:00,18.0,{d}", 0, 1),
        ("time,temp,wdir,wspd,wpgt", lambda h, d: f"2024-01-01 {h:02}:00:00,9,{d}.0,18,", 0, 0),
        ("time (local),wdir,wspd,coco", lambda h, d: f"{h}:00,{d},18,3", 0, np.nan),
        ("year,month,day,hour,wdir,wspd,wspd_source", lambda h, d: f"1,1,1,{h},{d},18,a", 0, 0),
        (
            "#DEBUG: Format Typ -> comma\nstation,valid,tmpf,drct,sknt,gust",
            lambda h, d: f"DSM,2024-01-01 {h:02}:54,M,{d}.00,9.72,M",
            0.9,
            0,
        ),
        ("station,valid,drct,sped", lambda h, d: f"DSM,2024-01-01 {h:02}:00,{d},11.18", 0, 0),
        (DWD, dwd_row, 0, 0),
        (KNMI, lambda h, d: f"  260,20240101,{h + 1:5},{d:5},   50,   70,   90", 0.5, 0),
        ("time (UTC+1),direction,speed (mi/h)", lambda h, d: f"{h}:00,{d},11.18", 0, 1),
        ("time,direction,speed", lambda h, d: f"{45292 + h / 24:.6f},{d},5", 0, np.nan),
        ("time_utc,direction,speed_kmh", lambda h, d: f"{h}:00,{d},18", 0, 0),
        ("time [Asia/Tokyo],direction,speed", lambda h, d: f"{h}:00,{d},5 m/s", 0, 9),
        ("time,direction (10 deg),speed (0.1 m/s)", lambda h, d: f"{h}:00Z,{d // 10},50", 0, 0),
        ("time,dir (rad),speed", lambda h, d: f"{h}:00-06:00,{np.radians(d):.4f},5", 0, -6),
    ],
)
def test_one_wind_as_services_and_people_write_it(tmp_path, head, row, first_hour, offset_h):
    wind = read_wind(table(tmp_path / "wind.txt", head, row))
    assert wind.speed_mps == pytest.approx([5] * len(HOURS), rel=1e-3)
    assert wind.from_deg == pytest.approx(list(map(bearing, HOURS)), abs=0.01)
    assert wind.hour_of_day == pytest.approx([first_hour + hour % 24 for hour in HOURS])
    assert wind.utc_offset_h == pytest.approx([offset_h] * len(HOURS), nan_ok=True)


def test_the_zip_and_the_gzip_of_a_service(tmp_path):
    text = table(tmp_path / "plain.txt", DWD, dwd_row).read_bytes()
    with zipfile.ZipFile(tmp_path / "dwd.zip", "w") as archive:
        archive.writestr("Metadaten.txt", "Stations_id;Höhe\n99;100".encode("cp1252"))
        archive.writestr("produkt_ff_stunde.txt", text)
    (tmp_path / "wind.csv.gz").write_bytes(gzip.compress(text))
    for name in ("dwd.zip", "wind.csv.gz"):
        assert read_wind(tmp_path / name).speed_mps.tolist() == [5] * len(HOURS)


@pytest.mark.parametrize(
    ("head", "row", "variable", "missing"),
    [
        ("valid,drct,sknt", "1:00,{},{}", ("M", 3), ("M", "M")),
        (DWD, "9;2024010101;1;{1};{0};eor", (990, 1), (-999, -999)),
        ("# STN,YYYYMMDD,HH,DD,FH", "260,20240101,1,{},{}", (990, 10), ("", "")),
        ("# STN,YYYYMMDD,HH,DD,FH", "260,20240101,1,{},{}", (0, 10), (90, "")),
        ("time,direction,speed (km/h)", "1:00,{},{}", ("VRB", 3), (90, 99.9)),
    ],
)
def test_codes_for_variable_and_missing_wind(tmp_path, head, row, variable, missing):
    path = tmp_path / "wind.csv"
    path.write_text("\n".join([head, *[row.format(*variable)] * 24, row.format(*missing)]))
    assert np.isnan(read_wind(path).from_deg).tolist() == [True] * 24


@pytest.mark.parametrize(
    ("zone", "lon", "hour"),
    [("", -90, 12), ("Z", -90, 6), ("Z", 135, 21), ("+02:00", 8, 12), ("+01:00", -90, 5)],
)
def test_utc_and_far_zones_become_the_towns_time(tmp_path, zone, lon, hour):
    path = table(tmp_path / "wind.csv", "time,direction,speed", lambda _, d: f"12:00{zone},{d},3")
    assert read_wind(path).local_hours(lon)[0] == hour


@pytest.mark.parametrize(
    ("head", "row", "message"),
    [
        ("time,direction,speed (Bft)", lambda h, d: f"{h}:00,{d},3", "'Bft', which is not a unit"),
        ("time,direction (to),speed", lambda h, d: f"{h}:00,{d},3", "'to', which is not a unit"),
        ("time (ship),direction,speed", lambda h, d: f"{h}:00,{d},3", "not a known time zone"),
        ("time,direction,speed", lambda h, d: f"{h}:00,{d},23", "mean wind of 23 m/s"),
        ("time,direction,speed", lambda h, d: f"{h}:00,{d // 10},3", "never passes 36"),
    ],
)
def test_wind_that_cannot_be_right_is_refused(tmp_path, head, row, message):
    with pytest.raises(InputError, match=message):
        read_wind(table(tmp_path / "wind.csv", head, row))


@pytest.mark.parametrize(
    ("speed", "row", "expected"),
    [
        ("speed", lambda h, d: f"{h}:00,{d},3", set()),
        ("speed", lambda h, d: f"{h}:00,0,3", {"stuck_wind_vane"}),
        ("speed", lambda h, d: f"{h}:00,{d},11", {"unusual_wind_speed"}),
        ("wspd", lambda h, d: f"{h}:00,{d},3", {"wind_without_unit"}),
    ],
)
def test_doubtful_wind_brings_a_warning(tmp_path, speed, row, expected):
    wind = read_wind(table(tmp_path / "wind.csv", f"time,direction,{speed}", row))
    assert codes(wind) - {"little_wind"} == expected


def test_an_epw_for_arhus(tmp_path):
    path = epw(tmp_path / "weather.epw", [(270, 3)] * 24)
    path.write_bytes(path.read_bytes().replace(b"Nowhere", "Århus".encode()))
    assert len(read_wind(path).speed_mps) == 24
