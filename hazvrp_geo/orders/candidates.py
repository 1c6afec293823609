"""What the searches for the two forms of order share."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from hazvrp_geo.orders.coarse_model import Estimate
from risk_models.arrays import Bools, Floats, Ints

# A section must win this share of the best routing's gain, or the order is better without it.
SHARE_PER_SECTION = 0.001
MOST_BLOCKS_TO_TRY_ALL = 8
BETTER = 1e-7


@dataclass(frozen=True, eq=False)
class Candidate:
    """Some blocks with the response to them. `value` adds the price of their sections."""

    chosen: Bools
    estimate: Estimate
    sections: int
    value: float
    surcharge: float = 0.0
    """The part of the value that is due to sections over the limit."""


def every_subset(allowed: Bools) -> list[Bools]:
    """Return every choice among a few blocks, or none if there are many."""
    if allowed.sum() > MOST_BLOCKS_TO_TRY_ALL:
        return []
    subsets = np.zeros((2 ** int(allowed.sum()), len(allowed)), dtype=bool)
    subsets[:, allowed] = list(product((False, True), repeat=int(allowed.sum())))
    return list(subsets)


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
