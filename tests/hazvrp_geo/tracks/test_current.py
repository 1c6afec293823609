import itertools
import json
from pathlib import Path

import numpy as np
import pytest

import hazvrp_geo
from data_pipeline.carrier import read_carrier_routes
from data_pipeline.progress import silent
from hazvrp_geo import InputError
from hazvrp_geo.study.log import Log
from hazvrp_geo.tracks.current import current_traffic
from tests.tracks import record

FIGURES = ("cost", "length_km", "societal_risk", "worst_stretch_people", "corridor_people")
OUT_AND_BACK = [(0, 0), (10_000, 0), (0, 0)]


@pytest.fixture
def drawn(town):
    town.way((0, 0), (3000, 0), (6000, 0), (10_000, 0), tags={"name": "High Street"})
    town.way((0, 0), (5000, 2291), (10_000, 0), tags={"name": "Bypass"})
    town.way((3000, 0), (4500, -500), (6000, 0), tags={"name": "Tunnel", "hazmat": "no"})
    town.density = lambda x, y: np.where(np.hypot(x - 5000, y) < 1000, 9000.0, 10.0)
    town.stop("depot", (0, 0))
    town.stop("a", (10_000, 0))
    town.stop("b c", (777, 0))
    return town


def evaluate(town, name, content, **settings):
    path = town.folder / name
    path.write_text(content, encoding="utf-8")
    return hazvrp_geo.evaluate(town.study(**settings), path).summary


def today(town, name, content, **settings):
    """Return the carrier's traffic, the warnings and the roads, with no planning."""
    path = town.folder / name
    path.write_text(content, encoding="utf-8")
    prepared, log = hazvrp_geo.prepare(town.study(**settings)), Log(silent)
    routes = read_carrier_routes(path, prepared.inputs.stops.ids, crs=None)
    return current_traffic(prepared, routes, name, log), log.warnings, prepared.roads


def length_km(carrier, roads):
    return carrier.traffic.total(lambda roads: roads.length_km)


def geojson(town, *lines, **properties):
    features = [
        {
            "type": "Feature",
            "properties": properties,
            "geometry": {"type": "LineString", "coordinates": [town.lon_lat(*x) for x in line]},
        }
        for line in lines
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})


def gpx(town, points):
    places = (town.lon_lat(*point) for point in points)
    track = "".join(f'<trkpt lat="{lat}" lon="{lon}"/>' for lon, lat in places)
    return (
        f'<gpx xmlns="http://www.topografix.com/GPX/1/1"><trk><trkseg>{track}</trkseg></trk></gpx>'
    )


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("r.csv", "route,stop\n1,b c\n1,a\n"),
        ("r.csv", "Truck;Order;Stop\nx;2;a\nx;1;b c\nx;3;depot\n"),
        ("r.csv", "route,stops\n1,depot > b c > a > depot\n"),
        ("r.txt", "depot,b c,a,depot\n"),
        ("r.json", '{"routes": [["b c", "a"]]}'),
    ],
)
def test_stop_sequences(drawn, name, content):
    carrier, warnings, roads = today(drawn, name, content)
    assert length_km(carrier, roads) == pytest.approx(20, rel=1e-4)
    assert (carrier.no_verdict, warnings) == (None, [])


def test_a_sequence_scores_as_the_same_plan_does(drawn):
    summary = evaluate(drawn, "r.csv", "b c,a", strategies="least_risk")
    for figure in FIGURES:
        assert summary["current"][figure] == pytest.approx(
            summary["strategies"]["cheapest"][figure]
        )
    assert summary["through_routing_test"]["passed"]
    assert summary["through_routing_test"]["risk_ratio"] > 1.5


def test_noisy_track_through_a_banned_tunnel(drawn):
    corners = np.array([(0, 0), (3000, 0), (4500, -500), (6000, 0), (10_000, 0), (0, 0)])
    track = np.vstack([np.linspace(a, b, 60) for a, b in itertools.pairwise(corners)])
    track += np.random.default_rng(0).normal(0, 5, track.shape)
    carrier, warnings, roads = today(drawn, "r.gpx", gpx(drawn, track))
    assert length_km(carrier, roads) == pytest.approx(20.162, rel=0.005)
    assert warnings == ["The carrier's track 1 breaks hazmat=no on Tunnel (way 3)."]


