"""The main roads as a driver thinks of them: junctions, and the spans of road between them.

Both carriageways are one span, and a whole interchange is one junction. On this plain graph a
network's routes can be counted, and its stubs found.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from hazvrp_geo.orders.blocks import Blocks
from risk_models.arrays import Bools, Ints


@dataclass(frozen=True, kw_only=True, eq=False)
class JunctionGraph:
    """Span `s` joins the two junctions `ends[s]`.

    Attributes
    ----------
    of_node
        The junction of each node of the chains.
    span_blocks
        A sparse table of the blocks (columns) that drive each span. A block has several spans if
        a road joins only one of its carriageways. One that lies within a junction has none.
    home
        One junction of each block.
    at_edge
        The junctions from which a main road leaves the boundary.
    """

    blocks: Blocks
    of_node: Ints
    ends: Ints
    span_blocks: sparse.csr_array
    home: Ints
    at_edge: Bools

    def __len__(self) -> int:
        return len(self.at_edge)

    def blocks_on(self, spans: Bools) -> Bools:
        """Return the blocks that drive any of some spans."""
        return np.asarray(spans @ self.span_blocks > 0)

    @cached_property
    def inner(self) -> Bools:
        """The blocks that lie within one junction."""
        return ~self.blocks_on(np.ones(len(self.ends), dtype=bool))

    def arms(self, spans: Bools) -> Ints:
        """Return how many of some spans meet at each junction."""
        return np.bincount(self.ends[spans].ravel(), minlength=len(self))

    def spans_of(self, chosen: Bools, termini: Bools) -> Bools:
        """Return the spans of some blocks, without any dead end that leads to no terminus."""
        spans = self.span_blocks @ chosen > 0
        while True:
            dead_ends = (self.arms(spans) == 1) & ~termini
            stubs = spans & (dead_ends[self.ends[:, 0]] | dead_ends[self.ends[:, 1]])
            if not stubs.any():
                return np.asarray(spans)
            spans &= ~stubs

    def without_stubs(self, chosen: Bools, termini: Bools) -> Bools:
        """Return the blocks of a network that lie between termini, or on a ring."""
        spans = self.spans_of(chosen, termini)
        reached = (self.arms(spans) > 0) | termini
        return np.asarray(chosen & (self.blocks_on(spans) | (self.inner & reached[self.home])))

    def count_routes(self, chosen: Bools, termini: Bools) -> int:
        """Return the fewest routes that drive each span once. Each odd junction ends one."""
        odd = int((self.arms(self.spans_of(chosen, termini)) % 2).sum())
        return max(odd // 2, int(chosen.any()))

    def branches(self, chosen: Bools, termini: Bools) -> list[Ints]:
        """Return the blocks of each run of spans from one fork or terminus to the next."""
        spans = self.spans_of(chosen, termini)
        passed = (self.arms(spans) == 2) & ~termini
        span, side = np.nonzero(spans[:, None] & passed[self.ends])
        junction = len(spans) + self.ends[span, side]
        branch = _parts(len(spans) + len(self), span, junction)[: len(spans)]
        return [
            np.flatnonzero(chosen & self.blocks_on(spans & (branch == number)))
            for number in np.unique(branch[spans])
        ]

    def nearest(self, nodes: Ints) -> list[Ints]:
        """Return the junctions at which a route to each of some nodes of the streets can end.

        A node between two junctions has both. One off the main roads is taken to the nearest.
        """
        chains, segments = self.blocks.chains, self.blocks.chains.segments
        size, ends = len(segments.streets.xy_m), segments.arc_tail.reshape(-1, 2)
        chain_at = np.full(size, -1)
        on_chains = np.flatnonzero(chains.of_segment >= 0)
        chain_at[ends[on_chains]] = chains.of_segment[on_chains, None]
        streets = sparse.csr_array((segments.length_km + 1e-9, tuple(ends.T)), shape=(size, size))
        reached = csgraph.dijkstra(
            streets,
            directed=False,
            indices=np.flatnonzero(chain_at >= 0),
            min_only=True,
            return_predecessors=True,
        )[2]
        found = []
        for node in reached[nodes].tolist():
            if node < 0:
                found.append(np.zeros(0, dtype=np.int64))
                continue
            tips = np.array([chains.tail[chain_at[node]], chains.head[chain_at[node]]])
            at_tip = chains.nodes[tips] == node
            found.append(np.unique(self.of_node[tips[at_tip] if at_tip.any() else tips]))
        return found


def find_junctions(blocks: Blocks) -> JunctionGraph:
    """Return the junction graph of some blocks."""
    chains = blocks.chains
    same = [np.column_stack([chains.tail, chains.head])[chains.joint]]
    lines = []
    for members in blocks.members:
        line, twin_ends = _line(blocks, members)
        lines.append(line)
        same.append(twin_ends)
    of_node = _parts(len(chains.nodes), *np.vstack(same).T)

    span_of: dict[tuple[object, ...], int] = {}
    ends: list[tuple[int, int]] = []
    entries = []
    for block, line in enumerate(lines):
        members = blocks.members[block]
        # One-way roads of one name between the same junctions are two carriageways.
        road = block if chains.two_way[members[0]] else chains.names[members[0]]
        for start, end in pairwise(dict.fromkeys(of_node[line].tolist())):
            span = span_of.setdefault((min(start, end), max(start, end), road), len(span_of))
            if span == len(ends):
                ends.append((start, end))
            entries.append((span, block))
    rows, columns = np.array(entries, dtype=np.int64).reshape(-1, 2).T
    return JunctionGraph(
        blocks=blocks,
        of_node=of_node,
        ends=np.array(ends, dtype=np.int64).reshape(-1, 2),
        span_blocks=sparse.csr_array(
            (np.ones(len(rows)), (rows, columns)), shape=(len(ends), len(blocks))
        ),
        home=of_node[[line[0] for line in lines]],
        at_edge=np.bincount(of_node, chains.at_edge) > 0,
    )


def _line(blocks: Blocks, members: list[int]) -> tuple[Ints, Ints]:
    """Return a block's nodes from end to end, and the pair at each end of two carriageways."""
    chains = blocks.chains
    tail, head = chains.tail[members], chains.head[members]
    if len(members) == 1:
        return np.append(tail, head), np.zeros((0, 2), dtype=np.int64)
    nodes = np.union1d(tail, head)
    xy_m = chains.segments.streets.xy_m[chains.nodes[nodes]]
    gaps_m = np.linalg.norm(xy_m[:, None] - xy_m, axis=2)
    along_m = gaps_m[gaps_m.max(axis=1).argmax()]
    tail_m, head_m = along_m[nodes.searchsorted(tail)], along_m[nodes.searchsorted(head)]
    onward, pairs = head_m > tail_m, []
    if onward.any() and not onward.all():
        pairs = [
            (tail[onward][tail_m[onward].argmin()], head[~onward][head_m[~onward].argmin()]),
            (head[onward][head_m[onward].argmax()], tail[~onward][tail_m[~onward].argmax()]),
        ]
    return nodes[np.argsort(along_m)], np.array(pairs, dtype=np.int64).reshape(-1, 2)


def _parts(size: int, first: Ints, second: Ints) -> Ints:
    joined = sparse.coo_array((np.ones(len(first)), (first, second)), shape=(size, size))
    return np.asarray(csgraph.connected_components(joined, directed=False)[1], dtype=np.int64)
