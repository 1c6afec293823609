"""Picks objects out of an OpenStreetMap file by way of OPL, osmium's format of one line for each.

Parsing that text is several times quicker than visiting each tag and node from Python.
"""

import re
import tempfile
from collections.abc import Iterator, Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import osmium
from numpy.typing import NDArray
from osmium.filter import IdFilter
from osmium.osm import NODE, NOTHING

from data_pipeline.roads.model import Tags
from data_pipeline.roads.survey import Survey

_ESCAPE = re.compile("%([0-9a-f]+)%")


class Item(NamedTuple):
    """A node, way or relation (`kind` n, w or r). `rest` is its place, nodes or members."""

    kind: str
    osm_id: int
    tags: Tags
    rest: str

    def members(self, kind: str, role: str) -> list[int]:
        """Return a relation's members of one kind whose role matches a pattern."""
        return [int(x) for x in re.findall(rf"[M,]{kind}(-?\d+)@(?:{role})(?=,|$)", self.rest)]


class OsmFile:
    """An OpenStreetMap file that holds each object once, and none that is deleted."""

    def __init__(self, path: Path, found: Survey) -> None:
        self._file = osmium.io.File(str(path.absolute()), found.file_format)
        self._survey = found
        # The first selection fills the index, so that later ones can skip the nodes.
        self._locations = osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem"))
        self._locations.ignore_errors()

    def select(
        self, filters: Mapping[Any, osmium.BaseFilter], node_keys: str = ""
    ) -> Iterator[Item]:
        """Yield the objects that pass the filter for their type; other types are left out.

        A node must also have a key whose start matches the pattern `node_keys`. The first
        selection must include nodes, or its ways and all later ones have no places.
        """
        wanted_node = re.compile(f"[T,](?:{node_keys})").search
        placing = [] if self._survey.places_on_ways else [self._locations]
        types = NOTHING
        for kind, keep in filters.items():
            keep.enable_for(kind)
            types |= kind
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "selected.opl"
            opl = osmium.io.File(str(path), "opl,add_metadata=false,locations_on_ways=true")
            with osmium.io.Reader(self._file, types) as reader, osmium.SimpleWriter(opl) as writer:
                osmium.apply(reader, *placing, *filters.values(), writer)
            with path.open(encoding="utf-8", errors="replace", newline="\n") as lines:
                for line in lines:
                    if line[0] != "n" or wanted_node(line):
                        name, tags, rest = line.rstrip("\r\n").split(" ", 2)
                        pairs = map(_tag, filter(None, tags[1:].split(",")))
                        yield Item(name[0], int(name[1:]), dict(pairs), rest)

    def vertices(self, ways: list[Item]) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
        """Return the ids and places of the ways' nodes, end to end. An unknown place is NaN."""
        # In `Nn1x8.6y49.4,n2xy` the second node has no place.
        text = ",".join(way.rest[2:] for way in ways).replace("n", "").replace("xy", ",nan,nan")
        numbers = np.fromstring(text.replace("x", ",").replace("y", ","), sep=",").reshape(-1, 3)
        node_id, lon_lat = numbers[:, 0].astype(np.int64), numbers[:, 1:]
        missing = np.flatnonzero(np.isnan(lon_lat[:, 0]))
        missing = missing[self._survey.holds_nodes(node_id[missing])]
        if len(missing):
            found = self._places(set(node_id[missing].tolist()))
            lon_lat[missing] = [found.get(x, (np.nan, np.nan)) for x in node_id[missing].tolist()]
        return node_id, lon_lat

    def _places(self, wanted: set[int]) -> dict[int, tuple[float, float]]:
        """Look again for nodes that are listed after their way, or have an editor's negative id."""
        nodes = osmium.FileProcessor(self._file, NODE)
        if min(wanted) >= 0:
            nodes = nodes.with_filter(IdFilter(wanted))
        return {
            node.id: (node.lon, node.lat)
            for node in nodes
            if isinstance(node, osmium.osm.Node) and node.id in wanted and node.location.valid()
        }


@lru_cache(maxsize=1 << 16)
def _tag(text: str) -> tuple[str, str]:
    key, value = (_ESCAPE.sub(lambda code: chr(int(code[1], 16)), x) for x in text.split("="))
    return key, value
