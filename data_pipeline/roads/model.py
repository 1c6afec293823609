"""Roads as mapped, before any rule is applied."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from data_pipeline.rectangle import Rectangle

Tags = dict[str, str]

READING_ROADS = "Reading roads"


@dataclass(frozen=True)
class TurnRelation:
    """A turn restriction. It passes through either `via_node` or `via_ways`."""

    osm_id: int
    tags: Tags
    from_ways: list[int]
    via_node: int | None
    via_ways: list[int]
    to_ways: list[int]


@dataclass(frozen=True)
class Site:
    """A school, hospital, care home, or fire or fuel station; `wkb` is its WGS84 shape in hex."""

    kind: str
    name: str
    wkb: str


@dataclass(frozen=True, kw_only=True)
class Roads:
    """Way `w` runs through the vertices `way_start[w]` up to `way_start[w + 1]`.

    Ways share their tags through `way_tags`, an index into `tag_sets`. Each entry there holds one
    set of tags, or several where a simplified graph has merged ways; then all of them bind.
    `cut_ends` are the nodes at which an extract was clipped, and so no real dead ends.
    `node_tags` holds only nodes that could restrict some truck or give it room to turn, and
    `stations` the fuel stations. If `cut_to` is set, only the ways that enter it were read,
    and `left_out_ways` are the ids of the others.
    `junction_names` are those of the exits of motorways, by node.
    """

    node_id: NDArray[np.int64]
    lon: NDArray[np.float64]
    lat: NDArray[np.float64]
    way_start: NDArray[np.int64]
    way_id: NDArray[np.int64]
    way_tags: NDArray[np.int64]
    way_name: list[str]
    tag_sets: list[list[Tags]]
    node_tags: dict[int, Tags] = field(default_factory=dict)
    junction_names: dict[int, str] = field(default_factory=dict)
    cut_ends: list[int] = field(default_factory=list)
    turns: list[TurnRelation] = field(default_factory=list)
    sites: list[Site] = field(default_factory=list)
    stations: list[Site] = field(default_factory=list)
    cut_to: Rectangle | None = None
    left_out_ways: NDArray[np.int64] = field(default_factory=lambda: np.empty(0, np.int64))
    date: str | None = None
    warnings: list[str] = field(default_factory=list)

    def to_plain(self) -> dict[str, Any]:
        """Return the fields as arrays and values that JSON can hold."""
        return vars(self) | {
            "node_tags": list(self.node_tags.items()),
            "junction_names": list(self.junction_names.items()),
            "turns": [vars(turn) for turn in self.turns],
            "sites": [vars(site) for site in self.sites],
            "stations": [vars(site) for site in self.stations],
        }

    @classmethod
    def from_plain(cls, plain: dict[str, Any]) -> "Roads":
        """Undo `to_plain`."""
        restored: dict[str, Any] = {
            "node_tags": dict(plain["node_tags"]),
            "junction_names": dict(plain["junction_names"]),
            "turns": [TurnRelation(**turn) for turn in plain["turns"]],
            "sites": [Site(**site) for site in plain["sites"]],
            "stations": [Site(**site) for site in plain["stations"]],
            "cut_to": plain["cut_to"] and Rectangle(*plain["cut_to"]),
        }
        return cls(**plain | restored)
