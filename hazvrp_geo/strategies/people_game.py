"""The people game: the adversary picks the incident rates, and the people most at risk.

    minimise   the mean over the footprints of (the highest H over the rates) + 0.05 × cost / cost₀
    such that  the mix keeps every limit of `assessment.limits`

Under each model H = (T / T₀ + R / R₀) / 2. T is the mean individual risk of the most exposed, R is
societal risk, and ₀ is the cheapest plan under the same model.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from data_pipeline.messages import Message
from data_pipeline.threads import in_parallel
from hazvrp_geo.assessment.baseline import Baseline
from hazvrp_geo.assessment.limits import MODEL_RISKS, RISK, Limits, arc_totals
from hazvrp_geo.assessment.models import COST_WEIGHT, ModelComparison
from hazvrp_geo.assessment.receptors import ReceptorRisk
from hazvrp_geo.assessment.traffic import Traffic
from hazvrp_geo.games.column_generation import Iteration
from hazvrp_geo.games.groups import ScenarioGroups
from hazvrp_geo.strategies.generation import Objective, RoadColumnGeneration, estimated_gap
from hazvrp_geo.strategies.interface import Compared, StrategyInput, StrategyResult
from hazvrp_geo.strategies.plans import Mix, RoadLeg, traffic_of
from hazvrp_geo.strategies.reduction import MixReducer
from hazvrp_geo.town.models import models_of
from risk_models import compiled
from risk_models.arrays import Floats, Ints
from risk_models.measures import SAME_RISK

# Fewer plans are worth this much more harm.
HARM_ALLOWANCE = 0.01
# A closer mix gave no better few plans.
_TARGET_GAP = HARM_ALLOWANCE


@dataclass(frozen=True, kw_only=True)
class Alternative:
    """The figures of a mix that was not handed over."""

    plans: int
    cost: float
    societal_risk: float
    most_exposed_risk: float
    harm: float
    worst_harm: float
    people_better_off: float
    people_worse_off: float


@dataclass(frozen=True, kw_only=True)
class PeopleGameDetails:
    """The people game's own figures. `why_cheapest` is given when nothing helps."""

    estimated_gap: float
    before_thinning: Alternative
    best_single_plan: Alternative
    history: tuple[Iteration, ...]
    why_cheapest: str | None = None


class MostExposed:
    """The adversary. Each model is a group of scenarios, whose losses sum to its harm.

    The certain scenario's loss is R / 2R₀. Each other is a receptor, which loses its risk / 2T₀.
    """

    def __init__(self, given: StrategyInput, baseline: Baseline, models: ModelComparison) -> None:
        town = given.dispatcher.town
        receptors = self._receptors = ReceptorRisk([town], baseline, models)
        team, limited = models.groups(receptors.models)
        self.caps, self._start = receptors.shares, receptors.start[:-1]
        self.groups = ScenarioGroups(
            caps=self.caps,
            start=receptors.start,
            team=team,
            limited=limited,
            tail_limit=0.5 * (1 + 1e-6),
        )
        # The evacuation under the base rates is among the models even if it was not asked for.
        asked = models_of(given.study)
        self._totals = [
            MODEL_RISKS + asked.index(model) if model in asked else RISK
            for model in receptors.models
        ]
        self._arc_risks = arc_totals(town)[:, self._totals]
        self._known: dict[bytes, tuple[NDArray[np.int32], NDArray[np.float32]]] = {}
        self._scale = np.ones(len(self.caps))
        before = self.groups.gains(*self.losses(given.cheapest.legs))
        self._scale = np.repeat(
            0.5 / np.where(before.tail > 0, before.tail, 1.0), np.diff(receptors.start)
        )
        self._scale[self._start] = 0.5 / before.certain

    def losses(self, legs: Sequence[RoadLeg]) -> tuple[Ints, Floats]:
        """See `Adversary`."""
        certain = sum(leg.totals[self._totals] for leg in legs)
        if len(legs) == 1:
            receptors, risk = self._risk(legs[0])
            places = receptors.searchsorted(self._start)
            scenarios = np.insert(receptors.astype(np.int64), places, self._start)
            losses = np.insert(legs[0].risk_factor * risk.astype(float), places, certain)
        else:
            total = np.zeros(len(self.caps))
            total[self._start] = certain
            for leg in legs:
                _add_risk(*self._risk(leg), float(leg.risk_factor), total)
            scenarios = np.flatnonzero(total != 0)
            losses = total[scenarios]
        return scenarios, self._scale[scenarios] * losses

    def arc_prices(self, weights: Floats) -> Floats:
        """See `Adversary`."""
        weights = weights * self._scale
        return np.asarray(
            self._receptors.arc_prices(weights) + self._arc_risks @ weights[self._start]
        )

    def _risk(self, leg: RoadLeg) -> tuple[NDArray[np.int32], NDArray[np.float32]]:
        key = leg.arcs.tobytes()
        if key not in self._known:
            receptors, risk = self._receptors.risk(leg.arcs)
            self._known[key] = receptors.astype(np.int32), risk.astype(np.float32)
        return self._known[key]


@compiled.brief_kernel
def _add_risk(
    receptors: NDArray[np.int32], risk: NDArray[np.float32], factor: float, total: Floats
) -> None:
    for place in range(len(receptors)):
        total[receptors[place]] += factor * risk[place]


