"""Lays the order of a file over a town's streets."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely
from scipy.spatial import KDTree

from data_pipeline.errors import InputError
from data_pipeline.messages import Message
from data_pipeline.names import UNNAMED_ROAD
from data_pipeline.orders import BOUNDARY, DESIGNATED, EXEMPT, NO_THROUGH, OrderRow, order_rows
from hazvrp_geo.network.permissions import Permissions
from hazvrp_geo.network.segments import Segments
from hazvrp_geo.network.streets import Streets
from hazvrp_geo.study.groups.order import ALL, BANS, THROUGH
from hazvrp_geo.study.log import Log, some_of
from hazvrp_geo.town.boundary import Boundary, boundary_of, pieces_inside
from hazvrp_geo.town.chains import find_chains
from hazvrp_geo.town.closures import edge_nodes
from hazvrp_geo.town.drawing import cover_of, in_metres, report_covers
from hazvrp_geo.town.inputs import Inputs
from hazvrp_geo.town.topology import Topology
from risk_models.arrays import Bools, Ints

# A line that `designate` wrote lies on its road, but for rounding.
_ON_THE_LINE_M = 0.3
_FULLY_MATCHED = 0.98


@dataclass(frozen=True, kw_only=True, eq=False)
class Section:
    """One entry of an order. `blocks` are set if it was made of a study's own blocks."""

    rule: str
    name: str
    from_street: str
    to_street: str
    length_km: float
    segments: Ints
    blocks: tuple[int, ...] = ()


@dataclass(frozen=True, eq=False)
class DrawnOrder:
    """Each row of a file with the pieces that it covers. `exact` rows were written by us."""

    rows: list[tuple[OrderRow, Ints]]
    inside: Bools
    exact: bool
    binds: str

    def cuts(self, streets: Streets) -> Ints:
        """Return the nodes at which a row or the boundary ends partway along a way."""
        nodes = [edge_nodes(streets, {"inside": self.inside})]
        for _, pieces in self.rows:
            nodes += [streets.tail[pieces[~np.isin(pieces - 1, pieces)]]]
            nodes += [streets.head[pieces[~np.isin(pieces + 1, pieces)]]]
        return np.concatenate(nodes)

    def lay(self, topology: Topology, permissions: Permissions) -> "Order":
        """Return the order on segments that are cut at `cuts`."""
        segments = topology.segments
        first_piece = topology.whole_piece[segments.start[:-1]]
        inside = self.inside[first_piece]
        sections = []
        for row, pieces in self.rows:
            own = np.flatnonzero(np.isin(first_piece, pieces))
            sections.append(
                Section(
                    rule=str(row.rule),
                    name=row.name,
                    from_street=row.from_street,
                    to_street=row.to_street,
                    length_km=road_length_km(permissions, own),
                    segments=own,
                )
            )
        if not self.exact:
            sections = _with_joints(sections, permissions, inside)
        return Order(sections, inside, self.binds)


@dataclass(frozen=True, eq=False)
class Order:
    """Sections, and the segments inside the boundary. An order with no sections binds nobody."""

    sections: list[Section]
    inside: Bools
    binds: str = ALL

    def bound_ends(self, segments: Segments, nodes: Ints) -> Bools:
        """Return which of some nodes can be an end of a trip that the order binds."""
        if self.binds == ALL:
            return np.ones(len(nodes), dtype=bool)
        return on_or_beyond(segments, self.inside, nodes)

    def under(self, rule: str) -> Bools:
        """Return the segments that have a rule."""
        found = np.zeros(len(self.inside), dtype=bool)
        for section in self.sections:
            found[section.segments] |= section.rule == rule
        return found

    @property
    def against(self) -> Bools:
        """The segments on which a truck drives against the order."""
        designated, banned = self.under(DESIGNATED), self.under(NO_THROUGH)
        against = banned | (self.inside & ~designated) if designated.any() else banned
        return against & ~self.under(EXEMPT)