def test_missed_stops_and_bad_routes_are_reported(drawn):
    assert "miss stop 'a'" in today(drawn, "r.csv", "b c")[1][0]
    with pytest.raises(InputError, match=r"r\.csv, route 1: there is no stop 'z'"):
        evaluate(drawn, "r.csv", "route,stop\n1,z\n")
    with pytest.raises(InputError, match=r"r\.gpx, track 1, leaves the roads near lat 47\.9"):
        evaluate(drawn, "r.gpx", gpx(drawn, [(0, 0), (1000, -400), (3000, 0)]))


def test_our_own_lines_score_as_we_reported(demo_folder, tmp_path, hazvrp):
    routes = json.loads((demo_folder / "routes.geojson").read_text(encoding="utf-8"))
    routes["features"] = [
        x for x in routes["features"] if x["properties"]["strategy"] == "people_game"
    ]
    (tmp_path / "ours.geojson").write_text(json.dumps(routes))
    study = demo_folder / "study-used.toml"
    flags = "--routes", tmp_path / "ours.geojson", "--out", tmp_path, "--strategies", "cheapest"
    status, text = hazvrp("evaluate", study, *flags)
    assert status == 0
    assert "49 CFR 397.71" in text
    scored = json.loads((tmp_path / "evaluation.json").read_text(encoding="utf-8"))
    reported = json.loads((demo_folder / "plan.json").read_text(encoding="utf-8"))
    assert not scored["warnings"]
    for figure in FIGURES:
        expected = reported["strategies"]["people_game"][figure]
        assert scored["current"][figure] == pytest.approx(expected, rel=1e-6)


def test_our_own_gpx_files_score_as_we_reported(demo_folder, tmp_path):
    reported = json.loads((demo_folder / "plan.json").read_text(encoding="utf-8"))
    town = hazvrp_geo.prepare(hazvrp_geo.Study.from_file(demo_folder / "study-used.toml"))
    routes = [
        route
        for path in (demo_folder / "drivers" / "cheapest").glob("*.gpx")
        for route in read_carrier_routes(path, town.stops.ids, crs=None)
    ]
    log = Log(silent)
    carrier = current_traffic(town, routes, "ours", log)
    cheapest = reported["strategies"]["cheapest"]
    assert carrier.traffic.cost == pytest.approx(cheapest["cost"])
    assert carrier.traffic.societal_risk == pytest.approx(cheapest["societal_risk"])
    assert (carrier.no_verdict, log.warnings) == (None, [])

    shipped = Path(hazvrp_geo.__file__).parent / "demo_data" / "today.csv"
    routes = read_carrier_routes(shipped, town.stops.ids, crs=None)
    assert current_traffic(town, routes, "today", log).no_verdict is None
    assert not log.warnings


def test_garmin_shape_points_are_followed(drawn):
    def point(tag, place, inner=""):
        lon, lat = drawn.lon_lat(*place)
        return f'<{tag} lat="{lat}" lon="{lon}">{inner}</{tag}>'

    shape = point("g:rpt", (5000, 2291))
    shape = f"<extensions><g:RoutePointExtension>{shape}</g:RoutePointExtension></extensions>"
    route = point("rtept", (0, 0), shape) + point("rtept", (10_000, 0)) + point("rtept", (0, 0))
    text = f'<gpx xmlns:g="urn:garmin"><rte>{route}</rte></gpx>'
    carrier, warnings, roads = today(drawn, "r.gpx", text)
    assert length_km(carrier, roads) == pytest.approx(21, rel=1e-4)
    assert not warnings


