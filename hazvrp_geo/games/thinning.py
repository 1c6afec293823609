"""Cuts a mix down to a few plans, losing as little as it can."""

import math
from typing import Any

import numpy as np

from hazvrp_geo.games.master import Master, MasterSolution, Prices

# A plan rarer than this is not worth a driver's learning it.
LEAST_PROBABILITY = 0.005
_DROP_CANDIDATES = 3
_SWAP_CANDIDATES = 4
_MOST_SWAPS = 20


def thin(master: Master[Any], full: MasterSolution, most: int, *, fallback: int) -> MasterSolution:
    """Return a good mix of at most `most` columns. Column `fallback` is feasible by itself.

    Plans are dropped one at a time, and then swapped for dropped ones while that helps.
    """
    best = _shrink(master, full, most)
    if best.value == math.inf:
        best = master.solve([fallback])
    for _ in range(_MOST_SWAPS):
        kept = _support(best)
        promise = master.priced(Prices(best.scenario_prices, best.limit_prices))
        newcomers = [x for x in np.argsort(promise, kind="stable").tolist() if x not in kept]
        for newcomer in newcomers[:_SWAP_CANDIDATES]:
            trial = _shrink(master, master.solve([*kept, newcomer]), most)
            if trial.value < best.value * (1 - 1e-5):
                best = trial
                break
        else:
            break
    return best


def _support(solution: MasterSolution) -> list[int]:
    """Return the columns in a mix, rarest first."""
    used = np.flatnonzero(solution.probabilities)
    return list(used[np.argsort(solution.probabilities[used], kind="stable")].tolist())


def _shrink(master: Master[Any], solution: MasterSolution, most: int) -> MasterSolution:
    while kept := _support(solution):
        too_many = len(kept) > most
        if not too_many and solution.probabilities[kept[0]] >= LEAST_PROBABILITY:
            break
        # Far from the target the rarest plan goes unquestioned; near it, a few are compared.
        compared = _DROP_CANDIDATES if most < len(kept) <= 2 * most else 1
        trials: list[MasterSolution] = []
        for dropped in kept if too_many else kept[:1]:
            trial = master.solve([column for column in kept if column != dropped])
            if trial.value < math.inf:
                trials.append(trial)
            if len(trials) == compared:
                break
        if not trials:
            return trial if too_many else solution
        solution = min(trials, key=lambda each: each.value)
    return solution
