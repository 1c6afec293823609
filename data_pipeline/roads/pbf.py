"""The framing of an OpenStreetMap PBF file: its blocks, and the fields of their messages.

Field numbers are those of the format's fileformat.proto and osmformat.proto.
"""

import zlib
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

HEADER, DATA = b"OSMHeader", b"OSMData"
# The fields of a block, those of a group in it, and the id of every kind of object.
STRINGS, GROUP = 1, 2
NODES, DENSE_NODES, WAYS, RELATIONS = 1, 2, 3, 4
ID = 1
_BLOB_TYPE, _BLOB_SIZE, _RAW, _ZLIB = 1, 3, 1, 3
_WITH_LENGTH = 2

Ids = NDArray[np.int64]


class Blob(NamedTuple):
    """Where a block lies in its file, still packed."""

    block_type: bytes
    offset: int
    size: int


def is_pbf(stream: BinaryIO) -> bool:
    """Say whether a file is PBF, whatever it is called."""
    stream.seek(0)
    return stream.read(2) == b"\0\0"


def find_blobs(stream: BinaryIO) -> list[Blob]:
    """Return the place of each block, without reading any."""
    blobs = []
    stream.seek(0)
    for prefix in iter(lambda: stream.read(4), b""):
        head = _message(stream.read(int.from_bytes(prefix, "big")))
        if _BLOB_TYPE not in head or _BLOB_SIZE not in head:
            raise ValueError("a block has no header")
        blobs.append(Blob(head[_BLOB_TYPE], stream.tell(), varint(head[_BLOB_SIZE], 0)[0]))
        stream.seek(blobs[-1].size, 1)
    return blobs


def unpack(stream: BinaryIO, blob: Blob) -> bytes | None:
    """Return a block's content, or None if only osmium can unpack it, as with LZ4."""
    stream.seek(blob.offset)
    packed = stream.read(blob.size)
    if len(packed) < blob.size:
        raise ValueError("a block is incomplete")
    parts = _message(packed)
    return zlib.decompress(parts[_ZLIB]) if _ZLIB in parts else parts.get(_RAW)


def write_block(stream: BinaryIO, block_type: bytes, content: bytes) -> None:
    """Add a block to a file, without compressing it."""
    blob = as_field(_RAW, content)
    head = as_field(_BLOB_TYPE, block_type) + as_varint(_BLOB_SIZE << 3) + as_varint(len(blob))
    stream.write(len(head).to_bytes(4, "big") + head + blob)


def fields(data: bytes, position: int, end: int) -> Iterator[tuple[int, int, int]]:
    """Yield the number, start and end of each field of a Protocol Buffers message."""
    while position < end:
        key, start = varint(data, position)
        value, position = varint(data, start)
        if key & 7 == _WITH_LENGTH:
            start, position = position, position + value
        if key & 7 not in (0, _WITH_LENGTH) or position > end:
            raise ValueError("a block is incomplete")
        yield key >> 3, start, position


def varint(data: bytes, position: int) -> tuple[int, int]:
    """Return a number of seven bits to the byte, and the position after it."""
    value = shift = 0
    while data[position] > 127:
        value |= (data[position] & 127) << shift
        position += 1
        shift += 7
    return value | data[position] << shift, position + 1


def signed(zigzag: NDArray[np.uint64]) -> Ids:
    """Return the numbers that are stored as 0, 1, 2, 3 for 0, -1, 1, -2."""
    return (zigzag >> 1).astype(np.int64) ^ -(zigzag & 1).astype(np.int64)


def as_field(number: int, content: bytes) -> bytes:
    """Return a field that holds text, a message or a run of numbers."""
    return as_varint(number << 3 | _WITH_LENGTH) + as_varint(len(content)) + content


def as_number_field(number: int, stored: bytes) -> bytes:
    """Return a field that holds one number, given as it is stored."""
    return as_varint(number << 3) + stored


def as_varint(value: int) -> bytes:
    """Return a number that is not negative, with seven bits to the byte."""
    octets = bytearray()
    while value > 127:
        octets.append(value & 127 | 128)
        value >>= 7
    return bytes([*octets, value])


def _message(data: bytes) -> dict[int, bytes]:
    return {number: data[start:end] for number, start, end in fields(data, 0, len(data))}
