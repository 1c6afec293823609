"""The command line, and the study file behind it."""

import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from hazvrp_geo import InputError, Study


@pytest.fixture
def drawn(town):
    town.grid(3)
    town.way((4000, 0), (4500, 0), tags={"name": "Island Road"})
    town.stop("depot", (0, 0))
    town.stop("007", (1000, 1000), demand=6, name="[bold]Bond")
    town.stop("NA", (1000, 0), demand=5)
    return town


@pytest.fixture
def refusal(drawn, hazvrp):
    def run(*flags):
        out = drawn.folder / "out"
        status, text = hazvrp("plan", *drawn.flags(), "--capacity", 10, *flags, "--out", out)
        assert status == 2
        assert not out.exists()
        return text

    return run


@pytest.mark.parametrize(
    ("flags", "named"),
    [
        (["--capacity", 5.5], "Stop '007' has a demand of 6"),
        (["--vehicles", 1], "fleet is too small"),
        (["--shift-minutes", 4], "stop '007'"),
        (["--capacity", "nan"], "--capacity"),
        (["--budget", 15], "such as 15%"),
        (["--radius-m", 1e6], "up to 25000"),
        (["--material", "milk"], "petrol, diesel, lpg"),
        (["--tunnel-code", "F"], "no ADR tunnel code"),
        (["--delivery-hours", "mornings"], "06:00-18:00"),
        (["--class-rate", "highway=1"], "like motorway=1e-7"),
        (["--lethal-share", "50%"], "--lethal-radius-m"),
        (["--place", "Atlantis"], "not both"),
        (["--avoid", "absent.gpkg"], "absent.gpkg does not exist"),
    ],
)
def test_bad_settings(refusal, flags, named):
    assert named in refusal(*flags)


@pytest.mark.parametrize(
    ("place", "named"),
    [
        ((4200, 0), "'x' ([red]X) is unreachable: no road for trucks joins Island Road"),
        ((2500, 2500), "'x' ([red]X) at lat 48.02248, lon 9.03352 is 2.1 km from the nearest road"),
        ((900_000, 0), "'x' ([red]X) at lat"),
    ],
)
def test_bad_stops(drawn, refusal, place, named):
    drawn.stop("x", place, name="[red]X")
    assert named in refusal()


def test_swapped_latitude_and_longitude(drawn, refusal):
    drawn.stops = [(stop, name, lon, lat, demand) for stop, name, lat, lon, demand in drawn.stops]
    assert "look swapped" in refusal()


def test_raster_elsewhere(drawn, refusal):
    drawn.raster_bounds = (50_000, 50_000, 52_000, 52_000)
    assert "people.tif miss the roads" in refusal()


def test_study_file_with_flags_over_it_and_its_rerun(drawn, hazvrp):
    drawn.files()
    study, out = drawn.folder / "study.toml", drawn.folder / "out"
    study.write_text(
        'stops = "stops.csv"\nroads = "roads.osm"\npopulation = "people.tif"\ncapacity = 10\n'
        'budget = "30%"\nflammable = true\nclose_way = [1]\n[class_rate]\nprimary = 1e-6\n'
    )
    status, text = hazvrp("plan", study, "--capacity", 11, "--no-flammable", "--out", out)
    assert status == 0
    assert "count people exposed, not deaths" in " ".join(text.split())
    plan = json.loads((out / "plan.json").read_text(encoding="utf-8"))
    assert sorted(plan["strategies"]["cheapest"]["plans"][0]["routes"][0]) == ["007", "NA"]
    assert plan["settings"]["budget"] == 0.3
    assert plan["model"]["incident_rates_per_km"]["primary"] == 1e-6
    assert len(plan["inputs"]["roads"][0]["sha256"]) == 64
    used = Study.from_file(out / "study-used.toml")
    assert used == replace(Study.from_file(study), capacity=11, flammable=False)
    assert hazvrp("plan", "--study", out / "study-used.toml", "--out", out)[0] == 0
    assert json.loads((out / "plan.json").read_text(encoding="utf-8")) == plan


@pytest.mark.parametrize(
    ("line", "named"),
    [("capcity = 1", "capacity"), ("capacity = true", "a number"), ("format = 2", "format")],
)
def test_bad_study_file(tmp_path, line, named):
    (tmp_path / "study.toml").write_text(line)
    with pytest.raises(InputError, match=rf"study\.toml.*{named}"):
        Study.from_file(tmp_path / "study.toml")


def test_study_file_of_format_1_opens(paper):
    study = Study.from_file(paper.parent / "study-format-1.toml")
    assert study.stops == paper.parent / "stops.csv"
    assert (study.capacity, study.material, study.close_way) == (32_000, "lpg", (4711,))


def test_help_imports_no_heavy_library():
    code = (
        "import sys; from hazvrp_geo.cli.app import app\n"
        "for args in ([], ['plan'], ['solve']): app([*args, '--help'], standalone_mode=False)\n"
        "print({'numpy', 'pandas', 'numba', 'shapely', 'pyproj'} & set(sys.modules))"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert "--capacity" in done.stdout
    assert done.stdout.splitlines()[-1] == "set()"


def test_version_is_the_changelogs_latest(hazvrp):
    latest = (Path(__file__).parents[3] / "CHANGELOG.md").read_text("utf-8").split("## ")[1]
    status, printed = hazvrp("--version")
    assert (status, printed.split()[-1]) == (0, latest.split()[0])
