"""Cuts what a study needs out of a large PBF file, with memory for that part alone.

osmium's Python library would hold the place of every node in the file. Here one pass finds the
nodes in the rectangle and the ways through them, and a second fetches those ways' nodes.
"""

import shutil
import tempfile
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import BinaryIO

import numpy as np

from data_pipeline.progress import Progress
from data_pipeline.rectangle import Rectangle
from data_pipeline.roads import pbf
from data_pipeline.roads.pbf import Blob, Ids
from data_pipeline.roads.pbf_groups import Bools, Group, TagTest, UnusualFileError, groups_in

_STEP = "Cutting the study's area out of the roads"
# The first pass reads every block, and the second only those of nodes.
_FIRST_PASS_SHARE = 0.6
# With these, an object may occur twice, or a way's nodes may be left out.
_UNUSUAL_FEATURES = (b"HistoricalInformation", b"LocationsOnWays")
_NO_IDS: Ids = np.empty(0, np.int64)


def cut_out(
    path: Path,
    rectangle: Rectangle,
    copy: Path,
    *,
    road_tags: Collection[tuple[str, str]],
    site_tags: Collection[tuple[str, str]],
    progress: Progress,
) -> Ids | None:
    """Write a copy with the roads that have a node in the rectangle, whole, and their relations.

    It also holds every site, wherever it lies, since a load may reach far beyond the roads.
    Return the ids of the roads that were left out. Return None if the file is not a sorted PBF
    file of the usual kind; the copy is then useless.
    """
    with path.open("rb") as source, copy.open("wb") as target:
        if not pbf.is_pbf(source):
            return None
        try:
            cutter = _Cutter(source, TagTest(road_tags), TagTest(site_tags), progress)
            cutter.cut(rectangle, target)
        except UnusualFileError:
            return None
    return cutter.left_out.sorted()


def extent_of(path: Path) -> Rectangle | None:
    """Return the rectangle round a file's nodes, or None if it is no file that can be cut."""
    corners = []
    with path.open("rb") as source:
        try:
            for blob in _header_and_blobs(source)[1] if pbf.is_pbf(source) else ():
                for group in groups_in(pbf.unpack(source, blob)):
                    if group.kind == pbf.DENSE_NODES and len(group.ids):
                        lon, lat = group.lon_lat()
                        corners += [(lon.min(), lat.min()), (lon.max(), lat.max())]
        except UnusualFileError:
            return None
    if not corners:
        return None
    return Rectangle(*np.min(corners, axis=0).tolist(), *np.max(corners, axis=0).tolist())


class _Cutter:
    def __init__(
        self, source: BinaryIO, is_road: TagTest, is_site: TagTest, progress: Progress
    ) -> None:
        self._source, self._is_road, self._is_site = source, is_road, is_site
        self._progress = progress
        self._header, self._blobs = _header_and_blobs(source)
        self.left_out = _IdSet()

    def cut(self, rectangle: Rectangle, target: BinaryIO) -> None:
        # A file lists its nodes first, but which are needed is known last.
        with tempfile.TemporaryFile() as ways_and_relations:
            needed_nodes, node_blobs = self._copy_ways_and_relations(rectangle, ways_and_relations)
            pbf.write_block(target, pbf.HEADER, self._header)
            for _, group in self._groups(node_blobs, _FIRST_PASS_SHARE, 1.0):
                if group.kind == pbf.DENSE_NODES:
                    chosen = _among(group.ids, needed_nodes) | group.tagged(self._is_site)
                    _write(target, group, chosen)
            ways_and_relations.seek(0)
            shutil.copyfileobj(ways_and_relations, target)

    def _copy_ways_and_relations(
        self, rectangle: Rectangle, target: BinaryIO
    ) -> tuple[Ids, list[Blob]]:
        """Return the nodes of the ways that were copied, and the blocks that hold nodes."""
        outlines, node_blobs = self._site_outlines(), {}
        inside, roads, needed_nodes = _IdSet(), _IdSet(), _IdSet()
        for blob, group in _in_order(self._groups(self._blobs, 0.0, _FIRST_PASS_SHARE)):
            if group.kind == pbf.DENSE_NODES:
                inside.add(group.ids[rectangle.holds(*group.lon_lat())])
                node_blobs[blob] = True
                continue
            chosen = group.tagged(self._is_site)
            if group.kind == pbf.WAYS:
                is_road = group.tagged(self._is_road)
                nodes, way = group.way_nodes(is_road)
                passing = np.unique(way[_among(nodes, inside.sorted())])
                roads.add(group.ids[passing])
                chosen[passing] = True
                chosen |= _among(group.ids, outlines)
                self.left_out.add(group.ids[is_road & ~chosen])
                needed_nodes.add(np.unique(group.way_nodes(chosen)[0]))
            else:
                ways, relation = group.member_ways()
                chosen[relation[_among(ways, roads.sorted())]] = True
            _write(target, group, chosen)
        return needed_nodes.sorted(), list(node_blobs)

    def _site_outlines(self) -> Ids:
        """Return the ways of the sites that are relations. Relations stand last in the file."""
        outlines = _IdSet()
        for blob in reversed(self._blobs):
            for group in reversed(list(groups_in(pbf.unpack(self._source, blob)))):
                if group.kind != pbf.RELATIONS:
                    return outlines.sorted()
                ways, relation = group.member_ways()
                outlines.add(ways[group.tagged(self._is_site)[relation]])
        return outlines.sorted()

    def _groups(
        self, blobs: Sequence[Blob], first_share: float, last_share: float
    ) -> Iterator[tuple[Blob, Group]]:
        reported = None
        for number, blob in enumerate(blobs):
            done = round(first_share + (last_share - first_share) * number / len(blobs), 2)
            if done != reported:
                self._progress(_STEP, done)
                reported = done
            for group in groups_in(pbf.unpack(self._source, blob)):
                yield blob, group


class _IdSet:
    """Ids that arrive in many parts, and are then looked up."""

    def __init__(self) -> None:
        self._parts = [_NO_IDS]

    def add(self, ids: Ids) -> None:
        self._parts.append(ids)

    def sorted(self) -> Ids:
        if len(self._parts) > 1:
            self._parts = [np.concatenate(self._parts)]
            self._parts[0].sort(kind="stable")
        return self._parts[0]


def _header_and_blobs(source: BinaryIO) -> tuple[bytes, list[Blob]]:
    first, *blobs = pbf.find_blobs(source)
    header = pbf.unpack(source, first) if first.block_type == pbf.HEADER else None
    if header is None or any(feature in header for feature in _UNUSUAL_FEATURES):
        raise UnusualFileError
    if any(blob.block_type != pbf.DATA for blob in blobs):
        raise UnusualFileError
    return header, blobs


def _in_order(groups: Iterator[tuple[Blob, Group]]) -> Iterator[tuple[Blob, Group]]:
    """Pass on groups of nodes, then ways, then relations, each with rising ids and so only once."""
    last = 0, 0
    for blob, group in groups:
        if len(group.ids):
            if (group.kind, int(group.ids[0])) <= last or (np.diff(group.ids) <= 0).any():
                raise UnusualFileError
            last = group.kind, int(group.ids[-1])
            yield blob, group


def _among(ids: Ids, sorted_ids: Ids) -> Bools:
    if not len(sorted_ids):
        return np.zeros(len(ids), dtype=bool)
    return np.asarray(sorted_ids.take(np.searchsorted(sorted_ids, ids), mode="clip") == ids)


def _write(target: BinaryIO, group: Group, chosen: Bools) -> None:
    if chosen.any():
        pbf.write_block(target, pbf.DATA, group.block_of(chosen))
