"""Footprints: K(d), the chance that someone at offset d from an incident is exposed, or dies.

A kernel is K averaged over square cells, with the incident in the middle cell and north up.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, Protocol

import numpy as np

from risk_models.arrays import Floats

_RIM_SAMPLES = 64
_CELL_SAMPLES = 6


class Footprint(Protocol):
    """What a new kind of footprint must offer, to be summed over people on a grid."""

    @property
    def reach_m(self) -> float:
        """The greatest distance at which K is above 0."""

    @property
    def radius_m(self) -> float:
        """Its typical size, which sets that of the grid's cells."""

    @property
    def area_km2(self) -> float:
        """The integral of K."""

    def scaled(self, factor: float) -> "Footprint":
        """Return the footprint with every distance multiplied."""

    def kernel(self, cell_m: float) -> Floats:
        """Return the mean of K over each cell. `sampled_kernel` makes one from K itself."""


@dataclass(frozen=True)
class Disc:
    """Everyone within the radius is exposed."""

    radius_m: float

    @property
    def reach_m(self) -> float:
        """The greatest distance at which anyone is exposed."""
        return self.radius_m

    @property
    def area_km2(self) -> float:
        """The integral of K."""
        return math.pi * (self.radius_m / 1000) ** 2

    def scaled(self, factor: float) -> "Disc":
        """Return the footprint with every distance multiplied."""
        return Disc(factor * self.radius_m)

    def kernel(self, cell_m: float) -> Floats:
        """Return the share of each cell that lies in the disc.

        >>> round(float(Disc(10.0).kernel(1.0).sum() / math.pi), 9)
        100.0
        """
        radius = self.radius_m / cell_m
        reach = math.ceil(radius)
        offsets = np.arange(-reach, reach + 1.0)
        strips = offsets[:, None] + (np.arange(_RIM_SAMPLES) + 0.5) / _RIM_SAMPLES - 0.5
        half = np.sqrt(np.maximum(radius**2 - strips**2, 0.0))[:, :, None]
        overlap = np.minimum(half, offsets + 0.5) - np.maximum(-half, offsets - 0.5)
        shares: Floats = np.maximum(overlap, 0.0).mean(axis=1)
        return shares * (math.pi * radius**2 / float(shares.sum()))


@dataclass(frozen=True, kw_only=True, eq=False)
class Plume:
    """The mean, over some hours, of the guidebook's protective zone.

    An hour's zone is the isolation circle together with a square that starts at the incident,
    runs `distance_m` downwind, and half that to each side. `from_deg` is where the wind comes
    from, clockwise from north; NaN is a calm hour, which blows every way. `share` sums to 1.
    """

    isolation_m: float
    distance_m: Floats
    from_deg: Floats
    share: Floats

    @property
    def reach_m(self) -> float:
        """The greatest distance at which anyone is exposed: a far corner of the square."""
        return max(self.isolation_m, float(self.distance_m.max()) * math.hypot(1, 0.5))

    @cached_property
    def area_km2(self) -> float:
        """The integral of K: the square, and the part of the circle that it leaves out."""
        radius = self.isolation_m
        aside = np.minimum(self.distance_m / 2, radius)
        overlap = aside * np.sqrt(radius**2 - aside**2) + radius**2 * np.arcsin(aside / radius)
        return float(self.share @ (self.distance_m**2 + math.pi * radius**2 - overlap)) / 1e6

    @property
    def radius_m(self) -> float:
        """The radius of a disc of the same area."""
        return 1000 * math.sqrt(self.area_km2 / math.pi)

    def scaled(self, factor: float) -> "Plume":
        """Return the footprint with every distance multiplied."""
        return replace(
            self, isolation_m=factor * self.isolation_m, distance_m=factor * self.distance_m
        )

    def chance(self, east_m: Floats, north_m: Floats) -> Floats:
        """Return K at some offsets from the incident.

        >>> one = np.ones(1)
        >>> west_wind = Plume(isolation_m=100, distance_m=1e3 * one, from_deg=270 * one, share=one)
        >>> west_wind.chance(np.array([900.0, -900.0, 900.0]), np.array([400.0, 0.0, 600.0]))
        array([1., 0., 0.])
        """
        away_m = np.maximum(np.hypot(east_m, north_m), 1e-9)
        bearing = np.arctan2(east_m, north_m)
        chance = np.zeros_like(away_m)
        for side_m in np.unique(self.distance_m):
            # The point is in the square if the wind's heading is between these angles from it.
            least = np.arccos(np.minimum(side_m / away_m, 1))
            most = np.maximum(np.arcsin(np.minimum(side_m / 2 / away_m, 1)), least)
            hours = self.distance_m == side_m
            calm = hours & np.isnan(self.from_deg)
            chance += self.share[calm].sum() * (most - least) / math.pi
            towards = np.radians(self.from_deg[hours & ~calm] % 360) - math.pi
            order = np.argsort(towards)
            headings = np.concatenate([towards[order] + turn * 2 * math.pi for turn in (-1, 0, 1)])
            before = np.append(0, np.cumsum(np.tile(self.share[hours & ~calm][order], 3)))
            for low, high in ((-most, -least), (least, most)):
                chance += before[np.searchsorted(headings, bearing + high)]
                chance -= before[np.searchsorted(headings, bearing + low)]
        return np.where(away_m <= self.isolation_m, 1.0, np.where(chance > 1e-12, chance, 0.0))

    def kernel(self, cell_m: float) -> Floats:
        """Return the mean of K over each cell."""
        return sampled_kernel(self, cell_m)


