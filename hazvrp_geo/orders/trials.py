"""Tries an order on unlike carriers, and its bans one by one."""

import math
from dataclasses import replace

from data_pipeline.orders import NO_THROUGH
from hazvrp_geo.assessment.limits import COST, RISK
from hazvrp_geo.orders.carriers import unlike_carriers
from hazvrp_geo.orders.cases import BanTrial, CarrierTrial, Case, OrderResult
from hazvrp_geo.orders.evaluator import OrderEvaluator
from hazvrp_geo.orders.signs import find_signs
from hazvrp_geo.study.log import Log
from hazvrp_geo.town.order import Section
from risk_models.people import ratio

# Each ban takes two scorings.
_MOST_BANS = 25


def with_trials(evaluator: OrderEvaluator, found: OrderResult, log: Log) -> OrderResult:
    """Return a result with the limits that its order breaks, and with both kinds of trial."""
    log.progress("Trying the order on other carriers", None)
    evaluator = evaluator.binding(found.order.binds)
    carriers = _try_carriers(evaluator, found.order) if found.sections else []
    sections, bans = _try_bans(evaluator, found.sections)
    breaches = tuple(evaluator.breaches(found.order))
    found = replace(found, sections=sections, breaches=breaches, carriers=carriers, bans=bans)
    # The signs follow the bans, which now have other numbers.
    return replace(found, signs=find_signs(evaluator, found)) if bans else found


def _try_carriers(evaluator: OrderEvaluator, order: Case) -> list[CarrierTrial]:
    """Return what the order does for each carrier, against that carrier's own routes without it."""
    trials = []
    for carrier in unlike_carriers(evaluator.demand):
        before, after = (each.tolist() for each in evaluator.try_on(carrier, order))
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


def _try_bans(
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
            found = evaluator.baseline.harm(evaluator.score(others + some).traffic)
            known[frozenset(some)] = math.inf if found is None else found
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
