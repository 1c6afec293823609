"""Finds an order on the quick model, and proves it on all roads."""

from dataclasses import replace

import numpy as np

from data_pipeline.orders import DESIGNATED, EXEMPT, NO_THROUGH
from hazvrp_geo.assessment.receptors import ReceptorRisk
from hazvrp_geo.orders.bans import BanSearch
from hazvrp_geo.orders.best_routing import BestRouting, find_best_routing
from hazvrp_geo.orders.carriers import of_all_loads
from hazvrp_geo.orders.cases import LEAST_GAIN, Case, OrderResult
from hazvrp_geo.orders.coarse_model import CoarseModel
from hazvrp_geo.orders.evaluator import OrderEvaluator
from hazvrp_geo.orders.exemptions import needed_exemptions
from hazvrp_geo.orders.networks import NetworkSearch
from hazvrp_geo.orders.risk_rows import RiskRows
from hazvrp_geo.study.groups.order import DEFAULT_BANS, NETWORK
from hazvrp_geo.study.log import Log
from hazvrp_geo.town.order import Section
from risk_models.arrays import Bools, Ints

# Units of `CoarseModel.work`: for the first search, and for each one that goes on from it.
_WORK, _MORE_WORK = 30_000_000, 5_000_000
# Each search adds the side streets that the last one missed, and three leave few. If the best
# candidate fails on all roads, so many are tried in all.
_SEARCHES, _FALLBACKS = 3, 3
# A network that does without a few exemptions is chosen if it keeps this share of the gain.
_FEW_EXEMPTIONS, _SHARE_KEPT = 2, 0.9
# An order this good may hold paths that the search for the best routing missed.
_NEARLY_THE_BEST = 0.005
# The usual gap in harm between the coarse model and the full grid.
_MODEL_ERROR = 0.003


def find_order(evaluator: OrderEvaluator, log: Log) -> OrderResult:
    """Score the study's own order, or else design one. It may have no sections."""
    drawn = evaluator.drawn
    best = OrderResult(drawn or [], evaluator.score(drawn or []), evaluator.today)
    if not evaluator.models.in_objective:
        return best
    log.progress("Finding the safest routing", None)
    arcs = evaluator.legal & (of_all_loads(evaluator.demand, lambda each: each.local_km) == 0)
    arcs[_driven(evaluator, evaluator.today)] = arcs[_driven(evaluator, best.order)] = True
    designing = drawn is None and len(evaluator.blocks) > 0
    exempt: list[Section] = []
    if designing and evaluator.study.form == NETWORK:
        # The last-mile rule alone moves trucks to side streets that they do not use today.
        exempt, unhindered = needed_exemptions(evaluator)
        arcs[_driven(evaluator, unhindered)] = True
    risk_rows = RiskRows(ReceptorRisk(evaluator.demand.towns, evaluator.baseline, evaluator.models))
    model = CoarseModel(evaluator, risk_rows, arcs)
    best_routing = find_best_routing(model)
    floors = [evaluator.today, _proved(model, best_routing)]
    if designing and best_routing.gain > LEAST_GAIN:
        best = _designed(evaluator, risk_rows, best_routing, arcs, exempt, None, log)
        if 0 < sum(each.rule == EXEMPT for each in best.sections) <= _FEW_EXEMPTIONS:
            plain = _designed(evaluator, risk_rows, best_routing, arcs, [], best.sections, log)
            if 1 - evaluator.objective(plain.order) >= _SHARE_KEPT * (
                1 - evaluator.objective(best.order)
            ):
                best = plain
    if best.sections and not evaluator.breaches(best.order):
        floors.append(best.order)
        if evaluator.objective(best.order) < 1 - best_routing.gain + _NEARLY_THE_BEST:
            model = CoarseModel(evaluator, risk_rows, arcs)
            response = model.respond(best.order.against, model.today)
            floors.append(_proved(model, find_best_routing(model, response)))
    trips = evaluator.demand.trips
    near_miss = evaluator.limits.near_miss(
        trips @ found.trip_totals for found in best_routing.routings
    )
    return replace(best, floor=min(floors, key=evaluator.objective), near_miss=near_miss)


def _proved(model: CoarseModel, best_routing: BestRouting) -> Case:
    """Return the best of a floor's routings that keeps the limits on the full grid."""
    evaluator = model.evaluator
    for estimate in best_routing.routings[:_FALLBACKS]:
        case = evaluator.case_of(evaluator.arcs_of(estimate.routing, model.router))
        if not evaluator.breaches(case):
            return case
    return evaluator.today


def _designed(
    evaluator: OrderEvaluator,
    risk_rows: RiskRows,
    best_routing: BestRouting,
    arcs: Bools,
    exempt: list[Section],
    first: list[Section] | None,
    log: Log,
) -> OrderResult:
    """Search, and search on wherever carriers turn out to use side streets that `arcs` lacks."""
    is_network = evaluator.study.form == NETWORK
    best, least_harm, start = (
        OrderResult([], evaluator.today, evaluator.today),
        1 - LEAST_GAIN,
        None,
    )
    if first:
        start = np.isin(
            np.arange(len(evaluator.blocks)), [x for each in first for x in each.blocks]
        )
    for number in range(_SEARCHES):
        log.progress("Searching for the order", number / _SEARCHES)
        model = CoarseModel(evaluator, risk_rows, arcs)
        search = (
            NetworkSearch(model, best_routing, exempt)
            if is_network
            else BanSearch(model, best_routing, evaluator.study.max_sections or DEFAULT_BANS)
        )
        search.run(_WORK if start is None else _MORE_WORK, start)
        if not search.candidates:
            return best if best.sections else replace(best, obstacles=search.obstacles())
        known, start = arcs.copy(), search.candidates[-1].chosen
        for candidate in search.candidates[::-1][:_FALLBACKS]:
            sections = evaluator.section_builder.sections(
                candidate.chosen, DESIGNATED if is_network else NO_THROUGH
            )
            case = evaluator.score(sections + exempt)
            driven = np.concatenate(case.paths) // 2
            sections += [each for each in exempt if np.isin(each.segments, driven).any()]
            arcs[_driven(evaluator, case)] = True
            harm = np.inf if evaluator.breaches(case) else evaluator.objective(case)
            if harm < least_harm:
                best, least_harm = OrderResult(sections, case, evaluator.today), harm
            if harm < candidate.estimate.objective + _MODEL_ERROR:
                return best
            is_explained = not np.array_equal(arcs, known) and number < _SEARCHES - 1
            if harm < np.inf or is_explained:
                break
        if np.array_equal(arcs, known):
            break
    return best


def _driven(evaluator: OrderEvaluator, case: Case) -> Ints:
    """Return the arcs of a case, as the router numbers them."""
    first = 2 * len(evaluator.segments) * evaluator.demand.load
    return np.concatenate([path + own for path, own in zip(case.paths, first, strict=True)])