@pytest.mark.parametrize("drift_m", [10, 20])
def test_drift_while_unloading_adds_nothing(drawn, drift_m):
    stay = np.random.default_rng(0).normal((777, 0), drift_m, (1800, 2))
    ends = (0, 0), (750, 0), (800, 0), (10_000, 0), (0, 0)
    legs = [np.linspace(a, b, int(abs(b[0] - a[0]) / 50) + 1) for a, b in itertools.pairwise(ends)]
    carrier, warnings, roads = today(
        drawn, "r.gpx", gpx(drawn, np.vstack([legs[0], stay, *legs[2:]]))
    )
    assert length_km(carrier, roads) == pytest.approx(20, rel=1e-4)
    assert not warnings


@pytest.mark.parametrize("noise_m", [0, 10])
def test_a_call_between_two_fixes_is_found(drawn, noise_m):
    east_m = 10_000 - np.abs(10_000 - np.append(np.arange(0, 20_000, 800), 20_000))
    track = np.random.default_rng(1).normal(np.column_stack([east_m, 0 * east_m]), noise_m)
    carrier, warnings, roads = today(drawn, "r.gpx", gpx(drawn, track))
    assert length_km(carrier, roads) == pytest.approx(20, rel=1e-4)
    assert not warnings


def test_a_track_that_turns_back_early_is_not_sent_on_to_the_stop(drawn):
    east_m = 8000 - np.abs(8000 - np.arange(0, 16_001, 800))
    carrier, _, roads = today(drawn, "r.gpx", gpx(drawn, [(x, 5) for x in east_m]))
    assert length_km(carrier, roads) == pytest.approx(16, rel=0.01)
    assert carrier.no_verdict == "the carrier's routes miss stop 'a'"


@pytest.mark.parametrize(
    ("name", "content", "reason"),
    [
        ("r.csv", "b c,a\nb c,a\nb c,a\n", "serve stop 'a', 'b c' up to 3 times a round"),
        ("r.csv", "b c,a\na\n", "serve stop 'a' up to 2 times a round"),
        ("r.csv", "day,route,stop\n1,1,a\n1,1,b c\n2,1,b c\n2,1,a\n", "up to 2 times"),
        ("r.csv", "a\n", "miss stop 'b c'"),
        ("r.csv", "route,stops,probability\n1,b c>a,0.5\n", "on only 50% of rounds"),
    ],
)
def test_no_verdict_unless_sequences_are_one_round(drawn, name, content, reason):
    assert reason in today(drawn, name, content)[0].no_verdict


def test_no_verdict_reaches_the_summary(drawn):
    test = evaluate(drawn, "r.csv", "b c,a\n" * 3, strategies="cheapest")["through_routing_test"]
    assert (test["passed"], test["risk_ratio"]) == (None, None)


@pytest.mark.parametrize(
    ("lines", "reason"),
    [
        ([OUT_AND_BACK] * 3, "still reach every customer without feature 3"),
        ([OUT_AND_BACK * 3], "still reach every customer without feature 1"),
        ([OUT_AND_BACK[:2]], "do not all start and end at a depot"),
        ([OUT_AND_BACK[:2], OUT_AND_BACK[1:]] * 2, "still reach every customer"),
        ([OUT_AND_BACK, [(0, 0), (5000, 2291), (0, 0)]], "without feature 2"),
        ([OUT_AND_BACK[:2], OUT_AND_BACK[1:]], None),
        ([OUT_AND_BACK, [(0, 0), (777, 0), (0, 0)]], None),
    ],
)
def test_no_verdict_unless_lines_are_one_round(drawn, lines, reason):
    found = today(drawn, "r.geojson", geojson(drawn, *lines))[0].no_verdict
    assert reason in found if reason else found is None


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("r.csv", "route,stops,probability\n1,b c>a,0.25\n2,a>b c,75%\n"),
        ("r.csv", "route;stop;Probability\n1;b c;0,5\n1;a;\n2;a;0,5\n2;b c;0,5\n"),
        ("r.csv", "plan,truck,stops,share (%)\n1,1,b c>a,40\n2,1,b c>a,60\n"),
        ("r.csv", "route,stop\n1,b c\n1,a\n1,a\n"),
        ("r.json", json.dumps([{"stops": ["b c", "a"], "probability": 0.5}] * 2)),
        ("r.json", json.dumps({"plans": [{"routes": [["b c", "a"]], "probability": 0.5}] * 2})),
        ("r.geojson", None),
    ],
)
def test_shares_make_one_round(drawn, name, content):
    content = content or geojson(drawn, *[OUT_AND_BACK] * 4, Probability=0.25)
    carrier, warnings, roads = today(drawn, name, content)
    assert length_km(carrier, roads) == pytest.approx(20, rel=1e-4)
    assert (carrier.no_verdict, warnings) == (None, [])


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("r.csv", "route,stops,probability\n1,a,50\n", "probability must be from 0 to 1"),
        ("r.csv", "route,stop,probability\n1,a,0.5\n1,b c,0.2\n", "route 1 has two probabilities"),
        ("r.json", '[{"stops": ["a"], "probability": "often"}]', "route 1: the probability"),
        ("r.json", '{"routes": [{"name": "a"}]}', "route 1 is not a list of stops"),
        ("r.gpx", '<gpx><trk><trkpt lat="48"/></trk></gpx>', "trkpt number 1 has no valid"),
    ],
)
def test_bad_files_are_refused(tmp_path, name, content, message):
    (tmp_path / name).write_text(content, encoding="utf-8")
    with pytest.raises(InputError, match=message):
        read_carrier_routes(tmp_path / name, ["depot", "a", "b c"], crs=None)


