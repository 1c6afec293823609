"""Where a stop may not be served from, and what is said when it cannot be served."""

import re

import pytest

import hazvrp_geo
from hazvrp_geo import InputError

ONE_WAY = {"oneway": "yes"}


def served(town, **settings):
    summary = hazvrp_geo.matrices(town.study(radius_m=100, **settings)).summary
    return [stop["snap_distance_m"] for stop in summary["stops"]], " ".join(summary["warnings"])


def under(town, tags, street_m):
    town.way((0, 0), (0, street_m), (2000, street_m), (2000, 0))
    town.way((0, 0), (2000, 0), tags=tags | {"name": "Other"})
    town.stop("depot", (0, street_m))
    town.stop("a", (1000, 0))
    return town


@pytest.mark.parametrize(
    ("tags", "street_m", "word"),
    [
        ({"bridge": "yes"}, 40, "bridge"),
        ({"bridge": "viaduct"}, 140, "bridge"),
        ({"bridge": "yes", "highway": "motorway"}, 140, "bridge"),
        ({"tunnel": "yes"}, 140, "tunnel"),
        ({"tunnel": "avalanche_protector"}, 40, "tunnel"),
        ({"highway": "motorway"}, 40, "motorway"),
    ],
)
def test_a_stop_prefers_a_street_on_the_ground(town, tags, street_m, word):
    distances, warnings = served(under(town, tags, street_m))
    assert distances == [0, street_m]
    assert f"not the nearer Other (way 2): it is a {word}." in warnings


def test_a_bridge_serves_a_stop_with_no_street_near_and_says_so(town):
    distances, warnings = served(under(town, {"bridge": "yes"}, 400))
    assert distances == [0, 0]
    assert "served from Other (way 2), which is a bridge there" in warnings


def test_a_ferry_serves_no_stop(town):
    ferry = {"route": "ferry", "hazmat": "yes"}
    assert served(under(town, ferry, 400))[0] == [0, 400]
    with pytest.raises(InputError, match=r"'a'.*0\.4 km from the nearest road"):
        served(town, max_snap_m=300)


def with_spur(town, tags, *, outward=True, clipped=False):
    """The stop 'edge' lies on a one-way spur, and 'a' on the main road."""
    town.way((0, 0), (1000, 0), (2000, 0))
    spur = [(1000, 0), (1000, 1500), (1000, 3000), (1000, 3100)]
    town.way(*spur[:: 1 if outward else -1], tags=ONE_WAY | tags | {"name": "Spur"})
    town.stop("depot", (0, 0))
    town.stop("edge", (1000, 2000))
    town.stop("a", (2000, 0))
    study = town.study(radius_m=100)
    if clipped:
        node = rf'<node id="{town.node(spur[-1])}".*?</node>'
        study.roads.write_text(re.sub(node, "", study.roads.read_text(), flags=re.DOTALL))
    return study


@pytest.mark.parametrize(("outward", "way"), [(True, "back"), (False, "there")])
@pytest.mark.parametrize(
    ("highway", "clipped"), [("motorway", False), ("trunk_link", False), ("tertiary", True)]
)
def test_the_extract_ends_too_soon(town, highway, clipped, outward, way):
    study = with_spur(town, {"highway": highway}, outward=outward, clipped=clipped)
    with pytest.raises(InputError) as error:
        hazvrp_geo.matrices(study)
    assert f"extract ends too soon to show the way {way}: Spur (way 2)" in str(error.value)
    assert "Use a larger extract" in str(error.value)
    assert "oneway" not in str(error.value)


@pytest.mark.parametrize(
    ("tags", "named"),
    [({"highway": "tertiary"}, "oneway=yes"), ({"highway": "motorway", "hgv": "no"}, "hgv=no")],
)
def test_the_extract_is_not_blamed_for_a_rule(town, tags, named):
    with pytest.raises(InputError, match=named) as error:
        hazvrp_geo.matrices(with_spur(town, tags))
    assert "too soon" not in str(error.value)


def test_skipping_plans_the_rest(town):
    with_spur(town, {"highway": "motorway"})
    town.stop("farm", (2000, -900))
    prepared = hazvrp_geo.prepare(town.study(radius_m=100, skip_unreachable=True))
    reasons = {stop.id: stop.reason for stop in prepared.left_out}
    assert list(reasons) == ["edge", "farm"]
    assert "extract ends too soon" in reasons["edge"]
    assert reasons["farm"] == "no road lies within 500 m"
    result = hazvrp_geo.matrices(prepared)
    assert result.links.ids == ("depot", "a")
    assert result.links.length_km[0, 1] == pytest.approx(2, abs=1e-3)
    assert any("'edge', 'farm'" in text for text in result.summary["warnings"])


def test_skipping_leaves_a_round_or_fails(town):
    with_spur(town, {"highway": "motorway"})
    town.stops.pop()
    with pytest.raises(InputError, match="'edge' is unreachable"):
        served(town, skip_unreachable=True)


def test_skipping_covers_a_leg_between_two_customers(town):
    """Both branches lead to the depot, where a barrier leaves no dead end to turn in."""
    trunk = town.way((-100, 0), (0, 0), (1000, 0))
    left = town.way((1000, 0), (1000, 1000))
    right = town.way((1000, 0), (1000, -1000))
    town.node((-100, 0), {"barrier": "bollard"})
    town.turn(left, (1000, 0), trunk, {"restriction": "only_right_turn"})
    town.turn(right, (1000, 0), trunk, {"restriction": "only_left_turn"})
    town.stop("depot", (0, 0))
    for stop, north_m in {"a": 500, "odd": -500, "b": 900}.items():
        town.stop(stop, (1000, north_m))
    with pytest.raises(InputError, match="no place to turn round"):
        served(town)
    prepared = hazvrp_geo.prepare(town.study(radius_m=100, skip_unreachable=True))
    assert [stop.id for stop in prepared.left_out] == ["odd"]
    assert "no legal path leads from it to stop 'a'" in prepared.left_out[0].reason
    assert hazvrp_geo.matrices(prepared).links.ids == ("depot", "a", "b")
