"""One town gives the same links in every format."""

import bz2
import gzip
import re

import networkx as nx
import osmium
import osmnx
import pytest
import shapely

import hazvrp_geo
from data_pipeline.roads.model import Roads
from data_pipeline.roads.osm_file import read_osm
from hazvrp_geo import InputError

NAME = "Çarşı, a=b @ 100% <b> شارع"


@pytest.fixture
def drawn(town):
    town.way((0, 0), (500, 100), (1000, 0), tags={"oneway": "-1", "name": NAME})
    town.way((0, 0), (0, 700), (500, 700))
    town.way((500, 700), (1000, 700), (1000, 0))
    town.way((1000, 0), (1500, 0))
    town.way((-500, 0), (0, 0))
    town.way((0, 0), (1000, 0), tags={"highway": "footway"})
    town.stop("depot", (-500, 0))
    town.stop("far", (1500, 0))
    return town


def assert_same_links(town, roads):
    expected = town.links()
    assert expected.length_km[0, 1] > expected.length_km[1, 0]
    assert town.links(roads=roads).failed_cost == pytest.approx(expected.failed_cost, rel=1e-6)


@pytest.mark.parametrize(("suffix", "pack"), [("gz", gzip.compress), ("bz2", bz2.compress)])
def test_compressed(drawn, suffix, pack):
    path = drawn.folder / f"town.osm.{suffix}"
    path.write_bytes(pack(drawn.write_roads().read_bytes()))
    assert_same_links(drawn, path)


def test_pbf_and_its_truncation(drawn):
    path = drawn.folder / "town.osm.pbf"
    with osmium.SimpleWriter(path) as writer:
        osmium.apply(drawn.write_roads(), writer)
    assert_same_links(drawn, path)
    assert read_osm(path).way_name[0] == NAME
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(InputError, match=r"town\.osm\.pbf is cut short.*Download it again"):
        read_osm(path)


def test_editor_file_with_negative_ids_and_ways_before_nodes(drawn):
    text = re.sub(r'(id|ref)="', r'\1="-', drawn.write_roads().read_text(encoding="utf-8"))
    first_node, first_way, end = text.index("<node"), text.index("<way"), text.index("</osm>")
    path = drawn.folder / "edited.osm"
    parts = text[:first_node], text[first_way:end], text[first_node:first_way], text[end:]
    path.write_text("".join(parts), encoding="utf-8")
    assert_same_links(drawn, path)


def test_ways_out_of_order_and_deleted_in_an_editor(drawn):
    text = drawn.write_roads().read_text(encoding="utf-8").replace('way id="1"', 'way id="77"')
    gone = (
        '<way id="9" action="delete"><nd ref="1"/><nd ref="3"/><tag k="highway" v="primary"/></way>'
    )
    path = drawn.folder / "edited.osm"
    path.write_text(text.replace("</osm>", f"{gone}</osm>"), encoding="utf-8")
    assert_same_links(drawn, path)


def test_way_is_cut_at_a_missing_node(town):
    town.way((0, 0), (100, 0), (200, 0), (300, 0), (400, 0))
    del town.nodes[200, 0]
    roads = read_osm(town.write_roads())
    assert roads.node_id.tolist() == [1, 2, 4, 5]
    assert roads.way_start.tolist() == [0, 2, 4]
    assert roads.cut_ends == [2, 4]


@pytest.mark.parametrize("content", ["", "id,lat\n1,2", '<osm version="0.6"></osm>'])
def test_file_without_roads_is_refused(tmp_path, content):
    (tmp_path / "bad.osm").write_text(content)
    with pytest.raises(InputError, match=r"bad\.osm"):
        read_osm(tmp_path / "bad.osm")


@pytest.mark.parametrize("simplify", [False, True])
@pytest.mark.parametrize("projected", [False, True])
def test_osmnx_graph_and_graphml(drawn, simplify, projected):
    graph = osmnx.graph_from_xml(drawn.write_roads(), simplify=simplify)
    graph = osmnx.project_graph(graph) if projected else graph
    osmnx.save_graphml(graph, drawn.folder / "town.graphml")
    assert_same_links(drawn, graph)
    assert_same_links(drawn, drawn.folder / "town.graphml")


