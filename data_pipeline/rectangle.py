"""A rectangle of longitudes and latitudes, which may cross the date line."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from data_pipeline.grid import KM_PER_DEGREE

Degrees = NDArray[np.float64]

# Nearer to a pole, a margin in km would be no finite number of degrees.
_HIGHEST_LATITUDE = 89.0


class Rectangle(NamedTuple):
    """WGS84 degrees. `east` is never below `west`, so either may lie beyond ±180°."""

    west: float
    south: float
    east: float
    north: float

    @classmethod
    def around(cls, lon: Degrees, lat: Degrees) -> "Rectangle":
        """Return the rectangle round some points."""
        if np.ptp(lon) > 180 and np.ptp(lon % 360) < np.ptp(lon):
            lon = lon % 360
        return cls(float(lon.min()), float(lat.min()), float(lon.max()), float(lat.max()))

    @property
    def size_km(self) -> tuple[float, float]:
        """The width where it is widest, and the height."""
        narrowing = math.cos(math.radians(min(max(0.0, self.south), self.north)))
        width_km = (self.east - self.west) * KM_PER_DEGREE * narrowing
        return width_km, (self.north - self.south) * KM_PER_DEGREE

    def holds(self, lon: Degrees, lat: Degrees) -> NDArray[np.bool_]:
        """Return which points lie inside."""
        inside = (lat >= self.south) & (lat <= self.north)
        inside[inside] = (lon[inside] - self.west) % 360 <= self.east - self.west
        return inside

    def covers(self, other: "Rectangle") -> bool:
        """Say whether another rectangle lies inside."""
        reach = (other.west - self.west) % 360 + other.east - other.west
        in_latitude = self.south <= other.south and other.north <= self.north
        return in_latitude and reach <= self.east - self.west

    def widened(self, margin_km: float) -> "Rectangle":
        """Return it with at least this margin on every side."""
        lat_margin = margin_km / KM_PER_DEGREE
        highest = min(max(abs(self.south), abs(self.north)), _HIGHEST_LATITUDE)
        lon_margin = lat_margin / math.cos(math.radians(highest))
        west, east = self.west - lon_margin, self.east + lon_margin
        return Rectangle(west, self.south - lat_margin, east, self.north + lat_margin)

    def rounded_outward(self, parts_of_a_degree: int) -> "Rectangle":
        """Return it with its sides on whole parts of a degree."""
        west, south, east, north = (side * parts_of_a_degree for side in self)
        sides = math.floor(west), math.floor(south), math.ceil(east), math.ceil(north)
        return Rectangle(*(side / parts_of_a_degree for side in sides))
