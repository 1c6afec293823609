import math
from dataclasses import replace

import numpy as np
import pytest

from data_pipeline.errors import InputError
from hazvrp_geo.study.game_options import GameOptions
from tests.hazvrp_geo.vrp.obvious import problem_of

MINUTES = np.array([[0, 10, 90], [10, 0, 10], [10, 10, 0]])


@pytest.mark.parametrize(
    ("demands", "capacity", "limits", "message"),
    [
        ([4, 11], 10, {}, "'s2' has a demand of 11, above the capacity of 10"),
        ([6, 6, 6], 10, {"vehicles": 2}, "at least 3 vehicles"),
        ([4, 4, 4], 10, {"vehicles": 1}, "at least 2 vehicles"),
        ([4], 10, {"vehicles": 0}, "whole number from 1"),
        ([4, -1], 10, {}, "-1 for stop 's2'"),
        ([math.nan], 10, {}, "nan for stop 's1'"),
        ([4], math.nan, {}, "capacity must be positive"),
        ([], 10, {}, "no customers"),
        ([1, 1], 10, {"shift_minutes": 60}, "needs driving times"),
        ([1, 1], 10, {"minutes": MINUTES, "shift_minutes": 29}, "'s2'.* at least 30 minutes"),
        ([1, 1], 10, {"minutes": -MINUTES}, "'s0' to 's1'"),
        ([1], 10, {"minutes": MINUTES}, "shape"),
    ],
)
def test_bad_problems_name_the_culprit(demands, capacity, limits, message):
    with pytest.raises(InputError, match=message):
        problem_of(demands, capacity, **limits)


def test_a_stop_may_be_within_a_shift_only_by_way_of_another():
    problem = problem_of([1, 1], 10, minutes=MINUTES, shift_minutes=30)
    assert problem.allows(((1, 2),))
    assert not problem.allows(((2, 1),))
    with pytest.raises(InputError, match="'s2'"):
        replace(problem, service_minutes=np.array([0, 0, 1]))


def test_rounding_does_not_overload_a_truck():
    assert problem_of([0.1, 0.2], 0.3, vehicles=1).allows(((1, 2),))
    assert not problem_of([0.1, 0.200001], 0.3).allows(((1, 2),))


@pytest.mark.parametrize(
    "bad",
    [
        {"method": "simplex"},
        {"failures": 0},
        {"failures": 1.5},
        {"seed": -1},
        {"tenure": 0},
        {"max_iterations": 0},
        {"target_gap": 1},
        {"prove_seconds": math.nan},
    ],
)
def test_bad_options_are_named(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        GameOptions(**bad)
