"""The page's coordinates: whole Web Mercator metres, for drawing only and never for measuring."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import shapely
from geopandas import GeoDataFrame
from numpy.typing import NDArray
from pyproj import CRS, Transformer

Layers = Mapping[str, GeoDataFrame]


@lru_cache(maxsize=8)
def _transformer(source: Any, target: CRS) -> Transformer:
    return Transformer.from_crs(source, target, always_xy=True)


class Frame:
    """Web Mercator about the town's own meridian, so that a town on the 180th stays whole."""

    def __init__(self, lon: float) -> None:
        self.lon = round(lon, 2)
        self.crs = CRS.from_proj4(f"+proj=webmerc +lon_0={self.lon} +datum=WGS84 +units=m")
        self._from_degrees = self.transformer(4326)

    def transformer(self, crs: Any) -> Transformer:
        """Return the conversion into this frame."""
        return _transformer(crs, self.crs)

    def project(self, lon_lat: NDArray[np.float64]) -> NDArray[np.float64]:
        """Return rows of x and y."""
        return np.column_stack(self._from_degrees.transform(*lon_lat.T.tolist()))

    def points(self, layer: GeoDataFrame) -> list[list[int]]:
        """Return one point inside each shape."""
        inside = shapely.get_coordinates(shapely.point_on_surface(layer.geometry.to_numpy()))
        return whole(self.project(inside))

    def lines(self, shapes: Any) -> dict[str, list[int]]:
        """Return WGS84 lines, packed."""
        lon_lat, owner = shapely.get_coordinates(shapes, return_index=True)
        return pack(self.project(lon_lat), np.bincount(owner, minlength=len(shapes)))


def whole(values: NDArray[np.float64]) -> list[Any]:
    """Return the nearest whole numbers as nested lists."""
    return list(np.rint(values).astype(np.int64).tolist())


def pack(xy: NDArray[np.float64], counts: Any) -> dict[str, list[int]]:
    """Return lines as the steps from each point to the next, which take few digits.

    >>> pack(np.array([[100.0, 50.0], [103.2, 49.0]]), [2])
    {'counts': [2], 'steps': [100, 50, 3, -1]}
    """
    steps = np.diff(np.rint(xy), axis=0, prepend=np.zeros((1, 2)))
    return {"counts": np.asarray(counts, dtype=int).tolist(), "steps": whole(steps.ravel())}