def test_plain_graph_keeps_the_strictest_merged_value_and_pairs_directions(drawn):
    graph = nx.Graph()
    for name, point in {"a": (-500, 0), "b": (1500, 0), "c": (500, 1000)}.items():
        graph.add_node(name, **dict(zip("xy", drawn.lon_lat(*point), strict=True)))
    graph.add_edge("a", "b", maxweight=["60", "7.5"])
    graph.add_edges_from(["ac", "cb"])
    assert drawn.links(roads=graph).length_km[1, 0] == pytest.approx(2.828, abs=0.001)
    summary = hazvrp_geo.risk(drawn.study(roads=graph)).summary
    assert summary["network"]["length_km"] == pytest.approx(4.828, abs=0.001)
    assert "no turn restrictions" in summary["warnings"][0]


def test_exported_graph_holds_the_risk_and_reads_back(drawn):
    graph = hazvrp_geo.to_networkx(hazvrp_geo.risk(drawn.study()))
    assert_same_links(drawn, graph)
    depot, far = (order(graph, key=lambda node: graph.nodes[node]["x"]) for order in (min, max))
    risk = nx.shortest_path_length(graph, depot, far, "societal_risk")
    assert risk == pytest.approx(drawn.links().societal_risk[0, 1])


def test_sites_are_read_as_points_and_areas(drawn):
    drawn.node((50, 50), {"amenity": "fire_station", "name": "Station"})
    drawn.node((60, 60), {"amenity": "social_facility", "social_facility": "food_bank"})
    drawn.way((10, 10), (40, 10), (40, 40), (10, 10))
    drawn.ways[-1] = (drawn.ways[-1][0], {"amenity": "school", "name": "Lyceum"})
    own = drawn.folder / "sites.csv"
    own.write_text("Name,Type,lon,lat\nElms,Nursing home,{},{}\n".format(*drawn.lon_lat(0, 90)))
    sites = hazvrp_geo.risk(drawn.study(sites=own)).layers["sites"]
    assert set(zip(sites["kind"], sites["name"], sites.geom_type, strict=True)) == {
        ("fire_station", "Station", "Point"),
        ("school", "Lyceum", "Polygon"),
        ("care_home", "Elms", "Point"),
    }


def test_fuel_stations_are_kept_apart_from_sites(drawn):
    drawn.node((50, 50), {"amenity": "fuel", "brand": "Star"})
    drawn.way((10, 10), (40, 10), (40, 40), (10, 10))
    drawn.ways[-1] = (drawn.ways[-1][0], {"amenity": "fuel", "name": "Forecourt"})
    roads = Roads.from_plain(read_osm(drawn.write_roads()).to_plain())
    found = [(x.kind, x.name, shapely.from_wkb(x.wkb).geom_type) for x in roads.stations]
    assert found == [("fuel", "Star", "Point"), ("fuel", "Forecourt", "Polygon")]
    assert roads.sites == []


def test_only_nodes_that_could_restrict_are_kept(drawn):
    drawn.node((0, 0), {"barrier": "kerb", "kerb": "lowered"})
    drawn.node((0, 700), {"barrier": "gate", "access": "yes", "maxspeed": "10"})
    low = drawn.node((1000, 0), {"maxheight": "9"})
    assert list(read_osm(drawn.write_roads()).node_tags) == [low]


def test_only_ferries_that_link_roads_are_kept(drawn):
    for router in ([(0, 0), (0, -900)], [(0, -900), (1000, 0)], [(1500, 0), (9000, 0)]):
        drawn.way(*router)
        drawn.ways[-1] = (drawn.ways[-1][0], {"route": "ferry"})
    assert read_osm(drawn.write_roads()).way_id.tolist() == [1, 2, 3, 4, 5, 7, 8]
