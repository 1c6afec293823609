"""Colours and classes. Each ramp darkens steadily, so it reads without colour vision too."""

import math

import numpy as np
from numpy.typing import NDArray

from maps.language import marked

RISK_COLOURS = ("#eebb2c", "#f08a24", "#d9482b", "#a01a58", "#42106a")
DEATH_COLOURS = ("#aab3bc", "#fdae6b", "#f0622f", "#c4161c", "#5c0011")
DENSITY_BREAKS_PER_KM2 = (10, 500, 2_000, 5_000, 10_000)
DENSITY_COLOURS = ("#fbfaf7", "#f0f3f4", "#e1e9ef", "#cedce8", "#b8cde0", "#9fbbd6")
# Individual risk after, as a multiple of that before: blue for less, and red for more.
CHANGE_BREAKS = (0.5, 0.9, 1.1, 2.0)
CHANGE_COLOURS = ("#6fb1dc", "#c3def0", "#efede7", "#f9d3c5", "#ee9d8c")

SITE_KINDS = {
    "school": (marked("S", context="symbol of a site"), marked("School"), marked("Schools")),
    "kindergarten": (
        marked("K", context="symbol of a site"),
        marked("Kindergarten"),
        marked("Kindergartens"),
    ),
    "hospital": (marked("H", context="symbol of a site"), marked("Hospital"), marked("Hospitals")),
    "care_home": (
        marked("C", context="symbol of a site"),
        marked("Care home"),
        marked("Care homes"),
    ),
    "other": ("•", marked("Other site"), marked("Other sites")),
    "fire_station": (
        marked("F", context="symbol of a site"),
        marked("Fire station"),
        marked("Fire stations"),
    ),
}
"""The symbol, singular and plural of each kind of site."""

# The darkest colour starts near this quantile of the road length at risk.
_TOP_QUANTILE = 0.96
_ROUND_STEPS = (1, 1.5, 2, 2.5, 3, 4, 5, 6, 8)


def risk_classes(
    risk: NDArray[np.float64], length_km: NDArray[np.float64]
) -> tuple[list[float], list[str]]:
    """Return breaks in equal steps from zero, which exaggerate no difference, and the colours.

    >>> risk_classes(np.array([0.0, 0.12, 0.97, 2.2]), np.ones(4))[0]
    [0.5, 1.0, 1.5, 2.0]
    """
    at_risk = risk > 0
    if not at_risk.any():
        return [], [RISK_COLOURS[0]]
    weights = length_km[at_risk] + 1e-12
    top = np.quantile(risk[at_risk], _TOP_QUANTILE, weights=weights, method="inverted_cdf")
    widest = float(top) / (len(RISK_COLOURS) - 1)
    power = 10.0 ** math.floor(math.log10(widest))
    step = power * max((x for x in _ROUND_STEPS if x * power <= widest), default=1)
    return [float(f"{n * step:.3g}") for n in range(1, len(RISK_COLOURS))], list(RISK_COLOURS)


def death_classes(
    deaths: NDArray[np.float64], length_km: NDArray[np.float64]
) -> tuple[list[float], list[str]]:
    """Do as `risk_classes` does. Most roads carry next to none, and are grey."""
    breaks, colours = risk_classes(deaths, length_km)
    return breaks, list(DEATH_COLOURS[: len(colours)])
