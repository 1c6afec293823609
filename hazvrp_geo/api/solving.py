"""Solve a link game from its matrices, or a plain routing problem from a VRPLIB file."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from data_pipeline.errors import InputError
from data_pipeline.matrices import is_file, read_matrices
from data_pipeline.progress import Progress, silent
from data_pipeline.vrp import read_vrp
from hazvrp_geo.games import wording
from hazvrp_geo.games.equilibrium import Equilibrium, WeightedPlan
from hazvrp_geo.games.link_game import solve_link_game
from hazvrp_geo.io.equilibrium import write_equilibrium
from hazvrp_geo.io.folder import check_writable, staged_folder
from hazvrp_geo.io.translating import in_words, usable_language
from hazvrp_geo.study import arguments
from hazvrp_geo.study.game_options import GameOptions
from hazvrp_geo.vrp import search
from hazvrp_geo.vrp.problem import Routes, RoutingProblem, legs, plan_cost
from maps.charts import Series
from maps.convergence import convergence_page
from maps.language import writing_in

if TYPE_CHECKING:
    from hazvrp_geo.town.links import Links

Matrix: TypeAlias = str | Path | ArrayLike | pd.DataFrame
Demands: TypeAlias = Matrix | pd.Series | Mapping[Any, float]

EQUILIBRIUM_FILE, PAGE_FILE, SOLUTION_FILE = "equilibrium.json", "convergence.html", "solution.sol"
_DEFAULTS = GameOptions()


@dataclass(frozen=True, kw_only=True)
class VrpSolution:
    """The cheapest plan that `solve_vrp` found.

    Attributes
    ----------
    cost : float
        The sum of the distances driven. Service times are no part of it.
    routes : tuple of tuple of str
        The file's node numbers along each route, in driving order and without the depot.

    Examples
    --------
    >>> solution = VrpSolution(cost=14.0, routes=(("2",), ("4", "3")))
    >>> [" > ".join(route) for route in solution.routes]
    ['2', '4 > 3']
    """

    cost: float
    routes: tuple[tuple[str, ...], ...]


def solve(
    normal: "Matrix | Links",
    failed: Matrix | None = None,
    demands: Demands | None = None,
    *,
    capacity: float,
    vehicles: int | None = None,
    minutes: Matrix | None = None,
    service_minutes: float | None = None,
    shift_minutes: float | None = None,
    options: GameOptions = _DEFAULTS,
    encoding: str | None = None,
    out: str | Path | None = None,
    progress: Progress = silent,
    warn: Callable[[str], None] = warnings.warn,
    language: str = "en",
) -> Equilibrium:
    """Return the mix of delivery plans whose cost is least when the worst links fail.

    Parameters
    ----------
    normal : path, DataFrame, array or links
        The cost from each stop (row) to each other (column). Files and frames are matched to the
        demands by their labels; an array follows the order of the demands. Or give the `links` of
        a result alone, which hold both costs, the demands and the driving times.
    failed : path, DataFrame or array
        The cost of each link if it fails, which includes its normal cost.
    demands : path, DataFrame, Series, dict or array
        What each stop receives. The depot has the id "depot", or comes first with a demand of 0.
        An array takes its ids from the rows of a frame of costs, or else is numbered from 0.
    capacity : float
        What a truck holds, in the unit of the demands.
    vehicles : int, optional
        The most routes in a plan.
    minutes : path, DataFrame or array, optional
        Driving times, laid out like the costs. Only a shift uses them.
    service_minutes : float, optional
        The time spent at each customer.
    shift_minutes : float, optional
        The longest route, driving and service together.
    options : GameOptions, optional
        The method, its stopping rule and the seed.
    encoding : str, optional
        Of the files, if it cannot be told from them.
    out : path, optional
        A folder for `equilibrium.json` and `convergence.html`.
    language : str, optional
        Of that page, such as "de".
    progress : callable, optional
        Is given the name of each step, and the share of it done or None.
    warn : callable, optional
        Is told of anything doubtful in the inputs.

    Returns
    -------
    Equilibrium
        The mix, its worst-case cost, and the links that the adversary fails.

    Raises
    ------
    InputError
        If an argument is wrong, or no plan is found within the fleet and the shift.

    Examples
    --------
    One truck serves three customers. Each link costs 1, or 7 if it fails. A route drives four of
    the six links, so an even mix of the three routes meets a failure in two rounds of three.

    >>> normal = 1 - np.eye(4)
    >>> game = solve(normal, 7 * normal, [0, 5, 5, 5], capacity=15)
    >>> round(game.expected_cost, 6), round(game.worst_case_cost, 6)
    (4.0, 8.0)
    """
    if not isinstance(options, GameOptions):
        raise arguments.refusal("options", "a GameOptions", options)
    if encoding is not None and not isinstance(encoding, str):
        raise arguments.refusal("encoding", "a name such as 'cp1252'", encoding)
    capacity = arguments.as_number("capacity", capacity)
    vehicles = _checked_vehicles(vehicles)
    if service_minutes is not None:
        service_minutes = arguments.as_number("service_minutes", service_minutes)
    if shift_minutes is not None:
        shift_minutes = arguments.as_number("shift_minutes", shift_minutes)
    elif minutes is not None or service_minutes is not None:
        raise InputError("Driving and service times only limit a shift. Give --shift-minutes too.")
    sources = _sources(normal, failed, demands, minutes, timed=shift_minutes is not None)
    files = [arguments.as_path(name, x) for name, x in sources.items() if is_file(x)]
    _check_reporting(out, progress, warn)
    page_language = usable_language(language)

    matrices = read_matrices(**sources, encoding=encoding)
    for warning in matrices.warnings:
        warn(warning)
    service = np.full(len(matrices.ids), service_minutes or 0.0)
    service[0] = 0.0
    problem = RoutingProblem(
        ids=matrices.ids,
        demands=matrices.demands,
        capacity=capacity,
        vehicles=vehicles,
        minutes=matrices.minutes,
        service_minutes=service,
        shift_minutes=shift_minutes,
    )
    _load_kernels(progress)
    result = solve_link_game(
        problem, matrices.normal, matrices.failed, options=options, progress=progress
    )
    if out is not None:
        settings = asdict(options) | {
            "capacity": capacity,
            "vehicles": problem.vehicles,
            "service_minutes": service_minutes,
            "shift_minutes": shift_minutes,
        }
        with staged_folder(Path(out), owner="solve", inputs=files, notify=warn) as stage:
            write_equilibrium(result, stage / EQUILIBRIUM_FILE, settings=settings)
            with writing_in(page_language):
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
    r"""Return a cheap plan for a VRPLIB file. It is not proved to be the cheapest.

    Parameters
    ----------
    path : path
        A CVRP, ACVRP or DCVRP instance with one depot.
    seconds : float, optional
        How long to search. Without it the search stops on a count, and one seed gives one plan.
    vehicles : int, optional
        The most routes, in place of the file's VEHICLES.
    rounded : bool
        Whether EUC_2D distances are rounded to whole numbers, as the format defines them.
    seed : int
        Of the search's random choices.
    out : path, optional
        A folder for `solution.sol`, and for `equilibrium.json` with the one plan.
    progress : callable, optional
        Is given the name of each step, and the share of it done or None.
    warn : callable, optional
        Is told of anything doubtful in the file.

    Returns
    -------
    VrpSolution
        The routes and their cost.

    Raises
    ------
    InputError
        If an argument is wrong, or the file holds a part that the solver would ignore, such as
        time windows, several depots, backhauls or prizes.

    Examples
    --------
    >>> import tempfile
    >>> lines = ["DIMENSION : 3", "CAPACITY : 5", "EDGE_WEIGHT_TYPE : EUC_2D"]
    >>> lines += ["NODE_COORD_SECTION", "1 0 0", "2 3 0", "3 0 4"]
    >>> lines += ["DEMAND_SECTION", "1 0", "2 5", "3 5"]
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = Path(folder, "three.vrp")
    ...     _ = path.write_text("\n".join(lines))
    ...     solve_vrp(path)
    VrpSolution(cost=14.0, routes=(('2',), ('3',)))
    """
    path = arguments.as_path("path", path)
    seed = arguments.as_count("seed", seed, least=0)
    rounded = arguments.as_switch("rounded", rounded)
    vehicles = _checked_vehicles(vehicles)
    if seconds is not None:
        seconds = arguments.as_positive("seconds (--seconds)", seconds)
    _check_reporting(out, progress, warn)

    instance = read_vrp(path, rounded=rounded)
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
    has_service = instance.service_times is not None and instance.service_times.any()
    if has_service and instance.longest_route is None:
        warn(f"{path.name}: SERVICE_TIME has no effect, since no DISTANCE limits a route.")
    _load_kernels(progress)
    progress("Searching for the cheapest plan", None)
    routes = search.find_plan(problem, cost, seed=seed, seconds=seconds)
    total = plan_cost(cost, routes)
    named = tuple(tuple(problem.ids[stop] for stop in route) for route in routes)
    if out is not None:
        # Solution files number the customers from 1 in the order of the instance, as we do.
        lines = [f"Route #{at}: {' '.join(map(str, route))}" for at, route in enumerate(routes, 1)]
        with staged_folder(Path(out), owner="solve", inputs=[path], notify=warn) as stage:
            write_equilibrium(_unopposed(problem, routes, total), stage / EQUILIBRIUM_FILE)
            (stage / SOLUTION_FILE).write_text("\n".join([*lines, f"Cost {total:.15g}\n"]))
    return VrpSolution(cost=total, routes=named)


def _sources(
    normal: Any, failed: Any, demands: Any, minutes: Any, *, timed: bool
) -> dict[str, Any]:
    """Return the inputs of `read_matrices`, taking them out of `links` if those were given."""
    # Known by their fields, since importing `Links` would load the geographic libraries.
    if hasattr(normal, "failed_cost") and hasattr(normal, "ids"):
        if failed is not None or demands is not None:
            raise InputError("links hold the failed costs and the demands. Leave those two out.")
        links = normal
        normal, failed = links.normal_cost, links.failed_cost
        demands = pd.Series(links.demands, index=links.ids)
        if timed and minutes is None:
            minutes = links.minutes
    elif failed is None or demands is None:
        raise InputError(
            "Give normal, failed and demands, or else the links of a result alone, as in "
            "solve(matrices(study).links, capacity=...). A loaded result has no links."
        )
    if timed and minutes is None:
        raise InputError("--shift-minutes needs driving times. Give their matrix with --minutes.")
    return {"normal": normal, "failed": failed, "demands": demands, "minutes": minutes}


def _checked_vehicles(vehicles: object) -> int | None:
    if vehicles is None:
        return None
    # Capped, because a larger integer may not convert to a float.
    return min(arguments.as_count("vehicles", vehicles, least=1), 2**31)


def _check_reporting(out: object, progress: object, warn: object) -> None:
    arguments.check_function("progress", progress)
    arguments.check_function("warn", warn)
    if out is not None:
        check_writable(arguments.as_path("out", out))


def _load_kernels(progress: Progress) -> None:
    progress("Loading the solver", None)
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
        figures={in_words(name): in_words(x) for name, x in wording.figures(result).items()},
        verdict=in_words(wording.verdict(result)),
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
