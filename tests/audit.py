"""Checks drawn routes against a raw OpenStreetMap file. It imports nothing of the product.

The truck is a 40 t semi-trailer, 4 m high. It drives at any hour from today on.
"""

import datetime
import functools
import itertools
import re
from collections import defaultdict

import numpy as np
import osmium
import shapely

ROAD = re.compile(
    "(motorway|trunk|primary|secondary|tertiary)(_link)?|unclassified|residential|living_street"
    "|service|road"
)
ALLOWED = {"yes", "designated", "permissive", "public"}
TO_DESTINATION = {"destination", "delivery", "customers", "customer"}
SOLID = {"bollard", "block", "chain", "cycle_barrier", "fence", "turnstile", "debris", "log"}
# The truck's size, and the highest limit that can be believed without a unit.
SIZES = {
    "maxweight": (40, 200),
    "maxweightrating": (40, 200),
    "maxaxleload": (11.5, 50),
    "maxbogieweight": (24, 100),
    "maxheight": (4, 10),
    "maxwidth": (2.55, 20),
    "maxlength": (16.5, 100),
}
ONLY_TO_A_STOP = re.compile(
    "service=(parking_aisle|drive-through|driveway)|ford=(?!no$).*|highway=ford"
    "|4wd_only=(yes|recommended)|smoothness=(very_bad|horrible|very_horrible|impassable)"
    "|surface=(mud|sand|grass|rock|snow|ice)"
)
LENGTH_M = 16.5
HAIRPIN_DEG = 150
TURNING_PLACES = ("mini_roundabout", "turning_circle", "turning_loop")
LOAD_KEYS = {
    "petrol": ["hazmat", "hazmat:D", "hazmat:E", "hazmat:water", "hazmat:explosive"],
    "lpg": ["hazmat", "hazmat:B", "hazmat:C", "hazmat:D", "hazmat:E", "hazmat:explosive"],
}


def lapsed(condition):
    """Return whether a condition names years, and all of them are over."""
    years = [int(year) for year in re.findall(r"\b20\d\d\b", condition)]
    return bool(years) and max(years) < datetime.date.today().year and "+" not in condition


def build_of(tags):
    """Return the access values that follow from how a way or node is built."""
    values = []
    signed = "designated" in (tags.get("hgv"), tags.get("hazmat"))
    if not signed and any(ONLY_TO_A_STOP.fullmatch(f"{k}={v}") for k, v in tags.items()):
        values.append("destination")
    width = re.fullmatch(r"(\d+\.?\d*) ?m?", tags.get("width", ""))
    if width and 0 < float(width[1]) < 2.55 and ROAD.fullmatch(tags.get("highway", "")):
        values.append("no")
    if tags.get("route") == "ferry":
        values.append(tags.get("hazmat", "no"))
    return values


def is_solid(tags):
    if tags.get("barrier") == "kerb":
        at_crossing = tags.get("highway") == "crossing" or tags.get("crossing", "no") != "no"
        return not at_crossing and tags.get("kerb") not in ("lowered", "flush", "rolled", "no")
    return tags.get("barrier") in SOLID


def verdict(tags, side, material):
    """Return "banned", "destination" or "open"."""

    def get(key):
        return tags.get(f"{key}:{side}", tags.get(key))

    modes = ["hgv", "motor_vehicle", "vehicle", "access"]
    values = [next(filter(None, map(get, modes)), None), *map(get, LOAD_KEYS[material])]
    for key in modes + LOAD_KEYS[material]:
        if (timed := tags.get(f"{key}:conditional", "")).startswith("no") and "hgv" not in tags:
            values.append(None if lapsed(timed) else timed.split("@")[0].strip())
    values += [get("hgv:trailer") or get("trailer"), *build_of(tags)]
    if is_solid(tags) and values[0] is None:
        values.append("no")
    for key, (size, believable) in SIZES.items():
        for name in (key, f"{key}:hgv", f"{key}:goods", f"{key}:physical"):
            limit = re.match(r"([\d.]+) ?(.*)", get(name) or "")
            if limit is None:
                continue
            number = float(limit[1]) * (0.907 if limit[2] in ("ton", "tons", "st") else 1)
            if number < size or (number > believable and not limit[2]):
                lifted = "destination" in tags.get(f"{name}:conditional", "")
                values.append("destination" if lifted else "no")
    words = [{x.strip() for x in value.split(";")} for value in values if value]
    if any(not each & (ALLOWED | TO_DESTINATION) for each in words):
        return "banned"
    return "open" if all(each & ALLOWED for each in words) else "destination"


