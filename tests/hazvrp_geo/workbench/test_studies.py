"""Setting up, running and amending a study, through the server."""

import io
import json
import zipfile
from dataclasses import fields

import pytest
import shapely

import hazvrp_geo
from data_pipeline.stops import read_stops
from hazvrp_geo import Study
from hazvrp_geo.workbench.draft import Draft
from hazvrp_geo.workbench.files import Files
from hazvrp_geo.workbench.form import UNFOLDED, describe_form
from hazvrp_geo.workbench.intake import draft_of
from hazvrp_geo.workbench.stops import stop_rows, write_stops
from hazvrp_geo.workbench.studies import study_of
from tests.hazvrp_geo.orders.towns import drawn
from tests.hazvrp_geo.workbench.user import EMPTY, figures, point, with_settings, zone

FIGURES = ("cost", "length_km", "societal_risk", "most_exposed_risk")


def unpacked(response, folder):
    zipfile.ZipFile(io.BytesIO(response.content)).extractall(folder)
    return folder


def test_the_form_has_every_setting_but_the_download_addresses():
    offered = {each["name"]: each for each in describe_form()["fields"]}
    assert list(offered) == [x.name for x in fields(Study) if not x.name.endswith("_url")]
    assert {name for names in UNFOLDED.values() for name in names} <= offered.keys()
    assert "lpg" in offered["material"]["options"]
    assert (offered["fleet"]["files"], offered["budget"]["default"]) == (True, "15%")


def test_a_study_passes_through_the_page_unchanged(bypassed, tmp_path):
    study = bypassed.study(
        budget=1 / 3,
        class_rate={"motorway": 1e-7, "primary": 2e-7},
        close_way=[2, 3],
        strategies="least_risk,cheapest",
        trailer=False,
        delivery_hours="Mo,We 06:00-18:00",
        crs=25832,
        day_population="worldpop",
    )
    files = Files(tmp_path)
    sent = json.loads(json.dumps(draft_of(study, files).to_json()))
    assert study_of(Draft.from_json(sent), files, Study()) == study


def test_editing_stops_keeps_all_their_columns(tmp_path):
    (tmp_path / "given.csv").write_text(
        "id;name;lat;lon;demand;service_minutes;trips;open;close;demand_sd;types\n"
        "007;=Süd;48,1234567;9,1;1.234,5;12,5;3;22:00;05:30;100;rigid\n"
        "depot;Yard;48,2;9,2;0;;;;;;\n"
        "b;B;48,3;9,3;2;;0;08:00;;;\n",
        encoding="utf-8",
    )
    given = read_stops(tmp_path / "given.csv")
    write_stops(tmp_path / "edited.csv", stop_rows(given))
    again = read_stops(tmp_path / "edited.csv")
    assert (again.terms, again.ids, again.names) == (given.terms, given.ids, given.names)
    assert stop_rows(again) == stop_rows(given)
    assert (again.demands[1], again.service_minutes[1], again.trips[2]) == (1234.5, 12.5, 0)


def test_a_file_that_shows_no_purpose_is_asked_about(user, tmp_path):
    (tmp_path / "list.csv").write_text("name,wkt\nA,POINT (9 48)")
    (unplaced,) = user.drop(tmp_path / "list.csv")["unplaced"]
    assert "districts" in unplaced["settings"]
    assert "roads" not in unplaced["settings"]


def test_an_order_takes_one_polygon_as_its_boundary(user, bypassed, tmp_path):
    def areas(name, /, *boxes, **properties):
        features = [
            {"type": "Feature", "properties": properties, "geometry": zone(bypassed, *box)}
            for box in boxes
        ]
        (tmp_path / name).write_text(
            json.dumps({"type": "FeatureCollection", "features": features})
        )
        return tmp_path / name

    def placed(path, draft):
        taken = user.drop(path, draft=draft)
        new = [name for name, x in taken["draft"]["settings"].items() if path.name in x[0]]
        assert len(new) + len(taken["unplaced"]) == 1
        return new

    order, west, east = EMPTY | {"question": "designate"}, (0, 0, 9, 9), (20, 0, 29, 9)
    town = areas("Gemeinde.geojson", west, name="Town")
    assert placed(town, order) == ["boundary"]
    assert placed(town, EMPTY) == []
    assert placed(areas("avoid.geojson", west), order) == ["avoid"]
    assert placed(areas("two.geojson", west, east), order) == []
    assert placed(areas("draft.geojson", west, rule="ban"), order) == []
    assert placed(areas("park.geojson", east), user.drop(town, draft=order)["draft"]) == []
    (tmp_path / "counts.csv").write_text("from_lat,from_lon,to_lat,to_lon,trips\n48,9,48,9.1,5")
    assert placed(tmp_path / "counts.csv", order) == ["shipments"]


