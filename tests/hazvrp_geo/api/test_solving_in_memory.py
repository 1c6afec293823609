"""`solve` in a notebook: arrays, frames and links in place of files, and bad arguments."""

import numpy as np
import pandas as pd
import pytest

from hazvrp_geo import GameOptions, InputError, matrices, solve, solve_vrp
from hazvrp_geo.io.equilibrium import equilibrium_record

# The depot is not first, and every link costs something else in each direction.
IDS = ["a", "depot", "007", "c"]
RNG = np.random.default_rng(0)
NORMAL = pd.DataFrame(RNG.uniform(1, 9, (4, 4)) * (1 - np.eye(4)), index=IDS, columns=IDS)
FAILED = NORMAL * RNG.uniform(1, 5, (4, 4))
DEMANDS = pd.Series([1.234, 0, 2, 3], index=IDS)
GOOD = {"normal": NORMAL, "failed": FAILED, "demands": DEMANDS, "capacity": 5.5}


@pytest.fixture(scope="module")
def from_files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("matrices")
    paths = [folder / f"{name}.csv" for name in ("normal", "failed", "demands")]
    for path, frame in zip(paths, (NORMAL, FAILED, DEMANDS.rename("demand")), strict=True):
        frame.to_csv(path, index_label="id")
    return equilibrium_record(solve(*paths, capacity=5.5))


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"normal": NORMAL.iloc[::-1, [2, 0, 3, 1]], "demands": DEMANDS.to_dict()},
        {"normal": NORMAL.to_numpy(), "failed": FAILED.to_numpy().tolist()},
        {"normal": NORMAL.reset_index(), "failed": FAILED.astype("Float64")},
        {"demands": DEMANDS.to_numpy()},
        {"demands": DEMANDS.to_frame("Litres")},
        {"demands": pd.DataFrame({"id": IDS, "demand": DEMANDS.to_numpy()})},
    ],
)
def test_frames_and_arrays_give_what_files_give(from_files, changes, tmp_path):
    assert equilibrium_record(solve(**GOOD | changes, out=tmp_path)) == from_files


def test_the_callers_arrays_are_left_alone():
    normal = np.where(np.eye(3), 99.0, 1.0)
    assert solve(normal, normal, [0, 1, 1], capacity=2).ids == ("0", "1", "2")
    assert normal[0, 0] == 99


def test_links_give_what_their_files_give(town, tmp_path):
    town.grid(3)
    town.stop("depot", (0, 0))
    town.stop("a", (1000, 0), demand=1)
    town.stop("b", (0, 1000), demand=1)
    out = tmp_path / "out"
    links = matrices(town.study(), out=out).links
    files = [out / f"{name}.csv" for name in ("normal", "failed", "demands")]
    shift = 1.01 * (links.minutes + links.minutes.T)[0].max()
    timed = solve(links, capacity=9, shift_minutes=shift)
    expected = solve(*files, minutes=out / "minutes.csv", capacity=9, shift_minutes=shift)
    assert equilibrium_record(timed) == equilibrium_record(expected)
    assert timed.plans[0].routes == ((1,), (2,))
    with pytest.raises(InputError, match="Leave those two out"):
        solve(links, FAILED, capacity=9)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"normal": FAILED, "failed": NORMAL}, "two matrices look swapped"),
        ({"normal": -NORMAL}, "normal: the cost from 'depot' to 'a' is -"),
        ({"normal": NORMAL.drop(index="c")}, "normal has no row for stop 'c'"),
        ({"normal": NORMAL.rename(columns={"c": "d"})}, "normal, columns: 'd' is not the id"),
        ({"normal": NORMAL.mask(NORMAL.loc["a", "c"] == NORMAL)}, "no cost from 'a' to 'c'"),
        ({"normal": np.ma.masked_equal(NORMAL, NORMAL.loc["a", "c"])}, "no cost from 'a' to 'c'"),
        ({"normal": NORMAL.astype(str)}, "normal holds '0.0' at position"),
        ({"normal": NORMAL > 0}, "normal holds"),
        ({"normal": np.ones((3, 3))}, r"shape \(3, 3\), but the demands list 4"),
        ({"normal": [[0, 1], [1]]}, "normal must be a square array"),
        ({"normal": None}, "normal must be a square array"),
        ({"normal": "a\0b"}, "normal must be a path"),
        ({"normal": NORMAL[::-1], "failed": FAILED.to_numpy()}, "order .* is in doubt"),
        ({"failed": None}, "Give normal, failed and demands"),
        ({"demands": [0, 1]}, "demands has 2 values"),
        ({"demands": DEMANDS.replace(3, np.nan)}, r"position 3 \(c\) has no demand"),
        ({"demands": DEMANDS.to_frame("colour")}, "no 'demand' column"),
        ({"demands": 5}, "demands must be a flat array"),
        ({"capacity": "5"}, "capacity must be a number"),
        ({"capacity": None}, "capacity must be a number"),
        ({"capacity": 10**400}, "capacity is too large"),
        ({"vehicles": True}, "vehicles must be a whole number"),
        ({"shift_minutes": "8"}, "shift_minutes must be a number"),
        ({"service_minutes": [1]}, "service_minutes must be a number"),
        ({"options": {"seed": 1}}, "options must be a GameOptions"),
        ({"progress": None}, "progress must be a function"),
        ({"warn": "loudly"}, "warn must be a function"),
        ({"encoding": 8}, "encoding must be"),
        ({"out": 3}, "out must be a path"),
    ],
)
def test_bad_arguments_to_solve_are_named(changes, message):
    with pytest.raises(InputError, match=message):
        solve(**GOOD | changes)


@pytest.mark.parametrize("name", list(GameOptions.__dataclass_fields__))
@pytest.mark.parametrize("value", ["no", "1", -1, [1], np.ones(2), np.nan])
def test_every_option_refuses_nonsense(name, value):
    with pytest.raises(InputError, match=name):
        GameOptions(**{name: value})


@pytest.mark.parametrize("changes", [{"failures": True}, {"seed": None}, {"tabu": None}])
def test_switches_and_counts_do_not_stand_for_each_other(changes):
    with pytest.raises(InputError, match=next(iter(changes))):
        GameOptions(**changes)


@pytest.mark.parametrize(
    "changes",
    [{"path": None}, {"seconds": "1"}, {"vehicles": 1.5}, {"rounded": "no"}, {"seed": None}],
)
def test_bad_arguments_to_solve_vrp_are_named(changes):
    with pytest.raises(InputError, match=f"^{next(iter(changes))} "):
        solve_vrp(**{"path": "any.vrp"} | changes)
