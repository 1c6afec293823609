"""Tries an order on unlike carriers, and its bans one by one."""

from dataclasses import dataclass

from data_pipeline.orders import NO_THROUGH
from hazvrp_geo.orders.carriers import unlike_carriers
from hazvrp_geo.orders.evaluator import Case, OrderEvaluator
from hazvrp_geo.orders.limits import COST, RISK
from hazvrp_geo.town.order import Section
from risk_models.people import ratio

# Each ban takes two scorings.
_MOST_BANS = 25


@dataclass(frozen=True, kw_only=True)
class CarrierTrial:
    """One carrier's totals without the order and under it. `risk_ratio` is None from no risk."""

    name: str
    label: str
    societal_risk_before: float
    societal_risk: float
    risk_ratio: float | None
    cost_before: float
    cost: float


@dataclass(frozen=True, kw_only=True)
class BanTrial:
    """Harm with all bans but one, and with the bans up to this one."""

    section: int
    harm_without: float | None
    harm_so_far: float | None


def try_carriers(evaluator: OrderEvaluator, order: Case) -> list[CarrierTrial]:
    """Return what the order does for each carrier, against that carrier's own routes without it."""
    trials = []
    for carrier in unlike_carriers(evaluator.demand):
        before, after = (each.tolist() for each in evaluator.try_on(carrier, order.against))
        trials.append(
            CarrierTrial(
                name=carrier.name,
                label=carrier.label,
                societal_risk_before=before[RISK],
                societal_risk=after[RISK],
                risk_ratio=ratio(after[RISK], before[RISK]),
                cost_before=before[COST],
                cost=after[COST],
            )
        )
    return trials


def try_bans(
    evaluator: OrderEvaluator, sections: list[Section]
) -> tuple[list[Section], list[BanTrial]]:
    """Return the sections with the most useful bans first, and what each of those buys."""
    bans = [each for each in sections if each.rule == NO_THROUGH]
    others = [each for each in sections if each.rule != NO_THROUGH]
    if len(bans) > _MOST_BANS:
        return sections, []
    known: dict[frozenset[Section], float] = {}

    def harm(some: list[Section]) -> float:
        if frozenset(some) not in known:
            known[frozenset(some)] = evaluator.harm(evaluator.score(others + some))
        return known[frozenset(some)]

    def finite(some: list[Section]) -> float | None:
        return harm(some) if harm(some) < float("inf") else None

    def without(ban: Section) -> list[Section]:
        return [each for each in bans if each is not ban]

    # The planner's own numbering of a drawn order is kept.
    if all(each.blocks for each in bans):
        bans = sorted(bans, key=lambda ban: -harm(without(ban)))
        sections = bans + others
    trials = [
        BanTrial(
            section=sections.index(ban) + 1,
            harm_without=finite(without(ban)),
            harm_so_far=finite(bans[: place + 1]),
        )
        for place, ban in enumerate(bans)
    ]
    return sections, trials