def test_each_question_has_its_demo_and_no_help_names_a_flag(user):
    start = user.call("start")
    assert start["demo"]["question"] == "plan"
    assert start["orderDemo"]["question"] == "designate"
    assert {"boundary", "shipments"} <= start["orderDemo"]["settings"].keys()
    assert start["unfolded"]["designate"][0] == "boundary"
    assert "stops" not in start["unfolded"]["designate"]
    assert [field["name"] for field in start["fields"] if "--" in field["help"]] == []


def test_errors_name_their_field_and_no_folder(user, draft, tmp_path):
    checked = user.call("check", draft=with_settings(draft, budget="lots", weight_t="0"))
    assert [each["field"] for each in checked["problems"]] == ["budget", "weight_t"]
    problem = user.problem("run", draft=with_settings(draft, capacity=""))
    assert problem["field"] == "capacity"
    assert "--" not in problem["message"]
    (tmp_path / "stops.csv").write_text("id,lat,lon,demand\ndepot,48,9,0\na,48,9,-1")
    problem = user.problem("run", draft=user.drop(tmp_path / "stops.csv", draft=draft)["draft"])
    assert problem["field"] == "stops"
    assert problem["message"].startswith("stops.csv, line 3")


def test_a_closure_is_previewed_and_then_run_against_a_fixed_baseline(user, draft, bypassed):
    settings = {"empty_factor": "0.3", "budget": "50%", "max_plans": "1"}
    draft = with_settings(draft, strategies="people_game", **settings)
    (first,) = user.answers("run", draft=draft)
    closed = user.change(draft, "close", point(bypassed, 1500, 700))
    assert closed["changes"][0]["name"] == "Bypass"
    preview, final = user.answers("run", draft=closed)
    assert (preview["preview"], final["preview"]) == (True, False)
    assert figures(preview) == pytest.approx(figures(final))
    before = {row["name"]: row["values"][0] for row in final["comparison"]["rows"]}
    assert before == figures(first)

    # Both are held against the product's own answers, with the whole way closed.
    town = hazvrp_geo.prepare(bypassed.study(strategies="people_game", **settings))
    results = [hazvrp_geo.plan(x).summary for x in (town, town.what_if(close_way=[3]))]
    old, new = (each["strategies"]["people_game"] for each in results)
    assert new["length_km"] > old["length_km"] + 1
    assert [figures(final)[x] for x in FIGURES] == pytest.approx([new[x] for x in FIGURES])
    assert int(first["comparison"]["people"]["better"].replace(",", "")) == pytest.approx(
        old["people_better_off"], rel=0.005
    )
    change = float(first["comparison"]["tiles"][0]["text"].replace("−", "-").rstrip("%")) / 100
    cheapest = results[0]["strategies"]["cheapest"]
    assert 1 + change == pytest.approx(
        old["most_exposed_risk"] / cheapest["most_exposed_risk"], abs=0.006
    )


def test_a_fleet_is_previewed_from_its_last_trips(user, draft, bypassed, tmp_path):
    (tmp_path / "fleet.csv").write_text("type,depot,count,capacity\nvan,depot,1,0.5\nbig,depot,1,9")
    draft = user.drop(tmp_path / "fleet.csv", draft=draft)["draft"]
    closed = user.change(draft, "close", zone(bypassed, 2900, 1300, 3100, 1500))
    preview, final = user.answers("run", draft=closed)
    assert figures(preview) == pytest.approx(figures(final), rel=0.01)


def test_a_closure_that_cuts_a_stop_off_is_explained(user, draft, bypassed):
    closed = user.change(draft, "close", zone(bypassed, 2900, -3000, 3100, 3000))
    assert "east" in user.problem("run", draft=closed)["message"]
    nowhere = point(bypassed, 3000, 700)
    assert (
        "no road" in user.refusal("change", draft=draft, action="close", place=nowhere)["message"]
    )


