"""Saved results open again, or say clearly why not."""

import json
import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import hazvrp_geo
from hazvrp_geo import InputError, load, redraw
from hazvrp_geo.io.folder import MANIFEST
from tests.maps.awkward import awkward_town

FORMAT_1 = Path(__file__).with_name("format_1")


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != MANIFEST)
    return {path.relative_to(folder): path.read_bytes() for path in files}


def edit_summary(folder, change):
    summary = json.loads((folder / "plan.json").read_bytes())
    change(summary)
    (folder / "plan.json").write_text(json.dumps(summary))


def delete_rows(folder, table, where):
    with closing(sqlite3.connect(folder / "plan.gpkg")) as database, database:
        database.execute(f"DELETE FROM {table} WHERE {where}")


def test_load_returns_what_was_saved(saved):
    result, out = saved
    loaded = load(str(out))
    assert loaded.summary == result.summary
    assert loaded.layers.keys() == result.layers.keys()
    for name, layer in result.layers.items():
        assert loaded.layers[name].to_dict("records") == layer.to_dict("records"), name
    assert loaded.rasters.keys() == result.rasters.keys()
    for name, raster in result.rasters.items():
        np.testing.assert_array_equal(loaded.rasters[name].values, raster.values)
        assert loaded.rasters[name].grid.bounds_m == raster.grid.bounds_m


def test_optional_layers_rasters_and_lists_come_back(saved, tmp_path):
    result = saved[0]
    extra = result.layers["stops"].iloc[:2].assign(trucks=[["a", "b"], []], note=["[1]", "x"])
    wider = replace(
        result,
        layers=result.layers | {"extra": extra},
        rasters=result.rasters | {"another": result.rasters["population"]},
    )
    loaded = load(wider.save(tmp_path))
    assert loaded.layers["extra"].to_dict("records") == extra.to_dict("records")
    assert list(loaded.rasters) == list(wider.rasters)


def test_map_command_restores_the_same_page_and_touches_nothing_else(folder, hazvrp):
    before, listed = contents(folder), json.loads((folder / MANIFEST).read_bytes())["files"]
    (folder / "map.html").unlink()
    status, printed = hazvrp("map", folder)
    assert (status, printed) == (0, f"Open {folder / 'map.html'}.\n")
    assert contents(folder) == before
    assert json.loads((folder / MANIFEST).read_bytes())["files"] == listed


def test_an_edited_page_is_kept(folder):
    (folder / "map.html").write_text("my notes")
    with pytest.warns(UserWarning, match="map.kept-1.html"):
        redraw(folder)
    assert (folder / "map.kept-1.html").read_text() == "my notes"


def test_with_two_studies_the_map_stays_what_it_was(folder, tmp_path):
    plan_page = (folder / "map.html").read_bytes()
    hazvrp_geo.risk(awkward_town(tmp_path / "inputs").study(radius_m=150), out=folder)
    risk_page = (folder / "map.html").read_bytes()
    assert redraw(folder).read_bytes() == risk_page != plan_page
    assert redraw(folder, kind="plan").read_bytes() == plan_page
    assert load(folder).summary["kind"] == "plan"
    assert load(folder, kind="risk").summary["model"]["radius_m"] == 150


def cut_short(path):
    path.write_bytes(path.read_bytes()[:300])


RASTER = "plan_rasters/population.tif"
DAMAGE = {
    "does not exist": shutil.rmtree,
    "holds no plan.json or risk.json": lambda x: (x / "plan.json").unlink(),
    "plan.gpkg is missing": lambda x: (x / "plan.gpkg").unlink(),
    "population.tif is missing": lambda x: (x / RASTER).unlink(),
    "plan.json is damaged": lambda x: cut_short(x / "plan.json"),
    "plan.json is damaged: list": lambda x: (x / "plan.json").write_text("[]"),
    "plan.gpkg is damaged": lambda x: cut_short(x / "plan.gpkg"),
    "population.tif is damaged": lambda x: cut_short(x / RASTER),
    "format 2.*Upgrade": lambda x: edit_summary(x, lambda s: s.update(format=2)),
    "plan.json or plan.gpkg is damaged": lambda x: edit_summary(x, lambda s: s.pop("rota")),
    "not from the same run": lambda x: edit_summary(x, lambda s: s["settings"].update(seed=1)),
    "layer roads were removed": lambda x: delete_rows(x, "roads", "segment = 1"),
    "layer routes has": lambda x: delete_rows(x, "routes", "fid = 1"),
    "layer road_use lacks": lambda x: delete_rows(x, "road_use", "fid = 1"),
}


@pytest.mark.parametrize("message", DAMAGE)
def test_a_bad_folder_is_refused_and_left_alone(folder, message):
    DAMAGE[message](folder)
    before = contents(folder)
    with pytest.raises(InputError, match=message):
        redraw(folder)
    assert contents(folder) == before


def test_map_command_refuses_bad_input(folder, hazvrp):
    for arguments, words in (
        ([folder / "plan.json"], "is not a folder"),
        ([folder, "--kind", "risk"], "holds no risk.json"),
        ([folder, "--kind", "solve"], "must be plan or risk"),
    ):
        status, printed = hazvrp("map", *arguments)
        assert status == 2
        assert words in printed


@pytest.mark.parametrize("kind", ["plan", "risk"])
def test_results_of_format_1_still_open(tmp_path, kind):
    """The folder stands for users' saved results, so it must never be written afresh."""
    folder = shutil.copytree(FORMAT_1, tmp_path / "old")
    assert load(folder, kind=kind).layers["roads"]["length_km"].sum() == pytest.approx(7, abs=0.01)
    page = redraw(folder, kind=kind).read_text(encoding="utf-8")
    assert "Cross Road" in page
    assert ("Against today’s routes" in page) == (kind == "plan")


def test_an_order_of_format_1_still_opens(tmp_path):
    folder = shutil.copytree(FORMAT_1, tmp_path / "old")
    order = load(folder, kind="designation")
    assert {each["name"] for each in order.summary["sections"]} == {"High Street", "School Road"}
    assert set(order.layers["order"]["name"]) >= {"High Street", "School Road"}
    assert "This order cuts harm by 68%" in redraw(folder, kind="designation").read_text("utf-8")
