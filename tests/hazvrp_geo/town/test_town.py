import pickle
import re

import geopandas
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely

import hazvrp_geo
from hazvrp_geo import InputError, Study
from hazvrp_geo.network.paths import NoPathError, Weights

MATRICES = ("normal_cost", "failed_cost", "societal_risk", "minutes")


@pytest.fixture
def grid(town):
    def tags(start, end):
        tunnel = {"hazmat:B": "no"} if start == (500, 500) else {}
        return tunnel | {"maxspeed": str(20 + (7 * start[0] + 3 * end[1]) % 29)}

    town.grid(4, tags=tags)
    town.node((1000, 500), {"maxheight": "3.5"})
    town.density = lambda x, y: 500 + np.abs(x + 2 * y)
    for name, place in {"depot": (0, 130), "a": (1500, 1320), "b": (730, 1000)}.items():
        town.stop(name, place)
    return town


def assert_same_links(one, other):
    one, other = (hazvrp_geo.matrices(each).links for each in (one, other))
    assert one.ids == other.ids
    for name in MATRICES:
        assert getattr(one, name) == pytest.approx(getattr(other, name), rel=1e-9)


def test_closing_any_way_equals_a_fresh_run(grid):
    study = grid.study()
    town, moved = hazvrp_geo.prepare(study), 0
    for way in range(1, len(grid.ways) + 1):
        fresh = Study(**vars(study) | {"close_way": [way]})
        try:
            closed = town.what_if(close_way=[way])
        except InputError as error:
            with pytest.raises(InputError, match=re.escape(str(error))):
                hazvrp_geo.matrices(fresh)
            continue
        assert_same_links(closed, fresh)
        moved += closed.topology is not town.topology
    assert moved <= len(grid.stops)
    assert_same_links(town, study)


@pytest.mark.parametrize(
    "change", [{"material": "lpg"}, {"height_m": 3}, {"radius_m": 60}, {"cost_per_hour": 5}]
)
def test_one_topology_serves_every_load_and_truck(grid, change):
    town = hazvrp_geo.prepare(grid.study())
    other, fresh = town.what_if(**change), hazvrp_geo.prepare(grid.study(**change))
    assert other.topology is town.topology
    assert np.array_equal(fresh.graph.segments.arc_tail, town.graph.segments.arc_tail)
    assert_same_links(other, fresh)
    assert not np.allclose(other.links.failed_cost, town.links.failed_cost)


def test_a_zone_given_as_a_geometry_closes_roads(grid):
    zone = shapely.Point(grid.lon_lat(0, 750)).buffer(0.0005)
    town = hazvrp_geo.prepare(grid.study())
    closed = town.what_if(avoid=zone)
    assert closed.topology is town.topology
    assert "closed by avoid" in "".join(hazvrp_geo.risk(closed).layers["roads"]["reason"])
    assert_same_links(closed, grid.study(avoid=geopandas.GeoSeries([zone], crs=4326).to_crs(3857)))


def test_an_infinite_weight_closes_one_arc_and_an_impossible_leg_is_reported(town):
    town.way((0, 0), (1000, 0), (2000, 0))
    for name, place in {"depot": (0, 0), "a": (1000, 0), "b": (2000, 0)}.items():
        town.stop(name, place)
    prepared = hazvrp_geo.prepare(town.study())
    router, arcs = prepared.router, prepared.roads.arcs
    costs = arcs.cost.copy()
    costs[router.paths(Weights(costs, 0), [(1, 2)])[1, 2][0]] = np.inf
    (km,) = router.totals(Weights(costs, 0), [arcs.length_km]).sums
    assert km.round(3).tolist() == [[0, 1, np.inf], [1, 0, np.inf], [2, 1, 0]]
    with pytest.raises(NoPathError) as error:
        router.paths(Weights(costs, 0), [(0, 1), (0, 2)])
    assert error.value.leg == (0, 2)


def test_one_question_leaves_no_warning_on_the_next(grid):
    town = hazvrp_geo.prepare(grid.study())
    (grid.folder / "today.csv").write_text("a\n")
    assert "miss stop" in "".join(
        hazvrp_geo.evaluate(town, grid.folder / "today.csv").summary["warnings"]
    )
    assert "miss stop" not in "".join(hazvrp_geo.matrices(town).summary["warnings"])


def test_frames_and_open_rasters_give_what_their_files_do(grid):
    files = grid.files()
    frame = pd.read_csv(files["stops"])
    places = geopandas.points_from_xy(frame["lon"], frame["lat"], crs=4326)
    points = geopandas.GeoDataFrame(frame[["id", "demand"]], geometry=places)
    for stops in (frame, frame.set_index("id"), points):
        assert_same_links(grid.study(stops=stops), grid.study())
    with rasterio.open(files["population"]) as raster:
        assert_same_links(Study(**files | {"population": raster}), Study(**files))
    with rasterio.MemoryFile(files["population"].read_bytes()) as memory, memory.open() as raster:
        assert_same_links(Study(**files | {"population": raster}), Study(**files))


def test_a_study_of_frames_is_saved_so_that_it_runs_again(grid):
    land = shapely.box(-3000, -3000, 5000, 5000)
    people = geopandas.GeoDataFrame({"population": [64_000]}, geometry=[land], crs=grid.crs)
    study = grid.study(stops=pd.read_csv(grid.write_stops()), population=people)
    result = hazvrp_geo.plan(study)
    most = result.summary["strategies"]["cheapest"]["max_people_in_circle"]
    assert most == pytest.approx(1000 * np.pi * 0.64, rel=1e-3)
    out = result.save(grid.folder / "out")
    assert_same_links(Study.from_file(out / "study-used.toml"), study)
    assert pickle.loads(pickle.dumps(result)).summary == result.summary


def test_save_writes_what_out_does_and_a_loaded_result_loses_nothing(grid):
    def contents(folder):
        return {x.relative_to(folder): x.read_bytes() for x in folder.rglob("*") if x.is_file()}

    first = grid.folder / "first"
    result = hazvrp_geo.plan(grid.study(), out=first)
    assert contents(result.save(grid.folder / "second")) == contents(first)
    copy = hazvrp_geo.load(first).save(grid.folder / "third")
    assert contents(copy).keys() == contents(first).keys()
    assert hazvrp_geo.load(copy / "equilibrium.json").ids == ("depot", "a", "b")


@pytest.mark.parametrize(
    "call",
    [
        lambda study: Study(capacty=3),
        lambda study: Study("stops.csv"),
        lambda study: Study(stops=3),
        lambda study: Study(avoid=[object()]),
        lambda study: Study(roads=pd.DataFrame()),
        lambda study: Study.from_file(None),
        lambda study: hazvrp_geo.plan("study.toml"),
        lambda study: hazvrp_geo.plan(study, out=3),
        lambda study: hazvrp_geo.risk(study, progress=True),
        lambda study: hazvrp_geo.matrices(study, all_links="perhaps"),
        lambda study: hazvrp_geo.evaluate(study, None),
        lambda study: hazvrp_geo.load(None),
        lambda study: hazvrp_geo.redraw(3),
        lambda study: hazvrp_geo.prepare(None),
        lambda study: hazvrp_geo.prepare(study).what_if(colour="red"),
        lambda study: hazvrp_geo.risk(study).save(None),
        lambda study: hazvrp_geo.prepare(Study(stops=geopandas.GeoDataFrame({"id": ["a"]}))),
    ],
)
def test_a_bad_argument_is_an_input_error(grid, call):
    with pytest.raises(InputError):
        call(grid.study())