def test_an_amended_order_gives_the_same_figures_on_the_command_line(
    user, draft, bypassed, hazvrp, tmp_path
):
    draft = with_settings(draft, form="bans") | {"question": "designate"}
    (designed,) = user.answers("run", draft=draft)
    assert len(designed["drawing"]["order"]) == 1

    both = user.change(draft, "add", point(bypassed, 1500, 700))
    assert both["changes"][0]["name"].startswith("Bypass, from ")
    preview, final = user.answers("run", draft=both)
    assert figures(preview) == pytest.approx(figures(final))
    assert figures(final)["length_km"] > figures(designed)["length_km"] + 1
    assert user.answers("run", draft=both | {"order": None}) == [final]
    folder = unpacked(user.download(both, "study"), tmp_path / "out")
    assert hazvrp("designate", folder / "study.toml", "--out", folder / "results")[0] == 0
    case = json.loads((folder / "results" / "designation.json").read_bytes())["cases"]["order"]
    assert [figures(final)[x] for x in FIGURES] == [case[x] for x in FIGURES]

    # With its one ban taken out, the order is not designed afresh: it binds nobody.
    lifted = user.change(draft, "remove", point(bypassed, 3000, 0))
    preview, final = user.answers("run", draft=lifted, against="reference")
    assert figures(preview) == pytest.approx(figures(final))
    assert [tile["text"] for tile in final["comparison"]["tiles"]] == ["0%"] * 3
    assert final["drawing"]["order"] == []


def test_an_amended_order_still_binds_through_traffic_alone(user, bypassed):
    bypassed.stop("inside", (6100, 0))
    area = shapely.box(-250, -3000, 6250, 3000), {"rule": "boundary", "binds": "through"}
    order = drawn(bypassed, "order", (shapely.Point(1500, 0), {}), area)
    draft = user.drop(*bypassed.files().values(), order)["draft"] | {"question": "designate"}
    both = user.change(draft, "add", point(bypassed, 1500, 700))
    preview, final = user.answers("run", draft=both)
    assert figures(preview) == pytest.approx(figures(final))
    ring_road_km, high_street_km = 1 + 2 * (3**2 + 2.4**2) ** 0.5, 6.6
    assert figures(final)["length_km"] == pytest.approx(2 * (ring_road_km + high_street_km), 1e-3)


def test_a_network_can_be_moved_to_another_road(user, draft, bypassed):
    draft = draft | {"question": "designate"}
    moved = user.change(draft, "remove", zone(bypassed, 200, 200, 5800, 1500))
    moved = user.change(moved, "add", zone(bypassed, 2900, -2500, 3100, -2300))
    moved = user.change(moved, "close", point(bypassed, 3000, 0))
    preview, final = user.answers("run", draft=moved)
    # The closure changes how many count as most exposed in its own run, but not in the changes.
    assert figures(preview)["most_exposed_people"] != figures(final)["most_exposed_people"]
    for part in ("tiles", "people"):
        assert preview["comparison"][part] == final["comparison"][part]
    assert figures(final)["length_km"] == pytest.approx(2 * (1 + 2 * (3**2 + 2.4**2) ** 0.5), 1e-3)
    again = point(bypassed, 1500, -1200)
    assert "already" in user.refusal("change", draft=moved, action="add", place=again)["message"]


def test_a_click_closes_both_carriageways(user, town):
    avenue = {"name": "Avenue", "oneway": "yes"}
    town.way((0, 0), (400, 0), tags=avenue)
    town.way((400, 40), (0, 40), tags=avenue)
    town.way((0, 0), (0, 40), (0, 400), (400, 400), (400, 40), (400, 0))
    town.stop("depot", (0, 400))
    town.stop("a", (400, 400))
    draft = with_settings(user.drop(*town.files().values())["draft"], capacity="1")
    (change,) = user.change(draft, "close", point(town, 200, 0))["changes"]
    assert len(change["shape"]["coordinates"]) == 2


def test_a_risk_study_and_its_downloads(user, draft, tmp_path):
    draft = draft | {"question": "risk"}
    (view,) = user.answers("run", draft=draft)
    assert view["streets"][0][0] == "High Street"
    assert "Wo ein Tankwagen" in user.download(draft, "report", language="de").text
    assert "Where a tanker" in user.download(draft, "report").text
    assert user.refusal("download", draft=draft, what="report", language="../de")
    assert 'content="risk"' in user.download(draft, "report").text
    assert (unpacked(user.download(draft, "gis"), tmp_path / "out") / "risk.gpkg").is_file()
    (tmp_path / "study.zip").write_bytes(user.download(draft, "study").content)
    assert user.drop(tmp_path / "study.zip", draft=EMPTY)["draft"] == draft
