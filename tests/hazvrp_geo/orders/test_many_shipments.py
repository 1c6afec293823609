"""Many shipments share places and paths, and each keeps its own row in the results."""

import json

import numpy as np
import pytest
import shapely

import hazvrp_geo
from data_pipeline.errors import InputError
from hazvrp_geo.api.orders import prepare_evaluator
from hazvrp_geo.assessment.limits import COST, LENGTH_KM, RISK
from hazvrp_geo.assessment.traffic import Drive, LoadTraffic
from hazvrp_geo.orders import ban_sweep, demand, effort, grouping, placing
from hazvrp_geo.results import shapes
from tests.hazvrp_geo.orders.towns import ROADS, SETTINGS, shipments, three_ways

HEADING = "from_lat,from_lon,to_lat,to_lon,trips,material,empty"


def table(town, pairs, *, loads=("petrol",)):
    rows = []
    for row, (start, end) in enumerate(pairs):
        load = 1 + row % 3, loads[row % len(loads)], "yes" if row % 5 == 4 else "no"
        rows.append([*town.lon_lat(*start)[::-1], *town.lon_lat(*end)[::-1], *load])
    return shipments(town, *(",".join(map(str, row)) for row in rows), heading=HEADING)


@pytest.fixture
def one_way_grid(town):
    """Streets of unlike speeds, some of them one way, so that no path is its own way back."""
    rng = np.random.default_rng(3)

    def tags(start, end):
        one_way = start[1] == end[1] == 500 or start[0] == end[0] == 1000
        return {"maxspeed": str(rng.integers(20, 50)), "oneway": "yes" if one_way else "no"}

    town.grid(4, tags=tags)
    return town


def random_pairs(count):
    return np.random.default_rng(0).uniform(0, 1500, (count, 2, 2)).tolist()


def test_a_case_is_the_sum_of_its_drives(one_way_grid):
    pairs = [*random_pairs(30), [(100, 10), (100, -10)]]
    study = one_way_grid.study(shipments=table(one_way_grid, pairs, loads=("petrol", "lpg")))
    evaluator = prepare_evaluator(study)
    given, case = evaluator.demand, evaluator.today
    for load, town in enumerate(given.towns):
        rows = np.flatnonzero(given.load == load)
        drives = [
            Drive.along(town.roads, case.paths[row], times=shipment.trips, empty=shipment.empty)
            for row in rows
            for shipment in [given.shipments[row]]
        ]
        slow, quick = LoadTraffic.of(drives, town), case.traffic.loads[load]
        for name in ("pieces", "directed", "laden", "cost", "hours"):
            assert getattr(quick, name) == pytest.approx(getattr(slow, name))
        arcs = town.roads.arcs
        expected = [
            [x.cost, arcs.length_km[x.arcs].sum(), x.risk_factor * arcs.risk[x.arcs].sum()]
            for x in drives
        ]
        found = case.trip_totals[rows][:, [COST, LENGTH_KM, RISK]]
        assert found == pytest.approx(np.array(expected), rel=1e-9, abs=0)


def test_lines_drawn_together_are_those_drawn_alone(one_way_grid, monkeypatch):
    monkeypatch.setattr(shapes, "_PATHS_AT_ONCE", 4)
    study = one_way_grid.study(shipments=table(one_way_grid, random_pairs(9)))
    evaluator = prepare_evaluator(study)
    paths, origins = list(evaluator.today.paths), evaluator.demand.origin
    paths[5] = paths[8] = paths[0][:0]
    lines = shapes.path_lines(evaluator.segments, paths, origins)
    for line, path, origin in zip(lines, paths, origins, strict=True):
        alone = shapes.path_points(evaluator.segments, path, origin)
        assert np.array_equal(shapely.get_coordinates(line), alone)


def test_ends_placed_in_batches_are_where_they_would_be_at_once(one_way_grid, monkeypatch):
    study = one_way_grid.study(shipments=table(one_way_grid, random_pairs(20)))
    at_once = prepare_evaluator(study).demand
    monkeypatch.setattr(placing, "_POINTS_AT_ONCE", 7)
    in_batches = prepare_evaluator(study).demand
    assert in_batches.towns[0].topology.node_at == at_once.towns[0].topology.node_at
    assert np.array_equal(in_batches.origin, at_once.origin)


