"""A driver's sheet must not say left for right."""

import pytest

import hazvrp_geo
from hazvrp_geo.io.directions import DirectionWriter
from tests.hazvrp_geo.network.test_tight_turns import GAPS, dual


def directions(town):
    layers = hazvrp_geo.plan(town.study(radius_m=100)).layers
    out, back = (layers["legs"]["arcs"][leg] for leg in layers["routes"]["legs"][0])
    navigator = DirectionWriter(layers["roads"])
    steps = navigator.steps(out, arrived_by=None) + navigator.steps(back, arrived_by=out[-1])
    return [(x.action, x.road, x.heading, round(x.length_km, 1)) for x in steps]


def test_turns_there_and_back(town):
    town.way((0, 0), (700, 0), (1200, 0), (1500, 0), tags={"name": "High Street"})
    town.way((700, 0), (700, -300), tags={"name": "Side Street"})
    town.way((1200, 0), (1200, 400), (1600, 400), tags={"name": "Bent Lane"})
    town.stop("depot", (0, 0))
    town.stop("a", (1600, 400))
    assert directions(town) == [
        ("Set off", "High Street", "E", 1.2),
        ("Turn left", "Bent Lane", "N", 0.8),
        ("Turn round", "Bent Lane", "W", 0.8),
        ("Turn right", "High Street", "W", 1.2),
    ]


@pytest.mark.parametrize(("north_m", "action"), [(-60, "Keep right"), (60, "Keep left")])
def test_a_shallow_exit_is_not_just_continue(town, north_m, action):
    town.way((0, 0), (600, 0), (1500, 0), tags={"name": "Main Road"})
    town.way((600, 0), (1000, north_m), tags={"highway": "primary_link"})
    town.stop("depot", (0, 0))
    town.stop("a", (1000, north_m))
    assert directions(town)[1] == (action, "Unnamed slip road", "E", 0.4)


@pytest.fixture
def ring(town):
    """A roundabout. From the south come a driveway, East Road, a way in only, and two roads."""
    points = [(0, -100), (70, -70), (100, 0), (70, 70), (0, 100), (-100, 0), (0, -100)]
    town.way(*points, tags={"junction": "roundabout", "name": "Ring"})
    town.way((0, -900), (0, -100), tags={"name": "South Road"})
    town.way((70, -70), (300, -300), tags={"highway": "service"})
    town.way((100, 0), (900, 0), tags={"name": "East Road"})
    town.way((900, 0), (70, 70), tags={"oneway": "yes", "highway": "residential"})
    town.way((0, 100), (0, 900), tags={"name": "North Road"})
    town.way((-100, 0), (-900, 0), tags={"name": "West Road"})
    town.stop("depot", (0, -900))
    return town


@pytest.mark.parametrize(
    ("point", "road", "out", "back"),
    [((900, 0), "East Road", 1, 3), ((0, 900), "North Road", 2, 2), ((-900, 0), "West Road", 3, 1)],
)
def test_exits_of_a_roundabout_are_counted(ring, point, road, out, back):
    ring.stop("a", point)
    assert [step[:2] for step in directions(ring)] == [
        ("Set off", "South Road"),
        ("Enter the roundabout", "Ring"),
        (f"Take exit {out}", road),
        ("Turn round", road),
        ("Enter the roundabout", "Ring"),
        (f"Take exit {back}", "South Road"),
    ]


def test_no_exit_number_from_a_stop_on_the_roundabout(ring):
    ring.stop("a", (35, 85))
    assert [step[:2] for step in directions(ring)][2:] == [
        ("Continue", "Ring"),
        ("Leave the roundabout", "South Road"),
    ]


def cautions(town, **tight):
    layers = hazvrp_geo.plan(town.study(radius_m=100, strategies="cheapest")).layers
    out, back = (layers["legs"]["arcs"][leg] for leg in layers["routes"]["legs"][0])
    navigator = DirectionWriter(layers["roads"])
    steps = navigator.steps(out, arrived_by=None, **tight)
    steps += navigator.steps(back, arrived_by=out[-1])
    return [(x.action, x.caution.partition(":")[0]) for x in steps if x.caution]


def test_turning_round_at_a_stop_is_flagged(ring):
    ring.stop("a", (0, 500))
    assert cautions(ring) == [("Turn round", "Turn round at the stop")]


def test_a_hairpin_that_must_be_taken_is_flagged(town):
    town.way((-400, 0), (0, 0), (100, 0), tags={"name": "Main Road"})
    town.way((0, 0), (-400, 50), tags={"name": "Slip"})
    town.node((100, 0), {"barrier": "bollard"})
    town.stop("depot", (-400, 0))
    town.stop("a", (-400, 50))
    later = [("Turn round", "Turn round at the stop"), ("Turn sharp right", "Hairpin turn")]
    assert cautions(town) == [("Turn sharp left", "Hairpin turn"), *later]
    assert cautions(town, tight=[]) == later


@pytest.mark.parametrize(("length_m", "flagged"), [(16.5, True), (8, False)])
def test_the_sheet_flags_a_u_turn_of_two_corners(town, length_m, flagged):
    dual(town, 12, GAPS["one way"], roundabout=False)
    study = town.study(radius_m=100, strategies="cheapest", length_m=length_m)
    hazvrp_geo.plan(study, out=town.folder / "out")
    sheet = next((town.folder / "out").rglob("plan-1-truck-1.html")).read_text(encoding="utf-8")
    assert ("Hairpin turn" in sheet) == flagged
