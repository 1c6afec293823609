"""The lazy master, against the same programme written out in full."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

from hazvrp_geo.games.column_generation import generate_columns
from hazvrp_geo.games.master import Column, Master, Prices
from tests.hazvrp_geo.vrp.obvious import examples, seeds

LIMITS = np.array([0.55, 0.0])


def random_columns(rng, count, scenarios, unit=1.0):
    columns = []
    for number in range(count):
        touched = rng.choice(scenarios, rng.integers(scenarios // 2), replace=False)
        usage = rng.uniform([0, -1], [1, 1]) if number else LIMITS
        losses = rng.uniform(0, 9, len(touched)) * unit
        columns.append(Column(rng.uniform(1, 2) * unit, touched, losses, usage / unit, number))
    return columns


def in_full(columns, caps, total):
    losses = np.zeros((len(caps), len(columns)))
    for at, column in enumerate(columns):
        losses[column.scenarios, at] = column.losses
    usage = np.array([column.usage for column in columns]).T
    result = linprog(
        [*(column.cost for column in columns), total, *caps],
        A_ub=np.block(
            [
                [losses, -np.ones((len(caps), 1)), -np.eye(len(caps))],
                [usage, np.zeros((len(LIMITS), len(caps) + 1))],
            ]
        ),
        b_ub=[*np.zeros(len(caps)), *LIMITS],
        A_eq=[[1] * len(columns) + [0] * (len(caps) + 1)],
        b_eq=[1],
    )
    return result.fun if result.success else math.inf


@examples(9)
@given(
    seed=seeds,
    unit=st.sampled_from([1, 1e-9, 1e9]),
    shape=st.sampled_from([(20, 300, 0.015), (300, 12, 1.0), (5, 6, 0.1)]),
)
def test_warm_solves_match_the_full_programme(seed, unit, shape):
    count, scenarios, cap = shape
    plain = random_columns(np.random.default_rng(seed), count, scenarios)
    rng = np.random.default_rng(seed)
    scaled = random_columns(rng, count, scenarios, unit)
    caps = rng.uniform(0.5, 1.5, scenarios) * cap
    master = Master(caps, total=1, limits=LIMITS / unit)
    for size in (1, count // 2, count):
        for column in scaled[len(master.columns) : size]:
            assert master.add(column)
        some = [rng.choice(size, min(size, few), replace=False).tolist() for few in (1, 2, 9)]
        for allowed in (None, *some, None):
            chosen = list(range(size)) if allowed is None else allowed
            solution = master.solve(allowed)
            expected = in_full([plain[at] for at in chosen], caps, 1)
            assert solution.value / unit == pytest.approx(expected, rel=1e-7)
            if expected < math.inf:
                assert solution.probabilities[chosen].sum() == pytest.approx(1)
                prices = Prices(solution.scenario_prices, solution.limit_prices)
                assert master.priced(prices)[chosen].min() / unit == pytest.approx(expected)


def column(cost, losses):
    scenarios = np.array(list(losses), dtype=np.int64)
    return Column(cost, scenarios, np.array([*losses.values()], float), np.zeros(0), None)


def test_a_duplicate_is_refused_whatever_its_order():
    master = Master(np.ones(3), total=1)
    assert master.add(column(1, {0: 2, 2: 3}))
    assert not master.add(column(1, {2: 3, 0: 2}))
    assert master.add(column(1, {0: 3, 2: 2}))
    assert master.solve([]).value == math.inf


def test_a_plan_that_touches_no_scenario_costs_its_cost():
    master = Master(np.ones(3), total=1)
    master.add(column(2.5, {}))
    assert master.solve().value == 2.5


@pytest.mark.parametrize("vast", [1e6, 1e9, 1e12, 1e30])
def test_a_cheap_plan_with_a_vast_loss_does_not_spoil_the_mix(vast):
    master = Master(np.ones(3), total=1)
    for each in (column(0, {0: vast}), column(1, {1: 2}), column(1, {2: 2})):
        master.add(each)
        solution = master.solve()
    assert solution.value == pytest.approx(2, rel=1e-5)


@examples(6)
@given(seed=seeds)
def test_exact_responses_reach_the_value_and_never_overstate_the_bound(seed):
    rng = np.random.default_rng(seed)
    columns, caps = random_columns(rng, 200, 40), np.full(40, 0.2)
    master = Master(caps, total=1, limits=LIMITS)
    master.add(columns[0])

    def respond(prices, _):
        def price(each):
            loss = prices.scenario_prices[each.scenarios] @ each.losses
            return each.cost + loss + prices.limit_prices @ each.usage

        return [min(columns, key=price)]

    outcome = generate_columns(master, respond, max_rounds=500, target_gap=0)
    value = in_full(columns, caps, 1)
    assert outcome.solution.value == pytest.approx(value)
    assert outcome.gap < 1e-7
    assert all(each.bound - 1e-7 <= value <= each.value + 1e-7 for each in outcome.history)


def test_a_response_that_finds_nothing_is_checked_before_it_is_believed():
    master = Master(np.ones(2), total=1)
    master.add(column(1, {0: 4}))
    outcome = generate_columns(
        master, lambda *_: [], confirm=lambda *_: [column(1, {1: 4})], max_rounds=1, target_gap=0
    )
    assert (outcome.solution.value, outcome.history[-1].bound) == pytest.approx((3, 1))
    assert outcome.gap == pytest.approx(2 / 3)
