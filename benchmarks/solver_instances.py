"""The instances that the solver benchmarks run on."""

from pathlib import Path

import numpy as np

from data_pipeline.matrices import read_matrices
from hazvrp_geo.vrp.problem import RoutingProblem
from risk_models.arrays import Floats

Game = tuple[RoutingProblem, Floats, Floats]

PAPER = Path(__file__).parents[1] / "tests" / "data" / "paper"
# Name: folder, customers, capacity, vehicles, and the value from the printed matrices.
REFERENCES = {
    "five": ("five", 5, 5, 1, 87.1445),
    "ten": ("twenty", 10, 1500, None, 2533.0464),
    "twenty-2500": ("twenty", 20, 2500, None, 5215.0065),
    "twenty-1500": ("twenty", 20, 1500, None, 5303.888),
}
# Name: customers, customers per route, depot, clustered share, and the range of demands.
GENERATED = {
    "short-routes": (150, 3.5, (0, 0), 1.0, (50, 100)),
    "long-routes": (300, 24, (500, 500), 0.5, (1, 100)),
    "unit-demands": (250, 7, (200, 700), 0.5, (1, 2)),
    "far-depot": (500, 11, (0, 0), 0.0, (1, 10)),
    "one-way": (120, 6, (300, 100), 0.5, (3, 9)),
}


def read_game(folder: Path, capacity: float, vehicles: int | None, customers: int | None) -> Game:
    """Read the three files that `hazvrp matrices` writes, keeping the first customers."""
    files = read_matrices(*(folder / f"{name}.csv" for name in ("normal", "failed", "demands")))
    kept = slice(None if customers is None else customers + 1)
    problem = RoutingProblem(
        ids=files.ids[kept], demands=files.demands[kept], capacity=capacity, vehicles=vehicles
    )
    return problem, files.normal[kept, kept], files.failed[kept, kept]


def paper_game(name: str) -> tuple[Game, float]:
    """Return a published instance and its reference value."""
    folder, customers, capacity, vehicles, value = REFERENCES[name]
    return read_game(PAPER / folder, capacity, vehicles, customers), value


def generated_routing(name: str) -> tuple[RoutingProblem, Floats]:
    """Return a seeded routing problem with whole-number costs and demands."""
    customers, per_route, depot, clustered, demand_range = GENERATED[name]
    rng = np.random.default_rng(customers)
    points = _scatter(rng, customers + 1, clustered)
    points[0] = depot
    cost = np.linalg.norm(points[:, None] - points, axis=2)
    if name == "one-way":
        cost *= rng.uniform(1.0, 1.4, cost.shape)
    demands = np.array([0.0, *rng.integers(*demand_range, customers)])
    return _problem(demands, round(per_route * demands[1:].mean())), np.round(cost)


def generated_game(customers: int, seed: int) -> Game:
    """Return a seeded town: tankers of 32,000 litres, and failures dearest near its centres."""
    rng = np.random.default_rng(seed)
    points, centres = _scatter(rng, customers + 1, 0.6), rng.uniform(0, 1000, (6, 2))
    normal = np.linalg.norm(points[:, None] - points, axis=2)
    normal *= rng.uniform(1.2, 1.45, normal.shape)
    people = np.full_like(normal, 1.0)
    for share in np.linspace(0, 1, 7):
        on_the_way = share * points[:, None] + (1 - share) * points
        for centre in centres:
            people += np.exp(-((on_the_way - centre) ** 2).sum(axis=2) / 140**2)
    failed = normal + people * 14 * np.median(normal) / np.median(people)
    demands = np.array([0.0, *rng.integers(3, 9, customers)]) * 1000
    return _problem(demands, 32_000), normal, failed


def _scatter(rng: np.random.Generator, count: int, clustered: float) -> Floats:
    centres = rng.uniform(0, 1000, (6, 2))[rng.integers(6, size=count)]
    near = centres + rng.laplace(scale=45, size=(count, 2))
    return np.where(rng.random((count, 1)) < clustered, near, rng.uniform(0, 1000, (count, 2)))


def _problem(demands: Floats, capacity: float) -> RoutingProblem:
    ids = tuple(map(str, range(len(demands))))
    return RoutingProblem(ids=ids, demands=demands, capacity=capacity)
