"""Solve a link game from its matrices, or a plain routing problem from a VRPLIB file."""

import math
import warnings
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np

from data_pipeline.errors import InputError
from data_pipeline.matrices import read_matrices, read_matrix
from data_pipeline.progress import Progress, silent
from data_pipeline.vrp import read_vrp
from hazvrp_geo.games import wording
from hazvrp_geo.games.equilibrium import Equilibrium, WeightedPlan
from hazvrp_geo.games.link_game import solve_link_game
from hazvrp_geo.io.equilibrium import write_equilibrium
from hazvrp_geo.io.folder import check_writable, staged_folder
from hazvrp_geo.study.game_options import GameOptions
from hazvrp_geo.vrp import search
from hazvrp_geo.vrp.problem import Routes, RoutingProblem, legs, plan_cost
from maps.charts import Series
from maps.convergence import convergence_page

EQUILIBRIUM_FILE, PAGE_FILE, SOLUTION_FILE = "equilibrium.json", "convergence.html", "solution.sol"
_DEFAULTS = GameOptions()


@dataclass(frozen=True, kw_only=True)
class VrpSolution:
    """The cheapest plan found. Routes list the file's node numbers, without the depot."""

    cost: float
    routes: tuple[tuple[str, ...], ...]


def solve(
    normal: str | Path,
    failed: str | Path,
    demands: str | Path,
    *,
    capacity: float,
    vehicles: int | None = None,
    minutes: str | Path | None = None,
    service_minutes: float | None = None,
    shift_minutes: float | None = None,
    options: GameOptions = _DEFAULTS,
    encoding: str | None = None,
    out: str | Path | None = None,
    progress: Progress = silent,
    warn: Callable[[str], None] = warnings.warn,
) -> Equilibrium:
    """Return the mix of delivery plans whose cost is least when the worst links fail.

    Parameters
    ----------
    normal, failed, demands
        Files of the two cost matrices and of the demands, labelled by stop id.
    capacity, vehicles
        What a truck holds, and the most routes in a plan.
    minutes, service_minutes, shift_minutes
        A file of driving times, the time spent at each customer, and the longest route.
    encoding
        Of the files, if it cannot be told from them.
    out
        A folder for `equilibrium.json` and `convergence.html`.
    warn
        Is told of anything doubtful in the files.
    """
    if shift_minutes is None and (minutes is not None or service_minutes is not None):
        raise InputError("Driving and service times only limit a shift. Give --shift-minutes too.")
    if shift_minutes is not None and minutes is None:
        raise InputError("--shift-minutes needs driving times. Give their matrix with --minutes.")
    _check_out(out)
    files = [Path(path) for path in (normal, failed, demands, minutes) if path is not None]
    matrices = read_matrices(*files[:3], encoding=encoding)
    for warning in matrices.warnings:
        warn(warning)
    ids = matrices.ids
    problem = RoutingProblem(
        ids=ids,
        demands=matrices.demands,
        capacity=capacity,
        vehicles=vehicles,
        minutes=None if minutes is None else read_matrix(Path(minutes), ids, encoding=encoding),
        service_minutes=np.array([0.0, *[service_minutes or 0.0] * (len(ids) - 1)]),
        shift_minutes=shift_minutes,
    )
    _compile(progress)
    result = solve_link_game(
        problem, matrices.normal, matrices.failed, options=options, progress=progress
    )
    if out is not None:
        settings = asdict(options) | {
            "capacity": float(capacity),
            "vehicles": problem.vehicles,
            "service_minutes": service_minutes,
            "shift_minutes": shift_minutes,
        }
        with staged_folder(Path(out), owner="solve", inputs=files, notify=warn) as stage:
            write_equilibrium(result, stage / EQUILIBRIUM_FILE, settings=settings)
            (stage / PAGE_FILE).write_text(_page(result), encoding="utf-8")
    return result


def solve_vrp(
    path: str | Path,
    *,
    seconds: float | None = None,
    vehicles: int | None = None,
    rounded: bool = True,
    seed: int = _DEFAULTS.seed,
    out: str | Path | None = None,
    progress: Progress = silent,
    warn: Callable[[str], None] = warnings.warn,
) -> VrpSolution:
    """Return a cheap plan for a VRPLIB file. It is not proved to be the cheapest.

    Parameters
    ----------
    seconds
        How long to search. Without it the search stops on a count, and one seed gives one plan.
    vehicles
        The most routes, in place of the file's VEHICLES.
    rounded
        Whether EUC_2D distances are rounded to whole numbers, as the format defines them.
    out
        A folder for `solution.sol`, and for `equilibrium.json` with the one plan.
    """
    options = GameOptions(seed=seed)
    if seconds is not None and not 0 < seconds < math.inf:
        raise InputError(f"--seconds must be positive and finite, not {seconds:g}.")
    _check_out(out)
    instance = read_vrp(Path(path), rounded=rounded)
    try:
        problem = RoutingProblem(
            ids=instance.ids,
            demands=instance.demands,
            capacity=instance.capacity,
            vehicles=instance.vehicles if vehicles is None else vehicles,
            minutes=None if instance.longest_route is None else instance.cost,
            service_minutes=instance.service_times,
            shift_minutes=instance.longest_route,
        )
        cost = problem.checked("distances", instance.cost, instance.cost.shape)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    _compile(progress)
    progress("Searching for the cheapest plan", None)
    routes = search.find_plan(problem, cost, seed=options.seed, seconds=seconds)
    total = plan_cost(cost, routes)
    named = tuple(tuple(problem.ids[stop] for stop in route) for route in routes)
    if out is not None:
        # Solution files number the customers from 1 in the order of the instance, as we do.
        lines = [f"Route #{at}: {' '.join(map(str, route))}" for at, route in enumerate(routes, 1)]
        with staged_folder(Path(out), owner="solve", inputs=[Path(path)], notify=warn) as stage:
            write_equilibrium(_unopposed(problem, routes, total), stage / EQUILIBRIUM_FILE)
            (stage / SOLUTION_FILE).write_text("\n".join([*lines, f"Cost {total:.15g}\n"]))
    return VrpSolution(cost=total, routes=named)


def _check_out(out: str | Path | None) -> None:
    if out is not None:
        check_writable(Path(out))


def _compile(progress: Progress) -> None:
    if not search.is_compiled():
        progress("Compiling the solver, which happens only once", None)
    search.compile_kernels()


def _unopposed(problem: RoutingProblem, routes: Routes, cost: float) -> Equilibrium:
    """Return one plan as the answer to a game in which nothing fails."""
    use = np.zeros((len(problem.ids),) * 2)
    use[legs(routes)] = 1.0
    return Equilibrium(
        ids=problem.ids,
        method="search",
        failures=0,
        worst_case_cost=cost,
        expected_cost=cost,
        plans=(WeightedPlan(1.0, routes),),
        link_use=use,
        failure_probability=np.zeros_like(use),
        lower_bound=0.0,  # Nothing better is known: the search's own cost would be no estimate.
        gap_proved=False,
        history=(),
        use_history=(),
    )


def _page(result: Equilibrium) -> str:
    return convergence_page(
        figures=wording.figures(result),
        verdict=wording.verdict(result),
        rounds=[entry.number for entry in result.history],
        costs=[entry.value for entry in result.history],
        bounds=[entry.bound for entry in result.history],
        link_use=[
            Series(wording.link_text(link.stops), link.rounds, link.use)
            for link in result.use_history
        ],
        critical_links=[
            (wording.link_text(link.stops), link.failure_probability, link.use)
            for link in result.critical_links
        ],
    )
