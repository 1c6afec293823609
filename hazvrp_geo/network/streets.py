"""The roads on a local metric plane, as short straight pieces. They suit every truck and load."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely
from numpy.typing import NDArray
from pyproj import CRS

from data_pipeline.grid import local_crs, transformer
from data_pipeline.messages import Message
from data_pipeline.roads.closures import mapped_direction
from data_pipeline.roads.model import Roads, TurnRelation
from risk_models.arrays import Bools, Floats, Ints

SAME_PLACE_M = 0.05
LONGEST_PIECE_M = 50.0

Place = tuple[int, float]
"""A piece, and a share of its length."""


@dataclass(frozen=True, kw_only=True)
class Streets:
    """Piece `i` runs from node `tail[i]` to node `head[i]`; a way's pieces follow in order.

    Nodes below `len(osm_node)` are mapped ones, and the rest were added along straight lines.
    `way` indexes `way_id` and `way_name`, and `tags` indexes `Roads.tag_sets`. `direction`
    and `highway` hold the `mapped_direction` and the class of each set of tags. `tagged_nodes`
    are those whose tags could restrict some truck, or give it room to turn.
    """

    crs: CRS
    xy_m: Floats
    osm_node: Ints
    dead_ends: Ints
    tagged_nodes: Ints
    tail: Ints
    head: Ints
    way: Ints
    tags: Ints
    direction: Ints
    highway: NDArray[np.str_]
    way_id: Ints
    left_out_ways: Ints
    way_name: list[str]
    relations: list[TurnRelation]

    @cached_property
    def ends_m(self) -> Floats:
        """Each piece's x0, y0, x1, y1."""
        return np.hstack([self.xy_m[self.tail], self.xy_m[self.head]])

    @cached_property
    def length_km(self) -> Floats:
        """Each piece's length."""
        length_m: Floats = np.hypot(*(self.ends_m[:, 2:] - self.ends_m[:, :2]).T)
        return length_m / 1000

    @cached_property
    def name_number(self) -> Ints:
        """A number that each way shares with its namesakes, or 0 if it has no name."""
        numbers = {"": 0}
        return np.array([numbers.setdefault(name, len(numbers)) for name in self.way_name])

    @cached_property
    def lon_lat(self) -> Floats:
        """Each node in WGS84."""
        return self.unproject(self.xy_m)

    def unproject(self, xy_m: Floats) -> Floats:
        """Return positions on the local plane in WGS84."""
        return np.column_stack(transformer(self.crs, 4326).transform(*xy_m.T))

    def project(self, lon: Floats, lat: Floats) -> Floats:
        """Return WGS84 positions on the local plane."""
        return _project(self.crs, lon, lat)

    def node_of(self, osm_id: int) -> int | None:
        """Return the node with this OpenStreetMap id, if it lies on a road."""
        node = int(np.searchsorted(self.osm_node, osm_id))
        return node if node < len(self.osm_node) and self.osm_node[node] == osm_id else None

    def unknown_ways(self, way_ids: Sequence[int] | Ints) -> Ints:
        """Return those of the ids that are of no road in the file, in the area or outside it."""
        unread: Ints = np.setdiff1d(way_ids, self.way_id)
        # The ways that were left out are sorted, and may be millions.
        first, after = (np.searchsorted(self.left_out_ways, unread, x) for x in ("left", "right"))
        return unread[np.flatnonzero(first == after)]

    def via_nodes(self, relations: Sequence[TurnRelation]) -> set[int]:
        """Return the nodes at which some turn restrictions can start, pass or end."""
        nodes = {self.node_of(x.via_node) for x in relations if x.via_node is not None}
        via_ways = np.isin(self.way_id, [way for x in relations for way in x.via_ways])[self.way]
        on_via = np.concatenate([self.tail[via_ways], self.head[via_ways]])
        junctions = on_via[on_via < len(self.osm_node)].tolist()
        return {node for node in nodes if node is not None}.union(junctions)

    def describe(self, piece: int) -> str:
        """Name a piece's road so that a user can find it."""
        way = self.way[piece]
        name, way_id = self.way_name[way], int(self.way_id[way])
        if not name:
            return Message("unnamed_way", "an unnamed road (way {way_id})", way_id=way_id)
        return Message("way", "{name} (way {way_id})", name=name, way_id=way_id)

    def locate(self, node: int) -> str:
        """Give a node's position, with the decimal points that a map's search box takes."""
        lon, lat = self.unproject(self.xy_m[[node]])[0]
        return Message("position", "lat {lat}, lon {lon}", lat=f"{lat:.5f}", lon=f"{lon:.5f}")

    @cached_property
    def lines_m(self) -> shapely.STRtree:
        """The pieces as indexed shapes."""
        return shapely.STRtree(shapely.linestrings(self.ends_m.reshape(-1, 2, 2)))

    def split(self, places: Sequence[Place]) -> tuple["Streets", Ints, Ints]:
        """Put a node at each place.

        Return the new streets, those nodes, and the old piece that each new piece is part of.
        """
        nodes = np.empty(len(places), dtype=np.int64)
        cut_pieces: list[int] = []
        added: list[Floats] = []
        for index in sorted(range(len(places)), key=places.__getitem__):
            piece, share = places[index]
            start, end = self.ends_m[piece].reshape(2, 2)
            point = start + share * (end - start)
            known = [(self.tail[piece], start), (self.head[piece], end)]
            if cut_pieces and cut_pieces[-1] == piece:
                known.append((len(self.xy_m) + len(added) - 1, added[-1]))
            same = [node for node, place in known if np.hypot(*(place - point)) < SAME_PLACE_M]
            nodes[index] = same[0] if same else len(self.xy_m) + len(added)
            if not same:
                cut_pieces.append(piece)
                added.append(point)
        at, new = np.array(cut_pieces, dtype=np.int64), len(self.xy_m) + np.arange(len(added))
        streets = replace(
            self,
            xy_m=np.vstack([self.xy_m, *added]),
            tail=np.insert(self.tail, at + 1, new),
            head=np.insert(self.head, at, new),
            way=np.insert(self.way, at, self.way[at]),
            tags=np.insert(self.tags, at, self.tags[at]),
        )
        return streets, nodes, np.insert(np.arange(len(self.tail)), at, at)


