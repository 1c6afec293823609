"""Cuts the main roads into blocks, and strings the blocks into roads.

A block is one road from one junction of main roads to the next, with both its carriageways. A
section of an order is a run of blocks of one road.
"""

from collections import defaultdict
from dataclasses import dataclass
from itertools import combinations, pairwise

import numpy as np
from scipy import sparse
from scipy.cluster.hierarchy import DisjointSet
from scipy.sparse import csgraph
from scipy.spatial import KDTree

from hazvrp_geo.town.chains import Chains
from hazvrp_geo.town.drawing import TWIN_M
from risk_models.arrays import Bools, Floats, Ints

_LEAST_SHARE_BESIDE = 0.4


@dataclass(frozen=True, kw_only=True, eq=False)
class Blocks:
    """Blocks are numbered along each road, and `follows` marks those that continue the last.

    Attributes
    ----------
    of_chain
        Each chain's block, or −1 for a joint.
    leads_to
        For a joint that is the road itself between two of its blocks, the second; or else −1.
    junction
        For each node of the chains, a number shared by all nodes of one crossing or roundabout.
    """

    chains: Chains
    members: list[list[int]]
    of_chain: Ints
    follows: Bools
    leads_to: Ints
    junction: Ints

    def __len__(self) -> int:
        return len(self.members)

    def starts(self, chosen: Bools) -> Bools:
        """Return the chosen blocks at which a section starts."""
        starts = chosen.copy()
        starts[1:] &= ~(chosen[:-1] & self.follows[1:])
        return starts

    def runs(self, chosen: Bools, *, cuts: Bools | None = None) -> list[Ints]:
        """Return the blocks of each section. A new one also starts at each of `cuts`."""
        starts, own = self.starts(chosen), np.flatnonzero(chosen)
        starts = starts if cuts is None else starts | cuts
        return np.split(own, np.flatnonzero(starts[own])[1:]) if len(own) else []

    def chains_of(self, chosen: Bools) -> Bools:
        """Return the chains of some blocks, with the joints that are the road between them."""
        bridged = chosen & ~self.starts(chosen)
        own = np.append(chosen, False)[self.of_chain]
        return np.asarray(own | np.append(bridged, False)[self.leads_to])

    def network(self, chosen: Bools) -> Bools:
        """Return the chains of some designated blocks, with the joints between them."""
        own = self.chains_of(chosen)
        return own | self.chains.joints_between(self.chains.touched(own))


def find_blocks(chains: Chains) -> Blocks:
    """Return the blocks of some chains."""
    junction = parts_of(chains, chains.joint & ~chains.slip_road)
    groups = _carriageways(chains)
    at_junctions = [
        set(junction[chains.tail[own]].tolist()) | set(junction[chains.head[own]].tolist())
        for own in groups
    ]
    roads = _roads(chains, groups, at_junctions, junction)
    members = [groups[group] for road in roads for group in road]
    of_chain = np.full(len(chains), -1)
    for block, own in enumerate(members):
        of_chain[own] = block

    entered = {}
    for road in roads:
        for before, after in pairwise(road):
            chain = groups[after][0]
            for shared in at_junctions[before] & at_junctions[after]:
                entered[shared, chains.names[chain]] = of_chain[chain]
    leads_to = np.full(len(chains), -1)
    for chain in np.flatnonzero(chains.joint & ~chains.slip_road & ~chains.roundabout).tolist():
        leads_to[chain] = entered.get((junction[chains.tail[chain]], chains.names[chain]), -1)
    return Blocks(
        chains=chains,
        members=members,
        of_chain=of_chain,
        follows=np.array([place > 0 for road in roads for place in range(len(road))], dtype=bool),
        leads_to=leads_to,
        junction=junction,
    )


def parts_of(chains: Chains, joining: Bools) -> Ints:
    """Return a number for each node, which is the same where some chains join them."""
    size, ends = len(chains.nodes), (chains.tail[joining], chains.head[joining])
    adjacency = sparse.coo_array((np.ones(len(ends[0])), ends), shape=(size, size))
    return np.asarray(csgraph.connected_components(adjacency, directed=False)[1], dtype=np.int64)


