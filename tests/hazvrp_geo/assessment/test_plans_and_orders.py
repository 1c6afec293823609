"""Plans and orders are judged by the same code, and say what they rest on."""

import shutil

import numpy as np
import pytest
import shapely

from hazvrp_geo import InputError, Study, designate, matrices, plan, prepare, risk
from tests.hazvrp_geo.orders.towns import SETTINGS, drawn, line_on, names, shipments, three_ways

OF_THE_SEARCH = {
    "plans",
    "estimated_gap",
    "history",
    "trade_off",
    "before_thinning",
    "best_single_plan",
}


@pytest.fixture
def delivery(town):
    three_ways(town)
    town.stop("depot", (-3500, 0))
    town.stop("east", (3500, 0))
    return town


def numbers(value):
    if isinstance(value, dict):
        return [number for _, item in sorted(value.items()) for number in numbers(item)]
    return (
        [number for item in value for number in numbers(item)]
        if isinstance(value, list)
        else [value]
    )


def assumptions(result):
    return {row["name"]: (row["value"], row["source"]) for row in result.summary["assumptions"]}


def test_a_plan_and_an_order_with_the_same_traffic_get_the_same_figures(delivery):
    yearly = {"rounds_per_year": 250, "lethal_radius_m": 100, "lethal_share": 0.3}
    study = delivery.study(**SETTINGS, **yearly, empty_factor=0.4, strategies="least_risk")
    planned, ordered = plan(study), designate(study)
    assert "Bypass" in names(ordered)
    for strategy, case in (("cheapest", "today"), ("least_risk", "order")):
        expected, found = planned.summary["strategies"][strategy], ordered.summary["cases"][case]
        assert found["worse_than_today"] == expected.pop("worse_than_cheapest")
        assert {"fn_curve", "annual", "fatality", "people_at_high_risk"} <= expected.keys()
        for name in expected.keys() - OF_THE_SEARCH:
            assert numbers(found[name]) == pytest.approx(numbers(expected[name])), name
        for raster in ("individual_risk", "fatality_risk"):
            pair = planned.rasters[f"{raster}_{strategy}"], ordered.rasters[f"{raster}_{case}"]
            np.testing.assert_allclose(pair[0].values, pair[1].values, rtol=1e-5, atol=1e-15)
    for name in ("sensitivity", "most_exposed_places", "exposing_roads", "most_exposed_people"):
        assert numbers(ordered.summary[name]) == pytest.approx(numbers(planned.summary[name])), name


def test_the_flat_rate_limit_binds_an_order_as_it_binds_a_plan(town):
    """The motorway passes more people, and looks safer only by its low rate."""
    town.way((0, 0), (3000, 0), (6000, 0), tags={"name": "Street", "maxspeed": "80"})
    town.way(
        (0, 0),
        (3000, 1500),
        (6000, 0),
        tags={"highway": "motorway", "oneway": "no", "maxspeed": "50"},
    )
    town.density = lambda x, y: 1000.0 + 1000 * (y > 500)
    town.stop("depot", (0, 0))
    town.stop("a", (6000, 0))
    settings = {"radius_m": 300, "budget": 1}
    assert designate(town.study(**settings, form="bans")).summary["sections"] == []
    ban = drawn(town, "ban", (shapely.LineString([(0, 5), (6000, 5)]), {"rule": "no_through"}))
    summary = designate(town.study(**settings, order=ban)).summary
    assert summary["cases"]["order"]["harm"] < 1 < summary["cases"]["order"]["flat_rate_risk_ratio"]
    assert summary["warning_codes"][0]["code"] == "limits_broken"
    assert "with one rate on all roads" in summary["doubts"][0]


def test_an_order_refuses_a_fleet_and_other_results_list_only_what_they_use(delivery):
    fleet = delivery.folder / "fleet.csv"
    fleet.write_text("type,depot,count,capacity,weight_t\nbig,depot,1,10,40\nsmall,depot,1,5,18")
    yearly = {"rounds_per_year": 250, "lethal_radius_m": 100, "lethal_share": 0.3}
    study = delivery.study(fleet=fleet, capacity=None, **yearly)
    with pytest.raises(InputError, match=r"fleet\.csv: .*Leave out --fleet"):
        designate(study)
    for result in (matrices(study), risk(prepare(study))):
        rows = assumptions(result)
        assert "18 t" in rows["Vehicle"][0]
        assert "40 t" not in rows["Vehicle"][0]
        assert result.summary["model"]["truck"]["weight_t"] == 18
        assert ("Deaths in an incident" in rows) == (result.summary["kind"] == "risk")
        assert "may rise" not in str(rows)
    assert "fleet" not in str(assumptions(risk(study))["Vehicle"])


