import numpy as np
import pytest

from hazvrp_geo.strategies.path_search import _add_changes


@pytest.mark.parametrize("share", [1.0, 0.3])
def test_the_change_of_each_path_equals_a_sum_over_every_scenario(share):
    rng, paths, now = np.random.default_rng(0), 5, 2
    scenarios = np.sort(rng.choice(400, 150, replace=False))
    losses = rng.random((paths, 150)) ** 3
    part, caps, thresholds = rng.integers(0, 6, 150), rng.random(150), np.array([0.4, 0.9, 5.0])
    others = rng.random(400)
    of_mix = others.copy()
    of_mix[scenarios] += share * losses[now]

    literal = np.zeros((paths, 6))
    for path in range(paths):
        for place, scenario in enumerate(scenarios):
            group, in_tail = divmod(part[place], 2)
            excess = others[scenario] + share * losses[path, place] - in_tail * thresholds[group]
            literal[path, part[place]] += caps[place] * max(excess, 0)

    change, highest = np.zeros((paths, 6)), losses.max(axis=0)
    _add_changes(losses, scenarios, highest, part, caps, of_mix, thresholds, share, now, change)
    assert change == pytest.approx(literal - literal[now])
