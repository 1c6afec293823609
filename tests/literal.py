"""Equations 12 and 13 as they are written: slow sums that import nothing of the product."""

import itertools

import numpy as np
import rasterio
from pyproj import Transformer
from rasterio.warp import transform_bounds
from rasterio.windows import from_bounds


class Residents:
    """A raster's people as points in metres, spread evenly inside each cell."""

    def __init__(self, path, lon_lat, margin_degrees=0.03, spacing_m=25):
        low, high = np.min(lon_lat, axis=0), np.max(lon_lat, axis=0)
        lon, lat = (low + high) / 2
        crs = f"+proj=tmerc +lat_0={lat} +lon_0={lon} +datum=WGS84"
        self._project = Transformer.from_crs(4326, crs, always_xy=True).transform
        with rasterio.open(path) as raster:
            box = transform_bounds(
                4326, raster.crs, *(low - margin_degrees), *(high + margin_degrees)
            )
            window = from_bounds(*box, raster.transform).round_offsets().round_lengths()
            counts = raster.read(1, window=window, boundless=True, masked=True).filled(0)
            place = raster.window_transform(window)
            to_metres = Transformer.from_crs(raster.crs, crs, always_xy=True).transform
            cell_m = raster.res[1] * (111_000 if raster.crs.is_geographic else 1)
        parts = round(cell_m / spacing_m)
        row, column = np.nonzero(counts > 0)
        across, down = (x.ravel() for x in np.meshgrid(*[(np.arange(parts) + 0.5) / parts] * 2))
        column_at, row_at = (column[:, None] + across).ravel(), (row[:, None] + down).ravel()
        x = place.a * column_at + place.b * row_at + place.c
        y = place.d * column_at + place.e * row_at + place.f
        self.xy = np.column_stack(to_metres(x, y))
        self.people = np.repeat(counts[row, column] / parts**2, parts**2).astype(float)

    def metres(self, lon_lat):
        return np.column_stack(self._project(*np.transpose(lon_lat)))

    def societal_risk(self, lon_lat, rate_per_km, radius_m):
        """Sum, over every resident, the rate times the length of road within their radius."""
        line = self.metres(lon_lat)
        near = ((self.xy > line.min(0) - radius_m) & (self.xy < line.max(0) + radius_m)).all(1)
        return rate_per_km * km_within(self.xy[near], line, radius_m) @ self.people[near]


def km_within(xy, line, radius_m):
    """Return the length of a line inside the circle round each point."""
    total, (x, y) = np.zeros(len(xy)), np.ascontiguousarray(xy.T)
    for start, end in itertools.pairwise(line):
        if length := np.hypot(*(end - start)):
            east, north, (dx, dy) = x - start[0], y - start[1], (end - start) / length
            near = np.flatnonzero(east * east + north * north <= (radius_m + length) ** 2)
            east, north = east[near], north[near]
            along, aside = east * dx + north * dy, east * dy - north * dx
            half = np.sqrt(np.maximum(radius_m**2 - aside**2, 0))
            total[near] += np.clip(along + half, 0, length) - np.clip(along - half, 0, length)
    return total / 1000


def in_plume(offsets_m, from_deg, side_m, isolation_m):
    """Say who is in one hour's zone: the isolation circle, or the square downwind."""
    towards = np.radians(from_deg + 180)
    downwind = offsets_m @ [np.sin(towards), np.cos(towards)]
    aside = offsets_m @ [np.cos(towards), -np.sin(towards)]
    in_square = (downwind >= 0) & (downwind <= side_m) & (np.abs(aside) <= side_m / 2)
    return in_square | (downwind**2 + aside**2 <= isolation_m**2)


class Points:
    """Finds the points within a distance of a place, by looking at a strip from west to east."""

    def __init__(self, xy):
        self._order = np.argsort(xy[:, 0])
        self._x, self._y = np.ascontiguousarray(xy[self._order].T)

    def near(self, place, distance_m):
        first, last = np.searchsorted(self._x, [place[0] - distance_m, place[0] + distance_m])
        east, north = self._x[first:last] - place[0], self._y[first:last] - place[1]
        return self._order[first:last][east * east + north * north <= distance_m**2]
