"""Collects ways one at a time into `Roads`."""

import re
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from data_pipeline.errors import InputError
from data_pipeline.rectangle import Rectangle
from data_pipeline.roads.access import SIGN_KEY
from data_pipeline.roads.model import Roads, Tags

_RULE_KEY = re.compile(
    r"(highway|junction|service|tunnel|bridge|impassable|smoothness|surface|4wd_only|width|ford"
    r"|barrier|locked|kerb|kerb:height|crossing)$"
    r"|(oneway|maxspeed|duration|ferry)(:|$)"
)
# Both halves of a road that is cut at ±180° end within about a metre of each other.
_SAME_LATITUDE_DEG = 1e-5


@cache
def is_rule_key(key: str) -> bool:
    """Return whether a key can bear on a truck. Dropping the rest lets ways share their tags."""
    return bool(_RULE_KEY.match(key) or SIGN_KEY.match(key))


class NoRoadsError(InputError):
    """The file, or the part of it that was read, holds no road."""


class RoadsBuilder:
    """Takes the ways first and the ids and coordinates of their vertices last."""

    def __init__(self, source: str) -> None:
        self._source = source
        self._way_start = [0]
        self._way_id: list[int] = []
        self._way_name: list[str] = []
        self._way_tags: list[int] = []
        self._tag_sets: dict[tuple[tuple[tuple[str, str], ...], ...], int] = {}

    def add_way(self, osm_id: int, name: str, tags: list[Tags], vertices: int) -> None:
        """Add a way with its sets of tags, all of which bind."""
        key = tuple(tuple(x for x in variant.items() if is_rule_key(x[0])) for variant in tags)
        self._way_tags.append(self._tag_sets.setdefault(key, len(self._tag_sets)))
        self._way_id.append(osm_id)
        # OpenStreetMap writes a road with two numbers as "B 3;B 535". Other text stays as it is.
        self._way_name.append(re.sub(r";(?=\w)", "/", name))
        self._way_start.append(self._way_start[-1] + vertices)

    def build(
        self,
        node_id: NDArray[np.int64],
        lon_lat: NDArray[np.float64],
        cut_to: Rectangle | None = None,
        **rest: Any,
    ) -> Roads:
        """Return the roads. A way is cut wherever a vertex has NaN for its coordinates."""
        way = np.repeat(np.arange(len(self._way_id)), np.diff(self._way_start))
        located = ~np.isnan(lon_lat[:, 0] + lon_lat[:, 1])
        same_way = way[1:] == way[:-1]
        joined = same_way & located[1:] & located[:-1]
        if not joined.any():
            raise NoRoadsError(
                f"{self._source} holds no road that a truck could use. Use an OpenStreetMap "
                "extract of the area with its highway ways and their nodes."
            )
        has_next, has_previous = np.append(joined, False), np.append(False, joined)
        broken = same_way & ~joined
        cut = (np.append(broken, False) | np.append(False, broken)) & located
        keep = has_next | has_previous
        first = (has_next & ~has_previous)[keep]
        parts = way[keep][first]
        if cut_to is not None:
            # Outside the rectangle, a way may end at a road that was not read.
            cut |= (has_next != has_previous) & ~cut_to.holds(*lon_lat.T)
        roads = Roads(
            node_id=node_id[keep],
            lon=lon_lat[keep, 0],
            lat=lon_lat[keep, 1],
            way_start=np.append(np.flatnonzero(first), keep.sum()),
            way_id=np.array(self._way_id, dtype=np.int64)[parts],
            way_tags=np.array(self._way_tags, dtype=np.int64)[parts],
            way_name=[self._way_name[part] for part in parts.tolist()],
            tag_sets=[[dict(variant) for variant in key] for key in self._tag_sets],
            cut_ends=node_id[cut].tolist(),
            cut_to=cut_to,
            **rest,
        )
        return _joined_across_180(roads)


def _joined_across_180(roads: Roads) -> Roads:
    """Make one node of each pair at +180° and -180°, where OpenStreetMap must cut a road."""
    east, west = np.flatnonzero(roads.lon == 180), np.flatnonzero(roads.lon == -180)
    if not len(east) or not len(west):
        return roads
    same: dict[int, int] = {}
    for vertex in west:
        gap_deg = np.abs(roads.lat[east] - roads.lat[vertex])
        if gap_deg.min() <= _SAME_LATITUDE_DEG:
            same[int(roads.node_id[vertex])] = int(roads.node_id[east[gap_deg.argmin()]])
    node_id = roads.node_id.copy()
    node_id[west] = [same.get(node, node) for node in node_id[west].tolist()]
    node_tags: dict[int, Tags] = {}
    for node, tags in roads.node_tags.items():
        node_tags.setdefault(same.get(node, node), {}).update(tags)
    turns = [
        replace(turn, via_node=same[turn.via_node]) if turn.via_node in same else turn
        for turn in roads.turns
    ]
    return replace(roads, node_id=node_id, node_tags=node_tags, turns=turns)
