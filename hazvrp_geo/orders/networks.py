"""The search for a designated network (Kara and Verter 2004; Erkut and Gzara 2008).

It starts from the roads of a good routing. It then takes out sections onto which carriers stray,
and adds paths that they should take, while that lowers the harm of their response.
"""

from collections.abc import Iterator

import numpy as np

from data_pipeline.orders import EXEMPT
from hazvrp_geo.assessment.limits import LENGTH_KM, LOCAL_KM
from hazvrp_geo.orders.bans import BanSearch
from hazvrp_geo.orders.best_routing import BestRouting
from hazvrp_geo.orders.candidates import (
    BETTER,
    SHARE_PER_SECTION,
    Candidate,
    edited,
    every_subset,
    flow_changes,
)
from hazvrp_geo.orders.coarse_model import CoarseModel, Estimate
from hazvrp_geo.orders.connecting import NetworkConnector
from hazvrp_geo.study.groups.order import DEFAULT_BANS
from hazvrp_geo.town.order import Order, Section
from risk_models.arrays import Bools, Ints

# Leaving a tenth of all km to the last-mile rule costs 3% of the best routing's gain.
_PER_SHARE_AGAINST = 0.3
# A gap in a network can send trucks through housing. Each 1% of km there costs a tenth of it.
_PER_SHARE_LOCAL = 10.0
# The price of a section over the limit rises by these steps, so that the least useful go first.
_PER_EXTRA_SECTION = (0.005, 0.03, 5.0)
_STARTS, _MOST_DETOURS = 4, 5
# A network that wins this share of the best routing's gain needs no other start.
_GOOD_ENOUGH, _POOR_START = 0.95, 0.3
READ_ALOUD, _LEAST_SHARE_IF_SHORT = 40, 0.3
_TURN = 2_000_000
_Edit = tuple[Ints | None, Ints | None]
"""Blocks to add, and blocks to drop."""


