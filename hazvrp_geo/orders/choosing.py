"""Chooses the form of an order and the trips that it binds, where the study leaves them open."""

from dataclasses import replace

from hazvrp_geo.orders.candidates import PER_ROUTE
from hazvrp_geo.orders.cases import MARGIN, OrderResult
from hazvrp_geo.orders.evaluator import OrderEvaluator
from hazvrp_geo.orders.other_traffic import DELIVERIES, FRESH_DRAW, SEARCH_DRAW, OtherTraffic
from hazvrp_geo.orders.routes import with_routes
from hazvrp_geo.orders.search import OrderSearch
from hazvrp_geo.orders.signs import find_signs
from hazvrp_geo.study.groups.order import ALL, BANS, BEST, NETWORK, THROUGH
from hazvrp_geo.study.log import Log


def find_order(evaluator: OrderEvaluator, log: Log) -> OrderResult:
    """Score the study's own order, or else design one. It may have no sections."""
    asked, drawn, seen = evaluator.study.form, evaluator.drawn, None
    forms = [NETWORK, BANS] if asked == BEST else [asked]
    if not evaluator.models.in_objective:
        form = forms[0] if drawn is None else None
        found = OrderResult(drawn or [], evaluator.score(drawn or []), evaluator.today, form=form)
        found = _worded(evaluator, found)
    elif drawn is not None:
        search = OrderSearch(evaluator, None, log)
        found = search.with_best_routing(_worded(evaluator, search.given))
    else:
        seen = OtherTraffic.drawn(evaluator, SEARCH_DRAW)
        designs = [_designed(evaluator, form, seen, log) for form in forms]
        least = min(evaluator.objective(found.order) for _, found in designs)
        designs.sort(
            key=lambda design: (
                evaluator.objective(design[1].order) > least + MARGIN,
                not design[1].sections,
                len(design[1].signs),
                evaluator.objective(design[1].order),
            )
        )
        (search, found), *others = designs
        found = replace(search.with_best_routing(found), rival=others[0][1] if others else None)
    if not found.sections:
        return found
    log.progress("Trying the order on other traffic", None)
    fresh, binds = OtherTraffic.drawn(evaluator, FRESH_DRAW, like=seen), found.order.binds
    responses = fresh.responses(found.order.against)
    trials = {kind: fresh.trial(kind, case, binds) for kind, case in responses.items()}
    return replace(found, other_traffic=trials)


def _designed(
    evaluator: OrderEvaluator, form: str, other: OtherTraffic, log: Log
) -> tuple[OrderSearch, OrderResult]:
    """Design one form. It binds all trips, unless an order for through traffic is clearly better.

    That happens when the deliveries of other traffic rule out the good orders for all.
    """
    search = OrderSearch(evaluator, form, log)
    found = search.design(other)
    if evaluator.study.binds == ALL and not found.sections and DELIVERIES in other.evaluators:
        # Whoever insists on binding deliveries gets an order, and is told that it fails them.
        found = search.design(other.without(DELIVERIES))
    found = _worded(evaluator, found)
    demand = evaluator.demand
    if evaluator.study.binds or evaluator.binds != ALL or not demand.through.any():
        return search, found
    through = evaluator.binding(THROUGH)
    narrower = OrderSearch(through, form, log)
    to_beat = _priced(evaluator, found) - MARGIN
    if 1 - narrower.best_routing.gain < to_beat:
        for_through = _worded(through, narrower.design(other))
        if _priced(evaluator, for_through) < to_beat:
            return narrower, for_through
    return search, found


def _priced(evaluator: OrderEvaluator, found: OrderResult) -> float:
    """Return an order's objective with the price of its routes. Any order beats none."""
    if not found.sections:
        return float("inf")
    return evaluator.objective(found.order) + PER_ROUTE * len(found.routes)


def _worded(evaluator: OrderEvaluator, found: OrderResult) -> OrderResult:
    found = with_routes(evaluator, found)
    return replace(found, signs=find_signs(evaluator, found))