def on_or_beyond(segments: Segments, inside: Bools, nodes: Ints) -> Bools:
    """Return which nodes lie on the boundary, as a gateway does, or beyond it."""
    return np.isin(nodes, segments.arc_tail[np.repeat(~inside, 2)])


def binds_of(inputs: Inputs, boundary: Boundary | None) -> str:
    """Return the trips that the setting binds, or else the order's file, or else all."""
    study = inputs.study
    rows = [] if inputs.order is None else order_rows(inputs.order, study.order.name)
    binds = study.binds
    for row in [row for row in rows if row.binds and not study.binds]:
        if row.binds.lower() not in (ALL, THROUGH):
            raise InputError(f"{row.where} binds {row.binds!r}. Use {ALL} or {THROUGH}.")
        if binds not in (None, row.binds.lower()):
            raise InputError(
                f"{row.where} binds {row.binds!r}, and an earlier feature {binds!r}. "
                "One value holds for the whole order: give it on the boundary, or with --binds."
            )
        binds = row.binds.lower()
    if binds == THROUGH and boundary is None:
        raise InputError(
            "An order that binds through traffic alone needs a boundary, to tell which trips "
            "pass through. Give --boundary or --place, or use --binds all."
        )
    return binds or ALL


def find_order(streets: Streets, inputs: Inputs, log: Log) -> DrawnOrder | None:
    """Return the pieces that each row of the study's order covers, if it has an order."""
    if inputs.order is None:
        return None
    file = inputs.study.order.name
    log.warn(*inputs.order.attrs.get("warnings", ()))
    boundary = boundary_of(inputs, log)
    if len(layers := inputs.order.attrs.get("layers", ())) > 1:
        text = (
            "{file} has several layers, and all were read as one order: {layers}. "
            "To use only one, export it as a file of its own."
        )
        log.warn(
            Message("several_order_layers", text, file=file, layers=", ".join(map(str, layers)))
        )
    inside, binds = pieces_inside(streets, boundary), binds_of(inputs, boundary)
    if binds == THROUGH:
        text = "{file} binds through traffic alone: a trip with an end inside the boundary is free."
        log.warn(Message("binds_through", text, file=file))
    given = [row for row in order_rows(inputs.order, file) if row.rule != BOUNDARY]
    rows, idle, covers, exact = [], [], {}, True
    for row in _with_rules(given, inputs, log):
        shape_m = in_metres(row.shape, streets)
        pieces = _exactly_under(shape_m, streets) if row.mapped else None
        if pieces is None:
            covers[row.where], exact = cover_of(row.shape, streets), False
            pieces = covers[row.where].pieces
        if inside[pieces].any():
            rows.append((_named(row, pieces, streets), pieces[inside[pieces]]))
        else:
            idle.append(row.where)
    report_covers(covers, streets, log, setting="order", file=file)
    if idle and not rows:
        raise InputError(
            f"{idle[0]} covers no road inside the boundary, and nor does any other. Check the "
            "coordinate system, and draw each line within 15 m of its road."
        )
    if idle:
        log.warn(
            Message(
                "idle_sections",
                "No road inside the boundary lies under {idle}, which has no effect.",
                idle=some_of(idle),
            )
        )
    if not given:
        log.warn(
            Message(
                "order_without_sections",
                "{file} holds a boundary and no section, so it binds nobody.",
                file=file,
            )
        )
    return DrawnOrder(rows, inside, exact, binds)


def road_length_km(permissions: Permissions, own: Ints) -> float:
    """Return the length of some segments without their junctions. Two carriageways count once."""
    segments = permissions.segments
    rules = [permissions.rules[index] for index in permissions.rule[own]]
    road = own[[not (x.roundabout or x.highway.endswith("_link")) for x in rules]]
    road = road if len(road) else own
    single = road[permissions.arc_legal[2 * road] != permissions.arc_legal[2 * road + 1]]
    forward = permissions.arc_legal[2 * single]
    arcs = 2 * single + ~forward
    xy_m = segments.streets.xy_m
    span_m = xy_m[segments.arc_head[arcs]] - xy_m[segments.arc_tail[arcs]]
    total_m = np.hypot(*span_m.T).sum()
    # Opposite carriageways cancel in the sum of their spans.
    paired = 1 - np.hypot(*span_m.sum(axis=0)) / total_m if total_m else 0.0
    twice_km = segments.length_km[single].sum() * paired
    return float(segments.length_km[road].sum() - twice_km / 2)


