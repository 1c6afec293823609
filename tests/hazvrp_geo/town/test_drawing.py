"""One drawing means the same roads to an order, a closure and the town's own rates."""

import numpy as np
import pytest
import shapely

import hazvrp_geo
from data_pipeline.messages import restored
from tests.hazvrp_geo.orders.towns import drawn

SETTINGS = ("order", "avoid", "road_rates")
EASTBOUND, WESTBOUND = 1, 2


def dual_road(town, names=("High Street", "High Street"), gap_m=33):
    """Two carriageways between two ends, a cross street, and a long way round."""
    east = (0, 0), (100, 0), (1500, 0), (2900, 0), (3000, 0)
    west = (3000, 0), (2900, gap_m), (1500, gap_m), (100, gap_m), (0, 0)
    for points, name in zip((east, west), names, strict=True):
        town.way(*points, tags={"oneway": "yes"} | ({"name": name} if name else {}))
    town.way((1500, -900), (1500, 0), (1500, gap_m), (1500, 900), tags={"name": "Mill Road"})
    town.way((-500, 0), (0, 0), (0, 2000), (3000, 2000), (3000, 0), (3500, 0))
    town.stop("depot", (-500, 0))
    town.stop("east", (3500, 0))


def meaning(town, setting, *points):
    """Return the km of each way that a line means, the codes of its warnings, and its record."""
    path = drawn(town, "line", (shapely.LineString(points), {"rule": "no_through", "factor": 10}))
    plain, changed = (hazvrp_geo.prepare(town.study(**x)) for x in ({}, {setting: path}))
    segments = changed.graph.segments
    if setting == "order":
        meant = changed.order.against[segments.of_piece]
    elif setting == "avoid":
        meant = ~changed.graph.permissions.arc_legal.reshape(-1, 2).any(axis=1)[segments.of_piece]
    else:
        meant = changed.roads.risk.max(axis=1) > 5 * plain.roads.risk.max(axis=1)
    streets = segments.streets
    km = np.bincount(streets.way_id[streets.way[meant]], streets.length_km[meant])
    codes = [getattr(text, "code", "") for text in restored(changed.log.warnings)]
    codes = {code for code in codes if code.startswith(("line_", "one_direction"))}
    (line,) = changed.log.origins[setting][0]["lines"]
    return {way: round(km[way], 1) for way in np.flatnonzero(km)}, codes, line["found_share"]


@pytest.mark.parametrize("setting", SETTINGS)
@pytest.mark.parametrize("name", ["High Street", ""])
def test_a_line_means_both_carriageways(town, setting, name):
    dual_road(town, (name, name))
    found = meaning(town, setting, (500, 0), (2500, 0))
    assert found == ({EASTBOUND: 2.0, WESTBOUND: 2.0}, set(), 1.0)


@pytest.mark.parametrize("setting", SETTINGS)
def test_a_line_beside_its_road_means_that_road_and_no_cross_street(town, setting):
    dual_road(town)
    found = meaning(town, setting, (500, -22), (2500, -22))
    assert found == ({EASTBOUND: 2.0, WESTBOUND: 2.0}, {"line_beside_road"}, 1.0)


@pytest.mark.parametrize("setting", SETTINGS)
def test_a_line_that_only_crosses_a_road_is_warned_of(town, setting):
    dual_road(town)
    km, codes, share = meaning(town, setting, (500, -120), (2500, -120))
    assert (list(km), codes, share) == ([3], {"line_only_crosses"}, 0.0)


def test_the_run_says_how_much_of_a_line_found_a_road(town):
    dual_road(town)
    _, codes, share = meaning(town, "avoid", (500, 0), (1000, 0), (1000, -1500))
    assert codes == {"line_partly_found"}
    assert share == pytest.approx(0.25, abs=0.03)


@pytest.mark.parametrize(
    "road", [{"names": ("North Quay", "South Quay")}, {"gap_m": 110}], ids=["named", "far"]
)
def test_a_way_back_that_is_another_road_is_warned_of(town, road):
    dual_road(town, **road)
    assert meaning(town, "avoid", (500, 0), (2500, 0)) == ({EASTBOUND: 2.0}, {"one_direction"}, 1.0)


def test_a_street_beside_the_drawn_road_stays_open(town):
    dual_road(town)
    town.way((0, 0), (0, -30), (3000, -30), (3000, 0), tags={"name": "Back Lane"})
    assert set(meaning(town, "avoid", (500, -5), (2500, -5))[0]) == {EASTBOUND, WESTBOUND}


def test_a_short_barrier_beside_another_road_closes_what_it_crosses(town):
    dual_road(town)
    assert list(meaning(town, "avoid", (1450, -30), (1550, -30))[0]) == [3]


def test_a_bridge_with_its_own_name_is_part_of_the_line_and_a_fork_is_not(town):
    town.way((0, 0), (1000, 0), tags={"name": "High Street"})
    town.way((1000, 0), (1055, 0), tags={"name": "Old Bridge"})
    town.way((1055, 0), (2000, 0), tags={"name": "High Street"})
    town.way((1055, 0), (2000, 400), tags={"name": "Fork Lane"})
    town.stop("depot", (0, 0))
    town.stop("east", (2000, 0))
    assert list(meaning(town, "road_rates", (0, 3), (2000, 3))[0]) == [1, 2, 3]
