"""Measures of how risk falls on people. `risk` is the individual risk of each group of `people`."""

import numpy as np

from risk_models.arrays import Floats
from risk_models.measures import worst_km

_BANDS = 1024
NOTICEABLE_CHANGE = 0.1
"""Someone is better or worse off when their risk changes by more than this share of it, and of
the corridor's mean risk."""
CORRIDOR_SHARE = 0.999
"""The corridor is the fewest people who together bear this share of the societal risk."""


def most_exposed(risk: Floats, people: Floats, count: float) -> Floats:
    """Return how many of each group are among the `count` people at the highest risk."""
    # Sorting is slow, so groups go into bands of risk, and only the last band needed is sorted.
    highest = float(risk.max(initial=0))
    if not highest > 0:
        return worst_km(risk, people, count)
    band = ((1 - risk / highest) * _BANDS).astype(np.intp)
    above = np.append(0, np.cumsum(np.bincount(band, people)))
    last = np.searchsorted(above, count, side="right") - 1
    taken, within = np.multiply(people, band < last, dtype=float), np.flatnonzero(band == last)
    taken[within] = worst_km(risk[within], people[within], count - above[last])
    return taken


def most_exposed_risk(risk: Floats, people: Floats, count: float) -> float:
    """Return T, the mean risk of the `count` people for whom it is highest.

    >>> most_exposed_risk(np.array([1.0, 8.0, 4.0]), np.array([50.0, 10.0, 30.0]), 20)
    6.0
    """
    return float((risk * most_exposed(risk, people, count)).sum()) / count if count else 0.0


def in_corridor(risk: Floats, people: Floats) -> Floats:
    """Return how many of each group are in the corridor.

    >>> in_corridor(np.array([1.0, 1e-9]), np.array([1000.0, 1e6])).round().tolist()
    [999.0, 0.0]
    """
    borne = risk * people
    # Only those at a low risk can lie outside, so the rest need no sorting.
    spare = (1 - CORRIDOR_SHARE) * float(borne.sum())
    low = np.flatnonzero(risk <= 100 * spare / (people.sum() or 1.0))
    low = low if borne[low].sum() >= spare else np.arange(len(risk))
    outside = np.zeros(len(risk))
    outside[low] = worst_km(-risk[low], borne[low], spare)
    return people * np.where(risk > 0, 1 - outside / np.maximum(borne, 1e-300), 0.0)


def ratio(value: float, reference: float) -> float | None:
    """Return a figure over its reference: 1 if both are 0, and None if only the reference is."""
    if reference:
        return value / reference
    return None if value else 1.0


def harm(most_exposed_ratio: float | None, societal_ratio: float | None) -> float | None:
    """Return H = (T / T₀ + R / R₀) / 2, or None if there was no risk before and now is some.

    >>> harm(0.5, 1.0)
    0.75
    """
    if most_exposed_ratio is None or societal_ratio is None:
        return None
    return (most_exposed_ratio + societal_ratio) / 2


def better_and_worse_off(
    after: Floats, before: Floats, people: Floats, least_change: float
) -> tuple[float, float]:
    """Return the people whose risk falls, and rises, by over 10% and by over `least_change`.

    >>> after, before = np.array([0, 1.05, 1, 0.01]), np.array([1, 1, 0, 0])
    >>> better_and_worse_off(after, before, np.array([5.0, 6, 7, 8]), 0.1)
    (5.0, 7.0)
    """
    change = after - before
    noticeable = np.abs(change) > np.maximum(NOTICEABLE_CHANGE * before, least_change)
    better, worse = people[noticeable & (change < 0)], people[noticeable & (change > 0)]
    return float(better.sum()), float(worse.sum())
