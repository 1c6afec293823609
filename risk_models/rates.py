"""Incident rates: releases per vehicle-km, by OpenStreetMap road class."""

from collections.abc import Mapping

import numpy as np

from risk_models.arrays import Bools, Floats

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

DUTCH_SOURCE = (
    "the Dutch guide HART, as we recall it; the rates for LPG agree with the distances in the "
    "Regeling basisnet"
)
# On a motorway, outside built-up areas, and inside them.
_DUTCH_ATMOSPHERIC = 8.4e-9, 2.8e-8, 1.2e-8
_DUTCH_PRESSURISED = 4.3e-9, 1.2e-8, 3.5e-9
BUILT_UP_PER_KM2, BUILT_UP_M = 1000.0, 200.0


def rate_per_km(highway: str, rates: Mapping[str, float]) -> float:
    """Return the rate of a road class. A slip road takes that of its parent.

    The source has no rate for ferries. They take that of `road`, so that a crossing is never
    free of risk.

    >>> rate_per_km("motorway_link", RATES_PER_KM)
    8.4e-08
    """
    return rates["road" if highway == "ferry" else highway.removesuffix("_link")]


def dutch_rate_per_km(on_motorway: Bools, people_per_km2: Floats, *, pressurised: bool) -> Floats:
    """Return the Dutch rates, given the residents within `BUILT_UP_M` of each place.

    >>> dutch_rate_per_km(np.array([True, False, False]), np.array([0, 0, 1000]), pressurised=True)
    array([4.3e-09, 1.2e-08, 3.5e-09])
    """
    motorway, rural, urban = _DUTCH_PRESSURISED if pressurised else _DUTCH_ATMOSPHERIC
    return np.where(
        on_motorway, motorway, np.where(people_per_km2 >= BUILT_UP_PER_KM2, urban, rural)
    )
