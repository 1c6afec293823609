"""The link game: a dispatcher mixes plans against an adversary who makes links fail."""

import math
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np

from data_pipeline.errors import InputError
from data_pipeline.progress import Progress, silent
from hazvrp_geo.games.averaging import average_successively
from hazvrp_geo.games.column_generation import Iteration, generate_columns, relative_gap
from hazvrp_geo.games.equilibrium import Equilibrium, UseHistory, WeightedPlan
from hazvrp_geo.games.links import LinkGame
from hazvrp_geo.games.master import Column, Master, MasterSolution, Prices, worst_loss
from hazvrp_geo.games.responses import THREADS, BestResponseSearch
from hazvrp_geo.study.game_options import GameOptions
from hazvrp_geo.vrp.exact import exact_plan
from hazvrp_geo.vrp.problem import Routes, RoutingProblem, legs
from risk_models.arrays import Floats

PlanShares = dict[Routes, float]

_MOST_PROVABLE_CUSTOMERS = 100
_CLOSED_GAP = 1e-7
_SMOOTHING = 0.5
_TRACED_LINKS = 6
_DEFAULTS = GameOptions()
_SOLVING, _PROVING = "Solving the link game", "Proving a lower bound"


def solve_link_game(
    problem: RoutingProblem,
    normal: Floats,
    failed: Floats,
    *,
    options: GameOptions = _DEFAULTS,
    progress: Progress = silent,
) -> Equilibrium:
    """Return the mix of plans with the least worst-case cost that the chosen method finds."""
    game = LinkGame(problem, normal, failed, options.failures)
    if options.prove and problem.customers > _MOST_PROVABLE_CUSTOMERS:
        raise InputError(
            f"A proof is out of reach for {problem.customers} customers; the most is "
            f"{_MOST_PROVABLE_CUSTOMERS}. Solve without it for an estimated gap."
        )
    master: Master[Routes] = Master(np.ones(game.count), total=options.failures)
    with ThreadPoolExecutor(THREADS) as pool:
        responder = BestResponseSearch(game, master, options, pool)
        if options.method == "lp":
            play = _by_columns(game, master, responder, options, progress)
        else:
            play = _by_averages(game, master, options, progress)
        own_plans_only = options.method == "msa" or not options.tabu
        if own_plans_only:
            # Weak responses overstate the bound, so a thorough search checks it.
            for column in responder.thorough(play.prices, 0):
                master.add(column)
            play.bound = float(master.priced(play.prices).min())
    if options.prove and own_plans_only:
        progress(_PROVING, None)
        play.bound = _exact_response(game, master, play.prices, options.prove_seconds)[1]
    elif options.prove:
        _prove(game, master, play, options.prove_seconds, progress)
    return _assemble(game, options, play)


@dataclass
class _Play:
    """Where a method has got to. `mixes` holds the mix of each round in the history."""

    mix: PlanShares
    prices: Prices
    bound: float
    history: list[Iteration]
    mixes: dict[int, PlanShares]


def _default_rounds(customers: int) -> int:
    return 500 if customers <= 12 else int(np.clip(1_500_000 / customers**2, 16, 120))


def _default_gap(customers: int) -> float:
    if customers <= 12:
        return 0.0
    if customers <= 25:
        return 3e-4
    return min(0.0085, 1.5e-4 * customers)


def _default_iterations(customers: int) -> int:
    return int(np.clip(400_000 / customers, 500, 20_000))


def _by_columns(
    game: LinkGame,
    master: Master[Routes],
    responder: BestResponseSearch,
    options: GameOptions,
    progress: Progress,
) -> _Play:
    customers = game.problem.customers
    progress(_SOLVING, 0.0)
    first = responder.thorough if options.tabu else responder.savings
    for column in first(Prices(np.zeros(game.count), np.zeros(0)), 0):
        master.add(column)
    mixes: dict[int, PlanShares] = {}
    latest = master.solve()

    def observe(number: int, solution: MasterSolution) -> None:
        nonlocal latest
        latest, mixes[number] = solution, _mix(master, solution)

    def respond(prices: Prices, number: int) -> list[Column[Routes]]:
        used = np.flatnonzero(latest.probabilities != 0)
        expected = float(latest.probabilities[used] @ [master.columns[x].cost for x in used])
        return responder.quick(prices, number, (latest.value - expected) / game.failures)

    outcome = generate_columns(
        master,
        respond if options.tabu else responder.savings,
        confirm=responder.thorough if options.tabu else None,
        observe=observe,
        smoothing=_SMOOTHING,
        max_rounds=options.max_iterations or _default_rounds(customers),
        target_gap=_default_gap(customers) if options.target_gap is None else options.target_gap,
        progress=progress,
        step=_SOLVING,
    )
    history = list(outcome.history)
    return _Play(_mix(master, latest), outcome.prices, history[-1].bound, history, mixes)


