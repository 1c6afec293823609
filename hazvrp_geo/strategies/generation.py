"""Column generation on real roads, which every strategy that lowers risk is built on.

    minimise   per_cost × cost + per_risk × societal risk + the adversary's gain
    such that  the mix keeps its `Limits`

The master's duals price each arc. Shortest paths at those prices give a matrix, and the planner
makes the next plan from it. No preference for main roads enters those prices, since that would
hide plans which the limits allow.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from hazvrp_geo.assessment.limits import COST, RISK, Limits, arc_totals
from hazvrp_geo.games.column_generation import Iteration, generate_columns
from hazvrp_geo.games.groups import ScenarioGroups
from hazvrp_geo.games.master import Column, Master, MasterSolution, Prices, worst_loss
from hazvrp_geo.games.pooled import PooledMaster
from hazvrp_geo.strategies.dispatcher import Reach
from hazvrp_geo.strategies.interface import StrategyInput
from hazvrp_geo.strategies.legs import ArcPrices
from hazvrp_geo.strategies.plans import Mix, RoadLeg, RoadPlan
from risk_models.arrays import Floats, Ints

TRADE_OFF_BUDGETS = (0.0, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5)
SMALL_STUDY_CUSTOMERS = 5
"""So few customers are quick to solve exactly."""
EFFORT, CONFIRMING_EFFORT = 0.05, 0.3
"""Shares of a full search. A rough response is enough to improve a mix, but not to bound it."""
# Side streets seldom help, and a search on all roads takes several times as long.
_ALL_ROADS_EVERY = 4
_EXPLORED_BUDGETS = (0.05, 0.5)


class Adversary(Protocol):
    """Puts weights, each up to its cap and 1 in all, on the scenarios where a mix loses most."""

    caps: Floats

    def losses(self, legs: Sequence[RoadLeg]) -> tuple[Ints, Floats]:
        """Return the scenarios that some legs touch, in order, and the loss in each."""

    def arc_prices(self, weights: Floats) -> Floats:
        """Return what one laden pass of each arc loses against some weights."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Objective:
    """What a strategy minimises. With `groups`, the adversary's scenarios fall into those."""

    per_cost: float
    per_risk: float
    adversary: Adversary
    limits: Limits
    groups: ScenarioGroups | None = None

    def linear(self, driven: RoadLeg | RoadPlan) -> float:
        """Return the part of the objective that does not depend on the adversary."""
        return float(self.per_cost * driven.totals[COST] + self.per_risk * driven.totals[RISK])

    def column(self, plan: RoadPlan) -> Column[RoadPlan]:
        """Return a plan as the master sees it."""
        scenarios, losses = self.adversary.losses(plan.legs)
        usage = self.limits.rounded_usage(plan.parts)
        return Column(self.linear(plan), scenarios, losses, usage, plan)

    def value(self, mix: Mix) -> float:
        """Return the objective of a mix."""
        losses = np.zeros(len(self.adversary.caps))
        for share, plan in mix:
            scenarios, lost = self.adversary.losses(plan.legs)
            losses[scenarios] += share * lost
        touched = np.flatnonzero(losses)
        if self.groups is None:
            gain = worst_loss(losses[touched], self.adversary.caps[touched], 1.0)
        else:
            certain, tail, _ = self.groups.gains(touched, losses[touched])
            gain = float(self.groups.gain(certain + tail))
        return gain + sum(share * self.linear(plan) for share, plan in mix)


