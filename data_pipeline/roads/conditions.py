"""Which values of a tag can bind a truck, once `:conditional` tags are taken into account.

A condition may hold, or surely hold, at each minute of the week. A restriction binds if it may
hold during the delivery hours; an exemption helps only while it surely holds.
"""

import operator
import re
from collections.abc import Iterable
from dataclasses import dataclass, field

from data_pipeline.roads import units
from data_pipeline.roads.hours import WEEK, parse_schedule
from data_pipeline.roads.model import Tags
from data_pipeline.roads.truck import TUNNEL_LETTERS, Truck

DESTINATION_WORDS = frozenset({"destination", "delivery", "customers", "customer", "local"})
_WEATHER = frozenset({"wet", "dry", "snow", "ice", "fog", "rain", "winter", "summer", "flood"})
_OTHER_USERS = frozenset(
    {"agricultural", "forestry", "bus", "psv", "taxi", "emergency", "permit", "permit_holder"}
    | {"private", "residents", "disabled"}
)
_MEASURES = {
    "weight": "weight_t",
    "weightrating": "permitted_weight_t",
    "axleload": "axle_load_t",
    "bogieweight": "bogie_load_t",
    "height": "height_m",
    "width": "width_m",
    "length": "length_m",
}
_COMPARISON = re.compile(rf"(?:max)?({'|'.join(_MEASURES)})\s*([<>]=?|=)(.+)")
_OPERATORS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
}
_NEVER, _PERHAPS, _ALWAYS = (0, 0), (WEEK, 0), (WEEK, WEEK)


@dataclass(frozen=True)
class Binding:
    """A value that can bind the truck, and the tag that it comes from."""

    value: str
    tag: str


@dataclass
class TagReader:
    """Reads one object's tags for one truck, and notes the tags that it cannot read."""

    tags: Tags
    truck: Truck
    unreadable: set[str] = field(default_factory=set)

    def binding(self, keys: Iterable[str], *, delivering: bool) -> list[Binding | None]:
        """Return each value that can be in force; None stands for times when no key applies.

        The keys come most specific first, and each one's `:conditional` goes ahead of it.
        """
        found: list[Binding | None] = []
        undecided = self.truck.hours.minutes
        for key in keys:
            if (text := self.tags.get(f"{key}:conditional")) is not None:
                tag = f"{key}:conditional={text}"
                # Of several conditions that hold, the last one wins.
                for value, condition in reversed(_split_conditional(text)):
                    perhaps, surely = self._holds(condition, tag, delivering)
                    if perhaps & undecided:
                        found.append(Binding(value, tag))
                    undecided &= ~surely
            if undecided and key in self.tags:
                found.append(Binding(self.tags[key].strip().lower(), f"{key}={self.tags[key]}"))
                undecided = 0
            if not undecided:
                return found
        return [*found, None]

    def _holds(self, condition: str, tag: str, delivering: bool) -> tuple[int, int]:
        perhaps = surely = WEEK
        for part in re.split(r"\s+and\s+", condition):
            minutes = self._part_holds(part.strip("() "), delivering)
            if minutes is None:
                self.unreadable.add(tag)
                minutes = _PERHAPS
            perhaps, surely = perhaps & minutes[0], surely & minutes[1]
        return perhaps, surely

    def _part_holds(self, part: str, delivering: bool) -> tuple[int, int] | None:
        if part in _WEATHER:
            return _PERHAPS
        if (fact := self._fact(part, delivering)) is not None:
            return _ALWAYS if fact else _NEVER
        schedule = parse_schedule(part, self.truck.hours.first_day)
        if schedule is None:
            return None
        ordinary, holiday = schedule.ordinary, schedule.holiday
        if self.truck.hours.on_holidays:
            return ordinary.perhaps | holiday.perhaps, ordinary.surely & holiday.surely
        return ordinary

    def _fact(self, part: str, delivering: bool) -> bool | None:
        """Return whether a statement about the truck or its purpose is true, if it is one."""
        truck = self.truck
        words = set(re.split(r"\s*[;,]\s*", part))
        if words <= DESTINATION_WORDS | _OTHER_USERS:
            return delivering and bool(words & DESTINATION_WORDS)
        if comparison := _COMPARISON.fullmatch(part):
            measure = _MEASURES[comparison[1]]
            own, limit = getattr(truck, measure), units.size(comparison[3], measure)
            return None if limit is None else bool(_OPERATORS[comparison[2]](own, limit))
        loads = {"hgv": True, "hazmat": True, "hazmat:water": truck.water_polluting}
        loads |= {"goods": True, "trailer": truck.trailer, "hgv_articulated": truck.trailer}
        for letter in TUNNEL_LETTERS:
            loads[f"hazmat:{letter.lower()}"] = (truck.tunnel_letter or "Z") <= letter
        return loads.get(part)


def _split_conditional(text: str) -> list[tuple[str, str]]:
    """Return (value, condition) pairs. A semicolon starts a new pair only before an `@`.

    >>> _split_conditional("no @ (Mo 7:00-9:00; Sa); none @ destination")
    [('no', '(mo 7:00-9:00; sa)'), ('none', 'destination')]
    """
    pairs: list[tuple[str, str]] = []
    pending = ""
    for chunk in text.lower().split(";"):
        value, at, condition = chunk.partition("@")
        if at:
            pairs.append(((pending + value).strip(), condition.strip()))
            pending = ""
        elif pairs and chunk.strip():
            pairs[-1] = (pairs[-1][0], f"{pairs[-1][1]};{chunk}")
        elif not pairs:
            pending += f"{chunk};"
    return pairs or [(text.lower().strip(), "")]
