"""The rules of every way, node and turn for one truck."""

from collections import Counter
from dataclasses import dataclass
from functools import cache

import numpy as np
import shapely

from data_pipeline.messages import Message, all_of
from data_pipeline.roads import ferries, units
from data_pipeline.roads.access import MODES, SIGN_KEY, Access, Verdict, judge
from data_pipeline.roads.classes import FERRY, LOCAL_CLASSES, SPEEDS_KPH
from data_pipeline.roads.conditions import TagReader
from data_pipeline.roads.fitness import (
    is_turning_place,
    node_default,
    node_fitness,
    way_default,
    way_fitness,
)
from data_pipeline.roads.model import Roads, Tags, TurnRelation
from data_pipeline.roads.truck import Truck

DIRECTIONS = ("forward", "backward")

_Judged = tuple[list[Verdict], set[str]]
_ONEWAY_KEYS = (*(f"oneway:{mode}" for mode in MODES[:-1]), "oneway")
_ONEWAY_ALLOWS = {
    **dict.fromkeys(("yes", "true", "1"), ("forward",)),
    **dict.fromkeys(("-1", "reverse"), ("backward",)),
    **dict.fromkeys(("no", "false", "0", "alternating"), DIRECTIONS),
    "reversible": (),
}
_TURN_MODES = ("hazmat", *MODES[:-1])
# A rough outline, enough to tell Finnish towns from those of its neighbours.
_FINLAND = shapely.from_wkt(
    "POLYGON ((19.2 60.3, 19.9 59.7, 23 59.7, 26 60.05, 27.7 60.45, 29 61.2, 31.6 62.9, 30 63.8, "
    "30.2 65.7, 29.1 66.9, 30 67.7, 28.5 68.5, 29.3 69.5, 27.9 70.1, 25.8 69.6, 25 68.6, "
    "22.4 68.7, 21.3 69.3, 20.6 69.05, 23.5 67.9, 24.14 65.8, 24 65, 20.6 63.1, 19.2 60.3))"
)
_IMPLIED_ONE_WAY = Message("implied_one_way", "implied one-way")


@dataclass(frozen=True, kw_only=True)
class WayRule:
    """How a truck may use a way. Pairs hold the forward, then the backward direction.

    `structure` is "bridge", "tunnel" or empty. A `circle` is a roundabout with any right of way.
    """

    highway: str
    verdicts: tuple[Verdict, ...]
    speeds_kph: tuple[float, ...]
    signed: bool
    discouraged: bool
    no_stopping: bool
    structure: str
    roundabout: bool
    circle: bool

    @property
    def local(self) -> bool:
        """Whether the street is only for reaching stops."""
        return self.highway in LOCAL_CLASSES and not self.signed

    @property
    def ferry(self) -> bool:
        """Whether the way is a ferry's course, on which no stop can lie."""
        return self.highway == FERRY


@dataclass(frozen=True)
class TurnRule:
    """A relation that binds the truck: its turn is the only one allowed, or it is banned."""

    relation: TurnRelation
    only: bool
    reason: str


@dataclass(frozen=True)
class RoadRules:
    """`ways` lines up with `Roads.tag_sets`. `nodes` holds only those that restrict.

    `length_m` is the truck's, and `turning_places` are the nodes with room for any turn.
    """

    ways: list[WayRule]
    nodes: dict[int, Verdict]
    turns: list[TurnRule]
    unreadable: Counter[str]
    length_m: float
    turning_places: list[int]


def apply_rules(roads: Roads, truck: Truck) -> RoadRules:
    """Judge every way, node and turn, and count the tags that cannot be read."""
    in_finland = bool(shapely.contains_xy(_FINLAND, np.median(roads.lon), np.median(roads.lat)))
    unreadable: Counter[str] = Counter()
    ways, nodes, turns = [], {}, []
    uses = np.bincount(roads.way_tags, minlength=len(roads.tag_sets))

    @cache
    def verdicts(items: tuple[tuple[str, str], ...], default: Verdict) -> _Judged:
        reader = TagReader(dict(items), truck)
        found = [judge(reader, x, default=default, in_finland=in_finland) for x in DIRECTIONS]
        return found, reader.unreadable

    def judged(reader: TagReader, default: Verdict) -> list[Verdict]:
        # Most objects differ only in tags that bear on no ban.
        items = tuple(x for x in reader.tags.items() if SIGN_KEY.match(x[0]))
        found, unread = verdicts(items, default)
        reader.unreadable |= unread
        return found

    for variants, count in zip(roads.tag_sets, uses.tolist(), strict=True):
        readers = [TagReader(tags, truck) for tags in variants]
        ways.append(_strictest([_way_rule(x, judged(x, way_default(x.tags))) for x in readers]))
        unreadable.update({tag: count for reader in readers for tag in reader.unreadable})
    for node_id, tags in roads.node_tags.items():
        reader = TagReader(tags, truck)
        verdict = _with_fitness(_worst(*judged(reader, node_default(tags))), node_fitness(reader))
        if verdict.access is not Access.OPEN:
            nodes[node_id] = verdict
        unreadable.update(reader.unreadable)
    for relation in roads.turns:
        reader = TagReader(relation.tags, truck)
        turns += _turn_rules(relation, reader)
        unreadable.update(reader.unreadable)
    turning_places = [node for node, tags in roads.node_tags.items() if is_turning_place(tags)]
    return RoadRules(ways, nodes, turns, +unreadable, truck.length_m, turning_places)