@dataclass(frozen=True, eq=False)
class FootprintSum:
    """The sum of some footprints, each with a weight, such as an event's chance."""

    parts: tuple[tuple[float, Footprint], ...]

    @property
    def reach_m(self) -> float:
        """See `Footprint`."""
        return max(part.reach_m for _, part in self.parts)

    @property
    def radius_m(self) -> float:
        """See `Footprint`."""
        return max(part.radius_m for _, part in self.parts)

    @property
    def area_km2(self) -> float:
        """See `Footprint`."""
        return sum(weight * part.area_km2 for weight, part in self.parts)

    def scaled(self, factor: float) -> "FootprintSum":
        """See `Footprint`."""
        return FootprintSum(tuple((weight, part.scaled(factor)) for weight, part in self.parts))

    def kernel(self, cell_m: float) -> Floats:
        """See `Footprint`."""
        kernels = [weight * part.kernel(cell_m) for weight, part in self.parts]
        size = max(map(len, kernels))
        return np.asarray(sum(np.pad(kernel, (size - len(kernel)) // 2) for kernel in kernels))


def mean_footprint(footprints: Sequence[Footprint], shares: Sequence[float]) -> Footprint:
    """Return the weighted mean of one load's footprints in several periods."""
    if all(footprint == footprints[0] for footprint in footprints):
        return footprints[0]
    plumes = [footprint for footprint in footprints if isinstance(footprint, Plume)]
    if not plumes:
        weights = (share / sum(shares) for share in shares)
        return FootprintSum(tuple(zip(weights, footprints, strict=True)))
    weighted = [share * plume.share for share, plume in zip(shares, plumes, strict=True)]
    return Plume(
        isolation_m=plumes[0].isolation_m,
        distance_m=np.concatenate([plume.distance_m for plume in plumes]),
        from_deg=np.concatenate([plume.from_deg for plume in plumes]),
        share=np.concatenate(weighted) / sum(shares),
    )


@lru_cache(maxsize=128)
def sampled_kernel(footprint: Any, cell_m: float) -> Floats:
    """Return the kernel of a footprint that gives K at any offsets with `chance`."""
    size = 2 * math.ceil(footprint.reach_m / cell_m) + 1
    offsets_m = ((np.arange(size * _CELL_SAMPLES) + 0.5) / _CELL_SAMPLES - size / 2) * cell_m
    chance = footprint.chance(*np.meshgrid(offsets_m, -offsets_m))
    means: Floats = chance.reshape(size, _CELL_SAMPLES, size, _CELL_SAMPLES).mean(axis=(1, 3))
    return means * float(1e6 * footprint.area_km2 / cell_m**2 / means.sum())
