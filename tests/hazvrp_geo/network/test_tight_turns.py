"""A tanker takes a turn that is too tight for it only if it must, and then with a warning."""

import itertools
import math

import numpy as np
import pytest

import hazvrp_geo
from hazvrp_geo.network.paths import Weights

ONE_WAY = {"oneway": "yes"}


def link(town, **settings):
    """Return the km from the depot to the first customer, and the warnings about turns."""
    result = hazvrp_geo.matrices(town.study(radius_m=100, **settings))
    warnings = [text for text in result.summary["warnings"] if "too tight" in text]
    return result.links.length_km[0, 1], warnings


def dual(town, gap_m, across, *, roundabout=True, tags=None):
    """Two carriageways, joined near x = 0 by ways through the points `across`.

    They go on to a wide loop at x = 1000. The stop lies across the median from the depot.
    """
    onward = [(1000, 0), (1000, -60), (1100, -60), (1100, 90), (1000, 90), (1000, gap_m)]
    back = [(-1000, gap_m), (-1000, 90), (-1100, 90), (-1100, -60), (-1000, -60), (-1000, 0)]
    town.way((-1000, 0), across[0], tags=ONE_WAY | {"name": "Eastbound"})
    town.way(across[-1], *back, tags=ONE_WAY | {"name": "Westbound"})
    if roundabout:
        town.way(across[0], *onward, across[-1], tags=ONE_WAY)
    for start, end in itertools.pairwise(across):
        town.way(start, end, tags={"highway": "primary_link"} | (tags or {}))
    town.stop("depot", (-500, 0))
    town.stop("a", (-500, gap_m))
    return town


GAPS = {
    "one way": [(0, 0), (0, 12)],
    "two ways": [(0, 0), (0, 6), (0, 12)],
    "a point": [(0, 0), (15, 6), (0, 12)],
    "a long point": [(0, 0), (100, 6), (0, 12)],
    "a slant": [(0, 0), (12, 12)],
    "a curve": [(0, 0), (4, 2), (6, 6), (4, 10), (0, 12)],
}


@pytest.mark.parametrize("tags", [{}, ONE_WAY])
@pytest.mark.parametrize("across", GAPS.values(), ids=GAPS)
def test_no_u_turn_through_a_narrow_median(town, across, tags):
    km, warnings = link(dual(town, 12, across, tags=tags))
    assert km > 3
    assert warnings == []


@pytest.mark.parametrize(
    ("gap_m", "length_m", "turns"),
    [(15, 16.5, False), (20, 16.5, True), (12, 8, True), (20, 25, False)],
)
def test_the_gap_needed_grows_with_the_truck(town, gap_m, length_m, turns):
    km, warnings = link(dual(town, gap_m, [(0, 0), (0, gap_m)]), length_m=length_m)
    assert (km < 1.1) == turns
    assert warnings == []


def test_a_narrow_u_counts_though_its_arms_soon_part(town):
    town.way((-500, -300), (-10, 0), (0, 0), (300, 0))
    town.way((0, 0), (0, 13), (0, 300), tags={"highway": "tertiary"})
    town.way((0, 13), (-10, 13), (-500, 300), tags={"highway": "unclassified"})
    town.stop("depot", (-500, -300))
    town.stop("a", (-500, 300))
    assert link(town)[0] > 1.7


def test_the_only_way_is_taken_and_named(town):
    km, warnings = link(dual(town, 12, GAPS["two ways"], roundabout=False))
    assert km == pytest.approx(1.012, abs=1e-3)
    assert len(warnings) == 1
    assert "hairpin turn from Eastbound (way 1) through" in warnings[0]
    assert "onto Westbound (way 2), at lat 48.00000, lon 9.00000" in warnings[0]


def test_a_forbidden_road_is_no_way_round_a_hairpin(town):
    dual(town, 12, GAPS["one way"], roundabout=False)
    town.way((0, 0), (200, 0), (200, 100), (0, 100), (0, 12), tags={"access": "destination"})
    km, warnings = link(town)
    assert km < 1.1
    assert len(warnings) == 1


def test_it_binds_at_any_prices(town):
    prepared = hazvrp_geo.prepare(dual(town, 12, GAPS["two ways"]).study(radius_m=100))
    length_km, rng = prepared.roads.arcs.length_km, np.random.default_rng(0)
    for scale in (0, 1e-9, 1, 1e9):
        weights = Weights(scale * rng.random(len(length_km)) ** 8, 0.0)
        assert length_km[prepared.router.paths(weights, [(0, 1)])[0, 1]].sum() > 3


def test_arcs_are_the_same_for_every_truck(town):
    long = hazvrp_geo.prepare(dual(town, 12, GAPS["one way"]).study(radius_m=100))
    short = long.what_if(length_m=7)
    assert short.graph.segments is long.graph.segments
    assert [bool(x.graph.tight_turns.runs) for x in (long, short)] == [True, False]


@pytest.mark.parametrize("place", [(-10, 0), (-1, 0), (0, 6), (-1, 12), (-10, 12)])
def test_a_stop_is_no_way_round_it(town, place):
    dual(town, 12, GAPS["one way"], tags=ONE_WAY).stop("between", place)
    result = hazvrp_geo.matrices(town.study(radius_m=100))
    km = result.links.length_km
    warned = any("A stop lies within a hairpin" in text for text in result.summary["warnings"])
    assert warned == (place == (0, 6))
    assert warned or km[0, 2] + km[2, 1] > 3


