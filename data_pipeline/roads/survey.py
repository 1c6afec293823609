"""A quick look through an OpenStreetMap file, for what osmium would read wrongly or not at all.

osmium passes on every version of an object, and listing all ids through it from Python takes
longer than the rest of the reading. So the ids are taken from the file's bytes.
"""

import re
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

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
# Field numbers of the PBF format (fileformat.proto and osmformat.proto).
_BLOB_TYPE, _BLOB_SIZE, _RAW, _ZLIB, _GROUP, _DENSE_NODES, _ID = 1, 3, 1, 3, 2, 2, 1
_KINDS = {1: "n", 3: "w", 4: "r"}

Ids = NDArray[np.int64]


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
        file_format = "pbf" if stream.read(2) == b"\0\0" else "osm"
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
    for block_type, block in _blocks(path):
        if block_type == b"OSMHeader":
            header += block
            continue
        for number, group_start, group_end in _fields(block, 0, len(block)):
            if number == _GROUP:
                _scan_group(block, group_start, group_end, ids)
    return header


def _scan_group(block: bytes, group_start: int, group_end: int, ids: dict[str, list[Ids]]) -> None:
    single: dict[int, list[int]] = {number: [] for number in _KINDS}
    for number, start, end in _fields(block, group_start, group_end):
        if number == _DENSE_NODES:
            for part, first, last in _fields(block, start, end):
                if part == _ID and last > first:
                    ids["n"].append(np.cumsum(_signed(_packed(block[first:last]))))
        elif number in _KINDS:
            # Writers put the id first, after a key of one byte.
            if block[start] != _ID << 3:
                start = next(at for part, at, _ in _fields(block, start, end) if part == _ID) - 1
            single[number].append(_varint(block, start + 1)[0])
    for number, kind in _KINDS.items():
        found = np.array(single[number], dtype=np.uint64)
        ids[kind].append(_signed(found) if kind == "n" else found.view(np.int64))


def _blocks(path: Path) -> Iterator[tuple[bytes, bytes]]:
    """Yield the type and the unpacked content of each block."""
    with path.open("rb") as stream:
        for prefix in iter(lambda: stream.read(4), b""):
            head = _message(stream.read(int.from_bytes(prefix, "big")))
            if _BLOB_TYPE not in head or _BLOB_SIZE not in head:
                raise ValueError("a block has no header")
            blob = _message(stream.read(_varint(head[_BLOB_SIZE], 0)[0]))
            if _ZLIB in blob:
                yield head[_BLOB_TYPE], zlib.decompress(blob[_ZLIB])
            elif _RAW in blob:
                yield head[_BLOB_TYPE], blob[_RAW]
            else:
                # Packed in another way, such as with LZ4. Only osmium can read it.
                yield b"OSMHeader", b""


def _message(data: bytes) -> dict[int, bytes]:
    return {number: data[start:end] for number, start, end in _fields(data, 0, len(data))}


def _fields(data: bytes, position: int, end: int) -> Iterator[tuple[int, int, int]]:
    """Yield the number, start and end of each field of a Protocol Buffers message."""
    while position < end:
        key, start = _varint(data, position)
        value, position = _varint(data, start)
        if key & 7 == 2:
            start, position = position, position + value
        if key & 7 not in (0, 2) or position > end:
            raise ValueError("a block is incomplete")
        yield key >> 3, start, position


def _varint(data: bytes, position: int) -> tuple[int, int]:
    """Return a number of seven bits to the byte, and the position after it."""
    value = shift = 0
    while data[position] > 127:
        value |= (data[position] & 127) << shift
        position += 1
        shift += 7
    return value | data[position] << shift, position + 1


def _packed(data: bytes) -> NDArray[np.uint64]:
    """Return a run of such numbers."""
    octets = np.frombuffer(data, np.uint8)
    ends = np.flatnonzero(octets < 128) + 1
    starts = np.append(0, ends[:-1])
    shifts = 7 * (np.arange(len(octets)) - np.repeat(starts, ends - starts))
    return np.add.reduceat((octets & 127).astype(np.uint64) << shifts.astype(np.uint64), starts)


def _signed(zigzag: NDArray[np.uint64]) -> Ids:
    return (zigzag >> 1).astype(np.int64) ^ -(zigzag & 1).astype(np.int64)