def _by_averages(
    game: LinkGame, master: Master[Routes], options: GameOptions, progress: Progress
) -> _Play:
    limit = options.max_iterations or _default_iterations(game.problem.customers)
    averages = average_successively(game, options, limit, progress)
    for column in averages.columns.values():
        master.add(column)
    # Both averages oscillate, so each is returned from its best iteration.
    history, bound = [], -math.inf
    for iteration, value in averages.values.items():
        prices = Prices(averages.failure_probabilities(iteration), np.zeros(0))
        estimate = float(master.priced(prices).min())
        if estimate > bound:
            best_prices, bound = prices, estimate
        history.append(Iteration(iteration, value, bound))
    mixes = {iteration: averages.mix(iteration) for iteration in averages.values}
    return _Play(mixes[averages.best_iteration], best_prices, bound, history, mixes)


def _exact_response(
    game: LinkGame, master: Master[Routes], prices: Prices, seconds: float
) -> tuple[Routes, float]:
    start = master.columns[master.priced(prices).argmin()].plan
    cost = game.link_prices(prices.scenario_prices)
    return exact_plan(game.problem, cost, start=start, seconds=seconds)


def _prove(
    game: LinkGame, master: Master[Routes], play: _Play, seconds: float, progress: Progress
) -> None:
    """Continue with exact responses, until their true bound meets the mix or time is up."""
    deadline = time.monotonic() + seconds
    prices, at_duals, play.bound = play.prices, False, 0.0
    while True:
        left = deadline - time.monotonic()
        if left <= 0:
            break
        progress(_PROVING, 1 - left / seconds)
        routes, bound = _exact_response(game, master, prices, left)
        if bound > play.bound:
            play.prices, play.bound = prices, bound
        added = master.add(game.column(routes))
        solution, last = master.solve(), play.history[-1]
        play.mix = play.mixes[last.number + 1] = _mix(master, solution)
        play.history.append(Iteration(last.number + 1, solution.value, max(last.bound, bound)))
        if relative_gap(solution.value, play.bound) <= _CLOSED_GAP or (at_duals and not added):
            break
        prices, at_duals = Prices(solution.scenario_prices, solution.limit_prices), True


def _mix(master: Master[Routes], solution: MasterSolution) -> PlanShares:
    shares = solution.probabilities
    return {master.columns[index].plan: float(shares[index]) for index in np.flatnonzero(shares)}


def _assemble(game: LinkGame, options: GameOptions, play: _Play) -> Equilibrium:
    """Compute every figure from the mix that is returned."""
    # A link whose failure costs nothing is not critical, even if the adversary puts weight on it.
    harmful = game.losses(np.ones_like(game.extra)) > 0
    mix, failing = play.mix, play.prices.scenario_prices * harmful
    use = game.link_use(list(mix), np.array(list(mix.values())))
    expected = float((use * game.normal).sum())
    worst = expected + worst_loss(game.losses(use), np.ones(game.count), game.failures)
    bound = min(play.bound, worst)
    # An earlier estimate above a later finding is known to be wrong.
    ceiling = worst if options.prove else bound
    plans = (WeightedPlan(probability, routes) for routes, probability in mix.items())
    return Equilibrium(
        ids=game.problem.ids,
        method=options.method,
        failures=options.failures,
        worst_case_cost=worst,
        expected_cost=expected,
        plans=tuple(sorted(plans, key=lambda plan: (-plan.probability, plan.routes))),
        link_use=use,
        failure_probability=game.by_link(failing),
        lower_bound=bound,
        gap_proved=options.prove,
        history=tuple(replace(entry, bound=min(entry.bound, ceiling)) for entry in play.history),
        use_history=_trace_use(game, failing, play.mixes),
    )


def _trace_use(
    game: LinkGame, failing: Floats, mixes: dict[int, PlanShares]
) -> tuple[UseHistory, ...]:
    """Return the use, round by round, of the links that are likeliest to fail."""
    traced = np.argsort(-failing, kind="stable")[: min(_TRACED_LINKS, np.count_nonzero(failing))]
    tails, heads, ids = game.tails[traced], game.heads[traced], game.problem.ids
    passes: dict[Routes, Floats] = {}
    use = np.zeros((len(mixes), len(traced)))
    for row, mix in enumerate(mixes.values()):
        for routes in mix.keys() - passes.keys():
            starts, ends = (stops[:, None] for stops in legs(routes))
            on_link = (np.minimum(starts, ends) == tails) & (np.maximum(starts, ends) == heads)
            passes[routes] = on_link.sum(axis=0, dtype=np.float64)
        use[row] = np.array(list(mix.values())) @ np.array([passes[routes] for routes in mix])
    return tuple(
        UseHistory((ids[tail], ids[head]), tuple(mixes), tuple(series.tolist()))
        for tail, head, series in zip(tails, heads, use.T, strict=True)
    )
