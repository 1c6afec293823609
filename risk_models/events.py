"""What a release of over 100 kg can lead to, and how likely each event is.

The chances are those of the Dutch guide HART, as we recall them.
"""

import numpy as np

from risk_models.arrays import Floats
from risk_models.clouds import ToxicCloud, rose_of
from risk_models.fires import Fire, Fireball, JetFire, PoolFire
from risk_models.probits import TOXIC_PROBITS
from risk_models.wind import CALM_MPS, LOW_MPS

INDOORS_BY_DAY, INDOORS_BY_NIGHT = 0.93, 0.99
# Indoors, a toxic cloud kills this share of those that it would kill outdoors.
_SHELTERED = 0.1
# An atmospheric tank loses its whole load or a part. The rest of its releases are harmless.
_POOLS = ((0.15, PoolFire(23.0)), (0.60, PoolFire(10.0)))
# A pressurised tank bursts, or leaks through a hole of 50 mm.
_BURST, _LEAK = 0.105, 0.195

FIRES: dict[str, tuple[tuple[float, Fire], ...]] = {
    "petrol": tuple((0.13 * chance, pool) for chance, pool in _POOLS),
    "diesel": tuple((0.01 * chance, pool) for chance, pool in _POOLS),
    # A release that ignites later burns as a drifting cloud, which is left out.
    "lpg": (
        (0.8 * _BURST, Fireball(mass_kg=23_000.0, emitted_w_per_m2=185e3)),
        (0.8 * _LEAK, JetFire(rate_kg_per_s=30.0)),
    ),
}
"""The fires of each load, each with its chance given a release."""
TOXIC_GASES = tuple(TOXIC_PROBITS)
# Without a wind file: the share of hours with low wind, as in Mannheim's weather.
_LOW_WIND_BY_DAY, _LOW_WIND_BY_NIGHT = 0.53, 0.67


def toxic_clouds(
    gas: str, *, by_day: bool, from_deg: Floats | None = None, speed_mps: Floats | None = None
) -> list[tuple[float, ToxicCloud]]:
    """Return each release in each weather with its chance, given the period's hours of wind."""
    still = "D1.5" if by_day else "F1.5"
    if from_deg is None or speed_mps is None:
        low, any_way = _LOW_WIND_BY_DAY if by_day else _LOW_WIND_BY_NIGHT, np.full(1, np.nan)
        weathers = {still: (low, any_way), "D5": (1 - low, any_way)}
    else:
        is_low, from_deg = speed_mps < LOW_MPS, np.where(speed_mps < CALM_MPS, np.nan, from_deg)
        hours = {still: from_deg[is_low], "D5": from_deg[~is_low]}
        weathers = {name: (len(part) / len(from_deg), part) for name, part in hours.items()}
    return [
        (chance * share, ToxicCloud.of(gas, release, weather, rose_of(directions)))
        for release, chance in (("burst", _BURST), ("leak", _LEAK))
        for weather, (share, directions) in weathers.items()
        if share
    ]


def toxic_shelter(indoors: float) -> float:
    """Return a cloud's deaths with a share of people indoors, over those if all were outdoors."""
    return 1 - indoors * (1 - _SHELTERED)