class RoadColumnGeneration:
    """Gathers plans against an adversary. Every budget draws on the same plans."""

    def __init__(self, given: StrategyInput, objective: Objective) -> None:
        self.objective, self.dispatcher = objective, given.dispatcher
        self._study, self._progress = given.study, given.log.progress
        self._arc_totals = arc_totals(self.dispatcher.town)
        caps, limits = objective.adversary.caps, objective.limits.most
        self.master: Master[RoadPlan] = (
            Master(caps, total=1.0, limits=limits)
            if objective.groups is None
            else PooledMaster(objective.groups, limits=limits)
        )
        self.add([given.cheapest, *given.known])

    @property
    def plans(self) -> list[RoadPlan]:
        """Every plan so far, the cheapest first."""
        return [column.plan for column in self.master.columns]

    def add(self, plans: Iterable[RoadPlan]) -> list[int]:
        """Offer some plans to the master, and return their places in it."""
        return [self.master.place(self.objective.column(plan)) for plan in plans]

    def play(
        self, step: str, *, rounds: int, target_gap: float, confirmed: bool = True
    ) -> tuple[Iteration, ...]:
        """Add best responses until the estimated gap is small, and return the history of that.

        Unless it is `confirmed` by a thorough search, the gap is too rough to report.
        """
        small = self.dispatcher.customers <= SMALL_STUDY_CUSTOMERS
        return generate_columns(
            self.master,
            self._respond,
            confirm=self._confirm if confirmed else None,
            max_rounds=rounds,
            target_gap=0.0 if small else target_gap,
            progress=self._progress,
            step=step,
        ).history

    def explore(self, rounds: int) -> None:
        """Add a few plans that suit smaller and larger budgets."""
        for budget in _EXPLORED_BUDGETS:
            with self._budget_of(budget):
                generate_columns(
                    self.master,
                    lambda prices, _: self._search(prices, EFFORT, Reach.KNOWN_ROADS),
                    max_rounds=rounds,
                    target_gap=0.01,
                    progress=self._progress,
                    step="Trying other budgets",
                )

    def trade_off(self) -> dict[float, Mix]:
        """Return the best mix of the plans so far at each of several budgets."""
        found = {}
        for budget in sorted({*TRADE_OFF_BUDGETS, self._study.budget}):
            with self._budget_of(budget):
                found[budget] = self.mix(self.master.solve())
        return found

    def mix(self, solution: MasterSolution) -> Mix:
        """Return a solution's plans, likeliest first."""
        shares = solution.probabilities
        likeliest = np.argsort(-shares, kind="stable")[: np.count_nonzero(shares)]
        return [(float(shares[index]), self.master.columns[index].plan) for index in likeliest]

    def tariff(self, prices: Prices) -> ArcPrices:
        """Return what one pass of each arc adds to the Lagrangian."""
        objective, arcs = self.objective, self._arc_totals
        risk = objective.per_risk * arcs[:, RISK]
        risk += objective.adversary.arc_prices(prices.scenario_prices)
        per_cost, risk, other = objective.limits.priced(prices.limit_prices, arcs, risk)
        return ArcPrices(per_cost=objective.per_cost + per_cost, risk=risk, other=other)

    def respond(self, prices: Prices) -> list[int]:
        """Add good plans at some prices, and return their places."""
        return [
            self.master.place(column) for column in self._search(prices, EFFORT, Reach.KNOWN_ROADS)
        ]

    def _respond(self, prices: Prices, number: int) -> list[Column[RoadPlan]]:
        reach = Reach.ALL_PATHS if number % _ALL_ROADS_EVERY == 1 else Reach.KNOWN_ROADS
        return self._search(prices, EFFORT, reach)

    def _confirm(self, prices: Prices, number: int) -> list[Column[RoadPlan]]:
        return self._search(prices, CONFIRMING_EFFORT, Reach.ALL_ROADS)

    def _search(self, prices: Prices, effort: float, reach: Reach) -> list[Column[RoadPlan]]:
        starts = list(dict.fromkeys(plan.routes for plan in self.plans))
        plans = self.dispatcher.search(self.tariff(prices), starts, effort, reach)
        return [self.objective.column(plan) for plan in plans]

    @contextmanager
    def _budget_of(self, budget: float) -> Iterator[None]:
        self.master.set_limits(
            self.objective.limits.most_under(replace(self._study, budget=budget))
        )
        yield
        self.master.set_limits(self.objective.limits.most)


def estimated_gap(value: float, history: Sequence[Iteration]) -> float:
    """Return the share of a mix's value that the best possible mix might save."""
    return max(1 - history[-1].bound / value, 0.0) if 0 < value < math.inf else 0.0
