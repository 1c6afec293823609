"""Whole studies with a fleet, checked from their output files."""

import json

import numpy as np
import pytest

import hazvrp_geo
from hazvrp_geo import InputError, Study
from tests.fleet_audit import FleetAudit
from tests.towns import Town

ONE_TRUCK = "type,depot,count,capacity\nsemi,depot,1,10"


def study_of(town, fleet=None, columns=None, **settings):
    """`columns` adds to the stops: for each heading, the cells by id."""
    files = town.files()
    lines = files["stops"].read_text("utf-8").splitlines()
    for heading, cells in (columns or {}).items():
        cells = {"id": heading} | cells
        lines = [f"{line},{cells.get(line.split(',')[0], '')}" for line in lines]
    files["stops"].write_text("\n".join(lines), "utf-8")
    if fleet:
        files["fleet"] = town.folder / "fleet.csv"
        files["fleet"].write_text(fleet, "utf-8")
    return Study(**{"strategies": "cheapest"} | files | settings)


def audit_of(study, out):
    return FleetAudit(out, stops=study.stops, fleet=study.fleet, roads=study.roads)


def cheapest(study):
    return hazvrp_geo.plan(study).summary["strategies"]["cheapest"]


def one_road(town, **demands):
    """Stops 3 km apart on a road east of the depot, which takes 3 minutes for each."""
    points = [(3000 * place, 0) for place in range(len(demands) + 1)]
    town.way(*points, tags={"maxspeed": "60"})
    for (name, demand), point in zip({"depot": 0, **demands}.items(), points, strict=True):
        town.stop(name, point, demand)
    return town


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    """Every feature at once, in a grid with a crowd and a street closed to heavy trucks."""
    town = Town(tmp_path_factory.mktemp("mixed"))
    rows = {1000: {"maxweight": "18"}, 2000: {"maxspeed": "50"}}
    town.grid(4, 1000, lambda a, b: {"maxspeed": "40"} | rows.get(a[1] * (a[1] == b[1]), {}))
    town.way((3000, 3000), (3000, 4000), tags={"maxheight": "3.5"})
    town.density = lambda x, y: 100 + 9000 * np.exp(-(np.hypot(x - 1000, y - 2000) ** 2) / 400**2)
    town.stop("a", (3000, 0), 26)
    town.stop("west", (0, 0), 0)
    town.stop("b", (2000, 2000), 6)
    town.stop("east", (3000, 2000), 0)
    town.stop("low", (3000, 4000), 4, name="<b>Low</b> & narrow")
    town.stop("c", (0, 3000), 5)
    fleet = (
        "type,depot,count,capacity,start,end,reload_minutes,fixed_cost,cost_per_km,"
        "weight_t,height_m\n"
        "semi,west,1,20,22:00,03:00,30,1,1.1,,\n"
        "van,east,2,7,23:00,02:00,10,3,,12,3\n"
    )
    columns = {
        "open": {"b": "23:30", "c": "00:30"},
        "close": {"b": "00:10", "c": "00:50"},
        "demand_sd": {"c": 1},
        "types": {"a": "semi", "c": "van"},
        "service_minutes": {"west": 15},
    }
    settings = {"split": True, "service_minutes": 10, "shift_minutes": 200, "empty_factor": 0.2}
    study = study_of(town, fleet, columns, strategies=(), radius_m=400, **settings)
    hazvrp_geo.plan(study, out=town.folder / "out")
    return study, town.folder / "out"


def test_every_plan_of_every_strategy_passes_the_audit(mixed):
    audit = audit_of(*mixed)
    strategies = audit.summary["strategies"]
    assert audit.faults() == []
    assert len(strategies) == 5
    assert strategies["people_game"]["harm"] < 0.95
    (plan,) = strategies["cheapest"]["plans"]
    assert {trip["depot"] for trip in plan["trips"]} == {"west", "east"}
    assert max(trip["trip"] for trip in plan["trips"]) > 0
    assert strategies["cheapest"]["societal_risk"] == pytest.approx(plan["societal_risk"])
    assert [stop["id"] for stop in audit.summary["stops"] if stop["depot"]] == ["west", "east"]


@pytest.mark.parametrize(
    ("kind", "column", "value", "fault"),
    [
        (("van", "east"), "height_m", "4", "banned way"),
        (("van", "east"), "count", "0", "trucks of"),
        (("semi", "west"), "capacity", "13", "overloaded"),
        (("semi", "west"), "end", "22:10", "outside its hours"),
        (("semi", "west"), "reload_minutes", "300", "no time to reload"),
        ("c", "close", "00:29", None),
        ("b", "close", "23:29", None),
        ("c", "service_minutes", "60", "does not return"),
    ],
)
def test_the_audit_notices_a_tighter_limit(mixed, kind, column, value, fault):
    audit = audit_of(*mixed)
    (audit.fleet | audit.stops)[kind][column] = value
    if fault is None:
        audit.stops[kind]["open"], fault = value[:-1] + "0", "is closed"
    assert any(fault in text for text in audit.faults())


