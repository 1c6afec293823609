"""A large file is cut to the study's area while it is read, and the study means the same."""

import numpy as np
import osmium
import pytest
import shapely

import hazvrp_geo
from data_pipeline.errors import InputError
from data_pipeline.rectangle import Rectangle
from data_pipeline.roads.osm_file import read_osm
from hazvrp_geo.api.orders import prepare_evaluator
from hazvrp_geo.town import sources
from tests.towns import Town

FAR_M = 90_000


def as_pbf(source, options=""):
    path = source.with_name("region.osm.pbf")
    with osmium.SimpleWriter(osmium.io.File(str(path), f"pbf{options}"), overwrite=True) as writer:
        osmium.apply(str(source), writer)
    return path


def ways_of(roads):
    """Return each way with its name, tags and vertices."""
    vertices = np.column_stack([roads.node_id, roads.lon, roads.lat])
    parts = np.split(vertices, roads.way_start[1:-1])
    rows = zip(roads.way_id.tolist(), roads.way_name, roads.way_tags, parts, strict=True)
    return {way: (name, roads.tag_sets[tags], part.tolist()) for way, name, tags, part in rows}


def test_a_cut_holds_what_the_whole_file_has_there(cities):
    path = cities / "heidelberg" / "heidelberg.osm.pbf"
    whole = read_osm(path)
    (west, east), (south, north) = (np.quantile(x, [0.3, 0.7]) for x in (whole.lon, whole.lat))
    within, reports = Rectangle(west, south, east, north), []
    part = read_osm(path, within=within, progress=lambda _, done: reports.append(done))

    def enters(vertices):
        return any(west <= lon <= east and south <= lat <= north for _, lon, lat in vertices)

    expected = {way: row for way, row in ways_of(whole).items() if enters(row[2])}
    assert 0 < len(expected) < len(whole.way_id) / 2
    assert ways_of(part) == expected
    assert set(whole.way_id) - set(expected) <= set(part.left_out_ways)
    nodes = set(part.node_id.tolist())
    assert part.node_tags == {n: tags for n, tags in whole.node_tags.items() if n in nodes} != {}
    turns = [x for x in whole.turns if expected.keys() & {*x.from_ways, *x.via_ways, *x.to_ways}]
    assert part.turns == turns != []
    assert (part.sites, part.stations, part.date) == (whole.sites, whole.stations, whole.date)
    shares = [done for done in reports if done is not None]
    assert len(shares) > 2
    assert shares == sorted(shares)


@pytest.fixture
def region(tmp_path, monkeypatch):
    """A town with a banned turn and a barrier, whose file is taken as large."""
    monkeypatch.setattr(sources, "_READ_WHOLE_BYTES", 0)
    town = Town(tmp_path)
    town.grid(3)
    town.turn(1, (500, 0), 3, {"restriction": "no_straight_on"})
    town.node((500, 500), {"barrier": "bollard"})
    town.stop("depot", (0, 0))
    town.stop("shop", (1000, 1000))
    town.stop("kiosk", (1000, 0))
    town.raster_bounds = (-3000, -3000, FAR_M + 4000, 4000)
    return town


def add_far_village(town):
    town.way((FAR_M, 0), (FAR_M, 500), (FAR_M + 500, 500), (FAR_M + 500, 0), (FAR_M, 0))
    return len(town.ways)


def test_a_town_in_a_region_gives_the_matrices_of_its_own_file(region):
    alone = region.links()
    far_way = add_far_village(region)
    # A list of closures for the whole region may name a way that the study does not need.
    study = region.study(roads=as_pbf(region.write_roads()), close_way=[far_way])
    town = hazvrp_geo.prepare(study)
    assert far_way not in town.network.roads.way_id
    assert list(town.network.roads.node_tags.values()) == [{"barrier": "bollard"}]
    found = hazvrp_geo.matrices(town).links
    assert np.array_equal(found.normal_cost, alone.normal_cost)
    assert np.array_equal(found.failed_cost, alone.failed_cost)
    with pytest.raises(InputError, match="999"):
        town.what_if(close_way=[999])


