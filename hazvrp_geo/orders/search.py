"""Finds an order of one form on the quick model, and proves it on all roads."""

from dataclasses import replace

import numpy as np

from data_pipeline.orders import DESIGNATED, EXEMPT, NO_THROUGH
from hazvrp_geo.assessment.receptors import ReceptorRisk
from hazvrp_geo.orders.ban_sweep import ban_search
from hazvrp_geo.orders.best_routing import BestRouting, find_best_routing
from hazvrp_geo.orders.carriers import of_all_loads
from hazvrp_geo.orders.cases import LEAST_GAIN, Case, OrderResult
from hazvrp_geo.orders.coarse_model import CoarseModel
from hazvrp_geo.orders.effort import default_bans, work_for
from hazvrp_geo.orders.evaluator import OrderEvaluator
from hazvrp_geo.orders.exemptions import needed_exemptions
from hazvrp_geo.orders.networks import NetworkSearch
from hazvrp_geo.orders.other_traffic import OtherTraffic, OtherTrafficModel
from hazvrp_geo.orders.risk_rows import RiskRows
from hazvrp_geo.study.groups.order import NETWORK
from hazvrp_geo.study.log import Log
from hazvrp_geo.town.order import Section
from risk_models.arrays import Bools

# The share of the first search's work for each search that goes on from it.
_MORE_WORK_SHARE = 1 / 6
# Each search adds the side streets that the last one missed, and three leave few. If the best
# candidate fails on all roads, so many are tried in all.
_SEARCHES, _FALLBACKS = 3, 3
# A network that does without a few exemptions is chosen if it keeps this share of the gain.
_FEW_EXEMPTIONS, _SHARE_KEPT = 2, 0.9
# An order this good may hold paths that the search for the best routing missed.
_NEARLY_THE_BEST = 0.005
# The usual gap in harm between the coarse model and the full grid.
_MODEL_ERROR = 0.003
# The coarse model's sample of people can miss the risk of the most exposed by this share.
_SAMPLE_ERROR = 0.01