def test_sheets_and_page_give_times_and_loads_and_are_drawn_again_alike(mixed, tmp_path):
    _, out = mixed
    sheet = (out / "drivers/cheapest/plan-1-truck-1-trip-2.html").read_text("utf-8")
    trips = json.loads((out / "plan.json").read_bytes())["strategies"]["cheapest"]["plans"][0][
        "trips"
    ]
    hours, minutes = divmod(round(trips[1]["leaves"]) % 1440, 60)
    assert f"Leave at <b>{hours:02}:{minutes:02}</b>" in sheet
    sheets = "".join(x.read_text("utf-8") for x in (out / "drivers/cheapest").glob("*.html"))
    assert sheets.count("<h1>") == len(trips)
    assert "Planned for 12 t, 3 m high" in sheets
    assert "must start between 23:30 and 00:10" in sheets
    page = (out / "map.html").read_text("utf-8")
    assert ": 4 to &lt;b&gt;Low&lt;/b&gt; &amp; narrow" in page
    hazvrp_geo.load(out).save(tmp_path)
    for name in ("routes.geojson", "rota.csv", "drivers/cheapest/plan-1-truck-1-trip-2.html"):
        assert (tmp_path / name).read_bytes() == (out / name).read_bytes()


def test_a_leg_that_is_driven_thrice_counts_thrice(town):
    once = cheapest(study_of(one_road(town, a=10), capacity=10))
    town.stops[1] = (*town.stops[1][:-1], 25)
    fleet = "type,depot,count,capacity,reload_minutes\nsemi,depot,1,10,5"
    found = hazvrp_geo.plan(study_of(town, fleet, split=True, strategies=())).summary["strategies"]
    measures = "cost", "length_km", "societal_risk", "max_individual_risk", "most_exposed_risk"
    for own in found.values():
        assert sorted(x["loads"] for x in own["plans"][0]["trips"]) == [[5], [10], [10]]
        for measure in (*measures, "worst_stretch_people"):
            assert own[measure] == pytest.approx(3 * once[measure], rel=1e-5)
    assert found["link_game"]["critical_links"][0]["use"] == pytest.approx(6)


