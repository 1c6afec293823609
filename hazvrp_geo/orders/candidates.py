"""What the searches for the two forms of order share."""

from dataclasses import dataclass, replace

import numpy as np

from hazvrp_geo.orders.coarse_model import Estimate
from risk_models.arrays import Bools, Floats, Ints

# A section must win this share of the best routing's gain, or the order is better without it.
SHARE_PER_SECTION = 0.001
PER_ROUTE = 0.01
"""A route of a town's network must lower the objective by this much."""
BETTER = 1e-7
"""A smaller fall in value is rounding."""


@dataclass(frozen=True, eq=False)
class Candidate:
    """Some blocks with the response to them. `value` adds the price of their sections."""

    chosen: Bools
    estimate: Estimate
    sections: int
    value: float
    penalty: float | None = None
    """The part of the value that is due to other traffic. None if it has not been tried on that."""

    def with_penalty(self, penalty: float) -> "Candidate":
        """Return the candidate after it was tried on other traffic."""
        return replace(self, value=self.value + penalty, penalty=penalty)


def edited(chosen: Bools, *, add: Ints | None = None, drop: Ints | None = None) -> Bools:
    """Return a choice with some blocks added, and some dropped."""
    chosen = chosen.copy()
    if add is not None:
        chosen[add] = True
    if drop is not None:
        chosen[drop] = False
    return chosen


def flow_changes(trips: Floats) -> Bools:
    """Return the blocks whose traffic differs from that of the block before."""
    return np.append(True, ~np.isclose(trips[1:], trips[:-1], rtol=1e-3))