def _carriageways(chains: Chains) -> list[list[int]]:
    """Group each one-way chain with that of its name which runs longest beside it the other way."""
    segments, streets = chains.segments, chains.segments.streets
    groups = DisjointSet(np.flatnonzero(~chains.joint).tolist())
    one_way = np.flatnonzero(~chains.joint & ~chains.two_way)
    if len(one_way):
        arcs = np.concatenate([chains.arcs[chain] for chain in one_way])
        pieces = segments.pieces_of(arcs // 2)
        backward = np.repeat(arcs % 2, np.diff(segments.start)[arcs // 2])
        chain = chains.of_segment[segments.of_piece[pieces]]
        start_m, end_m = streets.ends_m[pieces, :2], streets.ends_m[pieces, 2:]
        length_km = np.maximum(streets.length_km[pieces], 1e-9)
        heading = (end_m - start_m) * ((1 - 2 * backward) / (1000 * length_km))[:, None]
        # One tree matches position, name and heading, each scaled to count as metres.
        name = np.unique(chains.names, return_inverse=True)[1][chain] * 10 * TWIN_M
        where = np.column_stack([(start_m + end_m) / 2, name])
        tree = KDTree(np.hstack([where, heading * TWIN_M]))
        gap_m, other = tree.query(np.hstack([where, -heading * TWIN_M]))
        beside = gap_m <= TWIN_M
        pairs, size = (chain[beside], chain[other[beside]]), len(chains)
        beside_km = sparse.coo_array((length_km[beside], pairs), shape=(size, size)).tocsr()
        for own in one_way.tolist():
            row = slice(*beside_km.indptr[own : own + 2])
            if beside_km.data[row].sum() >= _LEAST_SHARE_BESIDE * chains.length_km[own]:
                groups.merge(own, int(beside_km.indices[row][np.argmax(beside_km.data[row])]))
    return sorted(sorted(group) for group in groups.subsets())


def _roads(
    chains: Chains, groups: list[list[int]], at_junctions: list[set[int]], junction: Ints
) -> list[list[int]]:
    """Return lines of groups of one name. Where a road forks, the straightest arms are one line."""
    xy_m = chains.segments.streets.xy_m[chains.nodes]
    centre_m = np.zeros((len(junction), 2))
    centre_m[junction] = xy_m
    meeting: dict[tuple[int, str], list[int]] = defaultdict(list)
    for group, own in enumerate(at_junctions):
        for each in own:
            meeting[each, chains.names[groups[group][0]]].append(group)
    middles_m = [xy_m[np.append(chains.tail[x], chains.head[x])].mean(axis=0) for x in groups]
    joins = []
    for (each, _), met in meeting.items():
        for first, second in combinations(met, 2):
            arms = middles_m[first] - centre_m[each], middles_m[second] - centre_m[each]
            joins.append((_cosine(*arms), first, second))

    lines = DisjointSet(range(len(groups)))
    neighbours: list[list[int]] = [[] for _ in groups]

    def is_free(group: int, other: int) -> bool:
        """Say whether a group has no neighbour yet at the end where it meets another."""
        shared, known = at_junctions[group] & at_junctions[other], neighbours[group]
        return not known or (len(known) == 1 and not shared & at_junctions[known[0]])

    for _, first, second in sorted(joins):
        if is_free(first, second) and is_free(second, first) and lines.merge(first, second):
            neighbours[first].append(second)
            neighbours[second].append(first)
    roads, done = [], set()
    for start in range(len(groups)):
        if len(neighbours[start]) < 2 and start not in done:
            road, onward = [], [start]
            while onward:
                road.append(onward[0])
                done.add(onward[0])
                onward = [each for each in neighbours[onward[0]] if each not in done]
            roads.append(road)
    return roads


def _cosine(first: Floats, second: Floats) -> float:
    return float(first @ second / max(np.hypot(*first) * np.hypot(*second), 1e-9))
