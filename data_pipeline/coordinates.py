"""Turn the coordinates in a user's file into longitude and latitude."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from pyproj import CRS
from pyproj.exceptions import CRSError, ProjError

from data_pipeline.errors import InputError
from data_pipeline.grid import transformer
from data_pipeline.tables import Table
from data_pipeline.tables.headings import Columns, UnitColumn, words
from data_pipeline.tables.numbers import parse_degrees
from data_pipeline.tables.units import POSITION

WGS84 = CRS.from_epsg(4326)
_HEADINGS = {
    "lat": words("latitude lat_deg lat_dd gps_lat breite breitengrad enlem latitud latitudine"),
    "lon": words(
        "longitude lng long lon_deg lon_dd gps_lon gps_lng längengrad länge boylam longitud "
        "longitudine"
    ),
    "x": words("easting east x_coord x_coordinate coord_x point_x utm_x rechtswert ostwert"),
    "y": words("northing north y_coord y_coordinate coord_y point_y utm_y hochwert nordwert"),
}
COORDINATE_COLUMNS: Columns = {
    name: UnitColumn(found, POSITION) for name, found in _HEADINGS.items()
}
CRS_REMEDY = "name their coordinate system with --crs, for example --crs EPSG:25832"
# Countries stretch one zone well past its nominal edge.
_ZONE_SLACK_DEGREES = 10.0


def parse_crs(crs: str) -> CRS:
    """Return the coordinate system that a user named."""
    try:
        parsed = CRS.from_user_input(crs.strip())
    except CRSError:
        parsed = None
    if parsed is None or not (parsed.is_projected or parsed.is_geographic):
        raise InputError(
            f"{crs!r} is not a map coordinate system. Give --crs a code such as EPSG:25832."
        )
    return parsed


def in_degree_range(x: NDArray[np.float64], y: NDArray[np.float64]) -> bool:
    """Tell whether the values are small enough to be angles rather than metres."""
    return bool(np.all(np.abs(x) <= 360) and np.all(np.abs(y) <= 360))


def table_lon_lat(
    table: Table, *, crs: str | None
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Return the WGS84 position of each row, from `lat` and `lon` or from `x` and `y`."""
    source = parse_crs(crs) if crs else WGS84
    has_degrees, has_xy = "lon" in table and "lat" in table, "x" in table and "y" in table
    if not (has_degrees or has_xy):
        raise table.lacks("pair of coordinate columns ('lat' and 'lon', or 'x' and 'y')")
    east, north = (
        ("x", "y") if has_xy and (source.is_projected or not has_degrees) else ("lon", "lat")
    )
    for column in (north, east):
        if "" in (cells := table.text(column)):
            raise InputError(
                f"{table.where(cells.index(''))} has no {table.heading(column)!r}. "
                "Fill it in, or delete the row."
            )
    x, y = degrees_in(table, east, "EW"), degrees_in(table, north, "NS")
    if source.is_projected and in_degree_range(x, y):
        if east == "x":
            raise InputError(
                f"{table.where(0)}: {x[0]:g}, {y[0]:g} looks like degrees, not {source.name}. "
                "Leave out --crs, or head the columns 'lon' and 'lat'."
            )
        source = WGS84
    if source.is_projected:
        x, y = projected_in(table, east, source), projected_in(table, north, source)
    for column, values in ((north, y), (east, x)):
        for row in np.flatnonzero(np.isnan(values)).tolist():
            raise InputError(
                f"{table.where(row)}: {table.text(column)[row]!r} is not a valid "
                f"{table.heading(column)!r}. Give degrees, such as 49.4117, or if the file holds "
                f"projected coordinates, {CRS_REMEDY}."
            )
    return to_lon_lat(x, y, source, where=table.where)


def to_lon_lat(
    x: NDArray[np.float64], y: NDArray[np.float64], source: CRS, *, where: Callable[[int], str]
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Convert to WGS84, refusing positions that cannot be right. `where` names an index."""
    if source.is_geographic:
        for at in np.flatnonzero(~((np.abs(x) <= 180) & (np.abs(y) <= 90))).tolist():
            swapped = abs(x[at]) <= 90 and abs(y[at]) <= 180
            remedy = (
                "They look swapped: exchange them."
                if swapped
                else f"Check the decimal mark, or if these are projected coordinates, {CRS_REMEDY}."
            )
            raise InputError(
                f"{where(at)}: latitude {y[at]:.10g} and longitude {x[at]:.10g} are not on "
                f"Earth. {remedy}"
            )
    if source == WGS84:
        return x, y
    try:
        lon, lat = transformer(source, WGS84).transform(x, y)
    except ProjError as error:
        raise InputError(
            f"{where(0)}: {source.name} cannot be converted to latitude and longitude. "
            "Export the data in EPSG:4326."
        ) from error
    plausible = np.isfinite(lon) & np.isfinite(lat)
    if source.is_projected and (area := source.area_of_use):
        slack = _ZONE_SLACK_DEGREES
        width = area.east - area.west + (360 if area.east < area.west else 0)
        with np.errstate(invalid="ignore"):
            plausible &= (lon - area.west + slack) % 360 <= width + 2 * slack
        plausible &= (lat >= area.south - slack) & (lat <= area.north + slack)
    for at in np.flatnonzero(~plausible).tolist():
        raise InputError(
            f"{where(at)}: x {x[at]:.10g}, y {y[at]:.10g} lies far outside the area of "
            f"{source.name}. Check the coordinate system, and that x is east and y is north."
        )
    return lon, lat


def degrees_in(table: Table, column: str, hemispheres: str) -> NDArray[np.float64]:
    """Return a column's angles, NaN where there is none. `hemispheres` is "NS" or "EW"."""
    angles = (parse_degrees(cell, hemispheres) for cell in table.text(column))
    values = np.array([np.nan if angle is None else angle for angle in angles], dtype=float)
    unit = table.heading_unit(column)
    if unit and unit.base == "m":
        return np.full(len(table), np.nan)
    if unit:
        values *= unit.factor
    return values


def projected_in(table: Table, column: str, source: CRS) -> NDArray[np.float64]:
    """Return a column's coordinates in the unit of a projected system."""
    values, unit = table.numbers_and_unit(column)
    if unit is None or unit.base != "m":
        return values
    factor: float = unit.factor / source.axis_info[0].unit_conversion_factor
    # A foot is the system's own foot: the survey foot is longer by two millionths.
    return values if abs(factor - 1) < 1e-5 else values * factor
