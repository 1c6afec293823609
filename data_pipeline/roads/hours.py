"""Times of the week, in the common part of OpenStreetMap's opening_hours syntax.

A set of times is an integer with one bit for each minute from Monday 00:00.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

from data_pipeline.errors import InputError
from data_pipeline.roads.dates import DATES, has_passed

_DAY_MINUTES = 24 * 60
_WEEK_MINUTES = 7 * _DAY_MINUTES
_WHOLE_DAY = (1 << _DAY_MINUTES) - 1
WEEK = (1 << _WEEK_MINUTES) - 1

_DAYS = ("mo", "tu", "we", "th", "fr", "sa", "su")
_EVERY_DAY = frozenset(range(7))
_DAY = "(?:" + "|".join(_DAYS) + ")"
_TOKEN = re.compile(
    rf"[\s,]*(?:(?P<first>{_DAY})(?:\s*-\s*(?P<last>{_DAY}))?(?![a-z])"
    r"|(?P<holiday>ph)\b"
    r"|(?P<from>\d{1,2}:[0-5]\d)\s*-\s*(?P<to>\d{1,2}:[0-5]\d)"
    r"|(?P<all_day>24\s*h\b|24/7)"
    r"|(?P<off>(?:off|closed)\b)"
    rf"|(?P<dates>{DATES})"
    r"|(?P<end>;))"
)


class Times(NamedTuple):
    """The minutes at which something may hold, and those at which it surely does."""

    perhaps: int
    surely: int


@dataclass(frozen=True)
class Schedule:
    """The times named for an ordinary week, and those named for a week of public holidays."""

    ordinary: Times
    holiday: Times


@dataclass(frozen=True)
class DeliveryHours:
    """When trucks may be on the road: at these minutes of every week from `first_day` on."""

    minutes: int
    on_holidays: bool
    first_day: date = date.min


ANY_TIME = DeliveryHours(WEEK, on_holidays=True)


def parse_schedule(text: str, first_day: date = date.min) -> Schedule | None:
    """Return the times that the text names from a day on, or None if it cannot be read.

    >>> parse_schedule("Mo-Sa 06:00-18:00; Sa 06:00-12:00").ordinary.surely.bit_count() // 60
    66
    """
    rules = _split_rules(text.lower().replace("–", "-").strip() + ";")
    if not rules:
        return None
    # "PH off" by itself means every other day.
    start = _WHOLE_DAY if rules[0].off else 0
    rules = [rule for rule in rules if not rule.has_passed(first_day)]
    return Schedule(_week(rules, start, holidays=False), _week(rules, start, holidays=True))


def parse_delivery_hours(text: str | None, first_day: date = date.min) -> DeliveryHours:
    """Return the user's delivery hours; without any, trucks may drive at any time."""
    if text is None:
        return DeliveryHours(WEEK, on_holidays=True, first_day=first_day)
    schedule = parse_schedule(text, first_day)
    if schedule is None or not schedule.ordinary.perhaps or re.search(DATES, text.lower()):
        raise InputError(
            f"Cannot read the delivery hours {text!r}. Write them like '06:00-18:00' or "
            "'Mo-Fr 06:00-18:00; Sa 07:00-12:00; PH off'."
        )
    minutes = schedule.ordinary.perhaps | schedule.holiday.perhaps
    return DeliveryHours(minutes, on_holidays=schedule.holiday.perhaps != 0, first_day=first_day)


@dataclass
class _Rule:
    """`minutes` count from the midnight that starts each of its days, and may run into the next."""

    replaces: bool
    days: set[int] = field(default_factory=set)
    dates: list[str] = field(default_factory=list)
    minutes: int = 0
    holiday: bool = False
    off: bool = False

    def has_passed(self, today: date) -> bool:
        return bool(self.dates) and all(has_passed(text, today) for text in self.dates)

    def days_named(self, *, holidays: bool) -> frozenset[int]:
        if self.holiday:
            return _EVERY_DAY if holidays else frozenset(self.days)
        return frozenset(self.days) or _EVERY_DAY

    def continues(self, earlier: "_Rule") -> bool:
        """Return whether the mapper meant a comma, as in "07:00-09:00; 16:00-18:00"."""
        days, earlier_days = (rule.days_named(holidays=False) for rule in (self, earlier))
        hides_it = days >= earlier_days and self.holiday >= earlier.holiday
        other_times = self.minutes and earlier.minutes and not self.minutes & earlier.minutes
        return bool(hides_it and other_times and not earlier.off)


