"""The area within which a town can give orders."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from data_pipeline.boundary import area_of, read_boundary
from data_pipeline.errors import InputError
from data_pipeline.orders import boundary_features
from hazvrp_geo.network.streets import Streets
from hazvrp_geo.study.log import Log
from hazvrp_geo.study.settings import downloads_of
from hazvrp_geo.town.inputs import Inputs
from risk_models.arrays import Bools, Floats, Ints

# A boundary that shares its nodes with a road lies on it, but for rounding.
_ON_THE_LINE_M = 0.5


@dataclass(frozen=True, eq=False)
class Boundary:
    """A WGS84 shape, and the file or place that it came from."""

    shape: Any
    source: str

    def holds(self, lon_lat: Floats) -> Bools:
        """Return which points lie inside."""
        shapely.prepare(self.shape)
        return np.asarray(shapely.contains_xy(self.shape, lon_lat[:, 0], lon_lat[:, 1]))


def boundary_of(inputs: Inputs, log: Log) -> Boundary | None:
    """Return the boundary that was given, or the order's own, or the place's."""
    study = inputs.study
    if study.boundary is not None:
        shape, warnings = read_boundary(study.boundary, crs=study.crs)
        log.warn(*warnings)
        return Boundary(shape, study.boundary.name)
    if inputs.order is not None and len(features := boundary_features(inputs.order)):
        shape, warnings = area_of(features, study.order)
        log.warn(*warnings)
        return Boundary(shape, study.order.name)
    if study.place is None:
        return None
    from data_pipeline.download.places import find_place

    remedy, options = "give a file with --boundary", downloads_of(study)
    place = find_place(study.place, remedy=remedy, options=options, progress=log.progress)
    log.warn(*place.warnings)
    return Boundary(place.boundary, place.name)


def pieces_inside(streets: Streets, boundary: Boundary | None) -> Bools:
    """Return the pieces whose middle lies inside. Without a boundary, all do.

    A road that is the boundary line lies outside. Rounding would put its pieces on either side.
    """
    if boundary is None:
        return np.ones(len(streets.tail), dtype=bool)
    middles_m = (streets.ends_m[:, :2] + streets.ends_m[:, 2:]) / 2
    inside = boundary.holds(streets.unproject(middles_m))
    inside[_on_the_line(streets, boundary, middles_m, inside)] = False
    if not inside.any():
        (lon, lat), centre = streets.lon_lat[0], boundary.shape.centroid
        raise InputError(
            f"The boundary in {boundary.source} misses the roads: it lies near lat "
            f"{centre.y:.3f}, lon {centre.x:.3f}, and they near lat {lat:.3f}, lon {lon:.3f}. "
            "Check its coordinate system, or use roads that cover it."
        )
    return inside


def _on_the_line(streets: Streets, boundary: Boundary, middles_m: Floats, inside: Bools) -> Ints:
    """Return those of the pieces `inside` that run on the boundary line from end to end."""
    pieces = np.flatnonzero(inside)
    if not len(pieces):
        return pieces
    shape_m = shapely.transform(boundary.shape, lambda lon_lat: streets.project(*lon_lat.T))
    if not np.isfinite(shapely.get_coordinates(shape_m)).all():
        return pieces[:0]
    line_m = shape_m.boundary.buffer(_ON_THE_LINE_M, quad_segs=2)
    shapely.prepare(line_m)
    for points_m in (middles_m, streets.ends_m[:, :2], streets.ends_m[:, 2:]):
        pieces = pieces[shapely.contains_xy(line_m, *points_m[pieces].T)]
    return pieces
