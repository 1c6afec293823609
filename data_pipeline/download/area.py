"""The rectangle to download, in WGS84 degrees."""

import math

import numpy as np
from numpy.typing import ArrayLike

from data_pipeline.errors import InputError
from data_pipeline.grid import KM_PER_DEGREE, Bounds
from data_pipeline.limits import MAX_DOWNLOAD_AREA_KM2

# A ring road or the next bridge can lie well outside the stops, and further for longer trips.
_DETOUR_SHARE = 0.25
_DETOUR_KM = (5.0, 20.0)


def area_around(lon: ArrayLike, lat: ArrayLike) -> Bounds:
    """Return the rectangle round the stops, with room for detours."""
    points = np.array([lon, lat], dtype=np.float64)
    (west, south), (east, north) = points.min(axis=1).tolist(), points.max(axis=1).tolist()
    span_km = max(size_km((west, south, east, north)))
    return widened((west, south, east, north), float(np.clip(_DETOUR_SHARE * span_km, *_DETOUR_KM)))


def widened(bounds: Bounds, margin_km: float) -> Bounds:
    """Add a margin and round outward to 0.01°, so that moving a stop a little reuses the cache."""
    west, south, east, north = bounds
    lat_margin = margin_km / KM_PER_DEGREE
    lon_margin = lat_margin / math.cos(math.radians(min(max(abs(south), abs(north)), 89)))
    return (
        max(math.floor((west - lon_margin) * 100) / 100, -180.0),
        max(math.floor((south - lat_margin) * 100) / 100, -90.0),
        min(math.ceil((east + lon_margin) * 100) / 100, 180.0),
        min(math.ceil((north + lat_margin) * 100) / 100, 90.0),
    )


def size_km(bounds: Bounds) -> tuple[float, float]:
    """Return the width and the height."""
    west, south, east, north = bounds
    narrowing = math.cos(math.radians((south + north) / 2))
    return (east - west) * KM_PER_DEGREE * narrowing, (north - south) * KM_PER_DEGREE


def describe(bounds: Bounds) -> str:
    """Name a rectangle in a message."""
    west, south, east, north = bounds
    return f"latitude {south:.2f} to {north:.2f}, longitude {west:.2f} to {east:.2f}"


def check_area(bounds: Bounds, *, remedy: str) -> None:
    """Refuse a rectangle that cannot or should not be downloaded."""
    west, south, east, north = bounds
    if not (-180 <= west < east <= 180 and -90 <= south < north <= 90) or east - west > 180:
        raise InputError(
            f"The area ({describe(bounds)}) is empty or crosses the date line. "
            f"Look for a stop with wrong coordinates, or {remedy}."
        )
    width_km, height_km = size_km(bounds)
    if width_km * height_km > MAX_DOWNLOAD_AREA_KM2:
        raise InputError(
            f"The area to download is {width_km:,.0f} × {height_km:,.0f} km ({describe(bounds)}); "
            f"the limit is {MAX_DOWNLOAD_AREA_KM2:,.0f} km². Look for a stop with wrong or swapped "
            f"coordinates, choose a smaller place, or {remedy}."
        )
