"""Whether a truck may pass a way or a node. `docs/road-rules.md` tables every tag."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum

from data_pipeline.roads import units
from data_pipeline.roads.conditions import DESTINATION_WORDS, Binding, TagReader
from data_pipeline.roads.truck import TUNNEL_LETTERS


class Access(IntEnum):
    """From the most open to the most closed."""

    OPEN = 0
    DESTINATION = 1
    BANNED = 2
    WRONG_WAY = 3


@dataclass(frozen=True)
class Verdict:
    """What a truck may do, and the tag that says so."""

    access: Access = Access.OPEN
    reason: str = ""


MODES = ("hgv", "motor_vehicle", "vehicle", "access")
# In some countries these signs also stop lorries, so they can close a road but never open one.
NARROW_MODES = ("motorcar", "goods", "hgv_articulated", "trailer", "hgv:trailer")
HAZMAT_KEYS = ("hazmat", "hazmat:water", "hazmat:explosive", *(f"hazmat:{x}" for x in "ABCDE"))
CATEGORY_KEYS = ("hazmat:adr_tunnel_cat", "hazmat:tunnel_cat")
# Each key, and the measure of the `Truck` that it limits.
LIMITS = {
    "maxweight": "weight_t",
    "maxweightrating": "permitted_weight_t",
    "maxgcweight": "permitted_weight_t",
    "maxgcweightrating": "permitted_weight_t",
    "maxaxleload": "axle_load_t",
    "maxbogieweight": "bogie_load_t",
    "maxheight": "height_m",
    "maxheight:physical": "height_m",
    "maxwidth": "width_m",
    "maxwidth:physical": "width_m",
    "maxlength": "length_m",
}
# From the narrowest to the widest.
_LIMIT_MODES = (":hazmat", ":hgv", ":goods", ":motor_vehicle", ":vehicle", "")
_TRAILER_MODES = (":hgv_articulated", ":hgv:trailer", ":trailer")
SIGN_KEY = re.compile(f"({'|'.join([*MODES, *NARROW_MODES, 'hazmat', *LIMITS])})(:|$)")
_KNOWN_HAZMAT_KEY = re.compile(
    f"({'|'.join([*HAZMAT_KEYS, *CATEGORY_KEYS])}|hazmat:lanes)(:forward|:backward)?(:conditional)?"
)

OPEN_WORDS = frozenset({"yes", "designated", "permissive", "official", "public", "allowed"})
_CLOSED_WORDS = frozenset(
    {"no", "private", "permit", "residents", "restricted", "military", "discouraged"}
    | {"unsuitable", "agricultural", "forestry", "emergency", "psv", "bus", "taxi"}
)
_NO_LIMIT = frozenset({"none", "no", "default", "unsigned", "no_sign", "no_indications"})


def judge(reader: TagReader, direction: str, *, default: Verdict, in_finland: bool) -> Verdict:
    """Return the verdict in one direction. `default` holds where no access key says otherwise."""
    rules = _Rules(reader, direction, default, in_finland)
    # Lists, not first matches, so that every unreadable value gets noted.
    if stops := list(rules.obstacles(delivering=True)):
        return Verdict(Access.BANNED, stops[0])
    if stops := list(rules.obstacles(delivering=False)):
        return Verdict(Access.DESTINATION, stops[0])
    return Verdict()


@dataclass(frozen=True)
class _Rules:
    reader: TagReader
    direction: str
    default: Verdict
    in_finland: bool

    def obstacles(self, *, delivering: bool) -> Iterator[str]:
        """Yield each tag that stops a through trip, or a delivery."""
        if any(key.startswith("hazmat") for key in self.reader.tags):
            yield from self._load(delivering)
            yield from self._unknown_loads(delivering)
        yield from self._vehicle(delivering)
        for key in LIMITS:
            if any(tag.startswith(key) for tag in self.reader.tags):
                yield from self._limit(key, delivering)

    def _directed(self, *keys: str) -> list[str]:
        return [variant for key in keys for variant in (f"{key}:{self.direction}", key)]

    def _bindings(self, *keys: str, delivering: bool) -> list[Binding]:
        found = self.reader.binding(self._directed(*keys), delivering=delivering)
        return [binding for binding in found if binding]

    def _admits(self, binding: Binding, delivering: bool) -> bool:
        words = {word.strip() for word in binding.value.split(";")}
        if not words <= OPEN_WORDS | DESTINATION_WORDS | _CLOSED_WORDS:
            self.reader.unreadable.add(binding.tag)
        if "no" in words:
            return False
        return bool(words & OPEN_WORDS or (delivering and words & DESTINATION_WORDS))

    def _vehicle(self, delivering: bool) -> Iterator[str]:
        for binding in self.reader.binding(self._directed(*MODES), delivering=delivering):
            if binding is None:
                if self.default.access is not Access.OPEN:
                    yield self.default.reason
            elif not self._admits(binding, delivering):
                yield binding.tag
        narrow: list[tuple[str, ...]] = [("hgv", "motorcar"), ("hgv", "goods")]
        if self.reader.truck.trailer:
            narrow += [("hgv_articulated",), ("hgv:trailer", "trailer")]
        for keys in narrow:
            for binding in self._bindings(*keys, delivering=delivering):
                if not self._admits(binding, delivering):
                    yield binding.tag
        yield from self._lanes(delivering)

    def _lanes(self, delivering: bool) -> Iterator[str]:
        """Yield the tag that closes every lane, if one does."""
        for modes in (MODES, ("hazmat",)):
            for mode in modes:
                if lanes := self._bindings(f"{mode}:lanes", delivering=delivering):
                    for binding in lanes:
                        each = [Binding(x or "yes", binding.tag) for x in binding.value.split("|")]
                        if not any(self._admits(lane, delivering) for lane in each):
                            yield binding.tag
                    break
                if mode in self.reader.tags:
                    break

    def _load(self, delivering: bool) -> Iterator[str]:
        truck, tags = self.reader.truck, self.reader.tags
        # A tunnel closed to one code is closed to every stricter code too.
        letters = [x for x in TUNNEL_LETTERS if truck.tunnel_letter and x >= truck.tunnel_letter]
        if self.in_finland:
            # There A and B are quantity groups, and a full truck is in both. Next to other
            # letters, B is a tunnel code after all.
            adr = any(key.startswith(("hazmat:C", "hazmat:D", "hazmat:E")) for key in tags)
            letters += ["A"] if adr else ["A", "B"]
        keys = ["hazmat", *(f"hazmat:{letter}" for letter in letters)]
        keys += ["hazmat:water"] * truck.water_polluting + ["hazmat:explosive"] * truck.flammable
        for key in [*keys, *CATEGORY_KEYS]:
            for binding in self._bindings(key, delivering=delivering):
                category = binding.value.upper()
                if category in ("A", *TUNNEL_LETTERS):
                    if truck.tunnel_letter and category >= truck.tunnel_letter:
                        yield binding.tag
                elif key in CATEGORY_KEYS:
                    self.reader.unreadable.add(binding.tag)
                    yield binding.tag
                elif not self._admits(binding, delivering):
                    yield binding.tag

    def _unknown_loads(self, delivering: bool) -> Iterator[str]:
        """Note each unknown `hazmat:*` key. It may mean this load, so a ban under it binds."""
        for key, value in self.reader.tags.items():
            if key.startswith("hazmat:") and not _KNOWN_HAZMAT_KEY.fullmatch(key):
                self.reader.unreadable.add(f"{key}={value}")
                words = {word.strip() for word in re.split("[;|@]", value.lower())}
                if words & _CLOSED_WORDS or (words & DESTINATION_WORDS and not delivering):
                    yield f"{key}={value}"

    def _limit(self, key: str, delivering: bool) -> Iterator[str]:
        measure = LIMITS[key]
        exemptions = [f"{key}:destination", f"{key}:delivery"] if delivering else []
        tags = self.reader.tags
        # The lowest of several limits binds, but a condition on a narrower key lifts them all.
        lifting: list[str] = []
        bindings = self._bindings(f"{key}:lanes", delivering=delivering)
        for mode in _TRAILER_MODES * self.reader.truck.trailer + _LIMIT_MODES:
            own = self._directed(key + mode)
            found = self.reader.binding([*exemptions, *lifting, *own], delivering=delivering)
            bindings += [binding for binding in found if binding]
            lifting += [name for name in own if name not in tags]
        for binding in bindings:
            highest = max(
                min(self._number(part, binding, measure) for part in lane.split(";"))
                for lane in binding.value.split("|")
            )
            if getattr(self.reader.truck, measure) > highest:
                yield binding.tag

    def _number(self, text: str, binding: Binding, measure: str) -> float:
        text = text.strip()
        if not text or text in _NO_LIMIT:
            return math.inf
        limit = units.size(text, measure)
        if limit is not None:
            return limit
        if text != "below_default":
            self.reader.unreadable.add(binding.tag)
        return 0.0
