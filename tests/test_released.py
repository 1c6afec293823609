"""The names and flags of each release, and the files and fields of the first, from their code."""

import dataclasses
import inspect
import json
from pathlib import Path

import pytest
from typer.main import get_command

import hazvrp_geo
from hazvrp_geo.cli.app import app
from tests.towns import Town

RELEASED = json.loads((Path(__file__).parent / "data" / "released-names.json").read_text())


@pytest.mark.parametrize("name", RELEASED["parameters"])
def test_parameters_keep_their_names_and_places(name):
    """A slash marks one that can be given by position."""
    now = inspect.signature(
        getattr(hazvrp_geo, name).__init__ if name == "Study" else getattr(hazvrp_geo, name)
    )
    parameters = {key: each for key, each in now.parameters.items() if key != "self"}
    then = RELEASED["parameters"][name].split()
    by_position = [word[:-1] for word in then if word.endswith("/")]
    assert list(parameters)[: len(by_position)] == by_position
    assert all(parameters[x].kind is inspect.Parameter.POSITIONAL_OR_KEYWORD for x in by_position)
    released = {word.rstrip("/") for word in then}
    assert released <= set(parameters)
    assert all(x.default is not x.empty for key, x in parameters.items() if key not in released)


@pytest.mark.parametrize("name", RELEASED["attributes"])
def test_classes_keep_their_attributes(name):
    kind = getattr(hazvrp_geo, name)
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    assert set(RELEASED["attributes"][name].split()) <= {*dir(kind), *(x.name for x in fields)}


@pytest.mark.parametrize("command", RELEASED["flags"])
def test_commands_keep_their_flags(command):
    options = get_command(app).commands[command].params
    flags = {flag for option in options for flag in option.opts + option.secondary_opts}
    assert set(RELEASED["flags"][command].split()) <= flags


def keys(value, prefix=""):
    if isinstance(value, dict):
        for key, item in value.items():
            yield prefix + key
            yield from keys(item, f"{prefix}{key}.")
    elif isinstance(value, list):
        for item in value:
            yield from keys(item, prefix)


def test_results_keep_their_files_and_fields(tmp_path):
    town, out = Town(tmp_path), tmp_path / "out"
    town.way((0, 0), (2000, 1500), (4000, 0), tags={"name": "North"})
    town.way((0, 0), (2000, -1500), (4000, 0))
    town.way((0, 0), (0, -900), tags={"hazmat": "no"})
    town.stop("depot", (0, 0))
    town.stop("a", (4000, 0))
    (tmp_path / "today.csv").write_text("a\n")
    study = town.study(
        rounds_per_year=10, lethal_radius_m=100, lethal_share=0.5, recommend="road_game"
    )
    hazvrp_geo.risk(study, out=out)
    hazvrp_geo.matrices(study, out=out)
    result = hazvrp_geo.evaluate(study, tmp_path / "today.csv", out=out)

    assert [name for name in RELEASED["files"].split() if not (out / name).is_file()] == []
    for name, fields in RELEASED["fields"].items():
        assert set(fields.split()) <= set(keys(json.loads((out / name).read_bytes()))), name
    for name, columns in RELEASED["layers"].items():
        assert set(columns.split()) <= set(result.layers[name]), name
    assert all(hasattr(result.links, name) for name in RELEASED["links"].split())