def _split_rules(text: str) -> list[_Rule] | None:
    rules, position = [_Rule(replaces=True)], 0
    while position < len(text):
        token = _TOKEN.match(text, position)
        if token is None:
            return None
        position = token.end()
        rule = rules[-1]
        names_days = token["first"] or token["holiday"] or token["dates"]
        starts_rule = token["end"] or (names_days and (rule.minutes or rule.off))
        other_kind = (rule.days or rule.holiday) if token["dates"] else rule.dates and not rule.days
        if names_days and other_kind and not starts_rule and token[0].lstrip().startswith(","):
            return None  # "Dec 25, Su" may mean either day, or a day that is both.
        if starts_rule:
            rule = _Rule(replaces=bool(token["end"]))
            rules.append(rule)
        if token["first"]:
            first, last = _DAYS.index(token["first"]), _DAYS.index(token["last"] or token["first"])
            rule.days |= {(first + day) % 7 for day in range((last - first) % 7 + 1)}
        elif token["from"]:
            start, end = _minute(token["from"]), _minute(token["to"])
            if start > _DAY_MINUTES or end > 2 * _DAY_MINUTES:
                return None
            end += _DAY_MINUTES * (end <= start)
            rule.minutes |= (1 << end) - (1 << start)
        elif token["all_day"]:
            rule.minutes |= _WHOLE_DAY
        elif token["dates"]:
            rule.dates.append(token["dates"])
        rule.holiday |= bool(token["holiday"])
        rule.off |= bool(token["off"])
    return [rule for rule in rules if rule.days or rule.minutes or rule.holiday or rule.dates]


def _minute(clock: str) -> int:
    hours, minutes = clock.split(":")
    return 60 * int(hours) + int(minutes)


def _week(rules: list[_Rule], start: int, *, holidays: bool) -> Times:
    """Apply the rules in order to each day's minutes."""
    perhaps, surely = [start] * 7, [start] * 7
    for index, rule in enumerate(rules):
        days = rule.days_named(holidays=holidays)
        new_perhaps, new_surely = _applied(rule, days, perhaps), _applied(rule, days, surely)
        if rule.replaces or rule.off:
            # Programs differ on a night that runs from one rule's day into another rule's.
            named_before = {day for day in range(7) if perhaps[day]}
            for eve in (_eves(days) - days) | (_eves(named_before - days) & days):
                new_surely[eve] &= _WHOLE_DAY
            # They also differ on which rule holds on the morning after a replaced day.
            for last_day in days - _eves(days):
                new_perhaps[last_day] |= perhaps[last_day] & ~_WHOLE_DAY
                if last_day in named_before:
                    new_surely[last_day] &= _WHOLE_DAY
        for earlier in rules[:index]:
            if not rule.off and rule.continues(earlier):
                for day in earlier.days_named(holidays=holidays):
                    new_perhaps[day] |= perhaps[day] & earlier.minutes
        if rule.dates:
            # The rule holds in some weeks and not in others.
            new_perhaps = [old | new for old, new in zip(perhaps, new_perhaps, strict=True)]
            new_surely = [old & new for old, new in zip(surely, new_surely, strict=True)]
        perhaps, surely = new_perhaps, new_surely
    return Times(_joined(perhaps), _joined(surely))


def _eves(days: Iterable[int]) -> set[int]:
    return {(day - 1) % 7 for day in days}


def _applied(rule: _Rule, days: frozenset[int], before: list[int]) -> list[int]:
    after = list(before)
    for day in days:
        if not rule.off:
            after[day] = (rule.minutes or _WHOLE_DAY) | (0 if rule.replaces else before[day])
        elif not rule.minutes:
            after[day] = 0
        else:
            after[day] &= ~rule.minutes
            after[day - 1] &= ~(rule.minutes << _DAY_MINUTES)
            after[(day + 1) % 7] &= ~(rule.minutes >> _DAY_MINUTES)
    return after


def _joined(days: list[int]) -> int:
    bits = 0
    for day, minutes in enumerate(days):
        bits |= minutes << (day * _DAY_MINUTES)
    # Sunday night runs on into Monday.
    return (bits | bits >> _WEEK_MINUTES) & WEEK
