import numpy as np
import pytest

from hazvrp_geo.games.losses import DenseLosses, SparseLosses


@pytest.mark.parametrize("kind", [SparseLosses, DenseLosses])
def test_a_growing_table_agrees_with_a_plain_matrix(kind):
    rng, table, plain = np.random.default_rng(0), kind(), np.zeros((0, 0))
    for width in range(3, 40, 4):
        new = rng.random((3, width)) * (rng.random((3, width)) < 0.3)
        if kind is DenseLosses:
            new = new.astype(np.float32).astype(float)  # It keeps seven digits.
        plain = np.vstack([np.pad(plain, ((0, 0), (0, width - plain.shape[1]))), new])
        rows, slots = np.nonzero(new)
        table.append(np.bincount(rows, minlength=3), slots, new[rows, slots], width=width)

        weights, shares = (rng.random(x) * (rng.random(x) < 0.6) for x in plain.shape[::-1])
        assert table.against(weights) == pytest.approx(plain @ weights)
        assert table.expected(shares) == pytest.approx(shares @ plain)
        rows, slots = (rng.permutation(x)[: x // 2] for x in plain.shape)
        assert np.array_equal(table.submatrix(rows, slots), plain[np.ix_(rows, slots)])