def is_road_or_ferry(tags):
    return ROAD.fullmatch(tags.get("highway", "")) or tags.get("route") == "ferry"


def may_drive(tags, side):
    oneway = tags.get("oneway:motor_vehicle", tags.get("oneway"))
    if oneway is None and (
        tags.get("highway") == "motorway" or tags.get("junction") == "roundabout"
    ):
        oneway = "yes"
    return oneway != ("-1" if side == "forward" else "yes")


def in_metres(lon_lat, origin):
    """Return positions as complex numbers: metres east, and metres north, of an origin."""
    east, north = np.transpose(np.subtract(lon_lat, origin))
    return 111_200 * (east * np.cos(np.radians(origin[1])) + 1j * north)


def is_reported(place, warnings):
    """Return whether a warning about a tight turn gives a position within 50 m of a place."""
    named = re.findall(r"lat (\S+), lon (\S+), which .{2,6} too tight", " ".join(warnings))
    return any(abs(in_metres((float(lon), float(lat)), place)) < 50 for lat, lon in named)


class Audit:
    def __init__(self, path):
        self.ways, self.node_tags, self.turns = {}, {}, defaultdict(list)
        self.neighbours = defaultdict(set)
        self.steps, ends = [], []
        tagged = osmium.filter.EmptyTagFilter()
        for item in osmium.FileProcessor(path).with_locations().with_filter(tagged):
            if item.is_node():
                self.node_tags[item.id] = dict(item.tags)
            elif item.is_way() and is_road_or_ferry(item.tags):
                self.ways[item.id] = dict(item.tags)
                for a, b in itertools.pairwise(item.nodes):
                    if a.location.valid() and b.location.valid() and "area" not in item.tags:
                        self.steps.append((item.id, a.ref, b.ref))
                        ends.append([(a.lon, a.lat), (b.lon, b.lat)])
                        if "highway" in item.tags:  # A truck can turn round on a quay.
                            self.neighbours[a.ref].add(b.ref)
                            self.neighbours[b.ref].add(a.ref)
            elif item.is_relation() and "restriction" in item.tags:
                member = {m.role: (m.type, m.ref) for m in item.members}
                if len(member) == 3 and "hgv" not in item.tags.get("except", ""):
                    rule = item.tags["restriction"], member["to"][1]
                    self.turns[member["from"][1], member["via"]].append(rule)
        self.ends = np.array(ends)
        self.tree = shapely.STRtree(shapely.linestrings(self.ends))

    @functools.cache  # noqa: B019
    def move(self, start, end):
        """Return the (way, side, from node, to node) that a drawn step lies on, within 10 cm."""
        # Sorted, so that a road mapped twice over is always read as the same copy.
        points = shapely.points([start, end])
        near = np.sort(self.tree.query(points[0], "dwithin", 1e-6))
        gaps = shapely.distance(points[:, None], self.tree.geometries[near]).sum(axis=0)
        assert len(near) and gaps.min() < 2e-6, f"no road from {start} to {end}"  # noqa: PT018
        step = near[gaps.argmin()]
        way, a, b = self.steps[step]
        along = np.subtract(end, start) @ (self.ends[step, 1] - self.ends[step, 0]) > 0
        return (way, "forward", a, b) if along else (way, "backward", b, a)

    @functools.cache  # noqa: B019
    def way_verdict(self, way, side, material):
        return verdict(self.ways[way], side, material)

    @functools.cache  # noqa: B019
    def node_verdict(self, node, material):
        return verdict(self.node_tags[node], "", material)

    def moves(self, coordinates):
        """Return each move from one mapped node to the next, and the point where it starts."""
        moves = []
        for start, end in itertools.pairwise(map(tuple, coordinates)):
            if start != end:
                move = self.move(start, end)
                if not moves or moves[-1][0] != move:
                    moves.append((move, start))
        return moves

    def faults(self, coordinates, material, stops=()):
        """Return what is illegal about a line. At `stops` it may turn round."""
        moves, found, verdicts = self.moves(coordinates), [], []
        for (way, side, _, node), _ in moves:
            verdicts.append(self.way_verdict(way, side, material))
            if verdicts[-1] == "banned":
                found.append(f"banned way {way}")
            if not may_drive(self.ways[way], side):
                found.append(f"wrong direction on way {way}")
            if node in self.node_tags and verdicts[-1] == "open":
                verdicts.append(self.node_verdict(node, material))
        if not stops and re.search("od+o", "".join(word[0] for word in verdicts)):
            found.append("through traffic on a destination-only road")
        for ((way, _, before, node), _), ((onto, _, at, after), place) in itertools.pairwise(moves):
            if (at, after) == (node, before):
                if len(self.neighbours[node]) > 1 and list(place) not in stops:
                    found.append(f"U-turn near node {node}")
                continue
            if at != node:
                found.append(f"jump from node {node} to node {at}")
            if node in self.node_tags and self.node_verdict(node, material) == "banned":
                found.append(f"banned node {node}")
            for rule, to_way in self.turns[way, ("n", node)]:
                if (onto == to_way) == rule.startswith("no_") and not way == onto == to_way:
                    found.append(f"{rule} at node {node}")
        return found

    def has_room(self, way, node):
        tags = self.ways[way]
        return (
            tags.get("junction") in ("roundabout", "circular")
            or tags.get("route") == "ferry"
            or self.node_tags.get(node, {}).get("highway") in TURNING_PLACES
        )

    def is_one_road(self, way, onto):
        """Return whether two ways are a two-way road that goes on, as at a mountain bend."""
        tags = self.ways[way], self.ways[onto]
        two_way = all(may_drive(x, side) for x in tags for side in ("forward", "backward"))
        names = {(x.get("name") or x.get("ref"), x.get("highway")) for x in tags}
        return way == onto or (two_way and len(names) == 1)

    def impossible_turns(self, coordinates):
        """Return the place of each turn of a leg that the truck cannot make.

        It compares the truck's heading just before one junction with that just after the same, or
        after another that is less than its length further on.
        """
        moves = self.moves(coordinates)
        if len(moves) < 2:
            return []
        points = in_metres([*(place for _, place in moves), coordinates[-1]], coordinates[0])
        along_m = np.append(0, np.cumsum(np.abs(np.diff(points))))
        heading_in = points - np.interp(along_m - LENGTH_M, along_m, points)
        heading_out = np.interp(along_m + LENGTH_M, along_m, points) - points
        found, junctions, room_m = [], [], []
        for at, (((way, _, before, node), _), ((onto, _, start, after), place)) in enumerate(
            itertools.pairwise(moves), 1
        ):
            if self.has_room(way, node) or self.has_room(onto, node):
                room_m.append(along_m[at])
            elif (start, after) == (node, before):
                if self.ways[way]["highway"] in ("residential", "living_street", "service"):
                    found.append(place)
            elif len(self.neighbours[node]) > 2:
                junctions.append((at, not self.is_one_road(way, onto)))
        for index, (first, _) in enumerate(junctions):
            changed = False
            for last, changes in junctions[index:]:
                if along_m[last] - along_m[first] > 0.9 * LENGTH_M:
                    break
                changed |= changes
                low_m, high_m = along_m[first] - LENGTH_M, along_m[last] + LENGTH_M
                excused = any(low_m < x < high_m for x in room_m)
                turn_deg = abs(
                    np.angle(heading_out[last] * heading_in[first].conjugate(), deg=True)
                )
                if changed and not excused and turn_deg > HAIRPIN_DEG:
                    found.append(moves[first][1])
        return list(dict.fromkeys(found))
