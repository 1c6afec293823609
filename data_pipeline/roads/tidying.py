"""Copies an OpenStreetMap file with only the current version of each object."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, iterparse

import osmium
from osmium.osm import mutable

from data_pipeline.roads.survey import Survey

_KINDS = {"node": "n", "way": "w", "relation": "r"}
_WRITERS = {"n": mutable.Node, "w": mutable.Way, "r": mutable.Relation}
# Points that Overpass gives without an id are numbered from here, far below an editor's new ids.
_FIRST_MADE_UP_ID = -(10**12)


class _Rank(NamedTuple):
    """Of an object's copies, the highest counts.

    Overpass repeats objects without their tags, and an extract may hold part of a way, so the
    fuller of two copies of one version wins.
    """

    version: int
    edited: bool
    tags: int
    parts: int


# Below every copy that the file holds in its own right.
_BORROWED = _Rank(-1, False, 0, 0)


def write_tidy_copy(path: Path, found: Survey, copy: Path) -> None:
    """Write a PBF file with the highest version of each object, unless that one is deleted."""
    options = "pbf,add_metadata=false" + ",locations_on_ways=true" * found.places_on_ways
    with osmium.SimpleWriter(osmium.io.File(str(copy), options)) as writer:
        if found.file_format == "pbf":
            _copy_pbf(path, found, writer)
        else:
            _copy_xml(path, writer)


def _copy_pbf(path: Path, found: Survey, writer: osmium.SimpleWriter) -> None:
    def objects() -> Iterator[tuple[int, Any]]:
        return enumerate(osmium.FileProcessor(osmium.io.File(str(path.absolute()), "pbf")))

    best: dict[tuple[str, int], tuple[_Rank, int]] = {}
    for position, item in objects():
        kind = item.type_str()
        # A file with unknown packing has no survey of its ids, and all of them are compared.
        if item.id in found.repeated[kind] or not len(found.sorted_nodes):
            parts = len(item.nodes) if kind == "w" else len(item.members) if kind == "r" else 0
            entry = _Rank(item.version, item.deleted, len(item.tags), parts), position
            best[kind, item.id] = max(entry, best.get((kind, item.id), entry))
    for position, item in objects():
        entry_or_none = best.get((item.type_str(), item.id))
        if item.visible and (entry_or_none is None or entry_or_none[1] == position):
            writer.add(item)


def _copy_xml(path: Path, writer: osmium.SimpleWriter) -> None:
    objects, deleting, root = _Objects(), False, None
    with path.open("rb") as stream:
        for event, element in iterparse(stream, events=("start", "end")):
            root = element if root is None else root
            if element.tag == "delete":
                deleting = event == "start"
            elif event == "end" and element.tag in _KINDS:
                objects.add(element, deleting=deleting)
                root.clear()
    add: dict[str, Any] = {"n": writer.add_node, "w": writer.add_way, "r": writer.add_relation}
    for kind, copies in objects.best.items():
        for osm_id in sorted(copies):
            content = copies[osm_id][1]
            if content is not None:
                add[kind](_WRITERS[kind](id=osm_id, **content))


class _Objects:
    """The best copy so far of each object of an XML file; its content is None if it is deleted."""

    def __init__(self) -> None:
        self.best: dict[str, dict[int, tuple[_Rank, dict[str, Any] | None]]] = {
            kind: {} for kind in _WRITERS
        }
        self._made_up: dict[tuple[float, float], int] = {}

    def add(self, element: Element, *, deleting: bool) -> None:
        """Add a node, way or relation, and the geometry that Overpass has written into it."""
        kind, action = _KINDS[element.tag], element.get("action")
        deleted = deleting or action == "delete" or element.get("visible") == "false"
        tags = {tag.get("k", ""): tag.get("v", "") for tag in element.findall("tag")}
        content: dict[str, Any] = {"tags": tags}
        if kind == "n":
            content["location"] = _place(element)
        elif kind == "w":
            content["nodes"] = self._nodes(element)
        else:
            content["members"] = [self._member(member) for member in element.findall("member")]
        edited = deleted or action == "modify"
        rank = _Rank(int(element.get("version", 0)), edited, len(tags), len(element))
        self._offer(kind, int(element.get("id", "")), rank, None if deleted else content)

    def _offer(self, kind: str, osm_id: int, rank: _Rank, content: dict[str, Any] | None) -> None:
        if osm_id not in self.best[kind] or rank >= self.best[kind][osm_id][0]:
            self.best[kind][osm_id] = rank, content

    def _nodes(self, element: Element) -> list[int]:
        nodes = []
        for point in element.findall("nd"):
            place, ref = _place(point), point.get("ref")
            if ref is not None:
                nodes.append(int(ref))
            elif place is not None:
                next_id = _FIRST_MADE_UP_ID - len(self._made_up)
                nodes.append(self._made_up.setdefault(place, next_id))
            if place is not None:
                self._offer("n", nodes[-1], _BORROWED, {"location": place})
        return nodes

    def _member(self, member: Element) -> tuple[str, int, str]:
        kind, ref = _KINDS.get(member.get("type", ""), "r"), int(member.get("ref", ""))
        if kind == "w" and len(member):
            self._offer("w", ref, _BORROWED, {"nodes": self._nodes(member)})
        return kind, ref, member.get("role", "")


def _place(element: Element) -> tuple[float, float] | None:
    lon, lat = element.get("lon"), element.get("lat")
    return None if lon is None or lat is None else (float(lon), float(lat))