class NetworkSearch:
    """`candidates` gathers every network that was the best so far within the limits."""

    def __init__(
        self, model: CoarseModel, best_routing: BestRouting, exempt: list[Section]
    ) -> None:
        self._model, self._best_routing, self._blocks = model, best_routing, model.blocks
        most = model.evaluator.study.max_sections
        self._most = most or len(self._blocks) + len(exempt)
        # Unasked, a town's network is shortened to a list that can be read aloud.
        self._wished = self._most
        if not most and model.demand.boundary:
            self._wished = READ_ALOUD
        self._governed = model.demand.inside & ~Order(exempt, model.demand.inside).under(EXEMPT)
        self._exempt_superarcs = [
            np.flatnonzero(model.superarc_km[:, each.segments].sum(axis=1)) for each in exempt
        ]
        self._gain = max(best_routing.gain, 1e-3)
        self._connector = NetworkConnector(
            self._blocks, model.demand.gateways, model.block_flow(model.today)
        )
        self._superarc_prices = model.router.superarc_arcs @ best_routing.arc_prices
        # A way that is best when all main roads are designated is best in any network that has it.
        whole = self._blocks.chains.segments_of(np.ones(len(self._blocks.chains), dtype=bool))
        self._unhindered = model.respond(self._governed & ~whole, model.today)
        self._none = np.zeros(len(self._blocks), dtype=bool)
        self._per_extra, self._tidiness, self._last_work = 0.0, 1.0, 0
        self.candidates: list[Candidate] = []
        self._best_end: Candidate | None = None

    def run(self, work: int, start: Bools | None = None) -> None:
        """Search until no edit helps or the work is spent, from good routings or from `start`."""
        subsets = every_subset(self._connector.allowed)
        if subsets:
            # With every network known, a tidier one is preferred only where harm is the same.
            self._tidiness = 0.01
            for subset in subsets:
                candidate = self._evaluated(subset, self._model.today)
                self._note_end(self._tidied(candidate, self._none))
            return
        starts = self._starts(work) if start is None else [self._started(start)]
        first_work = self._work
        for number, first in enumerate(starts):
            # A start that uses up its share of the work leaves too little for another.
            if number and self._work - first_work > 0.6 * work:
                break
            won = 1 - self.candidates[-1].estimate.harm if self.candidates else 0.0
            if number and won > _GOOD_ENOUGH * self._gain:
                break
            self._last_work, self._per_extra = first_work + work, 0.0
            if self._wished < first.sections:
                self._last_work -= 2 * work // 3
            candidate = self._improved(first)
            for price in _PER_EXTRA_SECTION:
                if candidate.sections > self._wished:
                    self._last_work = max(self._last_work, self._work + work // 4)
                    self._per_extra = price
                    candidate = self._improved(
                        self._evaluated(candidate.chosen, candidate.estimate)
                    )
            self._note_end(candidate)

    def _starts(self, work: int) -> list[Candidate]:
        """Return the networks of the best routing's routings and of today's, best first."""
        model, best_routing = self._model, self._best_routing
        flows = [*best_routing.block_flows[: _STARTS - 1], model.block_flow(model.today)]
        used = {(flow > 0).tobytes(): flow > 0 for flow in flows}
        starts = [self._started(chosen) for chosen in used.values()]
        poor = 1 - _POOR_START * self._gain
        if min(each.estimate.value for each in starts) > poor:
            # Crossing traffic combines safe paths into short cuts. Bans find those sooner.
            bans = BanSearch(model, best_routing, DEFAULT_BANS)
            bans.run(work // 3)
            starts += [
                self._started(model.block_flow(x.estimate) > 0) for x in bans.candidates[-1:]
            ]
        # Among poor starts the best routing's stays first: it has the most to gain from removals.
        return sorted(starts, key=lambda each: min(each.value, poor))

    def _started(self, chosen: Bools) -> Candidate:
        joined = self._connector.joined(chosen, kept=chosen, barred=self._none)
        candidate = self._with_direct_ways(self._evaluated(joined, self._model.today))
        return self._tidied(candidate, self._none)

    def _note_end(self, candidate: Candidate) -> None:
        if self._best_end is None or candidate.value < self._best_end.value:
            self._best_end = candidate

    def obstacles(self) -> tuple[str, ...]:
        """Return the limits that the best network of the search breaks."""
        if self._best_end is None:
            return ()
        broken = self._model.evaluator.breaches_of(self._best_end.estimate.trip_totals, 1.0)
        return (*broken, *["max_sections"] * (self._best_end.sections > self._most))

    @property
    def _work(self) -> int:
        return self._model.work + self._connector.work

    def _improved(self, candidate: Candidate) -> Candidate:
        """Try edits in short turns, since each that is kept changes the promise of the rest."""
        failed: dict[tuple[bytes, ...], Candidate] = {}
        while self._work < self._last_work:
            start, tried_all = candidate, True
            for shipment in self._model.evaluator.too_long(candidate.estimate.trip_totals).tolist():
                key = (b"%d" % shipment,)
                if self._work < self._last_work and failed.get(key) is not candidate:
                    candidate = failed[key] = self._shortened(candidate, shipment)
            for edits in (self._repairs, self._removals, self._additions):
                pause = min(self._work + _TURN, self._last_work)
                for add, drop in edits(candidate):
                    if self._work > pause:
                        tried_all = False
                        break
                    edit = tuple(b"" if x is None else x.tobytes() for x in (add, drop))
                    if edit not in failed:
                        candidate = failed[edit] = self._tried(candidate, add, drop)
            if tried_all and candidate is start:
                # An edit that failed on an earlier candidate gets another try.
                current = {edit: on for edit, on in failed.items() if on is candidate}
                if len(current) == len(failed):
                    break
                failed = current
        return candidate

    def _direct(self, shipment: int) -> Ints:
        return self._model.blocks_on(self._unhindered.routing.paths[shipment])

    def _with_direct_ways(self, candidate: Candidate) -> Candidate:
        """Designate the direct way of every shipment whose detour is too long."""
        for _ in range(_MOST_DETOURS):
            late = self._model.evaluator.too_long(candidate.estimate.trip_totals).tolist()
            direct = [block for shipment in late for block in self._direct(shipment)]
            if candidate.chosen[direct].all():
                break
            chosen = edited(candidate.chosen, add=np.array(direct))
            joined = self._connector.joined(chosen, kept=chosen, barred=self._none)
            candidate = self._evaluated(joined, candidate.estimate)
        return candidate

    def _shortened(self, candidate: Candidate, shipment: int) -> Candidate:
        """Designate a shipment's direct way, and take out each detour that it then prefers."""
        model, direct = self._model, self._direct(shipment)
        trial, barred, options = candidate, self._none, []
        for _ in range(_MOST_DETOURS):
            if shipment not in model.evaluator.too_long(trial.estimate.trip_totals):
                break
            if trial.chosen[direct].all():
                driven = model.blocks_on(trial.estimate.routing.paths[shipment])
                barred = barred | edited(self._none, add=driven, drop=direct)
            chosen = edited(trial.chosen, add=direct) & ~barred
            joined = self._connector.joined(chosen, kept=candidate.chosen, barred=barred)
            if (joined & barred).any():
                # A barred block is the only link, so the network keeps to one side of it.
                near = self._connector.part_with(chosen, direct)
                options += [
                    self._evaluated(side, trial.estimate) for side in (near, chosen & ~near)
                ]
                break
            trial = self._evaluated(joined, trial.estimate)
            options = [trial]
        best = min([candidate, *(self._tidied(x, barred) for x in options)], key=lambda x: x.value)
        return best if best.value < candidate.value - BETTER else candidate

    def _tried(self, candidate: Candidate, add: Ints | None, drop: Ints | None) -> Candidate:
        """Return the candidate after an edit if that is better, and else as it was."""
        chosen = edited(candidate.chosen, add=add, drop=drop) & self._connector.allowed
        if np.array_equal(chosen, candidate.chosen):
            return candidate
        trial = self._evaluated(chosen, candidate.estimate)
        # Tidying takes longer, so first judge the edit by the blocks in use.
        hoped = self._price_of_unused(candidate) - self._price_of_unused(trial)
        if trial.value + min(hoped, 0.0) >= candidate.value - BETTER:
            return candidate
        trial = self._tidied(trial, edited(self._none, add=drop))
        return trial if trial.value < candidate.value - BETTER else candidate

    def _tidied(self, candidate: Candidate, barred: Bools) -> Candidate:
        """Return the candidate without the blocks that serve nothing, and joined up."""
        for _ in range(4):
            chosen = self._connector.joined(
                self._in_use(candidate), kept=candidate.chosen, barred=barred
            )
            if np.array_equal(chosen, candidate.chosen):
                break
            candidate = self._evaluated(chosen, candidate.estimate)
        valid = (
            candidate.estimate.within_limits
            and candidate.chosen.any()
            and candidate.sections <= self._most
        )
        if valid and (
            not self.candidates or self._rank(candidate) < self._rank(self.candidates[-1])
        ):
            self.candidates.append(candidate)
        return candidate

    def _rank(self, candidate: Candidate) -> tuple[bool, float]:
        """Return what orders the finished candidates: a short list that helps comes before all."""
        is_short = candidate.sections <= self._wished
        is_short &= 1 - candidate.estimate.harm > _LEAST_SHARE_IF_SHORT * self._gain
        return not is_short, candidate.value - candidate.surcharge

    def _evaluated(self, chosen: Bools, base: Estimate) -> Candidate:
        model, blocks = self._model, self._blocks
        against = self._governed & ~blocks.chains.segments_of(blocks.network(chosen))
        estimate = model.respond(against, base)
        against_km = float((estimate.flow * (model.superarc_km @ against)).sum())
        sections = self._count(chosen, estimate)
        value = estimate.value + self._price(sections)
        more_local_km = (
            model.demand.trips @ estimate.trip_totals[:, LOCAL_KM] - model.limits.baseline[LOCAL_KM]
        )
        unwanted_km = _PER_SHARE_AGAINST * against_km + _PER_SHARE_LOCAL * max(more_local_km, 0.0)
        value += self._tidiness * self._gain * unwanted_km / model.limits.baseline[LENGTH_KM]
        surcharge = self._gain * self._per_extra * max(sections - self._wished, 0)
        return Candidate(chosen, estimate, sections, value, surcharge)

    def _count(self, chosen: Bools, estimate: Estimate) -> int:
        """Return the sections of the list, which has only the exemptions that are driven."""
        driven = [
            estimate.flow[superarcs].max(initial=0) > 1e-9 for superarcs in self._exempt_superarcs
        ]
        return int(self._blocks.starts(chosen).sum() + sum(driven))

    def _price_of_unused(self, candidate: Candidate) -> float:
        in_use = self._count(self._in_use(candidate), candidate.estimate)
        return self._price(candidate.sections) - self._price(in_use)

    def _price(self, sections: int) -> float:
        extra = self._per_extra * max(sections - self._wished, 0)
        return self._gain * (SHARE_PER_SECTION * sections + extra)

    def _in_use(self, candidate: Candidate) -> Bools:
        return candidate.chosen & (self._model.block_flow(candidate.estimate) > 0)

    def _repairs(self, candidate: Candidate) -> Iterator[_Edit]:
        """Yield edits that could shorten the detours that are over the limit."""
        model = self._model
        for shipment in model.evaluator.too_long(candidate.estimate.trip_totals).tolist():
            driven = model.blocks_on(candidate.estimate.routing.paths[shipment])
            yield None, driven
            for run in self._blocks.runs(edited(self._none, add=driven) & candidate.chosen):
                yield self._direct(shipment), run

    def _removals(self, candidate: Candidate) -> Iterator[_Edit]:
        """Yield runs of blocks, first those with most traffic beyond the best routing's."""
        model, blocks = self._model, self._blocks
        flow = model.block_flow(candidate.estimate)
        cuts = flow_changes(model.block_trips(candidate.estimate))
        runs = blocks.runs(candidate.chosen, cuts=cuts) + blocks.runs(candidate.chosen)
        runs = list({run.tobytes(): run for run in runs}.values())
        stray = np.maximum(flow - self._best_routing.block_flows[0], 0)
        stray *= model.block_prices(self._superarc_prices)
        for run in sorted(runs, key=lambda run: (-stray[run].sum(), flow[run].sum())):
            yield None, run

    def _additions(self, candidate: Candidate) -> Iterator[_Edit]:
        """Yield each shipment's other paths, alone and in place of the one that it drives."""
        model, best_routing = self._model, self._best_routing
        prices, swaps = self._superarc_prices[model.router.move_to], []
        for shipment, choices in enumerate(best_routing.choices):
            path = candidate.estimate.routing.paths[shipment]
            driven, now = model.blocks_on(path), float(prices[path].sum())
            for own, price in ((driven, now), *choices):
                swaps.append((model.demand.trips[shipment] * (price - now), shipment, driven, own))
        trips, tried = model.block_trips(candidate.estimate), set()
        for _, _, driven, own in sorted(swaps, key=lambda swap: swap[:2]):
            left = np.setdiff1d(driven, own, assume_unique=True)
            left = left[candidate.chosen[left]]
            quietest = left[trips[left] <= 1.001 * trips[left].min(initial=np.inf)]
            for drop in (left[:0], quietest, left):
                key = own[~candidate.chosen[own]].tobytes(), drop.tobytes()
                if key not in tried:
                    tried.add(key)
                    yield own, drop