class OrderSearch:
    """The search for one form of order, which binds the trips that its evaluator binds.

    With `form` None it only finds the best routing, to stand beside the study's own order.
    """

    def __init__(self, evaluator: OrderEvaluator, form: str | None, log: Log) -> None:
        log.progress("Finding the best routing", None)
        self._evaluator, self._form, self._log = evaluator, form, log
        drawn = evaluator.drawn or []
        self.given = OrderResult(drawn, evaluator.score(drawn), evaluator.today, form=form)
        local_km = of_all_loads(evaluator.demand, lambda arcs: arcs.local_km)
        self._main_arcs = evaluator.legal & (local_km == 0)
        self._arcs = self._main_arcs.copy()
        self._exempt: list[Section] = []
        cases = [evaluator.today, self.given.order]
        if form == NETWORK and len(evaluator.blocks):
            # The last-mile rule alone moves trucks to side streets that they do not use today.
            self._exempt, unhindered = needed_exemptions(evaluator)
            cases.append(unhindered)
        for case in cases:
            self._arcs[evaluator.driven_arcs(case)] = True
        receptors = ReceptorRisk(evaluator.demand.towns, evaluator.baseline, evaluator.models)
        self._risk_rows = RiskRows(receptors)
        self._first_model = self._model()
        self.best_routing = find_best_routing(self._first_model)

    def design(self, other_traffic: OtherTraffic) -> OrderResult:
        """Return the best order found that also holds for other traffic. It may be empty."""
        evaluator = self._evaluator
        if self.best_routing.gain <= LEAST_GAIN or not len(evaluator.blocks):
            return self.given
        other = OtherTrafficModel(other_traffic.bound_by(evaluator.binds), self._main_arcs)
        best = self._searched(other, self._exempt, None)
        if 0 < sum(section.rule == EXEMPT for section in best.sections) <= _FEW_EXEMPTIONS:
            blocks = [block for section in best.sections for block in section.blocks]
            plain = self._searched(other, [], np.isin(np.arange(len(evaluator.blocks)), blocks))
            gain, plain_gain = (1 - evaluator.objective(found.order) for found in (best, plain))
            if plain_gain >= _SHARE_KEPT * gain:
                return plain
        return best

    def with_best_routing(self, found: OrderResult) -> OrderResult:
        """Return a result with its best routing, which is never worse than a valid order."""
        evaluator, best_routing = self._evaluator, self.best_routing
        cases = [evaluator.today, _proved(self._first_model, best_routing)]
        if found.sections and not evaluator.breaches(found.order):
            cases.append(found.order)
            if evaluator.objective(found.order) < 1 - best_routing.gain + _NEARLY_THE_BEST:
                model = self._model()
                response = model.respond(found.order.against, model.today)
                cases.append(_proved(model, find_best_routing(model, response)))
        near_miss = evaluator.limits.near_miss(
            evaluator.demand.trips @ routing.trip_totals for routing in best_routing.routings
        )
        return replace(found, floor=min(cases, key=evaluator.objective), near_miss=near_miss)

    def _model(self, margin: float = 0.0) -> CoarseModel:
        return CoarseModel(self._evaluator, self._risk_rows, self._arcs, margin=margin)

    def _searched(
        self, other: OtherTrafficModel, exempt: list[Section], start: Bools | None
    ) -> OrderResult:
        """Search, and search on wherever carriers use side streets that it lacks.

        It also searches on, with a margin, if its best order fails the most exposed people.
        """
        evaluator, is_network = self._evaluator, self._form == NETWORK
        best, least, margin = self.given, np.inf, 0.0
        most_bans = evaluator.study.max_sections or default_bans(evaluator)
        for number in range(_SEARCHES):
            self._log.progress("Searching for the order", number / _SEARCHES)
            search = (
                NetworkSearch(self._model(margin), other, self.best_routing, exempt)
                if is_network
                else ban_search(self._model(margin), other, self.best_routing, most_bans)
            )
            search.run(work_for(evaluator, 1 if start is None else _MORE_WORK_SHARE), start)
            if not search.candidates:
                return best if best.sections else replace(best, obstacles=search.obstacles())
            start, has_learnt = search.candidates[-1].chosen, False
            for candidate in search.candidates[::-1][:_FALLBACKS]:
                sections = evaluator.section_builder.sections(
                    candidate.chosen, DESIGNATED if is_network else NO_THROUGH
                )
                case = evaluator.score(sections + exempt)
                driven = np.concatenate(case.paths) // 2
                sections += [street for street in exempt if np.isin(street.segments, driven).any()]
                arcs = evaluator.driven_arcs(case)
                holds, other_has_learnt = other.holds(evaluator.against(sections))
                has_learnt |= other_has_learnt or not self._arcs[arcs].all()
                self._arcs[arcs] = True
                missed = max(evaluator.models.most_exposed_excess(case.traffic).values(), default=0)
                if missed > 0:
                    margin, has_learnt = margin + missed + _SAMPLE_ERROR, True
                is_valid = holds and not evaluator.breaches(case)
                objective = evaluator.objective(case) if is_valid else np.inf
                value = objective + candidate.value - candidate.estimate.value
                if value < least and objective < 1 - LEAST_GAIN:
                    best, least = replace(self.given, sections=sections, order=case), value
                if objective < candidate.estimate.objective + _MODEL_ERROR:
                    return best
                if is_valid or (has_learnt and number < _SEARCHES - 1):
                    break
            if not has_learnt:
                break
        return best


def _proved(model: CoarseModel, best_routing: BestRouting) -> Case:
    """Return the best of some routings that keeps the limits on the full grid."""
    evaluator = model.evaluator
    for estimate in best_routing.routings[:_FALLBACKS]:
        case = evaluator.case_of(evaluator.arcs_of(estimate.routing, model.router))
        if not evaluator.breaches(case):
            return replace(case, binds=evaluator.binds)
    return evaluator.today
