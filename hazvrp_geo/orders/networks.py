"""The search for a designated network (Kara and Verter 2004; Erkut and Gzara 2008).

    minimise   H + G × (0.001 × sections + 0.3 × A + 10 × L)   within the limits

H is the objective of the carriers' response, and G what the best routing saves of it. A is the km
driven against the order, and L those added on local streets, as shares of today's km.

1. Start from the roads of a good routing, joined into one network.
2. Edit it while that lowers the value: shorten long detours, take out sections onto which carriers
   stray, and add paths that they should take.
3. After each edit, drop the blocks that nobody drives, and join up the rest.
4. While the list is too long, raise the price of each extra section, and edit again.
5. Swap one or two blocks at a time. Edits follow the traffic, and these reach what they miss.
"""

from collections.abc import Iterator
from itertools import chain, combinations

import numpy as np

from data_pipeline.orders import EXEMPT
from hazvrp_geo.assessment.limits import LENGTH_KM, LOCAL_KM
from hazvrp_geo.orders.bans import BanSearch
from hazvrp_geo.orders.best_routing import BestRouting
from hazvrp_geo.orders.candidates import BETTER, SHARE_PER_SECTION, Candidate, edited, flow_changes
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
# The three best routings and today's. Later ones are too like those to lead anywhere new.
_STARTS = 4
# A shipment that prefers yet another detour after so many were taken out is given up.
_MOST_DETOURS = 5
# Tidying changes the routes, which can leave more blocks unused. It settles within a few passes.
_TIDYING_PASSES = 4
# A network that wins this share of the best routing's gain needs no other start.
_GOOD_ENOUGH = 0.95
# One that wins under this share is poor: as a start, and as the price of a short list.
_POOR = 0.3
# A longer list cannot be read aloud at a council's meeting.
READ_ALOUD = 40
# The work that one kind of edit gets before the next has its turn.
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
            np.flatnonzero(model.superarc_km[:, section.segments].sum(axis=1)) for section in exempt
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
        self._per_extra, self._last_work = 0.0, 0
        self.candidates: list[Candidate] = []
        self._best_end: Candidate | None = None

    def run(self, work: int, start: Bools | None = None) -> None:
        """Search until no edit helps or the work is spent, from good routings or from `start`."""
        starts = self._starts(work) if start is None else [self._started(start)]
        last_work = self._work + work
        for first in starts:
            self._last_work, self._per_extra = last_work, 0.0
            if first.sections > self._wished:
                self._last_work -= 2 * work // 3  # The rest is for shortening the list.
            end = self._shortened_list(self._improved(first), work // 4)
            if self._best_end is None or end.value < self._best_end.value:
                self._best_end = end
            won = 1 - self.candidates[-1].estimate.objective if self.candidates else 0.0
            # With under 40% of the work left, another start would not get far.
            if won > _GOOD_ENOUGH * self._gain or last_work - self._work < 0.4 * work:
                break
        if self.candidates:
            self._last_work = min(last_work, self._work + work // 10)
            self._swap_blocks(self.candidates[-1])

    def _swap_blocks(self, candidate: Candidate) -> None:
        """Add or drop any one or two blocks that a known routing drives, while that helps."""
        driven = np.any(self._best_routing.block_flows, axis=0) | candidate.chosen
        blocks = np.flatnonzero(driven & self._connector.allowed).tolist()
        for swapped in chain(combinations(blocks, 1), combinations(blocks, 2)):
            if self._work > self._last_work:
                return
            flips = edited(self._none, add=np.array(swapped))
            dropped = candidate.chosen & flips
            chosen = self._connector.joined(
                candidate.chosen ^ flips, kept=candidate.chosen, barred=dropped
            )
            if self._keep_if_best(self._evaluated(chosen, candidate.estimate)):
                self._swap_blocks(self.candidates[-1])
                return

    def _shortened_list(self, candidate: Candidate, work_per_price: int) -> Candidate:
        """Make extra sections ever dearer, until the list is short enough."""
        for price in _PER_EXTRA_SECTION:
            if candidate.sections > self._wished:
                self._last_work = max(self._last_work, self._work + work_per_price)
                self._per_extra = price
                candidate = self._improved(self._evaluated(candidate.chosen, candidate.estimate))
        return candidate

    def _starts(self, work: int) -> list[Candidate]:
        """Return the networks of the best routing's routings and of today's, best first."""
        model, best_routing = self._model, self._best_routing
        flows = [*best_routing.block_flows[: _STARTS - 1], model.block_flow(model.today)]
        used = {(flow > 0).tobytes(): flow > 0 for flow in flows}
        starts = [self._started(chosen) for chosen in used.values()]
        poor = 1 - _POOR * self._gain
        if min(start.estimate.value for start in starts) > poor:
            # Crossing traffic combines safe paths into short cuts. Bans find those sooner.
            bans = BanSearch(model, best_routing, DEFAULT_BANS)
            bans.run(work // 3)
            starts += [
                self._started(model.block_flow(best.estimate) > 0) for best in bans.candidates[-1:]
            ]
        # Among poor starts the best routing's stays first: it has the most to gain from removals.
        return sorted(starts, key=lambda start: min(start.value, poor))

    def _started(self, chosen: Bools) -> Candidate:
        joined = self._connector.joined(chosen, kept=chosen, barred=self._none)
        candidate = self._with_direct_ways(self._evaluated(joined, self._model.today))
        return self._tidied(candidate, self._none)

    def obstacles(self) -> tuple[str, ...]:
        """Return the limits that the best network of the search breaks."""
        if self._best_end is None:
            return ()
        broken = self._model.evaluator.breaches_of(self._best_end.estimate.trip_totals)
        if self._best_end.sections > self._most:
            return (*broken, "max_sections")
        return tuple(broken)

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
                    candidate = failed[key] = self._without_detour(candidate, shipment)
            for edits in (self._repairs, self._removals, self._additions):
                pause = min(self._work + _TURN, self._last_work)
                for add, drop in edits(candidate):
                    if self._work > pause:
                        tried_all = False
                        break
                    edit = tuple(b"" if part is None else part.tobytes() for part in (add, drop))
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

    def _without_detour(self, candidate: Candidate, shipment: int) -> Candidate:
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
        best = min(
            [candidate, *(self._tidied(option, barred) for option in options)],
            key=lambda option: option.value,
        )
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
        for _ in range(_TIDYING_PASSES):
            chosen = self._connector.joined(
                self._in_use(candidate), kept=candidate.chosen, barred=barred
            )
            if np.array_equal(chosen, candidate.chosen):
                break
            candidate = self._evaluated(chosen, candidate.estimate)
        self._keep_if_best(candidate)
        return candidate

    def _keep_if_best(self, candidate: Candidate) -> bool:
        valid = candidate.estimate.within_limits and bool(candidate.chosen.any())
        valid = valid and candidate.sections <= self._most
        if valid and (
            not self.candidates or self._rank(candidate) < self._rank(self.candidates[-1])
        ):
            self.candidates.append(candidate)
            return True
        return False

    def _rank(self, candidate: Candidate) -> tuple[bool, float]:
        """Return what orders the finished candidates: a short list that helps comes before all."""
        is_short = candidate.sections <= self._wished
        is_short &= 1 - candidate.estimate.objective > _POOR * self._gain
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
        value += self._gain * unwanted_km / model.limits.baseline[LENGTH_KM]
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
        for shipment in np.flatnonzero(model.bound).tolist():
            choices = best_routing.choices[shipment]
            path = candidate.estimate.routing.paths[shipment]
            driven, now = model.blocks_on(path), float(prices[path].sum())
            for wanted, price in ((driven, now), *choices):
                swaps.append(
                    (model.demand.trips[shipment] * (price - now), shipment, driven, wanted)
                )
        trips, tried = model.block_trips(candidate.estimate), set()
        for _, _, driven, wanted in sorted(swaps, key=lambda swap: swap[:2]):
            left = np.setdiff1d(driven, wanted, assume_unique=True)
            left = left[candidate.chosen[left]]
            quietest = left[trips[left] <= 1.001 * trips[left].min(initial=np.inf)]
            for drop in (left[:0], quietest, left):
                key = wanted[~candidate.chosen[wanted]].tobytes(), drop.tobytes()
                if key not in tried:
                    tried.add(key)
                    yield wanted, drop