def test_an_order_beyond_a_prepared_town_reads_the_roads_again(region):
    far_way = add_far_village(region)
    region.way((1000, 0), (FAR_M / 2, 0), (FAR_M, 0))
    (lon, lat), table = region.lon_lat(FAR_M + 500, 250), region.folder / "shipments.csv"
    table.write_text(f"from,to_lat,to_lon,trips\ndepot,{lat},{lon},1\n")
    roads = as_pbf(region.write_roads())
    town = hazvrp_geo.prepare(region.study(roads=roads, shipments=table))
    assert far_way not in town.network.roads.way_id
    demand = prepare_evaluator(town).demand
    assert far_way in demand.segments.streets.way_id[demand.segments.way]
    roads.write_bytes(roads.read_bytes() + b"\0")
    with pytest.raises(InputError, match="has changed since"):
        hazvrp_geo.designate(town)


def test_what_leaves_the_rectangle_is_no_dead_end_and_a_ferry_stays(region):
    add_far_village(region)
    region.way((1000, 0), (FAR_M, 0))
    ferry = region.way((1000, 1000), (FAR_M, 500), tags={"highway": "", "route": "ferry"})
    within = Rectangle(8.9, 47.9, 9.1, 48.1)
    roads = read_osm(as_pbf(region.write_roads()), within=within)
    assert ferry in roads.way_id
    assert sorted(roads.cut_ends) == [region.node((FAR_M, 0)), region.node((FAR_M, 500))]


def test_a_site_beyond_the_roads_is_kept_with_its_outline(region):
    corners = [(FAR_M, 0), (FAR_M, 100), (FAR_M + 100, 100), (FAR_M, 0)]
    outline = region.way(*corners, tags={"highway": ""})
    region.turns.append(([("way", outline, "outer")], {"amenity": "hospital"}))
    region.node((FAR_M, 900), {"amenity": "school", "name": "fuel"})
    path = as_pbf(region.write_roads())
    sites = read_osm(path, within=Rectangle(8.9, 47.9, 9.1, 48.1)).sites
    assert sites == read_osm(path).sites
    assert [shapely.from_wkb(site.wkb).geom_type for site in sites] == ["Point", "Polygon"]


@pytest.mark.parametrize("oddity", ["xml", "sparse nodes", "repeated way"])
def test_a_file_that_cannot_be_cut_is_read_whole(region, oddity):
    far_way, path = add_far_village(region), region.write_roads()
    if oddity == "repeated way":
        first_way = next(x for x in path.read_text().splitlines() if x.startswith("<way"))
        path.write_text(path.read_text().replace("<relation", f"{first_way}<relation"))
    if oddity != "xml":
        path = as_pbf(path, ",pbf_dense_nodes=false" * (oddity == "sparse nodes"))
    roads = read_osm(path, within=Rectangle(8.9, 47.9, 9.1, 48.1))
    assert roads.cut_to is None
    assert sorted(roads.way_id) == list(range(1, far_way + 1))


def test_a_file_that_is_cut_short_is_refused(region):
    path = as_pbf(region.write_roads())
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(InputError, match="cut short"):
        read_osm(path, within=Rectangle(8.9, 47.9, 9.1, 48.1))


@pytest.mark.parametrize("swapped", [[0, 1, 2], [2]])
def test_swapped_coordinates_are_named(region, swapped):
    for stop in swapped:
        stop_id, name, lat, lon, demand = region.stops[stop]
        region.stops[stop] = stop_id, name, lon, lat, demand
    with pytest.raises(InputError, match=r"far from any road.*look swapped"):
        region.links(roads=as_pbf(region.write_roads()))


def test_a_rectangle_may_cross_the_date_line():
    rectangle = Rectangle.around(np.array([179.9, -179.9]), np.array([-17.0, -16.9]))
    lon = np.array([179.95, -179.95, 0.0, -179.0])
    assert rectangle.holds(lon, np.full(4, -16.95)).tolist() == [True, True, False, False]
    assert rectangle.covers(Rectangle(-179.99, -17.0, -179.95, -16.95))
    assert not rectangle.covers(rectangle.widened(1))
