"""Makes a set of blocks into one network that reaches the gateways."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from hazvrp_geo.orders.blocks import Blocks
from hazvrp_geo.orders.gateways import Gateway
from risk_models.arrays import Bools, Floats, Ints

# A join prefers the blocks that it had before, and takes a barred one only if it must.
_KEPT, _BARRED = 0.02, 1000.0


class NetworkConnector:
    """Joins blocks by the main roads inside the boundary, in a direction that can be driven.

    A boundary can cut those roads into parts that only meet outside it. Each part that meets
    the boundary, and the part with most traffic, then gets a network of its own. `allowed` marks
    their blocks. Two pieces of a network also count as joined if a direct main road runs from one
    to the other outside the boundary, as a bypass that leaves the town and comes back does.
    """

    def __init__(self, blocks: Blocks, gateways: list[Gateway], flow: Floats) -> None:
        self._blocks, chains = blocks, blocks.chains
        self._size = len(chains.nodes)
        own = np.flatnonzero(blocks.of_chain >= 0)
        self._node_of_block = chains.tail[[members[0] for members in blocks.members]]
        # The two carriageways of a block count as joined.
        self._twins = own, chains.tail[own], self._node_of_block[blocks.of_chain[own]]
        self._part = self._parts(np.ones(len(chains), dtype=bool), by_outside=False)
        gates = [node for gateway in gateways for node in gateway.nodes]
        self._gates = np.flatnonzero(np.isin(chains.nodes, gates))
        block_part = self._part[self._node_of_block]
        busiest = np.argmax(np.bincount(block_part, flow))
        self.allowed: Bools = np.isin(block_part, [busiest, *self._part[chains.at_edge]])

        chain = np.append(np.arange(len(chains)), np.flatnonzero(chains.two_way))
        tail = np.append(chains.tail, chains.head[chains.two_way])
        head = np.append(chains.head, chains.tail[chains.two_way])
        # Of two chains between the same nodes, the shorter serves.
        order = np.lexsort((chains.length_km[chain], head, tail))
        order = order[np.unique((tail * self._size + head)[order], return_index=True)[1]]
        self._chain, self._head = chain[order], head[order]
        self._start = np.append(0, np.cumsum(np.bincount(tail[order], minlength=self._size)))
        pairs = zip(tail[order].tolist(), head[order].tolist(), strict=True)
        self._between = dict(zip(pairs, self._chain.tolist(), strict=True))
        self.work = 0

    def joined(self, chosen: Bools, *, kept: Bools, barred: Bools) -> Bools:
        """Return the blocks with the fewest km added that join them and the gateways."""
        blocks, chosen = self._blocks, chosen & self.allowed
        factor = np.where(barred, _BARRED, np.where(kept, _KEPT, 1.0))
        km = blocks.chains.length_km * np.append(factor, _KEPT)[blocks.of_chain]
        while True:
            network = blocks.network(chosen)
            added = self._joins(network, np.where(network, 1e-6, km + 1e-6), chosen)
            if not added:
                return chosen
            chosen = chosen.copy()
            chosen[added] = True

    def part_with(self, chosen: Bools, blocks: Ints) -> Bools:
        """Return those of the chosen blocks that are joined to some others."""
        piece = self._parts(self._blocks.network(chosen))[self._node_of_block]
        return np.asarray(chosen & np.isin(piece, piece[blocks]))

    def _joins(self, network: Bools, km: Floats, chosen: Bools) -> list[int]:
        """Return the blocks that join the nearer of the loose pieces to the largest."""
        chains, piece = self._blocks.chains, self._parts(network)
        wanted = chains.touched(network)
        wanted[self._gates] = True
        size = np.bincount(piece[chains.tail], network * chains.length_km, self._size)
        nodes = np.flatnonzero(wanted)
        # The last node of each part is in its largest piece.
        nodes = nodes[np.lexsort((piece[nodes], size[piece[nodes]], self._part[nodes]))]
        largest = piece[nodes[np.diff(self._part[nodes], append=-1) != 0]]
        is_home = np.isin(piece[nodes], largest)
        home, loose = nodes[is_home], nodes[~is_home]
        self.work += 4000 + self._size
        if not len(loose):
            return []
        self.work += 6000 + 3 * self._size
        shape = self._size, self._size
        roads = sparse.csr_array((km[self._chain], self._head, self._start), shape=shape)
        searches = [
            csgraph.dijkstra(each, indices=home, min_only=True, return_predecessors=True)
            for each in (roads, roads.T)
        ]
        gaps_km = np.array([search[0][loose] for search in searches])
        order = np.argsort(gaps_km.min(axis=0), kind="stable")
        order = order[np.sort(np.unique(piece[loose[order]], return_index=True)[1])]
        added: list[int] = []
        for number, at in enumerate(order.tolist()):
            if added and 2 * number >= len(order):
                break
            backward = int(np.argmin(gaps_km[:, at]))
            on_path = self._trace(searches[backward][1], int(loose[at]), bool(backward))
            added += [block for block in on_path if block >= 0 and not chosen[block]]
        return added

    def _trace(self, previous: Ints, node: int, backward: bool) -> list[int]:
        found = []
        while previous[node] >= 0:
            before = int(previous[node])
            chain = self._between[(node, before) if backward else (before, node)]
            found.append(int(self._blocks.of_chain[chain]))
            node = before
        return found

    def _parts(self, joining: Bools, *, by_outside: bool = True) -> Ints:
        chains, (chain, node, twin) = self._blocks.chains, self._twins
        tail = np.append(chains.tail[joining], node[joining[chain]])
        head = np.append(chains.head[joining], twin[joining[chain]])
        if by_outside:
            (first, second), touched = chains.joined_outside, chains.touched(joining)
            both = touched[first] & touched[second]
            tail, head = np.append(tail, first[both]), np.append(head, second[both])
        adjacency = sparse.csr_array((np.ones(len(tail)), (tail, head)), shape=(self._size,) * 2)
        return np.asarray(
            csgraph.connected_components(adjacency, directed=False)[1], dtype=np.int64
        )