def test_a_turn_is_found_across_a_stop(town):
    dual(town, 12, GAPS["one way"], roundabout=False).stop("between", (0, 6))
    prepared = hazvrp_geo.prepare(town.study(radius_m=100))
    there, on = prepared.router.paths(prepared.roads.link_weights, [(0, 2), (2, 1)]).values()
    assert prepared.graph.tight_turns.by_leg([there, on]) == [[len(there) - 1], [0, 1]]


def fork(town, turn_deg, tags=None):
    """A turn to the left at a junction, and a way round by right angles."""
    x, y = (round(500 * f(math.radians(turn_deg))) for f in (math.cos, math.sin))
    town.way((-1000, 0), (0, 0), (1000, 0), tags={"name": "Main Road"})
    town.way((0, 0), (x, y), tags=tags)
    town.way((1000, 0), (1000, 900), (x, 900), (x, y))
    town.stop("depot", (-1000, 0))
    town.stop("a", (x, y))
    return town


@pytest.mark.parametrize(("turn_deg", "turns"), [(120, True), (135, True), (150, False)])
@pytest.mark.parametrize("tags", [{}, {"highway": "primary_link"}, {"name": "Main Road"}])
def test_an_acute_junction_is_no_hairpin(town, turn_deg, turns, tags):
    assert (link(fork(town, turn_deg, tags))[0] < 1.6) == turns


def test_a_mini_roundabout_has_room(town):
    fork(town, 160).node((0, 0), {"highway": "mini_roundabout"})
    assert link(town) == (pytest.approx(1.5, abs=0.01), [])


@pytest.mark.parametrize("junction", ["roundabout", "circular"])
def test_going_right_round_a_small_roundabout(town, junction):
    ring = [(-6, -4), (0, -7), (7, 0), (0, 7), (-6, 4), (-6, -4)]
    town.way(*ring, tags={"junction": junction})
    town.way((-900, -4), (-6, -4), tags=ONE_WAY)
    town.way((-6, 4), (-900, 4), (-900, 90), (-990, 90), (-990, -4), (-900, -4), tags=ONE_WAY)
    town.stop("depot", (-500, -4))
    town.stop("a", (-500, 4))
    assert link(town) == (pytest.approx(1.02, abs=0.01), [])


@pytest.mark.parametrize("bend", [[(0, 0), (5, 2), (7, 6), (5, 10), (0, 12)], [(0, 6)]])
@pytest.mark.parametrize("side_road", [None, "service", "primary"])
@pytest.mark.parametrize("split", [False, True])
def test_a_mountain_bend_is_fine(town, bend, side_road, split):
    points, apex = [(-900, 0), *bend, (-900, 100)], 1 + len(bend) // 2
    for part in (points[: apex + 1], points[apex:]) if split else (points,):
        town.way(*part, tags={"name": "Pass Road"})
    if side_road:
        town.way(points[apex], (300, 6), tags={"highway": side_road})
    town.stop("depot", points[0])
    town.stop("a", points[-1])
    km, warnings = link(town)
    assert km < 1.9
    assert warnings == []


def test_turning_off_just_after_a_mountain_bend(town):
    town.way((-900, 0), (0, 0), (6, 6), (0, 12), (-10, 12), (-900, 300))
    town.way((-10, 12), (-500, 20), tags={"highway": "tertiary"})
    town.stop("depot", (-900, 0))
    town.stop("a", (-500, 20))
    assert link(town) == (pytest.approx(1.417, abs=0.01), [])


@pytest.mark.parametrize(
    ("highway", "stub_m", "end", "length_m", "turns"),
    [
        ("primary", 100, {}, 16.5, True),
        ("primary", 10, {}, 16.5, False),
        ("residential", 50, {}, 16.5, False),
        ("residential", 50, {}, 7, True),
        ("residential", 50, {"highway": "turning_circle"}, 16.5, True),
    ],
)
def test_a_cramped_dead_end_is_no_way_round_a_hairpin(town, highway, stub_m, end, length_m, turns):
    fork(town, 175).way((0, 0), (stub_m, -1), tags={"highway": highway})
    town.node((stub_m, -1), end)
    km, warnings = link(town, length_m=length_m)
    assert (km < 2) == turns
    assert warnings == []


def test_turning_round_at_a_stop_in_a_dead_end_needs_no_warning(town):
    town.way((0, 0), (500, 0), tags={"highway": "residential"})
    town.stop("depot", (0, 0))
    town.stop("a", (500, 0))
    assert link(town) == (pytest.approx(0.5, abs=1e-3), [])


def test_the_tip_of_a_dual_carriageway(town):
    """The stop is on the far carriageway. A tanker turns at the roundabout, not at the tip."""
    town.way((0, 0), (1000, 0))
    town.way((1000, 0), (1060, -6), (1940, -6), (2000, 0), tags=ONE_WAY)
    town.way((2000, 0), (1940, 6), (1500, 6), (1060, 6), (1000, 0), tags=ONE_WAY)
    town.way((2000, 0), (3000, 0))
    ring = [(3000, 0), (3010, -25), (3035, -35), (3060, -25), (3070, 0), (3060, 25), (3035, 35)]
    town.way(*ring, (3010, 25), (3000, 0), tags={"junction": "roundabout"})
    town.stop("depot", (0, 0))
    town.stop("a", (1500, 7))
    for strategy in hazvrp_geo.plan(town.study()).summary["strategies"].values():
        assert strategy["length_km"] == pytest.approx(6.2, abs=0.1)
