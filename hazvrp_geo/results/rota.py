"""Spreads the plans of a mix evenly over delivery rounds."""

import math
from collections.abc import Sequence


def make_rota(probabilities: Sequence[float], rounds: int) -> list[int]:
    """Return the plan to drive in each round.

    By Tijdeman's (1980) rule for the chairman assignment problem, no plan is ever a whole round
    ahead of or behind its share, so the rota is even wherever it is cut off.

    >>> make_rota([0.5, 0.25, 0.25], 8)
    [0, 1, 2, 0, 0, 1, 2, 0]
    """
    slack = 1 / max(2 * len(probabilities) - 2, 2)
    driven, rota = [0] * len(probabilities), []
    for number in range(1, rounds + 1):
        deadlines = [
            (count + 1 - slack) / share if number * share - count >= slack - 1e-9 else math.inf
            for share, count in zip(probabilities, driven, strict=True)
        ]
        rota.append(deadlines.index(min(deadlines)))
        driven[rota[-1]] += 1
    return rota