def _with_rules(rows: list[OrderRow], inputs: Inputs, log: Log) -> list[OrderRow]:
    """Fill in missing rules: a line follows `form`, and a zone or a point is a ban."""
    for_lines = NO_THROUGH if inputs.study.form == BANS else DESIGNATED
    filled = []
    for row in rows:
        is_line = shapely.get_dimensions(row.shape) == 1
        if row.rule is None and is_line:
            log.warn(
                Message(
                    "lines_without_rule",
                    "{name}: lines with no rule were read as {for_lines}. To choose, set "
                    "--form, or add a column 'rule' with {designated} or {no_through}.",
                    name=inputs.study.order.name,
                    for_lines=for_lines,
                    designated=DESIGNATED,
                    no_through=NO_THROUGH,
                )
            )
        filled.append(replace(row, rule=row.rule or (for_lines if is_line else NO_THROUGH)))
    return filled


def _named(row: OrderRow, pieces: Ints, streets: Streets) -> OrderRow:
    if row.name:
        return row
    if row.shape.area:
        return replace(row, name=Message("drawn_zone", "The drawn zone"))
    longest = int(np.bincount(streets.way[pieces], streets.length_km[pieces]).argmax())
    return replace(row, name=streets.way_name[longest] or UNNAMED_ROAD)


def _exactly_under(shape: Any, streets: Streets) -> Ints | None:
    """Return the pieces that make up a line, or None if it has been moved off the roads."""
    near = streets.lines_m.query(shape, predicate="dwithin", distance=_ON_THE_LINE_M)
    shapely.prepare(shape)
    starts_m, ends_m = streets.ends_m[near, :2], streets.ends_m[near, 2:]
    points = shapely.points(np.array([starts_m, (starts_m + ends_m) / 2, ends_m]))
    pieces: Ints = np.sort(near[shapely.dwithin(shape, points, _ON_THE_LINE_M).all(axis=0)])
    matched_m = 1000 * streets.length_km[pieces].sum()
    return pieces if not shape.area and matched_m >= _FULLY_MATCHED * shape.length > 0 else None


def _with_joints(sections: list[Section], permissions: Permissions, inside: Bools) -> list[Section]:
    """Add the slip roads and roundabouts between designated lines, which few people draw."""
    designated = Order(sections, inside).under(DESIGNATED)
    if not designated.any():
        return sections
    chains, segments = find_chains([permissions], inside), permissions.segments
    nodes = np.isin(chains.nodes, segments.arc_tail[np.repeat(designated, 2)])
    joints = chains.segments_of(chains.joints_between(nodes)) & ~designated
    return share_out(sections, np.flatnonzero(joints), permissions)


def share_out(sections: list[Section], joints: Ints, permissions: Permissions) -> list[Section]:
    """Return the sections, with each segment of `joints` added to the nearest designated one."""
    segments = permissions.segments
    ends_m = segments.streets.xy_m[segments.arc_tail].reshape(-1, 2, 2)
    hosts = [number for number, each in enumerate(sections) if each.rule == DESIGNATED]
    if not hosts or not len(joints):
        return sections
    own = [sections[number].segments for number in hosts]
    owner = np.repeat(hosts, [2 * len(each) for each in own])
    tree = KDTree(ends_m[np.concatenate(own)].reshape(-1, 2))
    nearest = owner[tree.query(ends_m[joints].mean(axis=1))[1]]
    return [
        replace(each, segments=np.union1d(each.segments, joints[nearest == number]))
        for number, each in enumerate(sections)
    ]
