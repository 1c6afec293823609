"""Plain capacitated routing: ours, PyVRP and OR-Tools, each given the same CPU time on one core.

python benchmarks/solver_routing.py FOLDER     # its .vrp files, against their .sol files
python benchmarks/solver_routing.py            # generated instances, against the best of the run
"""

import argparse
import statistics
import subprocess
import sys
import time
from pathlib import Path

import vrplib
from printing import print_heading, print_row
from solver_instances import GENERATED, generated_routing
from solver_peers import ortools_plan, pyvrp_plan

from data_pipeline.vrp import read_vrp
from hazvrp_geo.vrp import search
from hazvrp_geo.vrp.problem import RoutingProblem, plan_cost

SOLVERS = ("ours", "PyVRP", "PyVRP-tuned", "OR-Tools")


def run(solver: str, instance: str, seconds: float, seed: int) -> float:
    """Return the cost of one solver's plan, which is checked and added up here."""
    if instance in GENERATED:
        problem, cost = generated_routing(instance)
    else:
        read = read_vrp(Path(instance))
        problem = RoutingProblem(ids=read.ids, demands=read.demands, capacity=read.capacity)
        cost = read.cost
    if solver == "ours":
        search.compile_kernels()
        routes = search.find_plan(
            problem, cost, seed=seed, seconds=seconds, clock=time.process_time
        )
    elif solver.startswith("PyVRP"):
        import pyvrp  # noqa: F401  Loading it is not part of its time.

        deadline = time.process_time() + seconds
        routes = pyvrp_plan(
            problem,
            cost,
            stop=lambda _: time.process_time() > deadline,
            seed=seed,
            tuned=solver != "PyVRP",
        )
    else:
        import ortools.constraint_solver.pywrapcp  # noqa: F401

        routes = ortools_plan(problem, cost, deadline=time.process_time() + seconds)
    if not problem.allows(routes):
        raise RuntimeError(f"{solver} gave an infeasible plan for {instance}.")
    return plan_cost(cost, routes)


def main() -> None:
    """Print each solver's mean gap on each instance."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path)
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--seeds", type=int, nargs="+", default=[0, 1, 2])
    parser.add_argument("--solvers", nargs="+", choices=SOLVERS, default=SOLVERS)
    parser.add_argument("--child", nargs=2, help=argparse.SUPPRESS)
    flags = parser.parse_args()
    if flags.child:
        print(run(*flags.child, flags.seconds, flags.seeds[0]))
        return

    print_heading("Instance", "Best", *flags.solvers)
    # A process for each run, since OR-Tools and highspy bring clashing copies of HiGHS.
    command = [sys.executable, __file__, f"--seconds={flags.seconds}"]
    gaps = []
    for instance in sorted(flags.folder.glob("*.vrp")) if flags.folder else map(Path, GENERATED):
        costs = []
        for solver in flags.solvers:
            # OR-Tools takes no seed.
            seeds = flags.seeds[:1] if solver == "OR-Tools" else flags.seeds
            runs = ([*command, f"--seeds={x}", "--child", solver, instance] for x in seeds)
            costs.append(statistics.mean(float(subprocess.check_output(run)) for run in runs))
        known = instance.with_suffix(".sol")
        best = vrplib.read_solution(known)["cost"] if known.exists() else min(costs)
        gaps.append([cost / best - 1 for cost in costs])
        print_row(instance.stem, f"{best:,.0f}", *(f"{gap:.2%}" for gap in gaps[-1]))
    print_row("Mean", "", *(f"{statistics.mean(of):.2%}" for of in zip(*gaps, strict=True)))


if __name__ == "__main__":
    main()
