import numpy as np
import pytest
from scipy.optimize import linprog

from hazvrp_geo.games.master import Column, Prices
from hazvrp_geo.games.pooled import PooledMaster


@pytest.mark.parametrize(("options", "error"), [({"tolerance": 3e-5}, 1e-4), ({}, 5e-4)])
@pytest.mark.parametrize("binding", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_value_and_bound_equal_the_lp_with_a_row_for_each_scenario(seed, binding, options, error):
    rng = np.random.default_rng(seed)
    losses, caps = rng.random((12, 300)) ** 3, rng.uniform(0.005, 0.04, 300)
    costs, usage = 3 * rng.random(12), rng.random(12)
    gain = np.concatenate([np.zeros(12), [1], caps])

    def solve(loss_limit):
        rows = np.hstack([losses.T, -np.ones((300, 1)), -np.eye(300)])
        return linprog(
            gain + np.pad(costs, (0, 301)),
            A_ub=np.vstack([np.pad(usage, (0, 301)), gain, rows]),
            b_ub=[0.5, loss_limit, *np.zeros(300)],
            A_eq=[[1] * 12 + [0] * 301],
            b_eq=[1],
        )

    loss_limit = gain @ solve(9).x * (0.9 if binding else 1.1)
    master = PooledMaster(caps, total=1, limits=[0.5], loss_limit=loss_limit, **options)
    for number in range(12):
        master.add(Column(costs[number], np.arange(300), losses[number], usage[[number]], number))
        found = master.solve()
    assert found.value == pytest.approx(solve(loss_limit).fun, rel=error)
    bound = master.priced(Prices(found.scenario_prices, found.limit_prices)).min()
    assert bound == pytest.approx(found.value, rel=error)
