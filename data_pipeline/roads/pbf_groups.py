"""The nodes, ways or relations of a PBF block as arrays, and a copy with only some of them."""

import re
from collections.abc import Collection, Iterator
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from data_pipeline.roads import pbf
from data_pipeline.roads.pbf import Ids
from data_pipeline.roads.pbf_arrays import as_varints, field_spans, numbers_in, summed

Bools = NDArray[np.bool_]

# Field numbers of osmformat.proto: a block, dense nodes, a way and a relation.
_GRANULARITY, _LAT_OFFSET, _LON_OFFSET = 17, 19, 20
_LAT, _LON, _DENSE_TAGS = 8, 9, 10
_KEYS, _VALUES, _WAY_NODES = 2, 3, 8
_MEMBERS, _MEMBER_TYPES = 9, 10
_WAY_MEMBER = 1
_DEFAULT_GRANULARITY = 100
_NANODEGREES = 1e9


class UnusualFileError(Exception):
    """The file may be sound, but only osmium can read it."""


class TagTest:
    """Finds the objects that have one of some tags, each given as a key and a value."""

    def __init__(self, tags: Collection[tuple[str, str]]) -> None:
        words = sorted({word.encode() for tag in tags for word in tag})
        # Code 0 stands for every other word.
        self.code = {pbf.as_field(pbf.STRINGS, word): code for code, word in enumerate(words, 1)}
        self.stored_word = re.compile(b"|".join(map(re.escape, self.code)))
        self.wanted = np.zeros((len(words) + 1, len(words) + 1), dtype=bool)
        for key, value in tags:
            self.wanted[words.index(key.encode()) + 1, words.index(value.encode()) + 1] = True


class Group:
    """Objects of one `kind`: `pbf.DENSE_NODES`, `pbf.WAYS` or `pbf.RELATIONS`."""

    def __init__(
        self, block: bytes, shared: dict[int, tuple[int, int]], start: int, end: int
    ) -> None:
        self._block, self._data, self._shared = block, np.frombuffer(block, np.uint8), shared
        self.kind = block[start] >> 3
        self._messages = field_spans(self._data, start, end)
        is_dense = self.kind == pbf.DENSE_NODES and len(self._messages) == 1
        if not is_dense and self.kind not in (pbf.WAYS, pbf.RELATIONS):
            raise UnusualFileError

    @cached_property
    def ids(self) -> Ids:
        """The id of each object."""
        stored, owner = numbers_in(self._data, self._messages, pbf.ID)
        return summed(stored, owner) if self.kind == pbf.DENSE_NODES else stored

    def lon_lat(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Return the place of each node."""
        step = self._setting(_GRANULARITY, _DEFAULT_GRANULARITY)
        lon = self._setting(_LON_OFFSET, 0) + step * self._summed(_LON)
        lat = self._setting(_LAT_OFFSET, 0) + step * self._summed(_LAT)
        return lon / _NANODEGREES, lat / _NANODEGREES

    def way_nodes(self, chosen: Bools) -> tuple[Ids, Ids]:
        """Return the nodes of the chosen ways, end to end, and the index of the way of each."""
        steps, owner = numbers_in(self._data, self._messages[chosen], _WAY_NODES)
        return summed(steps, owner), np.flatnonzero(chosen)[owner]

    def member_ways(self) -> tuple[Ids, Ids]:
        """Return the ways in the relations, end to end, and the index of the relation of each."""
        steps, owner = numbers_in(self._data, self._messages, _MEMBERS)
        is_way = numbers_in(self._data, self._messages, _MEMBER_TYPES)[0] == _WAY_MEMBER
        return summed(steps, owner)[is_way], owner[is_way]

    def tagged(self, test: TagTest) -> Bools:
        """Return which objects pass a test."""
        passes = np.zeros(len(self.ids), dtype=bool)
        start, end = self._shared[pbf.STRINGS]
        matches = list(test.stored_word.finditer(self._block, start, end))
        if not matches:
            return passes
        words = field_spans(self._data, start, end)
        code = np.zeros(len(words), dtype=np.int64)
        found = np.searchsorted(words[:, 1], [match.end() for match in matches])
        for word, match in zip(found.tolist(), matches, strict=True):
            # A match may be a part of a longer text. A wanted word follows two bytes of framing.
            if words[word].tolist() == [match.start() + 2, match.end()]:
                code[word] = test.code[match[0]]
        keys, values, owner = self._tags
        passes[owner[test.wanted[code[keys], code[values]]]] = True
        return passes

    def block_of(self, chosen: Bools) -> bytes:
        """Return a block that holds the chosen objects alone."""
        if self.kind == pbf.DENSE_NODES:
            messages = [self._dense_nodes(chosen)]
        else:
            messages = [self._block[start:end] for start, end in self._messages[chosen].tolist()]
        stored = {number: self._block[slice(*span)] for number, span in self._shared.items()}
        parts = [
            pbf.as_field(pbf.STRINGS, stored.pop(pbf.STRINGS)),
            pbf.as_field(pbf.GROUP, b"".join(pbf.as_field(self.kind, one) for one in messages)),
            *(pbf.as_number_field(number, value) for number, value in stored.items()),
        ]
        return b"".join(parts)

    @cached_property
    def _tags(self) -> tuple[Ids, Ids, Ids]:
        """The key, the value and the object of every tag."""
        if self.kind != pbf.DENSE_NODES:
            keys, owner = numbers_in(self._data, self._messages, _KEYS)
            return keys, numbers_in(self._data, self._messages, _VALUES)[0], owner
        words, node = self._dense_tags
        keys, values = words[words != 0].reshape(-1, 2).T
        return keys, values, node[words != 0][::2]

    @cached_property
    def _dense_tags(self) -> tuple[Ids, Ids]:
        """Keys and values in turn, with a 0 after each node's last; and the node of each."""
        words = numbers_in(self._data, self._messages, _DENSE_TAGS)[0]
        is_end = words == 0
        if len(words) and np.count_nonzero(is_end) != len(self.ids):
            raise UnusualFileError
        return words, np.cumsum(is_end) - is_end

    def _dense_nodes(self, chosen: Bools) -> bytes:
        columns = {}
        for number in (pbf.ID, _LAT, _LON):
            steps = np.diff(self._summed(number)[chosen], prepend=0)
            columns[number] = (steps << 1) ^ (steps >> 63)
        words, node = self._dense_tags
        if len(words):
            columns[_DENSE_TAGS] = words[chosen[node]]
        return b"".join(
            pbf.as_field(number, as_varints(values).tobytes()) for number, values in columns.items()
        )

    def _summed(self, number: int) -> Ids:
        return summed(*numbers_in(self._data, self._messages, number))

    def _setting(self, number: int, default: int) -> int:
        if number not in self._shared:
            return default
        value = pbf.varint(self._block, self._shared[number][0])[0]
        return value - (1 << 64) if value >> 63 else value


def groups_in(block: bytes | None) -> Iterator[Group]:
    """Yield the groups of an unpacked block."""
    if block is None:
        raise UnusualFileError
    parts = list(pbf.fields(block, 0, len(block)))
    shared = {number: (start, end) for number, start, end in parts if number != pbf.GROUP}
    if pbf.STRINGS not in shared:
        raise UnusualFileError
    for number, start, end in parts:
        if number == pbf.GROUP and end > start:
            yield Group(block, shared, start, end)
