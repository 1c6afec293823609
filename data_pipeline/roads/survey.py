"""A quick look through an OpenStreetMap file, for what osmium would read wrongly or not at all.

osmium passes on every version of an object, and listing all ids through it from Python takes
longer than the rest of the reading. So the ids are taken from the file's bytes.
"""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from data_pipeline.roads import pbf
from data_pipeline.roads.pbf import Ids

_CHUNK_BYTES = 1 << 22
_XML_IDS = {
    name[0]: re.compile(rb"<%b\s(?:[^>]*?\s)??id\s*=\s*.(-?\d+)" % name.encode())
    for name in ("node", "way", "relation")
}
# Deletions, and the geometry that Overpass writes into ways and relations. Each pattern starts
# with fixed text, which makes the search quick.
_XML_MARKS = [
    re.compile(pattern)
    for pattern in (
        rb"action\s*=\s*.delete",
        rb"visible\s*=\s*.false",
        rb"<delete",
        rb"<center",
        rb"""<nd\s(?!ref=["']-?\d+["']\s*/>)[^>]*lat""",
        rb"</member>",
    )
]
_KINDS = {pbf.NODES: "n", pbf.WAYS: "w", pbf.RELATIONS: "r"}


@dataclass(frozen=True)
class Survey:
    """`repeated` holds the ids that occur more than once, for each of the kinds n, w and r.

    A tidy file has no such id, no deleted object and no Overpass geometry.
    """

    file_format: str
    sorted_nodes: Ids
    repeated: dict[str, set[int]]
    is_tidy: bool
    places_on_ways: bool

    def holds_nodes(self, ids: Ids) -> NDArray[np.bool_]:
        """Return whether each of these nodes is in the file."""
        first, after = (np.searchsorted(self.sorted_nodes, ids, x) for x in ("left", "right"))
        return np.asarray(after > first)


def survey(path: Path) -> Survey:
    """Look through a PBF or plain XML file, whatever it is called."""
    with path.open("rb") as stream:
        file_format = "pbf" if pbf.is_pbf(stream) else "osm"
    parts: dict[str, list[Ids]] = {kind: [np.empty(0, np.int64)] for kind in "nwr"}
    if file_format == "pbf":
        header = _scan_pbf(path, parts)
        marked, places_on_ways = b"HistoricalInformation" in header, b"LocationsOnWays" in header
    else:
        marked, places_on_ways = _scan_xml(path, parts), False
    ids = {kind: np.concatenate(parts.pop(kind)) for kind in "nwr"}
    repeated = {}
    for kind, each in ids.items():
        each.sort(kind="stable")
        repeated[kind] = set(each[1:][each[1:] == each[:-1]].tolist())
    # No way is found in XML that is encoded as UTF-16, so such a file is parsed in full too.
    is_tidy = not marked and not any(repeated.values()) and len(ids["w"]) > 0
    return Survey(file_format, ids["n"], repeated, is_tidy, places_on_ways)


def _scan_xml(path: Path, ids: dict[str, list[Ids]]) -> bool:
    """Add the file's ids, and return whether it holds any of the marks."""
    marked, pending = False, b""
    with path.open("rb") as stream:
        for chunk in iter(lambda: stream.read(_CHUNK_BYTES), b""):
            # The last tag may be incomplete, so it waits for the next chunk.
            text, bracket, rest = (pending + chunk).rpartition(b"<")
            pending = bracket + rest if bracket else b""
            marked = marked or any(mark.search(text) for mark in _XML_MARKS)
            for kind, pattern in _XML_IDS.items():
                ids[kind].append(np.fromiter(map(int, pattern.findall(text)), np.int64))
    return marked


def _scan_pbf(path: Path, ids: dict[str, list[Ids]]) -> bytes:
    """Add the file's ids, and return its header block."""
    header = b""
    with path.open("rb") as stream:
        for blob in pbf.find_blobs(stream):
            block = pbf.unpack(stream, blob) or b""
            if blob.block_type == pbf.HEADER:
                header += block
                continue
            for number, group_start, group_end in pbf.fields(block, 0, len(block)):
                if number == pbf.GROUP:
                    _scan_group(block, group_start, group_end, ids)
    return header


def _scan_group(block: bytes, group_start: int, group_end: int, ids: dict[str, list[Ids]]) -> None:
    single: dict[int, list[int]] = {number: [] for number in _KINDS}
    for number, start, end in pbf.fields(block, group_start, group_end):
        if number == pbf.DENSE_NODES:
            for part, first, last in pbf.fields(block, start, end):
                if part == pbf.ID and last > first:
                    ids["n"].append(np.cumsum(pbf.signed(_packed(block[first:last]))))
        elif number in _KINDS:
            # Writers put the id first, after a key of one byte.
            if block[start] != pbf.ID << 3:
                start = (
                    next(at for part, at, _ in pbf.fields(block, start, end) if part == pbf.ID) - 1
                )
            single[number].append(pbf.varint(block, start + 1)[0])
    for number, kind in _KINDS.items():
        found = np.array(single[number], dtype=np.uint64)
        ids[kind].append(pbf.signed(found) if kind == "n" else found.view(np.int64))


def _packed(data: bytes) -> NDArray[np.uint64]:
    """Return a run of such numbers."""
    octets = np.frombuffer(data, np.uint8)
    ends = np.flatnonzero(octets < 128) + 1
    starts = np.append(0, ends[:-1])
    shifts = 7 * (np.arange(len(octets)) - np.repeat(starts, ends - starts))
    return np.add.reduceat((octets & 127).astype(np.uint64) << shifts.astype(np.uint64), starts)
