"""The tables of hourly wind that weather services deliver, and a user's own."""

from dataclasses import dataclass

from data_pipeline.tables.headings import Columns, UnitColumn, heading_key, is_heading, words
from data_pipeline.tables.units import BEARING, SPEED


@dataclass(frozen=True, kw_only=True)
class WeatherService:
    """The conventions of one service's tables.

    Attributes
    ----------
    marks
        Headings that no other table of wind has. One is enough.
    in_utc
        Whether times are in UTC, unless the file names a zone.
    zone_is_optional
        Whether the service can also give local times, in a file that looks the same.
    hour_ends
        Whether hour 1 is the one that ends at 01:00.
    variable
        The directions that stand for a calm or variable wind.
    """

    name: str
    columns: Columns
    marks: tuple[str, ...] = ()
    in_utc: bool = True
    zone_is_optional: bool = False
    hour_ends: bool = False
    variable: tuple[str, ...] = ()


_TIMES = words("datetime date_time timestamp local_time time_utc hour zeit uhrzeit date")
_DIRECTIONS = words(
    "wind_direction wind_dir dir wd wdir richtung windrichtung wind_direction_10m winddirection_10m"
)
_SPEEDS = words(
    "wind_speed ws wspd geschwindigkeit windgeschwindigkeit wind_speed_10m windspeed_10m"
)


def _columns(time: str, direction: str, speed_units: dict[str, str]) -> Columns:
    """Return a service's headings. The usual ones count too, since users rename columns."""
    speeds = tuple(heading for heading in _SPEEDS if heading not in speed_units)
    return {
        "time": (*words(time), *_TIMES),
        "direction": UnitColumn((*words(direction), *_DIRECTIONS), BEARING),
        "speed": UnitColumn(speeds, SPEED, unit_of=speed_units),
    }


# Open-Meteo's tables are of this kind: they name their unit and their zone.
OWN_TABLE = WeatherService(name="", columns=_columns("", "", {}), in_utc=False)
SERVICES = (
    WeatherService(
        name="Meteostat",
        columns=_columns("", "", {"wspd": "km/h"}),
        marks=words("wpgt coco rhum dwpt tsun wspd_source"),
        zone_is_optional=True,
    ),
    WeatherService(
        name="the Iowa ASOS archive",
        columns=_columns("valid", "drct", {"sknt": "knots", "sped": "mph"}),
        marks=words("drct sknt sped"),
        zone_is_optional=True,
        # A report of VRB has a speed, and M as its direction.
        variable=("m",),
    ),
    WeatherService(
        name="DWD",
        columns=_columns("mess_datum", "d dd dd_10", dict.fromkeys(("f", "ff", "ff_10"), "m/s")),
        marks=words("mess_datum stations_id"),
        variable=("990",),
    ),
    WeatherService(
        name="KNMI",
        columns=_columns("hh h", "dd", dict.fromkeys(("fh", "ff"), "0.1 m/s")),
        marks=words("fh yyyymmdd"),
        hour_ends=True,
        variable=("0", "990"),
    ),
)
ANY_COLUMNS: Columns = {
    f"{service.name} {name}": column
    for service in SERVICES
    for name, column in service.columns.items()
} | dict(OWN_TABLE.columns)
"""Every heading that can show where a table's header is."""


def service_of(header: list[str]) -> WeatherService:
    """Return the service whose marks a header has, unless its columns were all renamed."""
    keys = set(map(heading_key, header))
    for service in SERVICES:
        has_own_column = any(
            is_heading(heading, service.columns) and not is_heading(heading, OWN_TABLE.columns)
            for heading in header
        )
        is_marked = keys.intersection(map(heading_key, service.marks))
        if is_marked and (has_own_column or "wspd" in keys):
            return service
    return OWN_TABLE
