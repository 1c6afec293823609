"""Turns the limit Σ mean + z √(Σ variance) ≤ capacity into sums, which PyVRP can keep."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hazvrp_geo.vrp.fleet import FleetProblem
from hazvrp_geo.vrp.parcels import Parcel, parcels_of
from hazvrp_geo.vrp.problem import FULL
from hazvrp_geo.vrp.route import Route
from risk_models.arrays import Floats


class LoadLimit(NamedTuple):
    """On each trip, the parcels' `weights` may add up to the `room` of the truck's type."""

    weights: Floats
    room: Floats


def loose_limit(
    problem: FleetProblem, parcels: Sequence[Parcel], overloaded: Route | None = None
) -> LoadLimit:
    """Return a limit that every trip that fits keeps, and that an `overloaded` trip breaks.

    The trip's parcels each weigh what they add to its reserve in turn. The square root is
    concave, so they add at least that to any part of the trip (Atamtürk and Narayanan, 2008).
    """
    added, variance = {}, 0.0
    for parcel in dict.fromkeys(parcels_of(problem, (overloaded,) if overloaded else ())):
        before, variance = variance, variance + problem.load_sd(*parcel) ** 2
        added[parcel] = problem.safety_factor * (math.sqrt(variance) - math.sqrt(before))
    weights = np.array([parcel.load + added.get(parcel, 0.0) for parcel in parcels])
    return LoadLimit(weights, np.array([each.capacity for each in problem.types]))


def safe_limits(problem: FleetProblem, parcels: Sequence[Parcel]) -> list[LoadLimit]:
    """Return limits within which every trip fits.

    For any s, √V ≤ s / 2 + V / 2s. That is exact where V = s², so for each capacity s is the
    standard deviation of a full truck of average parcels.
    """
    means = np.array([parcel.load for parcel in parcels])
    variances = np.array([problem.load_sd(*parcel) ** 2 for parcel in parcels])
    factor = problem.safety_factor
    if not factor * variances.sum():
        return [loose_limit(problem, parcels)]
    capacities = np.array([each.capacity for each in problem.types])
    mean_per_variance = means.sum() / variances.sum()
    limits = []
    for capacity in np.unique(capacities).tolist():
        # The root of mean_per_variance × s² + factor × s = capacity.
        usual_sd = 2 * capacity / (factor + math.sqrt(factor**2 + 4 * mean_per_variance * capacity))
        usual_sd = min(usual_sd, math.sqrt(variances.sum()))
        room = capacity - factor * usual_sd / 2
        weights = means + factor * variances / (2 * usual_sd)
        fits_alone = means + factor * np.sqrt(variances) <= capacity * FULL
        weights = np.minimum(weights, np.where(fits_alone, room, 2 * capacity))
        limits.append(LoadLimit(weights, np.where(capacities == capacity, room, np.inf)))
    return limits
