"""What release 0.2.1 saved still opens. The sample stands for users' files: never write it anew."""

import shutil
from pathlib import Path

import pytest

from hazvrp_geo import Study, designate, load, redraw, to_folium
from tests.hazvrp_geo.workbench.user import figures, serving


@pytest.fixture
def saved(tmp_path):
    return shutil.copytree(Path(__file__).parent / "data" / "release-0.2.1", tmp_path / "saved")


@pytest.mark.parametrize(
    ("folder", "words"),
    [("plan", "Against today’s routes"), ("order", "This order cuts harm by 69%")],
)
def test_results_open_whole_and_can_be_drawn_and_saved(saved, folder, words):
    result = load(saved / folder)
    assert {path.stem for path in (saved / folder).glob("*_rasters/*")} == set(result.rasters)
    assert words in redraw(saved / folder).read_text(encoding="utf-8")
    assert "Bypass" in to_folium(result).get_root().render()
    assert load(result.save(saved / "again")).summary == result.summary


def test_a_saved_order_scores_as_it_did(saved):
    files = {"roads": "roads.osm", "population": "people.tif", "stops": "stops.csv"}
    inputs = {setting: saved / "inputs" / name for setting, name in files.items()}
    study = Study(
        **inputs, order=saved / "order" / "order.geojson", incident_rate=1e-6, through_trips=10
    )
    now, then = (
        designate(study).summary["cases"]["order"],
        load(saved / "order").summary["cases"]["order"],
    )
    for name in ("cost", "length_km", "societal_risk", "against_km"):
        assert now[name] == pytest.approx(then[name]), name
    assert now["harm"] == pytest.approx(then["harm"], abs=0.005)


def test_scenarios_open_and_compare(saved):
    with serving(saved) as user:
        assert user.call("list_scenarios")["faults"] == []
        ids = user.scenarios()
        assert list(ids) == ["Plan", "Bypass closed", "Bans", "School Road open"]
        for first, second in (("Plan", "Bypass closed"), ("Bans", "School Road open")):
            (both,) = user.answers("compare", first=ids[first], second=ids[second])
            assert both["comparison"]["people"]["worse"] != "0"
        draft = user.call("open_scenario", id=ids["Bans"])["draft"]
        assert figures(user.answers("run", draft=draft)[-1])["length_km"] == pytest.approx(
            17.2, abs=0.1
        )
