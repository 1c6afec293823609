"""Incident rates: releases per vehicle-km, by OpenStreetMap road class."""

from collections.abc import Mapping

RATES_SOURCE = (
    "Harwood, Viner and Russell (1993), urban roads in three US states; "
    "unchecked against the paper, and matched to road classes by us"
)

_FREEWAY = 8.4e-8
_MULTILANE_DIVIDED = 4.8e-7
_MULTILANE_UNDIVIDED = 4.76e-7
_TWO_LANE = 3.71e-7

RATES_PER_KM = {
    "motorway": _FREEWAY,
    "trunk": _MULTILANE_DIVIDED,
    "primary": _MULTILANE_UNDIVIDED,
    "secondary": _TWO_LANE,
    "tertiary": _TWO_LANE,
    "unclassified": _TWO_LANE,
    "road": _TWO_LANE,
    "residential": _TWO_LANE,
    "living_street": _TWO_LANE,
    "service": _TWO_LANE,
}
FLAT_RATE_PER_KM = _TWO_LANE


def rate_per_km(highway: str, rates: Mapping[str, float]) -> float:
    """Return the rate of a road class. A slip road takes that of its parent.

    The source has no rate for ferries. They take that of `road`, so that a crossing is never
    free of risk.

    >>> rate_per_km("motorway_link", RATES_PER_KM)
    8.4e-08
    """
    return rates["road" if highway == "ferry" else highway.removesuffix("_link")]
