import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

from hazvrp_geo.games.groups import GroupGains, ScenarioGroups
from hazvrp_geo.games.master import Column, Prices
from hazvrp_geo.games.pooled import PooledMaster

PLANS, GROUPS, SIZE = 12, 4, 80
TEAMS = np.array([0, 0, 1, -1])
LIMITED = np.array([True, False, False, True])


def literal(costs, usage, losses, caps, tail_limit):
    """One LP. Its variables: the mix, each team's gain, each group's threshold, each excess."""
    excesses = GROUPS * SIZE
    rows, tails = [np.pad(usage, (0, 2 + GROUPS + excesses))], []
    for group in range(GROUPS):
        tail = np.zeros(len(rows[0]))
        tail[PLANS + 2 + group] = 1
        first = PLANS + 2 + GROUPS + group * SIZE
        tail[first + 1 : first + SIZE] = caps[group * SIZE + 1 : (group + 1) * SIZE]
        tails += [tail] * int(LIMITED[group])
        if TEAMS[group] >= 0:
            rows.append(tail + np.pad(losses[:, group * SIZE], (0, len(tail) - PLANS)))
            rows[-1][PLANS + TEAMS[group]] = -1
    thresholds = -np.repeat(np.eye(GROUPS), SIZE, axis=0)
    above = sparse.hstack([losses.T, np.zeros((excesses, 2)), thresholds, -sparse.eye(excesses)])
    found = linprog(
        np.concatenate([costs, [0.5, 0.5], np.zeros(GROUPS + excesses)]),
        A_ub=sparse.vstack([np.array(rows), np.array(tails), above]),
        b_ub=[0.5, 0, 0, 0, tail_limit, tail_limit, *np.zeros(excesses)],
        A_eq=[np.arange(len(rows[0])) < PLANS],
        b_eq=[1],
    )
    return found.fun, found.x[:PLANS]


@pytest.mark.parametrize(("options", "error"), [({"tolerance": 3e-5}, 1e-4), ({}, 5e-4)])
@pytest.mark.parametrize("binding", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_value_and_bound_equal_the_lp_with_a_row_for_each_scenario(
    seed, binding, options, error, monkeypatch
):
    monkeypatch.setattr("hazvrp_geo.games.pooled._MOST_ROWS", 20)
    rng = np.random.default_rng(seed)
    losses, caps = rng.random((PLANS, GROUPS * SIZE)) ** 3, rng.uniform(0.02, 0.1, GROUPS * SIZE)
    costs, usage, scenarios = 3 * rng.random(PLANS), rng.random(PLANS), np.arange(GROUPS * SIZE)
    caps[::SIZE] = 1

    def groups(tail_limit):
        start = SIZE * np.arange(GROUPS + 1)
        return ScenarioGroups(
            caps=caps, start=start, team=TEAMS, limited=LIMITED, tail_limit=tail_limit
        )

    free_value, free_mix = literal(costs, usage, losses, caps, 9)
    tails = groups(9).gains(scenarios, free_mix @ losses).tail
    tail_limit = tails[LIMITED].max() * (0.9 if binding else 1.1)
    master = PooledMaster(groups(tail_limit), limits=[0.5], **options)
    for number in range(PLANS):
        master.add(Column(costs[number], scenarios, losses[number], usage[[number]], number))
        found = master.solve()
    alone = [groups(9).gains(scenarios, own) for own in losses]
    gains = [groups(9).gain(own.certain + own.tail) for own in alone]
    assert master.values_alone() == pytest.approx(costs + gains)
    expected = literal(costs, usage, losses, caps, tail_limit)[0]
    assert (expected > free_value * (1 + 1e-6)) == binding
    assert found.value == pytest.approx(expected, rel=error)
    bound = master.priced(Prices(found.scenario_prices, found.limit_prices)).min()
    assert bound == pytest.approx(found.value, rel=error)


@pytest.mark.parametrize("size", [1, 7, 5000])
@pytest.mark.parametrize("decimals", [0, 9])
@pytest.mark.parametrize("room", [0.5, 20])
@pytest.mark.parametrize("guess", [0.0, 1.0, 100.0])
def test_a_tail_is_the_worst_scenarios_in_order(size, decimals, room, guess):
    rng, start = np.random.default_rng(size), (size + 1) * np.arange(4)
    losses = np.round(9 * rng.random(start[-1]) ** 4, decimals)
    caps = rng.random(start[-1]) * room / (size + 30)
    groups = ScenarioGroups(
        caps=caps, start=start, team=np.array([1, -1, 0]), limited=np.ones(3, bool), tail_limit=1
    )
    touched = np.flatnonzero(losses)
    gains, first, places, weights = groups.tails(
        touched, losses[touched], GroupGains(*np.full((3, 3), guess))
    )
    assert (weights <= caps[touched[places]]).all()
    for group in range(3):
        order = start[group] + 1 + np.argsort(-losses[start[group] + 1 : start[group + 1]])
        held = np.diff(np.minimum(caps[order].cumsum(), 1), prepend=0)
        own = slice(first[group], first[group + 1])
        assert gains.certain[group] == losses[start[group]]
        assert gains.tail[group] == pytest.approx(held @ losses[order])
        assert weights[own] @ losses[touched[places[own]]] == pytest.approx(gains.tail[group])
        least = losses[order][held > 0].min() if caps[order].sum() >= 1 else 0
        assert gains.threshold[group] == least
    assert groups.gain(np.array([[1.0, 9.0, 2.0], [4.0, 9.0, 6.0]])).tolist() == [1.5, 5.0]
