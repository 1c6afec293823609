"""The Dutch incident rates, which depend on the tank and on the land beside the road."""

import numpy as np

from risk_models.arrays import Bools, Floats

DUTCH_SOURCE = (
    "the Dutch guide HART, as we recall it; the rates for LPG agree with the distances in the "
    "Regeling basisnet"
)
# On a motorway, outside built-up areas, and inside them.
_DUTCH_ATMOSPHERIC = 8.4e-9, 2.8e-8, 1.2e-8
_DUTCH_PRESSURISED = 4.3e-9, 1.2e-8, 3.5e-9
BUILT_UP_PER_KM2, BUILT_UP_M = 1000.0, 200.0


def dutch_rate_per_km(on_motorway: Bools, people_per_km2: Floats, *, pressurised: bool) -> Floats:
    """Return the Dutch rates, given the residents within `BUILT_UP_M` of each place.

    >>> dutch_rate_per_km(np.array([True, False, False]), np.array([0, 0, 1000]), pressurised=True)
    array([4.3e-09, 1.2e-08, 3.5e-09])
    """
    motorway, rural, urban = _DUTCH_PRESSURISED if pressurised else _DUTCH_ATMOSPHERIC
    return np.where(
        on_motorway, motorway, np.where(people_per_km2 >= BUILT_UP_PER_KM2, urban, rural)
    )
