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