def lay_streets(roads: Roads, *, wanted: Bools) -> Streets:
    """Project the roads that touch a `wanted` vertex, and cut them into pieces."""
    way = np.repeat(np.arange(len(roads.way_id)), np.diff(roads.way_start))
    osm_node, first, node = np.unique(roads.node_id, return_index=True, return_inverse=True)
    steps = np.flatnonzero((way[1:] == way[:-1]) & (node[1:] != node[:-1]))
    degree = np.bincount(np.concatenate([node[steps], node[steps + 1]]), minlength=len(osm_node))
    dead_end = (degree == 1) & ~np.isin(osm_node, roads.cut_ends)

    steps = steps[wanted[steps] | wanted[steps + 1]]
    used = np.zeros(len(osm_node), dtype=bool)
    used[node[steps]] = used[node[steps + 1]] = True
    node = (np.cumsum(used) - 1)[node]
    osm_node, lon, lat = osm_node[used], roads.lon[first[used]], roads.lat[first[used]]
    crs = local_crs(float(np.quantile(lon, 0.5, method="lower")), float(np.median(lat)))
    xy_m = _project(crs, lon, lat)

    start, end = node[steps], node[steps + 1]
    span_m = xy_m[end] - xy_m[start]
    count = np.maximum(np.ceil(np.hypot(*span_m.T) / LONGEST_PIECE_M), 1).astype(np.int64)
    step = np.repeat(np.arange(len(steps)), count)
    position = np.arange(len(step)) - (np.cumsum(count) - count)[step]
    inner = np.flatnonzero(position > 0)
    tail, head = start[step], end[step]
    tail[inner] = head[inner - 1] = len(xy_m) + np.arange(len(inner))
    share = position[inner] / count[step[inner]]
    added_m = xy_m[start[step[inner]]] + share[:, None] * span_m[step[inner]]

    return Streets(
        crs=crs,
        xy_m=np.vstack([xy_m, added_m]),
        osm_node=osm_node,
        dead_ends=np.flatnonzero(dead_end[used]),
        tagged_nodes=np.flatnonzero(np.isin(osm_node, list(roads.node_tags))),
        tail=tail,
        head=head,
        way=way[steps][step],
        tags=roads.way_tags[way[steps]][step],
        direction=np.array([mapped_direction(merged[0]) for merged in roads.tag_sets]),
        highway=np.array([merged[0].get("highway", "") for merged in roads.tag_sets]),
        way_id=roads.way_id,
        left_out_ways=roads.left_out_ways,
        way_name=roads.way_name,
        relations=roads.turns,
    )


def _project(crs: CRS, lon: Floats, lat: Floats) -> Floats:
    return np.column_stack(transformer(4326, crs).transform(lon, lat))
