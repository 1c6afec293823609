import numpy as np
import pytest
from scipy.sparse import csgraph, csr_array

from hazvrp_geo.orders.dijkstra import FAR, Direction, distances, find_paths

SIZE = 200


def direction_of(near, far, size):
    start = np.append(0, np.cumsum(np.bincount(near, minlength=size)))
    return Direction(start, np.argsort(near, kind="stable"), near, far)


@pytest.mark.parametrize("with_landmarks", [False, True])
def test_paths_are_as_short_as_scipys_among_many_ties(with_landmarks):
    rng = np.random.default_rng(1)
    near, far = np.divmod(rng.choice(SIZE**2, 3 * SIZE, replace=False), SIZE)
    weights = rng.integers(1, 5, len(near)).astype(float)
    direction = direction_of(near, far, SIZE)
    expected = csgraph.dijkstra(csr_array((weights, (near, far)), shape=(SIZE, SIZE)))
    from_marks = distances(direction, weights, np.array([3, 77]))
    assert from_marks.tolist() == np.minimum(expected[[3, 77]].min(axis=0), FAR).tolist()

    roots, goals = np.sort(rng.integers(0, 40, 300)), rng.integers(0, SIZE, 300)
    landmarks = np.column_stack([from_marks]) if with_landmarks else np.zeros((0, 0))
    moves, starts, _ = find_paths(direction, weights, roots, goals, landmarks)
    assert np.isinf(expected[roots, goals]).any()
    for root, goal, path in zip(roots, goals, np.split(moves, starts[1:-1]), strict=True):
        if np.isinf(expected[root, goal]):
            assert not len(path)
        else:
            assert [*far[path], root] == [goal, *near[path]]
            assert weights[path].sum() == expected[root, goal]


def test_a_path_of_thousands_of_moves_is_whole():
    near = np.arange(3000)
    direction, ends = direction_of(near, near + 1, 3001), (np.array([0]), np.array([3000]))
    moves, starts, work = find_paths(direction, np.ones(3000), *ends, np.zeros((0, 0)))
    assert (moves.tolist(), starts.tolist(), work) == (near[::-1].tolist(), [0, 3000], 3001)
