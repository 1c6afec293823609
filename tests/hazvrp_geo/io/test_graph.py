import osmnx
import pytest

from hazvrp_geo import InputError, to_networkx


def test_osmnx_measures_the_roads_that_the_truck_may_drive(saved):
    """The town is a two-way ring of 2 by 1 km, with a banned road across it."""
    graph = to_networkx(saved[0])
    stats = osmnx.basic_stats(graph)
    assert stats["street_length_total"] == pytest.approx(6000, rel=0.01)
    assert stats["edge_length_total"] == pytest.approx(12000, rel=0.01)
    assert dict(graph.nodes(data="street_count")) == osmnx.stats.count_streets_per_node(graph)


def test_only_a_result_is_taken():
    with pytest.raises(InputError, match="result must be a Result"):
        to_networkx("results")
