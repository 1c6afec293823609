"""From hours of wind to the footprint of a toxic cloud, and to a wind rose."""

import numpy as np

from risk_models.arrays import Floats
from risk_models.footprints import Plume
from risk_models.materials import Cloud

# The guidebook's wind is low under 10 km/h, and high over 20.
LOW_MPS, _HIGH_MPS = 10 / 3.6, 20 / 3.6
CALM_MPS = 0.5
ROSE_SECTORS = 16


def plume_of(cloud: Cloud, from_deg: Floats, speed_mps: Floats, *, by_day: bool) -> Plume:
    """Return the mean zone of some hours. One whose direction is NaN blows every way."""
    strength = (speed_mps >= LOW_MPS).astype(int) + (speed_mps > _HIGH_MPS)
    return Plume(
        isolation_m=cloud.isolation_m,
        distance_m=np.array(cloud.day_m if by_day else cloud.night_m, dtype=float)[strength],
        from_deg=np.where(speed_mps < CALM_MPS, np.nan, from_deg),
        share=np.full(len(speed_mps), 1 / len(speed_mps)),
    )


def wind_rose(plume: Plume) -> tuple[Floats, float]:
    """Return the share of hours with wind from each sector, north first, and the calm share."""
    calm = np.isnan(plume.from_deg)
    sector = np.round(plume.from_deg[~calm] / 360 * ROSE_SECTORS).astype(int) % ROSE_SECTORS
    shares = np.bincount(sector, plume.share[~calm], minlength=ROSE_SECTORS).astype(float)
    return shares, float(plume.share[calm].sum())


def outline_m(plume: Plume, chance: float) -> Floats:
    """Return how far a chance of exposure reaches along bearings 3° apart, north first."""
    bearings = np.radians(np.arange(0, 360, 3))[:, None]
    distances_m = np.linspace(0, plume.reach_m, 200)
    reached = plume.chance(distances_m * np.sin(bearings), distances_m * np.cos(bearings)) >= chance
    return np.asarray((distances_m * reached).max(axis=1))