def test_each_load_has_its_own_assumptions(delivery):
    delivery.stops = []
    ends = ",".join(map(str, [*delivery.lon_lat(-3500, 0)[::-1], *delivery.lon_lat(3500, 0)[::-1]]))
    heading = "from_lat,from_lon,to_lat,to_lon,trips,material"
    listed = shipments(delivery, f"{ends},1,petrol", f"{ends},1,lpg", heading=heading)
    rows = assumptions(designate(delivery.study(shipments=listed, material="lpg", radius_m=300)))
    assert rows["Impact radius"][0] == "800 m for petrol"
    assert "guide 128" in rows["Impact radius"][1]
    assert rows["Impact radius of LPG"] == ("300 m for LPG", "set by the user")
    assert "categories B" in rows["Tunnels of LPG"][0]
    assert "Return legs" not in rows


def test_a_trace_of_chlorine_changes_no_count_of_people(delivery):
    order = drawn(
        delivery, "bans", *(line_on(road, "no_through") for road in ("High Street", "School Road"))
    )
    found = []
    for trips in ("0", "0.000001"):
        listed = shipments(delivery, f"trace,depot,east,{trips},chlorine")
        summary = designate(
            delivery.study(
                shipments=listed, order=order, boundary=delivery.folder / "boundary.geojson"
            )
        ).summary
        case = summary["cases"]["order"]
        counts = [case[name] for name in case if name.startswith("people_")]
        counts.append(summary["cases"]["today"]["corridor_people"])
        found.append(
            [summary["most_exposed_people"], summary["sides"]["inside"]["people"], *counts]
        )
    assert len(summary["model"]["loads"]) == 2
    assert found[1] == pytest.approx(found[0], rel=0.02, abs=1)


def test_people_at_high_risk_are_counted_against_the_baselines_most_exposed(town):
    """Both roads have the same neighbours, so the order only moves the high risk to others."""
    town.way((0, 0), (0, 1000), (9000, 1000), (9000, 0), tags={"name": "North"})
    town.way((0, 0), (0, -1010), (9000, -1010), (9000, 0), tags={"name": "South"})
    town.density = lambda x, y: 1000.0 * (np.abs(x - 4500) < 3000)
    town.stop("depot", (0, 0))
    town.stop("a", (9000, 0))
    ban = drawn(
        town, "ban", (shapely.LineString([(100, 1005), (8900, 1005)]), {"rule": "no_through"})
    )
    summary = designate(town.study(radius_m=400, order=ban, exposed_share=0.3)).summary
    today, order = summary["cases"]["today"], summary["cases"]["order"]
    assert today["corridor_people"] == pytest.approx(6 * 0.8 * 1000, rel=0.03)
    assert today["people_at_high_risk"] == pytest.approx(summary["most_exposed_people"], rel=0.1)
    assert today["people_newly_at_high_risk"] == 0
    assert order["people_newly_at_high_risk"] == order["people_at_high_risk"]
    assert order["people_at_high_risk"] == pytest.approx(today["people_at_high_risk"], rel=0.15)


def test_a_prepared_town_takes_a_shipment_far_from_its_stops(town):
    town.way((0, 0), (2000, 0))
    town.way((2000, 0), (40_000, 0))
    town.way((40_000, 0), (62_000, 0))
    town.stop("depot", (0, 0))
    town.stop("a", (2000, 0))
    ends = ",".join(map(str, [*town.lon_lat(0, 0)[::-1], *town.lon_lat(62_000, 0)[::-1]]))
    study = town.study(
        shipments=shipments(town, f"{ends},1", heading="from_lat,from_lon,to_lat,to_lon,trips")
    )
    direct, prepared = (designate(given).summary["cases"] for given in (study, prepare(study)))
    assert prepared == direct
    assert direct["today"]["length_km"] == pytest.approx(66, abs=0.1)


def test_a_project_folder_runs_after_it_is_moved(delivery, tmp_path_factory):
    first = plan(delivery.study(strategies="cheapest"), out=delivery.folder / "results" / "first")
    moved = shutil.move(delivery.folder, tmp_path_factory.mktemp("mail") / "project")
    saved = moved / "results" / "first" / "study-used.toml"
    assert 'roads = "../../roads.osm"' in saved.read_text(encoding="utf-8")
    assert plan(Study.from_file(saved)).summary["strategies"] == first.summary["strategies"]
