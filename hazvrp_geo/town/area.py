"""Chooses the part of the mapped roads that a study needs."""

import math
from pathlib import Path

import numpy as np

from data_pipeline.download.area import describe
from data_pipeline.errors import InputError
from data_pipeline.limits import MAX_AREA_KM2
from data_pipeline.rectangle import Rectangle
from data_pipeline.roads.model import Roads
from data_pipeline.stops import Stops
from hazvrp_geo.network.snapping import stop_label
from hazvrp_geo.study.settings import Study
from risk_models.arrays import Bools, Floats

# Roads further from the stops than this, or than half their spread, are no plausible detour.
DETOUR_MARGIN_KM = 30.0
# A file is cut a little outside the area, so that the junctions on the area's edge are whole.
_EDGE_MARGIN_KM = 2.0
# It is cut on twentieths of a degree, so that moving a stop a little reuses the cache.
_PARTS_OF_A_DEGREE = 20
_SWAPPED = "Latitude and longitude look swapped: exchange them."


def points_of(stops: Stops | None, around: Floats | None) -> Floats:
    """Return the longitude and latitude of the stops and of the points `around`."""
    points = np.zeros((0, 2)) if around is None else around
    return np.vstack([points, np.column_stack([stops.lon, stops.lat])]) if stops else points


def rectangle_to_read(points: Floats) -> Rectangle:
    """Return a rectangle that holds all that `choose_area` can choose for these points."""
    return _with_detours(points).widened(_EDGE_MARGIN_KM).rounded_outward(_PARTS_OF_A_DEGREE)


def points_near(extent: Rectangle, points: Floats, path: Path) -> Floats:
    """Return the points near a file's extent. The others are refused when they are placed."""
    near = extent.widened(DETOUR_MARGIN_KM).holds(*points.T)
    if not near.any():
        raise far_from_roads(extent, points, path)
    return points[near]


def far_from_roads(extent: Rectangle, points: Floats, path: Path) -> InputError:
    """Return the error for a study that has no road anywhere near it."""
    remedy = "Check the coordinates, or use roads that cover the study."
    near = extent.widened(DETOUR_MARGIN_KM)
    if near.holds(*points.T[::-1]).all() and not near.holds(*points.T).any():
        remedy = _SWAPPED
    return InputError(
        f"The study lies at {describe(Rectangle.around(*points.T))}, far from any road in {path}, "
        f"which covers {describe(extent)}. {remedy}"
    )


def choose_area(
    roads: Roads, stops: Stops | None, study: Study, around: Floats | None = None
) -> Bools:
    """Return the nodes round the stops and the points `around`, or all of them."""
    near_roads = Rectangle.around(roads.lon, roads.lat).widened(DETOUR_MARGIN_KM)
    groups = [] if stops is None else [_stops_near(near_roads, stops, study)]
    if around is not None:
        # Points far from any road are ignored here, and refused when they are placed.
        groups.append(around[near_roads.holds(*around.T)])
    wanted = np.zeros(len(roads.lon), dtype=bool)
    for points in filter(len, groups):
        wanted |= _with_detours(points).holds(roads.lon, roads.lat)
    if not wanted.any():
        wanted[:] = True
    area_km2 = math.prod(Rectangle.around(roads.lon[wanted], roads.lat[wanted]).size_km)
    if area_km2 > MAX_AREA_KM2:
        raise InputError(
            f"The roads span {area_km2:,.0f} km²; the limit is {MAX_AREA_KM2:,.0f} km². Use a "
            "smaller extract, and check for a stop with wrong coordinates."
        )
    return wanted


def _stops_near(near_roads: Rectangle, stops: Stops, study: Study) -> Floats:
    inside = near_roads.holds(stops.lon, stops.lat)
    outside = np.flatnonzero(~inside)
    if len(outside) and not (study.skip_unreachable and inside[0]):
        stop = int(outside[0])
        others = f", and so are {len(outside) - 1} more" if len(outside) > 1 else ""
        remedy = "Check the coordinates, or use roads that cover the stops."
        if near_roads.holds(stops.lat, stops.lon)[stop]:
            remedy = _SWAPPED
        raise InputError(
            f"{study.stops}: stop {stop_label(stops, stop)} at lat {stops.lat[stop]:.5f}, lon "
            f"{stops.lon[stop]:.5f} is far from any road{others}. {remedy}"
        )
    return points_of(stops, None)[inside]


def _with_detours(points: Floats) -> Rectangle:
    """Return a rectangle that only grows as points are added."""
    spanned = Rectangle.around(*points.T)
    return spanned.widened(max(DETOUR_MARGIN_KM, max(spanned.size_km) / 2))
