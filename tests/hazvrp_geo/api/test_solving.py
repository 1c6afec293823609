"""`solve` as users meet it: files in, files and a summary out."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
import typer
import vrplib
from typer.testing import CliRunner

from data_pipeline.errors import InputError
from hazvrp_geo.api.solving import solve, solve_vrp
from hazvrp_geo.cli.solve import solve_command
from hazvrp_geo.io.equilibrium import equilibrium_record, read_equilibrium

SAMPLE = Path(__file__).parents[2] / "data" / "equilibrium-format-1.json"
NAMES = ("normal", "failed", "demands")
VRP = """TYPE : CVRP
DIMENSION : 3
EDGE_WEIGHT_TYPE : EUC_2D
CAPACITY : 10
{}
NODE_COORD_SECTION
1 0 0
2 3 0
3 0 4
DEMAND_SECTION
1 0
2 5
3 5
"""


def run(*arguments):
    app = typer.Typer()
    app.command()(solve_command)
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).stdout


def flags(folder):
    return [*(f"--{name}={folder / name}.csv" for name in NAMES), "--capacity=5"]


@pytest.mark.parametrize(("extra", "gap"), [([], "Estimated gap"), (["--prove"], "Proved gap")])
def test_the_summary_and_page_say_how_sure_the_answer_is(paper, tmp_path, extra, gap):
    printed = run(*flags(paper / "five"), "--vehicles=1", "--out", tmp_path, *extra)
    assert re.search(r"Worst-case cost +87\.144", printed)
    assert re.search(f"{gap} +0%", printed)
    assert gap in (tmp_path / "convergence.html").read_text(encoding="utf-8")
    record = json.loads((tmp_path / "equilibrium.json").read_text())
    assert record["gap_proved"] == record["settings"]["prove"] == bool(extra)
    assert sorted(record["plans"][0]["routes"][0]) == ["1", "2", "3", "4", "5"]


def test_every_option_reaches_the_solver(paper, tmp_path):
    options = "--method=msa --no-tabu --failures=2 --tenure=4 --patience=9 --max-iterations=30"
    run(*flags(paper / "five"), *options.split(), "--seed=3", "--out", tmp_path)
    record = json.loads((tmp_path / "equilibrium.json").read_text())
    expected = {"tabu": False, "tenure": 4, "patience": 9, "max_iterations": 30, "seed": 3}
    assert expected.items() <= record["settings"].items()
    assert (record["method"], record["failures"]) == ("msa", 2)


def test_what_is_written_is_read_back(paper, tmp_path):
    result = solve(*(paper / "five" / f"{name}.csv" for name in NAMES), capacity=3, out=tmp_path)
    read = read_equilibrium(tmp_path / "equilibrium.json")
    assert equilibrium_record(read) == equilibrium_record(result)
    assert np.array_equal(read.failure_probability, result.failure_probability)


def test_a_file_of_format_1_opens():
    result = read_equilibrium(SAMPLE)
    assert result.worst_case_cost == pytest.approx(87.1445, abs=5e-5)
    assert sum(plan.probability for plan in result.plans) == pytest.approx(1)
    assert result.link_use.sum() == pytest.approx(6)
    assert sum(link.failure_probability for link in result.critical_links) == pytest.approx(1)


@pytest.mark.parametrize(
    ("text", "message"),
    [('{"format": 2}', "Upgrade"), ('{"format": 1}', "damaged"), ("[", "damaged")],
)
def test_other_files_are_refused(tmp_path, text, message):
    (tmp_path / "other.json").write_text(text)
    with pytest.raises(InputError, match=message):
        read_equilibrium(tmp_path / "other.json")


def test_service_time_and_shift_limit_the_routes(paper):
    files = [paper / "five" / f"{name}.csv" for name in NAMES]
    minutes = np.loadtxt(files[0], delimiter=",", skiprows=1)[:, 1:]
    result = solve(*files, capacity=5, minutes=files[0], service_minutes=10, shift_minutes=65)
    routes = [route for plan in result.plans for route in plan.routes]
    assert max(minutes[[0, *x], [*x, 0]].sum() + 10 * len(x) for x in routes) <= 65
    assert max(map(len, routes)) == 2


def test_stop_names_stay_text(tmp_path):
    name = "[/b]<i>Ünye"
    (tmp_path / "demands.csv").write_text(f"id,demand\ndepot,0\n{name},1\n", encoding="utf-8")
    for file, cost in (("normal", 1), ("failed", 5)):
        matrix = f"id,depot,{name}\ndepot,0,{cost}\n{name},{cost},0\n"
        (tmp_path / f"{file}.csv").write_text(matrix, encoding="utf-8")
    assert name in run(*flags(tmp_path), "--out", tmp_path / "out")
    assert "<i>" not in (tmp_path / "out" / "convergence.html").read_text(encoding="utf-8")
    assert read_equilibrium(tmp_path / "out" / "equilibrium.json").worst_case_cost == 10


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        ("--seconds=1", "--seconds applies only to a VRPLIB file"),
        ("--patience=5", "only to --method msa"),
        ("--prove-seconds=5", "only with --prove"),
        ("--service-minutes=5", "--shift-minutes"),
        ("--shift-minutes=5", "--minutes"),
        ("town.vrp", "--normal does not apply"),
        ("--capacity=0.5", "Stop '1' has a demand of 1"),
    ],
)
def test_flags_that_would_be_ignored_or_cannot_be_met_are_refused(paper, tmp_path, extra, message):
    with pytest.raises(InputError, match=message):
        run(*flags(paper / "five"), extra, "--out", tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_missing_inputs_are_listed():
    with pytest.raises(InputError, match="--normal, --failed, --demands;"):
        run("--capacity=5")


@pytest.mark.parametrize(("limit", "cost"), [("", 12), ("DISTANCE : 13\nSERVICE_TIME : 1", 14)])
def test_a_vrplib_file_is_a_plain_routing_problem(tmp_path, limit, cost):
    (tmp_path / "town.vrp").write_text(VRP.format(limit))
    assert f"Cost {cost} " in run(tmp_path / "town.vrp", "--out", tmp_path)
    solution = vrplib.read_solution(tmp_path / "solution.sol")
    assert solution["cost"] == cost
    assert sorted(stop for route in solution["routes"] for stop in route) == [1, 2]
    assert read_equilibrium(tmp_path / "equilibrium.json").worst_case_cost == cost


@pytest.mark.parametrize("name", ["A-n32-k5", "E-n51-k5", "X-n101-k25"])
def test_library_instances_come_close_to_their_best_known(cities, name):
    best = vrplib.read_solution(cities / "cvrplib" / f"{name}.sol")["cost"]
    assert best <= solve_vrp(cities / "cvrplib" / f"{name}.vrp").cost <= 1.01 * best
