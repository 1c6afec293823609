"""The EU's rule on drivers' breaks (Regulation 561/2006, Article 7), which plans do not keep."""

from collections.abc import Iterable

MOST_DRIVING_MINUTES = 270.0
_BREAK_MINUTES = 45.0
# A break may be taken in two parts, in this order.
_FIRST_PART_MINUTES, _SECOND_PART_MINUTES = 15.0, 30.0


def longest_driving_minutes(legs: Iterable[tuple[float, float]]) -> float:
    """Return the most driving between two breaks, given the wait before each leg and its minutes.

    Only waiting is a break: loading and unloading are work.

    >>> longest_driving_minutes([(0, 200), (30, 100), (15, 50), (45, 60)])
    350.0
    >>> longest_driving_minutes([(0, 200), (15, 50), (30, 100)])
    250.0
    """
    longest = driven = 0.0
    has_first_part = False
    for waiting, driving in legs:
        if waiting >= (_SECOND_PART_MINUTES if has_first_part else _BREAK_MINUTES):
            driven, has_first_part = 0.0, False
        elif waiting >= _FIRST_PART_MINUTES:
            has_first_part = True
        driven += driving
        longest = max(longest, driven)
    return longest
