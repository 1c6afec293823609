"""The link game: accuracy, proofs, time, and a race against PyVRP as the best response.

python benchmarks/solver_game.py lp prove race msa large
python benchmarks/solver_game.py large --matrices FOLDER --capacity 32000
"""

import argparse
import contextlib
import math
import statistics
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from unittest.mock import patch

import numpy as np
from printing import print_heading, print_row
from solver_instances import (
    REFERENCES,
    Game,
    generated_game,
    paper_game,
    read_game,
)
from solver_peers import pyvrp_plan

from hazvrp_geo.games import link_game, responses
from hazvrp_geo.games.equilibrium import Equilibrium
from hazvrp_geo.games.master import Master
from hazvrp_geo.study.game_options import GameOptions
from hazvrp_geo.vrp import search
from hazvrp_geo.vrp.problem import Routes

SEEDS = range(5)
RACE_SEEDS = range(3)
RACE_WITHIN = 0.001
RACE_CPU_SECONDS = 20


def timed(game: Game, **options: object) -> tuple[Equilibrium, float, float]:
    """Return a result, with its seconds by the clock and of CPU."""
    wall, cpu = time.perf_counter(), time.process_time()
    result = link_game.solve_link_game(*game, options=GameOptions(**options))
    return result, time.perf_counter() - wall, time.process_time() - cpu


def references(seeds: range, **options: object) -> None:
    """Print the worst of some seeds on each published instance."""
    print_heading("Instance", "Reference", "Worst value", "Off by", "Gap", "Rounds", "s", "CPU s")
    for name in REFERENCES:
        game, reference = paper_game(name)
        results, walls, cpus = zip(*(timed(game, seed=x, **options) for x in seeds), strict=True)
        worst = max(result.worst_case_cost for result in results)
        kind = "proved" if all(result.gap_proved for result in results) else "estimated"
        print_row(
            name, reference, f"{worst:.4f}", f"{abs(worst / reference - 1):.4%}",
            f"{max(result.gap for result in results):.4%} {kind}",
            max(result.history[-1].number for result in results),
            f"{max(walls):.1f}", f"{max(cpus):.1f}",
        )  # fmt: skip


def large(games: dict[str, Game]) -> None:
    """Print the estimated gap and time with default options."""
    print_heading("Instance", "Customers", "Value", "Estimated gap", "Rounds", "s", "CPU s")
    for name, game in games.items():
        result, wall, cpu = timed(game)
        print_row(
            name, game[0].customers, f"{result.worst_case_cost:.6g}", f"{result.gap:.2%}",
            len(result.history), f"{wall:.1f}", f"{cpu:.1f}",
        )  # fmt: skip


@contextlib.contextmanager
def pyvrp_responding(iterations: int) -> Iterator[None]:
    """Keep the loop, its prices and its warm starts, and let PyVRP do every search."""
    from pyvrp.stop import MaxIterations

    class PyvrpSearch(search.Search):
        def quick(self, steps: object, start: Routes | None) -> Routes:
            # PyVRP needs whole numbers, and its penalties suit costs of about this size.
            cost = self._model.cost * (1e4 / np.median(self._model.cost))
            stop, seed = MaxIterations(iterations), int(self._rng.integers(2**31))
            routes = pyvrp_plan(self._problem, cost, stop=stop, seed=seed, start=start)
            return routes if self._problem.allows(routes) else start or self.savings()

        thorough = quick

    with patch.object(responses, "Search", PyvrpSearch), warnings.catch_warnings(action="ignore"):
        yield


def seconds_to_reach(game: Game, goal: float, seed: int) -> float:
    """Return the CPU seconds until the mix is as good as `goal`, or infinity."""
    solve, began = Master.solve, time.process_time()

    def watched(master: Master) -> object:
        solution, spent = solve(master), time.process_time() - began
        if solution.value <= goal or spent > RACE_CPU_SECONDS:
            raise StopIteration(spent if solution.value <= goal else math.inf)
        return solution

    with patch.object(Master, "solve", watched):
        try:
            timed(game, seed=seed, target_gap=0.0, max_iterations=10_000)
        except StopIteration as finish:
            return finish.value
    return math.inf


def race(budgets: list[int]) -> None:
    """Print the median time to come within 0.1%, with PyVRP at several budgets for a response."""
    print_heading("Instance", "Ours, CPU s", *(f"PyVRP, {x} iterations" for x in budgets), "Ratio")
    for name in ("twenty-2500", "twenty-1500"):
        game, reference = paper_game(name)
        medians = []
        for responder in (contextlib.nullcontext(), *map(pyvrp_responding, budgets)):
            with responder:
                times = [
                    seconds_to_reach(game, reference * (1 + RACE_WITHIN), x) for x in RACE_SEEDS
                ]
            medians.append(statistics.median(times))
        print_row(name, *(f"{x:.2f}" for x in medians), f"{min(medians[1:]) / medians[0]:.1f}")


def main() -> None:
    """Run the parts that are asked for."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=["lp", "prove", "race", "msa", "large"])
    parser.add_argument("--matrices", type=Path, nargs="*", default=[])
    parser.add_argument("--capacity", type=float, default=32_000)
    parser.add_argument("--customers", type=int, nargs="*", default=[20, 100, 1000])
    parser.add_argument("--pyvrp-iterations", type=int, nargs="+", default=[1, 3, 20, 50, 100])
    parser.add_argument("--msa-seeds", type=int, default=3)
    flags = parser.parse_args()
    search.compile_kernels()
    if "lp" in flags.parts:
        references(SEEDS)
    if "prove" in flags.parts:
        references(range(1), prove=True)
    if "race" in flags.parts:
        race(flags.pyvrp_iterations)
    if "msa" in flags.parts:
        references(range(flags.msa_seeds), method="msa")
    if "large" in flags.parts:
        games = {x.name: read_game(x, flags.capacity, None, None) for x in flags.matrices}
        large(games | {f"town-{size}": generated_game(size, 0) for size in flags.customers})


if __name__ == "__main__":
    main()