@pytest.mark.parametrize(("most_pieces", "most_moved_m"), [(1000, 50), (10, 500)])
def test_grouped_ends_move_no_further_than_the_warning_says(
    one_way_grid, monkeypatch, most_pieces, most_moved_m
):
    study = one_way_grid.study(shipments=table(one_way_grid, random_pairs(100)))
    exact = prepare_evaluator(study)
    assert "ends_grouped" not in [warning.code for warning in exact.log.warnings]
    monkeypatch.setattr(grouping, "_MOST_EXACT_PLACES", 10)
    monkeypatch.setattr(grouping, "_MOST_PIECES", most_pieces)
    grouped = prepare_evaluator(study)
    (warning,) = [x for x in grouped.log.warnings if x.code == "ends_grouped"]

    def ends_m(given):
        nodes = np.append(given.origin[given.merged_into], given.destination[given.merged_into])
        return given.segments.streets.xy_m[nodes]

    moved_m = np.hypot(*(ends_m(grouped.demand) - ends_m(exact.demand)).T).max()
    assert moved_m == pytest.approx(warning.values["moved_m"], abs=1)
    assert most_moved_m / 4 < moved_m <= most_moved_m
    assert len(grouped.segments) < len(exact.segments)
    assert grouped.demand.trips.sum() == exact.demand.trips.sum()


def test_like_shipments_are_routed_as_one_and_reported_apart(town, tmp_path):
    three_ways(town)
    west, east = (-4000, 0), (4000, 0)
    pairs = [(west, east), (east, west), (west, east), (west, east), (west, east)]
    study = town.study(shipments=table(town, pairs), form="bans", **SETTINGS)
    # The fifth is empty, and so is not like the others.
    assert prepare_evaluator(study).demand.trips.tolist() == [1 + 3 + 1, 2, 2]
    result = hazvrp_geo.designate(study, out=tmp_path / "out")
    rows = result.summary["shipments"]
    assert [(row["name"][-1], row["trips"]) for row in rows] == list(
        zip("12345", [1, 2, 3, 1, 2], strict=True)
    )
    total = sum(row["trips"] * row["societal_risk"] for row in rows)
    assert total == pytest.approx(result.summary["cases"]["order"]["societal_risk"])
    flows = json.loads((tmp_path / "out" / "flows.geojson").read_bytes())["features"]
    assert [flow["properties"]["shipment"] for flow in flows] == [*range(5)] * 3
    assert flows[0]["geometry"] == flows[2]["geometry"] != flows[1]["geometry"]


def test_too_many_different_shipments_are_refused(one_way_grid, monkeypatch):
    monkeypatch.setattr(demand, "MAX_SHIPMENT_KM", 5)
    prepare_evaluator(one_way_grid.study(shipments=table(one_way_grid, random_pairs(1) * 50)))
    with pytest.raises(InputError, match=r"has 20 different shipments.*the limit is 5 km"):
        prepare_evaluator(one_way_grid.study(shipments=table(one_way_grid, random_pairs(20))))


@pytest.mark.parametrize("form", ["bans", "network"])
def test_a_regions_search_closes_the_next_street_too(town, monkeypatch, form):
    """Banning High Street alone would send the trucks past the school."""
    for name in ("_TOWN_SHIPMENTS", "_TOWN_BLOCKS"):
        monkeypatch.setattr(effort, name, 1)
    runs, run = [], ban_sweep.BanSweep.run
    monkeypatch.setattr(ban_sweep.BanSweep, "run", lambda *given: runs.append(run(*given)))
    three_ways(town)
    pairs = [((-4000, 0), (4000, 0)), ((4000, 0), (-4000, 0)), ((-3000, 0), (4000, 0))]
    summary = hazvrp_geo.designate(
        town.study(shipments=table(town, pairs), form=form, **SETTINGS)
    ).summary
    names = {section["name"] for section in summary["sections"]}
    lived_on = {"High Street", "School Road"}
    assert runs
    assert names == lived_on if form == "bans" else "Bypass" in names <= ROADS.keys() - lived_on
    assert summary["cases"]["order"]["harm"] == pytest.approx(summary["cases"]["floor"]["harm"])
