"""An order holds for traffic that it was not designed for, in the better of its forms."""

import numpy as np
import pytest
import shapely

from hazvrp_geo import designate
from hazvrp_geo.api.orders import prepare_evaluator
from hazvrp_geo.orders.cases import MARGIN
from hazvrp_geo.orders.other_traffic import FRESH_DRAW, SEARCH_DRAW, OtherTraffic
from maps.first_screen import first_screen
from tests.hazvrp_geo.orders.towns import (
    BOUNDARY,
    ROADS,
    SETTINGS,
    drawn,
    line_on,
    names,
    shipments,
    three_ways,
)


@pytest.fixture
def through(town):
    boundary = three_ways(town)
    return lambda **more: town.study(
        **SETTINGS | {"boundary": boundary, "through_trips": 10} | more
    )


def test_deliveries_are_drawn_where_people_live_and_afresh_for_the_report(through):
    evaluator = prepare_evaluator(through())
    seen, again, fresh = (
        OtherTraffic.drawn(evaluator, draw).evaluators["deliveries"].demand
        for draw in (SEARCH_DRAW, SEARCH_DRAW, FRESH_DRAW)
    )
    assert seen.shipments == again.shipments != fresh.shipments
    assert not seen.through.any()
    lon, lat = seen.segments.streets.lon_lat[seen.destination[::2]].T
    middle = seen.boundary.shape.centroid
    # School Road, in the north, has four in five of the people.
    assert 0.7 < np.mean(lat > middle.y + 0.004) < 0.85
    assert seen.boundary.holds(np.column_stack([lon, lat])).all()


def test_the_report_on_other_traffic_is_what_that_traffic_scores(through, town, tmp_path):
    summary = designate(through(), out=tmp_path / "out").summary
    trial = summary["other_traffic"]["through"]
    table = shipments(town, "a,G1,G2,1,", "b,G2,G1,1,")
    study = town.study(**SETTINGS, shipments=table, order=tmp_path / "out" / "order.geojson")
    cases = designate(study).summary["cases"]
    assert trial["harm"] == pytest.approx(cases["order"]["harm"])
    assert trial["cost_ratio"] == pytest.approx(cases["order"]["cost"] / cases["today"]["cost"])
    assert 'id="other-traffic"' in (tmp_path / "out" / "map.html").read_text("utf-8")


def test_an_order_binds_deliveries_only_if_it_holds_for_them(through):
    """A delivery to the far end of the town must take the Bypass, which doubles its way."""
    summary = designate(through(form="bans", budget="30%")).summary
    deliveries = summary["other_traffic"]["deliveries"]
    assert (summary["binds"], deliveries["bound"], deliveries["harm"]) == ("through", False, 1)
    assert deliveries["if_bound"]["cost_ratio"] > 1.3
    forced = designate(through(form="bans", budget="30%", binds="all")).summary
    assert (forced["binds"], forced["doubts"][0].code) == ("all", "fails_for_deliveries")
    summary = designate(through(form="bans", budget="100%")).summary
    assert (summary["binds"], summary["other_traffic"]["deliveries"]["holds"]) == ("all", True)


def test_a_given_order_that_fails_other_deliveries_is_called_so(through, town):
    bans = drawn(town, "bans", *(line_on(x, "no_through") for x in ("High Street", "School Road")))
    summary = designate(through(order=bans, budget="30%")).summary
    assert summary["binds"] == "all"
    assert "fails_for_deliveries" in [doubt.code for doubt in summary["doubts"]]


def test_best_is_the_form_with_fewer_signs_if_both_gain_alike(through):
    other, bans, best = (designate(through(form=x)).summary for x in ("network", "bans", "best"))
    assert (best["form"], best["sections"]) == ("bans", bans["sections"])
    objective = other["cases"]["order"]["objective"]
    assert best["cases"]["order"]["objective"] <= objective + MARGIN
    assert best["other_form"]["objective"] == objective
    assert len(best["signs"]) <= best["other_form"]["signs"] == len(other["signs"])
    assert "a network of 1 route with 4 signs" in first_screen(best).remarks[-1]
    assert best["share_won"] == pytest.approx(1, abs=0.01)


def test_best_is_the_form_that_gains_more_whatever_its_signs(through, town):
    """Three bans cannot close four crowded streets, and one route of three roads avoids them."""
    for north_m in (700, 1100):
        town.way((-2000, 0), (0, north_m), (2000, 0), tags={"name": f"Street {north_m}"})
    summary = designate(through(form="best", max_sections=3)).summary
    assert summary["form"] == "network"
    assert summary["other_form"]["signs"] < len(summary["signs"])
    assert summary["other_form"]["objective"] > summary["cases"]["order"]["objective"] + MARGIN


def test_an_order_for_through_traffic_says_if_it_gains_little(through, town):
    for stop, place in {"depot": (-1000, 0), "market": (1000, 0)}.items():
        town.stop(stop, place)
    summary = designate(through(binds="through", through_trips=0.05)).summary
    assert 0.95 < summary["cases"]["order"]["harm"] < 0.99
    assert "gains little" in next(iter(first_screen(summary).cautions.values()))


def test_assumed_traffic_opens_no_local_street(town, tmp_path):
    """Only Gap Lane joins North Road to the town."""
    boundary = three_ways(town)
    town.way(
        ROADS["West Road"][1], (-2000, 2000), tags={"name": "Gap Lane", "highway": "residential"}
    )
    town.way((-2000, 2000), (-2000, 4000), tags={"name": "North Road"})
    study = town.study(**SETTINGS, boundary=boundary, through_trips=10)
    result = designate(study)
    assert "Gap Lane" not in names(result)
    assert [row["trips"] for row in result.summary["shipments"]] == pytest.approx([5, 5])
    (warning,) = (text for text in result.summary["warnings"] if text.code == "no_main_road")
    assert "G2 → G3" in warning or "G3 → G2" in warning

    gap = shapely.LineString([(-2000, 0), (-2000, 2000)]), {"rule": "exempt"}
    order = drawn(
        town, "own", gap, line_on("High Street", "no_through"), (BOUNDARY, {"rule": "boundary"})
    )
    assert len(prepare_evaluator(town.study(order=order, through_trips=10)).demand.shipments) > 2
