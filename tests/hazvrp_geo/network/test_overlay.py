import numpy as np
import pytest
from scipy.sparse import csgraph, csr_array

import hazvrp_geo
from hazvrp_geo.network.overlay import Overlay
from hazvrp_geo.network.paths import Weights


@pytest.mark.parametrize("seed", range(6))
def test_the_core_keeps_every_distance_and_each_edge_unpacks_to_a_path(seed):
    rng = np.random.default_rng(seed)
    tails = rng.integers(0, 300, 900)
    tail, head = np.unique([tails, (tails + rng.integers(-6, 7, 900)) % 300], axis=1)
    weights = np.where(rng.random(len(tail)) < 0.03, np.inf, rng.random(len(tail)))
    kept = rng.random(300) < 0.05
    core = Overlay.of(tail, head, kept, contract=True)
    assert kept.sum() <= len(core.nodes) < 200

    core_weights, best = core.weighted(weights)
    expected = csgraph.dijkstra(csr_array((weights, (tail, head)), shape=(300, 300)))
    found = csgraph.dijkstra(
        csr_array((core_weights, core.head, core.start), shape=(len(core.nodes),) * 2)
    )
    assert found == pytest.approx(expected[np.ix_(core.nodes, core.nodes)])
    values = rng.random((len(tail), 2))
    sums = core.summed(values, best)
    for edge in np.flatnonzero(np.isfinite(core_weights)):
        path = core.unpacked(np.array([edge]), best)
        assert [*tail[path], core.nodes[core.head[edge]]] == [
            core.nodes[core.tail[edge]],
            *head[path],
        ]
        assert weights[path].sum() == pytest.approx(core_weights[edge])
        assert values[path].sum(axis=0) == pytest.approx(sums[edge])


def test_a_contracted_router_finds_what_a_plain_one_does(town):
    rng = np.random.default_rng(0)
    town.grid(6, tags=lambda start, end: {"oneway": "yes" if start[0] == end[0] == 1000 else "no"})
    for number, place in enumerate([(0, 0), (2500, 130), (700, 2500), (700, 2500), (1000, 1200)]):
        town.stop(f"s{number}" if number else "depot", place)
    plain = hazvrp_geo.prepare(town.study()).router
    arcs = len(plain.graph.segments.arc_tail)
    contracted, weights = plain.within(np.ones(arcs, bool)), Weights(rng.random(arcs), 200)
    values, legs = [rng.random(arcs)], list(np.ndindex(5, 5))
    for one, other in zip(
        plain.totals(weights, values), contracted.totals(weights, values), strict=True
    ):
        assert one == pytest.approx(other)
    paths = plain.paths(weights, legs)
    assert all(np.array_equal(paths[leg], x) for leg, x in contracted.paths(weights, legs).items())
    in_use = np.unique(np.concatenate(list(paths.values())))
    assert np.array_equal(np.flatnonzero(contracted.arcs_in_use(weights)), in_use)