def test_the_last_leg_is_empty_for_lines_as_for_sequences(drawn):
    def risk(name, content):
        carrier, _, _ = today(drawn, name, content, empty_factor=0.1)
        return carrier.traffic.societal_risk

    listed = risk("r.csv", "b c,a")
    full, _, _ = today(drawn, "r.csv", "b c,a")
    assert listed == pytest.approx(0.55 * full.traffic.societal_risk)
    assert risk("r.geojson", geojson(drawn, OUT_AND_BACK)) == pytest.approx(listed)
    legs = np.array([[(0, 0), (777, 0)], [(777, 0), (10_000, 0)], [(10_000, 0), (0, 0)]], float)
    track = record(legs, 100, np.random.default_rng(0))
    assert risk("r.gpx", gpx(drawn, track)) == pytest.approx(listed, rel=0.01)
    other_order = geojson(drawn, OUT_AND_BACK, stops=["a", "b c"])
    assert risk("r.geojson", other_order) == pytest.approx(risk("r.csv", "a,b c"))


def test_a_left_out_stop_in_a_sequence_is_explained(drawn):
    drawn.way((0, 3000), (500, 3000))
    drawn.stop("island", (250, 3000))
    with pytest.raises(InputError, match=r"line 1: stop 'island' cannot be reached"):
        today(drawn, "r.csv", "a,island,b c", skip_unreachable=True)
    with pytest.raises(InputError, match=r"line 1: .*'island'.*--skip-unreachable"):
        evaluate(drawn, "r.csv", "a,island,b c", skip_unreachable=True)


HIGH_STREET, BYPASS = [(0, 0), (10_000, 0)], [(10_000, 0), (5000, 2291), (0, 0)]


@pytest.mark.parametrize(
    ("line", "stops", "expected"),
    [
        (
            HIGH_STREET + BYPASS[1:],
            ["a"],
            "drives 10.0 km against the order, where its stops need 0.0",
        ),
        (OUT_AND_BACK, ["b c", "a"], "drives 20.0 km against the order, where its stops need 1.6"),
        (BYPASS[::-1] + BYPASS[1:], ["a"], None),
        ([(0, 0), (777, 0), (0, 0)], ["b c"], None),
        ([(0, 0), (777, 0), (0, 0)], [], None),
    ],
    ids=["through", "past its stop", "round", "last mile", "unnamed last mile"],
)
def test_a_line_may_drive_against_an_order_only_to_reach_its_stops(drawn, line, stops, expected):
    order = drawn.folder / "order.geojson"
    order.write_text(geojson(drawn, HIGH_STREET, rule="no_through"))
    _, warnings, _ = today(drawn, "line.geojson", geojson(drawn, line, stops=stops), order=order)
    found = [x for x in warnings if "against the order" in x]
    assert len(found) == bool(expected)
    assert all(expected in x and "High Street" in x for x in found)
