"""Chooses the part of the mapped roads that a study needs."""

import math

import numpy as np

from data_pipeline.errors import InputError
from data_pipeline.grid import KM_PER_DEGREE
from data_pipeline.limits import MAX_AREA_KM2
from data_pipeline.roads.model import Roads
from data_pipeline.stops import Stops
from hazvrp_geo.network.snapping import stop_label
from hazvrp_geo.study.settings import Study
from risk_models.arrays import Bools, Floats

# Roads further from the stops than this, or than half their spread, are no plausible detour.
DETOUR_MARGIN_KM = 30.0


def choose_area(
    roads: Roads, stops: Stops | None, study: Study, around: Floats | None = None
) -> Bools:
    """Return the nodes round the stops and the points `around`, or all of them."""
    wanted = np.zeros(len(roads.lon), dtype=bool)
    if stops is not None:
        wanted |= _round_the_stops(roads, stops, study)
    if around is not None:
        wanted |= _round_the_points(roads, around)
    if not wanted.any():
        wanted[:] = True
    east_km, north_km = _offsets_km(roads.lon[wanted], roads.lat[wanted], roads, wanted)
    if (area_km2 := np.ptp(east_km) * np.ptp(north_km)) > MAX_AREA_KM2:
        raise InputError(
            f"The roads span {area_km2:,.0f} km²; the limit is {MAX_AREA_KM2:,.0f} km². Use a "
            "smaller extract, and check for a stop with wrong coordinates."
        )
    return wanted


def _offsets_km(lon: Floats, lat: Floats, roads: Roads, among: Bools) -> tuple[Floats, Floats]:
    """Return rough distances east and north of one road, good for no more than choosing an area."""
    origin = int(np.argmax(among))
    east = (lon - roads.lon[origin] + 180) % 360 - 180
    squeeze = math.cos(math.radians(roads.lat[origin]))
    return KM_PER_DEGREE * squeeze * east, KM_PER_DEGREE * (lat - roads.lat[origin])


def _round_the_stops(roads: Roads, stops: Stops, study: Study) -> Bools:
    everywhere = np.ones(len(roads.lon), dtype=bool)
    vertices = np.column_stack(_offsets_km(roads.lon, roads.lat, roads, everywhere))
    points, swapped = (
        np.column_stack(_offsets_km(lon, lat, roads, everywhere))
        for lon, lat in ((stops.lon, stops.lat), (stops.lat, stops.lon))
    )

    inside = _within(points, vertices, DETOUR_MARGIN_KM)
    outside = np.flatnonzero(~inside)
    if len(outside) and not (study.skip_unreachable and inside[0]):
        stop = int(outside[0])
        others = f", and so are {len(outside) - 1} more" if len(outside) > 1 else ""
        remedy = "Check the coordinates, or use roads that cover the stops."
        if _within(swapped, vertices, DETOUR_MARGIN_KM)[stop]:
            remedy = "Latitude and longitude look swapped: exchange them."
        raise InputError(
            f"{study.stops}: stop {stop_label(stops, stop)} at lat {stops.lat[stop]:.5f}, lon "
            f"{stops.lon[stop]:.5f} is far from any road{others}. {remedy}"
        )
    return _within_a_detour(vertices, points[inside])


def _round_the_points(roads: Roads, lon_lat: Floats) -> Bools:
    """Points far from any road are ignored here, and refused when they are placed."""
    everywhere = np.ones(len(roads.lon), dtype=bool)
    vertices = np.column_stack(_offsets_km(roads.lon, roads.lat, roads, everywhere))
    points = np.column_stack(_offsets_km(lon_lat[:, 0], lon_lat[:, 1], roads, everywhere))
    points = points[_within(points, vertices, DETOUR_MARGIN_KM)]
    return _within_a_detour(vertices, points) if len(points) else ~everywhere


def _within_a_detour(vertices: Floats, points: Floats) -> Bools:
    return _within(vertices, points, max(DETOUR_MARGIN_KM, np.ptp(points, axis=0).max() / 2))


def _within(places: Floats, others: Floats, margin_km: float) -> Bools:
    low, high = others.min(axis=0) - margin_km, others.max(axis=0) + margin_km
    return np.asarray(((places >= low) & (places <= high)).all(axis=1))