@pytest.mark.parametrize("reload", ["", "0"])
def test_a_fleet_of_like_trucks_costs_what_a_capacity_does(town, reload):
    town.grid(4)
    rng = np.random.default_rng(1)
    for number, place in enumerate(rng.permutation(16)[:11].tolist()):
        point = 500 * (place // 4), 500 * (place % 4)
        town.stop(f"s{number}" if number else "depot", point, rng.integers(1, 6) * bool(number))
    fleet = f"type,depot,count,capacity,reload_minutes\nsemi,depot,9,10,{reload}"
    today = cheapest(study_of(town, capacity=10))["cost"]
    assert cheapest(study_of(town, fleet))["cost"] == pytest.approx(today, rel=1e-4)


@pytest.mark.parametrize("limit", ["shift", "window"])
def test_a_quicker_legal_path_is_driven_when_the_link_is_too_slow(town, limit):
    town.way((0, 0), (0, 3000), (2000, 3000), (2000, 0), tags={"maxspeed": "50"})
    town.way((0, 0), (2000, 0), tags={"highway": "residential", "maxspeed": "30"})
    town.stop("depot", (0, 0))
    town.stop("a", (2000, 0))
    links = hazvrp_geo.matrices(study_of(town)).links
    assert (links.length_km[0, 1], links.minutes[0, 1] > 9) == (pytest.approx(8, 0.01), True)

    def study(minutes):
        if limit == "shift":
            return study_of(town, capacity=10, shift_minutes=minutes + 12, strategies=())
        return study_of(town, ONE_TRUCK, {"close": {"a": f"00:{minutes:02}"}}, strategies=())

    found = hazvrp_geo.plan(study(6)).summary["strategies"]
    assert found["cheapest"]["length_km"] == pytest.approx(10, 0.01)
    assert max(x["length_km"] for own in found.values() for x in own["plans"]) < 10.1
    with pytest.raises(InputError, match=r"'a'.*(at least [89]|arrives at 00:0[45])"):
        hazvrp_geo.plan(study(-5 if limit == "shift" else 3))


def test_a_type_that_is_cut_off_serves_only_its_own_side(town):
    town.way((0, 0), (2000, 0))
    town.way((2000, 0), (4000, 0), tags={"maxweight": "18"})
    town.way((4000, 0), (6000, 0))
    town.way((6000, 0), (8000, 0), tags={"maxweight": "18"})
    for name, east_m in {"west": 0, "a": 1000, "b": 5000, "east": 5500, "far": 8000}.items():
        town.stop(name, (east_m, 0), int(len(name) == 1))
    fleet = "type,depot,count,capacity,weight_t\n" + "\n".join(
        ["semi,west,1,9,", "semi,east,1,9,", "semi,far,1,9,", "van,far,1,9,12"]
    )
    study = study_of(town, fleet, strategies="road_game")
    summary = hazvrp_geo.plan(study, out=town.folder / "out").summary
    assert audit_of(study, town.folder / "out").faults() == []
    (plan,) = summary["strategies"]["cheapest"]["plans"]
    assert [x["depot"] for x in plan["trips"]] == ["west", "east"]
    assert any("'semi' is used from 'far'" in text for text in summary["warnings"])


def test_a_stop_that_no_fitting_truck_can_reach_is_named_or_skipped(town):
    town.way((0, 0), (2000, 0))
    town.way((2000, 0), (4000, 0), tags={"maxweight": "18"})
    for name, east_m in {"depot": 0, "far": 4000, "near": 1000}.items():
        town.stop(name, (east_m, 0))
    fleet = "type,depot,count,capacity,weight_t\nsemi,depot,1,9,\nvan,depot,1,9,12"
    columns = {"types": {"far": "semi"}}
    with pytest.raises(InputError, match=r"stop 'far' .*'semi': no legal road.*'van': it is not"):
        cheapest(study_of(town, fleet, columns))
    summary = hazvrp_geo.plan(study_of(town, fleet, columns, skip_unreachable=True)).summary
    assert [stop["id"] for stop in summary["left_out"]] == ["far"]
    assert summary["strategies"]["cheapest"]["plans"][0]["routes"] == [["near"]]


def test_a_large_truck_stops_on_the_nearest_road_that_it_may_use(town):
    town.way((0, 0), (2000, 0), (3000, 0))
    town.way((2000, 0), (2000, 100), tags={"maxweight": "18"})
    town.stop("depot", (0, 0))
    town.stop("a", (2000, 90), 8)
    fleet = "type,depot,count,capacity,weight_t\nsemi,depot,1,9,\nvan,depot,1,2,12"
    summary = hazvrp_geo.plan(study_of(town, fleet)).summary
    assert summary["strategies"]["cheapest"]["length_km"] == pytest.approx(4, abs=0.01)
    assert any("'a' from 90 m away" in text for text in summary["warnings"])


HOURS = "type,depot,count,capacity,start,end,reload_minutes\nsemi,depot,1,10,06:00,"


@pytest.mark.parametrize(
    ("fleet", "columns", "message"),
    [
        (ONE_TRUCK, {}, r"leaves out stop '[ab]'.*binds is the trucks' capacity"),
        (HOURS + "06:30,30", {}, r"leaves out stop '[ab]'.*binds is the trucks' working hours"),
        (HOURS + "06:10,30", {}, r"'b' cannot be served in time: 'semi' is back at 06:1"),
        (HOURS + ",30", {"close": {"a": "06:20", "b": "06:20"}}, r"'[ab]'.*the stops' windows"),
        (HOURS + ",30", {"close": {"b": "05:00"}}, r"of stop 'b' lies outside .*from 06:00"),
        (HOURS + ",30", {"demand_sd": {"a": 3}}, r"'a' has a demand of 6 \(10.9.* 95%.*--split"),
        (HOURS + ",30", {"types": {"a": "rigid"}}, r"'a' has 'rigid' among .* only 'semi'"),
        (ONE_TRUCK.replace(",depot,1", ",yard,1"), {}, r"depot 'yard', but .*stops.csv has no"),
        (
            ONE_TRUCK.replace("ty\n", "ty,height_m\n") + ",380",
            {},
            r"fleet.csv.* 2 \(semi\): height",
        ),
    ],
)
def test_a_refusal_names_the_stops_and_the_limit(town, fleet, columns, message):
    with pytest.raises(InputError, match=message):
        cheapest(study_of(one_road(town, a=6, b=6), fleet, columns))


def test_windows_need_no_fleet_file(town):
    columns = {"open": {"a": "09:00", "b": "08:00"}, "close": {"a": "09:10", "b": "08:10"}}
    (plan,) = cheapest(study_of(one_road(town, a=1, b=1), None, columns, capacity=10))["plans"]
    assert plan["routes"] == [["b", "a"]]
    assert plan["trips"][0]["starts"] == pytest.approx([490, 540])


def test_a_timetable_keeps_to_the_hours_for_which_timed_bans_were_read(town):
    one_road(town, a=1)
    study = study_of(town, ONE_TRUCK, delivery_hours="Mo-Fr 07:30-18:00; Sa 08:00-12:00")
    assert cheapest(study)["plans"][0]["trips"][0]["leaves"] == pytest.approx(450)
    with pytest.raises(InputError, match="'semi' lie outside --delivery-hours"):
        cheapest(study_of(town, HOURS + "07:00,", delivery_hours="08:00-18:00"))


def test_names_match_whatever_their_case_and_however_accents_are_stored(town):
    fleet = "type,depot,count,capacity\nsemi,DEPOT,1,10\nCamio\u0301n,Depot,1,5"
    study = study_of(one_road(town, a=1), fleet, {"types": {"a": "cami\u00f3n"}})
    (trip,) = cheapest(study)["plans"][0]["trips"]
    assert (trip["capacity"], trip["depot"]) == (5, "depot")
