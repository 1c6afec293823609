"""Which stops a truck can drive between, found without a search for each."""

import numpy as np
from scipy.sparse import csgraph, csr_array

from hazvrp_geo.network.graph import Graph
from risk_models.arrays import Bools, Ints


def reached_from(moves: csr_array, states: Ints) -> Bools:
    """Return the states that the moves lead to from some states, those included."""
    seen = np.zeros(moves.shape[0], dtype=bool)
    for state in states:
        if not seen[state]:
            seen[csgraph.breadth_first_order(moves, state, return_predecessors=False)] = True
    return seen


def possible_legs(graph: Graph, stop_nodes: Ints, *, toll_free: bool = False) -> Bools:
    """Return whether a legal path leads from each stop (row) to each other."""
    moves = graph.adjacency().copy()
    if toll_free:
        moves.data[graph.move_toll > 0] = 0
        moves.eliminate_zeros()
    _, component = csgraph.connected_components(moves, connection="strong")
    head = graph.segments.arc_head[graph.state_arc]
    arriving = np.flatnonzero(np.isin(head, stop_nodes))
    possible = np.asarray(stop_nodes[:, None] == stop_nodes)
    # Every state of a strong component reaches the same stops.
    stops_reached: dict[int, Bools] = {}
    for stop, node in enumerate(stop_nodes.tolist()):
        for state, toll in graph.departures(node):
            if toll and toll_free:
                continue
            if component[state] not in stops_reached:
                seen = reached_from(moves, np.array([state]))
                stops_reached[component[state]] = np.isin(
                    stop_nodes, head[arriving[seen[arriving]]]
                )
            possible[stop] |= stops_reached[component[state]]
    return possible