def _worst(*verdicts: Verdict) -> Verdict:
    return max(verdicts, key=lambda verdict: verdict.access)


def _with_fitness(signed: Verdict, fitness: Verdict) -> Verdict:
    if signed.access is fitness.access is Access.DESTINATION:
        # A reason of its own keeps traffic within a signed area off that area's driveways.
        return Verdict(Access.DESTINATION, all_of([signed.reason, fitness.reason]))
    return _worst(signed, fitness)


def _way_rule(reader: TagReader, verdicts: list[Verdict]) -> WayRule:
    tags = reader.tags
    fitness = way_fitness(reader)
    verdicts = [_with_fitness(verdict, fitness) for verdict in verdicts]
    is_ferry = tags["highway"] == FERRY
    if is_ferry:
        verdicts = [ferries.admit(reader, *pair) for pair in zip(DIRECTIONS, verdicts, strict=True)]
    structure = _structure(tags)
    return WayRule(
        highway=tags["highway"],
        verdicts=tuple(
            _worst(_oneway(reader, direction), verdict)
            for direction, verdict in zip(DIRECTIONS, verdicts, strict=True)
        ),
        speeds_kph=tuple(_speed_kph(tags, direction) for direction in DIRECTIONS),
        signed=tags.get("hazmat") == "designated",
        discouraged=reader.truck.water_polluting and tags.get("hazmat:water") == "permissive",
        no_stopping=tags["highway"].startswith("motorway") or is_ferry or bool(structure),
        structure=structure,
        roundabout=tags.get("junction") == "roundabout",
        circle=_is_circle(tags),
    )


def _structure(tags: Tags) -> str:
    if tags.get("bridge", "no") != "no":
        return "bridge"
    # A passage through a building is at street level, and a culvert lies under the road.
    return "" if tags.get("tunnel", "no") in ("no", "building_passage", "culvert") else "tunnel"


def _is_circle(tags: Tags) -> bool:
    return tags.get("junction") in ("roundabout", "circular")


def _strictest(rules: list[WayRule]) -> WayRule:
    if len(rules) == 1:
        return rules[0]
    return WayRule(
        highway=min((rule.highway for rule in rules), key=lambda name: SPEEDS_KPH.get(name, 0)),
        verdicts=tuple(_worst(*(rule.verdicts[way] for rule in rules)) for way in (0, 1)),
        speeds_kph=tuple(min(rule.speeds_kph[way] for rule in rules) for way in (0, 1)),
        signed=all(rule.signed for rule in rules),
        discouraged=any(rule.discouraged for rule in rules),
        no_stopping=any(rule.no_stopping for rule in rules),
        structure=max(rule.structure for rule in rules),
        roundabout=all(rule.roundabout for rule in rules),
        circle=all(rule.circle for rule in rules),
    )


def _oneway(reader: TagReader, direction: str) -> Verdict:
    tags = reader.tags
    for binding in reader.binding(_ONEWAY_KEYS, delivering=False):
        if binding is None:
            circle = _is_circle(tags)
            if direction == "backward" and (circle or tags["highway"].startswith("motorway")):
                return Verdict(Access.WRONG_WAY, _IMPLIED_ONE_WAY)
        elif not (allowed := _ONEWAY_ALLOWS.get(binding.value)):
            if allowed is None:
                reader.unreadable.add(binding.tag)
            return Verdict(Access.BANNED, binding.tag)
        elif direction not in allowed:
            return Verdict(Access.WRONG_WAY, binding.tag)
    return Verdict()


def _speed_kph(tags: Tags, direction: str) -> float:
    """Return the class's speed, or a lower posted limit. Zone names such as DE:urban set none."""
    if tags["highway"] == FERRY:
        return ferries.speed_kph(tags, direction)
    keys = ("maxspeed", "maxspeed:hgv", "maxspeed:hazmat")
    posted = (tags.get(f"{key}:{direction}") or tags.get(key) for key in keys)
    limits = [units.kph(part) for text in posted if text for part in text.split(";")]
    return min([SPEEDS_KPH[tags["highway"]], *(limit for limit in limits if limit)])


def _turn_rules(relation: TurnRelation, reader: TagReader) -> list[TurnRule]:
    tags = relation.tags
    typed = tags.get("type", "").removeprefix("restriction").removeprefix(":")
    if typed and typed not in _TURN_MODES:
        return []
    exempt = {mode.strip() for mode in tags.get("except", "").split(";")}
    # An exemption lifts the keys for its own mode and for wider ones, but not for narrower ones.
    first_exempt = next((at for at, mode in enumerate(_TURN_MODES) if mode in exempt), None)
    keys = [*(f"restriction:{mode}" for mode in _TURN_MODES), "restriction"][:first_exempt]
    if not any(key.startswith("restriction") for key in tags):
        reader.unreadable.add("turn restriction with no restriction tag")
    rules = []
    for binding in reader.binding(keys, delivering=False):
        if binding is None or binding.value in ("none", "no") or binding.value.endswith("_on_red"):
            continue
        if binding.value.startswith(("no_", "only_")):
            rules.append(TurnRule(relation, binding.value.startswith("only_"), binding.tag))
        else:
            reader.unreadable.add(binding.tag)
    return rules