def find(given: StrategyInput) -> StrategyResult:
    """Return the fewest plans whose worst harm is close to the least found."""
    study, town, cheapest = given.study, given.dispatcher.town, [(1.0, given.cheapest)]
    before = traffic_of(cheapest, town)
    baseline, models = Baseline.of(before, study), ModelComparison(before, study)
    if not models.in_objective:
        unchanged = _measured(cheapest, before, baseline, models)
        details = PeopleGameDetails(
            estimated_gap=0.0,
            before_thinning=unchanged,
            best_single_plan=unchanged,
            history=(),
            why_cheapest=Message("nobody_near", "Nobody lives within reach of the cheapest plan."),
        )
        return StrategyResult(mix=cheapest, details=details)

    generation = RoadColumnGeneration(given, objective_of(given, baseline, models))
    # An iteration's search grows with the customers.
    iterations = int(np.clip(2000 / given.dispatcher.customers, 10, 60))
    history = generation.play("Playing the people game", rounds=iterations, target_gap=_TARGET_GAP)
    generation.explore(rounds=2)

    given.log.progress("Finding the fewest plans", None)
    for mixes, full in _candidates(generation, study.max_plans):
        traffic = [traffic_of(mix, town) for mix in mixes]
        of_full = traffic_of(full, town)
        in_parallel(models.figures, [of_full, traffic[-1]])
        # The search saw receptors, but the allowance must hold for all people.
        if models.worst_harm(traffic[-1]) <= models.worst_harm(of_full) + HARM_ALLOWANCE:
            break
    best = _measured(full, of_full, baseline, models)
    trade_off, objective = generation.trade_off(), generation.objective
    # The limits on the most exposed are also checked again on all people.
    sound = (
        (mix, driven)
        for mix, driven in zip(mixes[::-1], traffic[::-1], strict=True)
        if max(models.most_exposed_excess(driven).values()) <= SAME_RISK
        and models.worst_harm(driven) < 1 - 2 * SAME_RISK
    )
    safer = next(sound, None) if best.worst_harm < 1 - HARM_ALLOWANCE else None
    (mix, chosen), why = safer or (cheapest, before), None
    if not safer:
        why = _why_cheapest(generation, best, trade_off[max(trade_off)], given.cheapest.cost)
    return StrategyResult(
        mix=mix,
        details=PeopleGameDetails(
            estimated_gap=estimated_gap(objective.value(mix), history),
            before_thinning=best,
            best_single_plan=_measured(mixes[0], traffic[0], baseline, models),
            history=history,
            why_cheapest=why,
        ),
        found=generation.plans,
        compared=Compared(before, chosen, models),
        trade_off=trade_off,
        near_miss=objective.limits.near_miss(plan.totals for plan in generation.plans),
    )


def objective_of(given: StrategyInput, baseline: Baseline, models: ModelComparison) -> Objective:
    """Return what the people game minimises, and its limits."""
    adversary = MostExposed(given, baseline, models)
    return Objective(
        per_cost=COST_WEIGHT / given.cheapest.cost,
        per_risk=0.0,
        adversary=adversary,
        limits=Limits(given.cheapest.totals, given.study),
        groups=adversary.groups,
    )


def _candidates(generation: RoadColumnGeneration, most: int) -> Iterator[tuple[list[Mix], Mix]]:
    """Yield the best mixes of one plan, of two and so on, and the best of any number.

    They are yielded whenever the search sees little gain in more plans, and at `most` plans.
    """
    reducer = MixReducer(generation)
    solutions = [reducer.single_plan()]
    while True:
        # Each smaller mix adds plans, which can improve the best mix too.
        mixes, full = (
            list(map(generation.mix, solutions)),
            generation.mix(generation.master.solve()),
        )
        if len(solutions) == most:
            yield mixes, full
            return
        if _worst_harm(generation, mixes[-1]) <= _worst_harm(generation, full) + HARM_ALLOWANCE:
            yield mixes, full
        solutions.append(reducer.at_most(len(solutions) + 1, solutions[-1]))


def _worst_harm(generation: RoadColumnGeneration, mix: Mix) -> float:
    """Return the objective without its cost, as the search sees it."""
    objective = generation.objective
    return objective.value(mix) - sum(share * objective.linear(plan) for share, plan in mix)


def _measured(
    mix: Mix, traffic: Traffic, baseline: Baseline, models: ModelComparison
) -> Alternative:
    people = baseline.figures(traffic)
    return Alternative(
        plans=len(mix),
        cost=traffic.cost,
        societal_risk=traffic.societal_risk,
        most_exposed_risk=people.most_exposed_risk,
        harm=1.0 if people.harm is None else people.harm,
        worst_harm=models.worst_harm(traffic),
        people_better_off=people.people_better_off,
        people_worse_off=people.people_worse_off,
    )


def _why_cheapest(
    generation: RoadColumnGeneration, best: Alternative, richest: Mix, least_cost: float
) -> Message:
    if best.worst_harm < 1 - HARM_ALLOWANCE and best.plans > 1:
        text = "Only a mix of {plans} plans was found to be safer. Raise --max-plans."
        return Message("needs_more_plans", text, plans=best.plans)
    gain = 1 - _worst_harm(generation, richest)
    more = sum(share * plan.cost for share, plan in richest) / least_cost - 1
    if gain > HARM_ALLOWANCE and best.worst_harm >= 1 - HARM_ALLOWANCE:
        text = (
            "The safer routes cost more than the budget allows: {gain:.0%} less risk would cost "
            "{more:.0%} more."
        )
        return Message("over_budget", text, gain=gain, more=more)
    usual, *others = (set((plan.arcs // 2).tolist()) for plan in generation.plans)
    if all(segments <= usual for segments in others):
        text = (
            "No other legal road to the stops passes fewer people, and no other order of stops "
            "lowers the risk by 1%."
        )
        return Message("no_other_road", text)
    text = (
        "Every other legal route found either passes about as many people under some risk model, "
        "or breaks a limit on cost, risk or local streets."
    )
    return Message("no_safer_route", text)
