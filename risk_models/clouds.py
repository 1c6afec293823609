"""Who dies in a toxic cloud. `scripts/build_cloud_tables.py` makes the tables of its shape."""

import json
import math
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from importlib.resources import files

import numpy as np

from risk_models.arrays import Floats
from risk_models.footprints import sampled_kernel

SECTORS = 72
"""The directions of the wind that are told apart, the first from the north."""
# The probits are so steep that cells a twentieth of this wide are needed, however far it drifts.
_WIDEST_RADIUS_M = 2000.0


@dataclass(frozen=True, eq=False)
class ToxicCloud:
    """The deaths outdoors from one release in one weather, as a `Footprint`.

    At each of `distance_m` it kills the share `lethality`, over a `share_of_circle` downwind.
    `rose` is the share of hours with wind from each sector, and sums to 1.
    """

    distance_m: Floats
    lethality: Floats
    share_of_circle: Floats
    rose: Floats

    @classmethod
    def of(cls, gas: str, release: str, weather: str, rose: Floats) -> "ToxicCloud":
        """Return a cloud from the tables."""
        table = _tables()[f"{gas} {release} {weather}"]
        return cls(**{name: np.array(values) for name, values in table.items()}, rose=rose)

    @property
    def reach_m(self) -> float:
        """See `Footprint`."""
        return float(self.distance_m[-1])

    @property
    def radius_m(self) -> float:
        """See `Footprint`."""
        return min(self.reach_m, _WIDEST_RADIUS_M)

    @property
    def area_km2(self) -> float:
        """See `Footprint`."""
        away_m = np.linspace(0, self.reach_m, 5000)
        lethality, share = self._at(away_m)
        return float(np.trapezoid(2 * math.pi * away_m * lethality * share, away_m)) / 1e6

    def scaled(self, factor: float) -> "ToxicCloud":
        """See `Footprint`."""
        return replace(self, distance_m=factor * self.distance_m)

    def chance(self, east_m: Floats, north_m: Floats) -> Floats:
        """Return K at some offsets from the release."""
        lethality, share = self._at(np.hypot(east_m, north_m))
        upwind = np.arctan2(-east_m, -north_m) / (2 * math.pi)
        # The share of hours with wind from up to each angle, over three turns.
        turns = (np.arange(3 * SECTORS + 1) - 0.5) / SECTORS - 1
        hours = np.append(0, np.cumsum(np.tile(self.rose, 3)))
        low, high = (np.interp(upwind + side * share / 2, turns, hours) for side in (-1, 1))
        return np.asarray(lethality * (high - low))

    def kernel(self, cell_m: float) -> Floats:
        """See `Footprint`."""
        return sampled_kernel(self, cell_m)

    @lru_cache(maxsize=16)  # noqa: B019 - every case of a study asks for the same few.
    def by_direction(self, count: int) -> list[tuple[float, "ToxicCloud"]]:
        """Return the share of hours in each of a few directions, and the cloud in its mean wind."""
        found = []
        for sectors in np.array_split(np.roll(np.arange(SECTORS), SECTORS // count // 2), count):
            hours = self.rose[sectors]
            if hours.any():
                middle = sectors[round(float(np.average(np.arange(len(hours)), weights=hours)))]
                found.append((float(hours.sum()), replace(self, rose=np.eye(SECTORS)[middle])))
        return found

    def _at(self, away_m: Floats) -> tuple[Floats, Floats]:
        lethality = np.interp(away_m, self.distance_m, self.lethality)
        return lethality, np.interp(away_m, self.distance_m, self.share_of_circle)


def rose_of(from_deg: Floats) -> Floats:
    """Return the share of some hours in each sector. One whose direction is NaN blows every way."""
    calm = np.isnan(from_deg)
    sector = np.round(from_deg[~calm] / 360 * SECTORS).astype(int) % SECTORS
    return np.asarray((np.bincount(sector, minlength=SECTORS) + calm.sum() / SECTORS) / len(calm))


@cache
def _tables() -> dict[str, dict[str, list[float]]]:
    return dict(json.loads((files("risk_models") / "cloud_tables.json").read_bytes()))
