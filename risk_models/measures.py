"""Summaries of how risk is spread along the roads that a strategy uses."""

import numpy as np

from risk_models.arrays import Floats

# 49 CFR 397.71(b)(4).
_CLEARLY_SAFER = 1.5
_DETOUR_SHARE = 0.25
_DETOUR_KM = 25 * 1.609344
SAME_RISK = 5e-4
"""Risks within this share count as equal: two mirror-image roads differ by as much on the grid."""


def worst_km(values: Floats, length_km: Floats, stretch_km: float) -> Floats:
    """Return how much of each piece belongs to the stretch where the values are highest."""
    order = np.argsort(-values, kind="stable")
    before_km = np.cumsum(length_km[order]) - length_km[order]
    taken_km = np.empty_like(length_km)
    taken_km[order] = np.clip(stretch_km - before_km, 0.0, length_km[order])
    return taken_km


ROUTING_REASONS = {
    "no_safer": "the proposed routing does not lower societal risk",
    "clearly_safer": "the current routing has at least 50% more risk",
    "short_detour": "risk is lower, and the detour is within both 25 miles and 25%",
    "long_detour": "the current routing has under 50% more risk, and the detour is too long",
}


def worst_stretch(values: Floats, length_km: Floats, stretch_km: float) -> float:
    """Return the length-weighted mean of the values over the stretch where they are highest.

    Where less road than that is driven, the rest of the stretch counts as zero.

    >>> worst_stretch(np.array([10.0, 40.0, 1.0]), np.array([3.0, 1.0, 9.0]), 2.0)
    25.0
    """
    return float(values @ worst_km(values, length_km, stretch_km)) / stretch_km


def frequency_of_at_least(people: Floats, incidents: Floats, levels: Floats) -> Floats:
    """Return the F–N curve: how often an incident exposes at least each number of people.

    >>> frequency_of_at_least(np.array([5.0, 50.0]), np.array([2.0, 1.0]), np.array([1, 50, 51]))
    array([3., 1., 0.])
    """
    order = np.argsort(people)
    at_least = np.append(np.cumsum(incidents[order][::-1])[::-1], 0.0)
    return at_least[np.searchsorted(people[order], levels)]


def through_routing_test(
    *, current_risk: float, proposed_risk: float, current_km: float, proposed_km: float
) -> tuple[bool, str]:
    """Return whether 49 CFR 397.71(b)(4) lets the proposed routing replace the current, and why."""
    if current_risk <= proposed_risk * (1 + SAME_RISK):
        return False, ROUTING_REASONS["no_safer"]
    if current_risk >= _CLEARLY_SAFER * proposed_risk:
        return True, ROUTING_REASONS["clearly_safer"]
    allowed_km = min(_DETOUR_KM, _DETOUR_SHARE * current_km)
    if proposed_km - current_km <= allowed_km:
        return True, ROUTING_REASONS["short_detour"]
    return False, ROUTING_REASONS["long_detour"]
