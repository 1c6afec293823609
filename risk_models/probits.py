"""The share of people who die of a dose of heat or of a toxic gas: Φ(Y − 5), with Y a probit.

The constants are those of the Dutch Purple Book, read from a third party's transcription.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from risk_models.arrays import Floats

# People are taken to have fled or found shelter after these times.
LONGEST_HEAT_S, LONGEST_TOXIC_MINUTES = 20.0, 30.0


class Probit(NamedTuple):
    """Y = a + b ln(strengthⁿ × time)."""

    a: float
    b: float
    n: float

    def lethality(self, strength: Floats, time: Floats | float) -> Floats:
        """Return the share who die."""
        dose = np.maximum(strength**self.n * time, 1e-300)
        return np.asarray(ndtr(self.a + self.b * np.log(dose) - 5))


HEAT_PROBIT = Probit(-36.38, 2.56, 4 / 3)
TOXIC_PROBITS = {"chlorine": Probit(-6.35, 0.5, 2.75), "ammonia": Probit(-15.6, 1.0, 2.0)}


def heat_lethality(w_per_m2: Floats, seconds: float) -> Floats:
    """Return the share of people with no protection who die of some heat."""
    return HEAT_PROBIT.lethality(w_per_m2, min(seconds, LONGEST_HEAT_S))


def toxic_lethality(probit: Probit, mg_per_m3: Floats, minutes: Floats) -> Floats:
    """Return the share of people outdoors who die of some gas."""
    return probit.lethality(mg_per_m3, np.minimum(minutes, LONGEST_TOXIC_MINUTES))
