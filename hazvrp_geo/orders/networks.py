"""The search for a designated network (Kara and Verter 2004; Erkut and Gzara 2008).

    minimise   H + P × routes + 3 × B + G × (0.001 × sections + 0.3 × A + 10 × L)

within the limits, which other traffic must keep too. H is the objective of the carriers' response,
and G what the best routing saves of it. P is 0.01, or 0.01 × G without a boundary. A is the km
driven against the order, B those of them that through trips drive, and L the km added on local
streets, all as shares of today's km.

1. Start from the roads of a good routing, joined into one network.
2. Edit it while that lowers the value: shorten long detours, take out branches and the sections
   onto which carriers stray, and add paths that they should take.
3. After each edit, drop the stubs and the blocks that nobody drives, and join up the rest.
4. While the list is too long, raise the price of each extra section, and edit again.
5. Swap a few branches or blocks at a time. Edits follow the traffic, and these reach what they
   miss. Last, try the network without each of its routes.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, combinations

import numpy as np

from data_pipeline.orders import EXEMPT
from hazvrp_geo.assessment.limits import LENGTH_KM, LOCAL_KM
from hazvrp_geo.orders.ban_sweep import NetworkSweep, ban_search
from hazvrp_geo.orders.best_routing import BestRouting
from hazvrp_geo.orders.candidates import (
    BETTER,
    PER_ROUTE,
    SHARE_PER_SECTION,
    Candidate,
    edited,
    flow_changes,
)
from hazvrp_geo.orders.cases import LEAST_GAIN
from hazvrp_geo.orders.coarse_model import CoarseModel, Estimate
from hazvrp_geo.orders.connecting import NetworkConnector
from hazvrp_geo.orders.effort import REGION_GROWTH, default_bans, growth
from hazvrp_geo.orders.other_traffic import OtherTrafficModel
from hazvrp_geo.orders.trails import TrailFinder
from hazvrp_geo.town.order import Order, Section, on_or_beyond
from risk_models.arrays import Bools, Floats, Ints

# Leaving a tenth of all km to the last-mile rule costs 3% of the best routing's gain.
_PER_SHARE_AGAINST = 0.3
# A through trip should never have to leave the network. A gap of 300 m in the way of one trip in
# ten, of 10 km each, costs as much as the route that closes it.
_PER_SHARE_IN_GAPS = 3.0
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
# One that wins under this share is a poor start.
_POOR = 0.3
# The work that one kind of edit gets before the next has its turn.
_TURN = 2_000_000
# Stringing one span into a trail takes as long as this much work of the coarse model.
_WORK_PER_SPAN = 500
# A turn has no time for the paths of more shipments.
_MOST_ADDITIONS = 400
_Edit = tuple[Ints | None, Ints | None]
"""Blocks to add, and blocks to drop."""


class NetworkSearch:
    """`candidates` gathers every network that was the best so far within the limits."""

    def __init__(
        self,
        model: CoarseModel,
        other: OtherTrafficModel,
        best_routing: BestRouting,
        exempt: list[Section],
    ) -> None:
        self._model, self._best_routing, self._blocks = model, best_routing, model.blocks
        most = model.evaluator.study.max_sections
        self._most = most or len(self._blocks) + len(exempt)
        self._other, self._junctions = other, model.evaluator.junctions
        self._termini = _termini(model)
        self._governed = model.demand.inside & ~Order(exempt, model.demand.inside).under(EXEMPT)
        self._exempt_superarcs = [
            np.flatnonzero(model.superarc_km[:, section.segments].sum(axis=1)) for section in exempt
        ]
        self._gain = max(best_routing.gain, 1e-3)
        # A whole region has no council to read its routes aloud, and each of them buys little.
        town_gain = self._gain / growth(model.evaluator)
        self._per_route = PER_ROUTE * (1.0 if model.demand.boundary else town_gain)
        self._per_section = SHARE_PER_SECTION * town_gain
        self._is_region = not model.demand.boundary and growth(model.evaluator) >= REGION_GROWTH
        self._through = np.flatnonzero(model.demand.through)
        self._connector = NetworkConnector(
            self._blocks, model.demand.gateways, model.block_flow(model.today)
        )
        self._least_price = np.array(
            [min(price for _, price in known) for known in best_routing.choices]
        )
        self._superarc_prices = model.router.superarc_arcs @ best_routing.arc_prices
        # A way that is best when all main roads are designated is best in any network that has it.
        whole = self._blocks.chains.segments_of(np.ones(len(self._blocks.chains), dtype=bool))
        self._unhindered = model.respond(self._governed & ~whole, model.today)
        self._none = np.zeros(len(self._blocks), dtype=bool)
        self._per_extra, self._last_work, self._trail_work = 0.0, 0, 0
        self.candidates: list[Candidate] = []
        self._best_end: Candidate | None = None

    def run(self, work: int, start: Bools | None = None) -> None:
        """Search until no edit helps or the work is spent, from good routings or from `start`."""
        starts = self._starts(work) if start is None else [self._started(start)]
        last_work = self._work + work
        for first in starts:
            self._last_work, self._per_extra = last_work, 0.0
            if first.sections > self._most:
                self._last_work -= 2 * work // 3  # The rest is for shortening the list.
            end = self._shortened_list(self._improved(first), work // 4)
            if self._best_end is None or end.value < self._best_end.value:
                self._best_end = end
            won = 1 - self.candidates[-1].estimate.objective if self.candidates else 0.0
            # With under 40% of the work left, another start would not get far.
            if won > _GOOD_ENOUGH * self._gain or last_work - self._work < 0.4 * work:
                break
        assert self._best_end is not None
        self._last_work = min(last_work, self._work + work // 5)
        self._swap(self.candidates[-1] if self.candidates else self._best_end)
        if self.candidates:
            self._drop_idle_routes()

    def _drop_idle_routes(self) -> None:
        """Take out every route that does not earn its price, even if the work is spent."""
        if not self._model.demand.boundary:
            return
        while True:
            best = self.candidates[-1]
            finder = TrailFinder(self._junctions, self._model.evaluator.turnings, best.chosen)
            for trail in finder.trails():
                blocks = [block for span in trail.spans for block in finder.blocks_of[span]]
                self._tried(self.candidates[-1], None, np.array(blocks))
            if self.candidates[-1] is best:
                return

    def _swap(self, candidate: Candidate) -> None:
        """Add or drop a few branches or blocks that a known routing drives, while that helps."""
        driven = np.any(self._best_routing.block_flows, axis=0) | candidate.chosen
        driven &= self._connector.allowed
        branches = self._junctions.branches(driven, self._termini)
        blocks = list(np.flatnonzero(driven)[:, None])
        swaps = ((branches, 1), (blocks, 1), (branches, 2), (branches, 3), (blocks, 2))
        tried = {candidate.chosen.tobytes()}
        for swapped in chain.from_iterable(combinations(*swap) for swap in swaps):
            if self._work > self._last_work:
                return
            flips = edited(self._none, add=np.concatenate(swapped))
            dropped = candidate.chosen & flips
            chosen = self._whole(candidate.chosen ^ flips, kept=candidate.chosen, barred=dropped)
            if chosen.tobytes() not in tried:
                tried.add(chosen.tobytes())
                if self._keep_if_best(self._evaluated(chosen, candidate.estimate)):
                    self._swap(self.candidates[-1])
                    return

    def _shortened_list(self, candidate: Candidate, work_per_price: int) -> Candidate:
        """Make extra sections ever dearer, until the list is short enough."""
        for price in _PER_EXTRA_SECTION:
            if candidate.sections > self._most:
                self._last_work = max(self._last_work, self._work + work_per_price)
                self._per_extra = price
                repriced = self._evaluated(candidate.chosen, candidate.estimate)
                candidate = self._improved(self._tried_on_others(repriced))
        return candidate

    def _starts(self, work: int) -> list[Candidate]:
        """Return the networks of the best routing's routings and of today's, best first."""
        model, best_routing = self._model, self._best_routing
        if self._is_region and (start := self._swept_start(work)):
            return [start]
        flows = [*best_routing.block_flows[: _STARTS - 1], model.block_flow(model.today)]
        used = {(flow > 0).tobytes(): flow > 0 for flow in flows}
        starts = [self._started(chosen) for chosen in used.values()]
        poor = 1 - _POOR * self._gain
        if min(start.estimate.value for start in starts) > poor:
            # Crossing traffic combines safe paths into short cuts. Bans find those sooner.
            bans = ban_search(model, self._other, best_routing, default_bans(model.evaluator))
            bans.run(work // 3)
            starts += [
                self._started(model.block_flow(best.estimate) > 0) for best in bans.candidates[-1:]
            ]
        # Among poor starts the best routing's stays first: it has the most to gain from removals.
        return sorted(starts, key=lambda start: min(start.value, poor))

    def _swept_start(self, work: int) -> Candidate | None:
        """Return all main roads less those that a sweep takes out, if that keeps the limits.

        A region's routings use nearly every road, so their networks steer nobody.
        """

        def network(chosen: Bools) -> Bools:
            return self._whole(chosen, kept=chosen, barred=~chosen)

        sweep = NetworkSweep(
            self._model, self._other, self._best_routing, lambda kept: self._against(network(kept))
        )
        sweep.run(work)
        if not sweep.candidates:
            return None
        best = sweep.candidates[-1]
        return self._tidied(self._evaluated(network(~best.chosen), best.estimate), best.chosen)

    def _started(self, chosen: Bools) -> Candidate:
        joined = self._whole(chosen, kept=chosen, barred=self._none)
        candidate = self._with_direct_ways(self._evaluated(joined, self._model.today))
        return self._tidied(candidate, self._none)

    def obstacles(self) -> tuple[str, ...]:
        """Return the limits that the best network of the search breaks."""
        if self._best_end is None:
            return ()
        broken = self._model.evaluator.breaches_of(self._best_end.estimate.trip_totals)
        too_long = ["max_sections"] * (self._best_end.sections > self._most)
        return (*broken, *too_long, *["other_traffic"] * bool(self._best_end.penalty))

    @property
    def _work(self) -> int:
        return self._model.work + self._other.work + self._connector.work + self._trail_work

    def _improved(self, candidate: Candidate) -> Candidate:
        """Try edits in short turns, since each that is kept changes the promise of the rest."""
        failed: dict[tuple[bytes, ...], Candidate] = {}
        while self._work < self._last_work:
            start, tried_all = candidate, True
            for shipment in self._model.evaluator.too_long(candidate.estimate.trip_totals).tolist():
                key = (b"%d" % shipment,)
                if self._work < self._last_work and failed.get(key) is not candidate:
                    candidate = failed[key] = self._without_detour(candidate, shipment)
            for edits in (self._repairs, self._branches, self._removals, self._additions):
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
        barred = edited(self._none, add=drop)
        if not np.array_equal(chosen, candidate.chosen):
            chosen = self._whole(chosen, kept=candidate.chosen, barred=barred)
        if np.array_equal(chosen, candidate.chosen):
            return candidate
        trial = self._evaluated(chosen, candidate.estimate)
        # Tidying takes longer, so first judge the edit by the blocks in use.
        hoped = self._price_of_unused(candidate) - self._price_of_unused(trial)
        if trial.value + min(hoped, 0.0) >= candidate.value - BETTER:
            return candidate
        trial = self._tidied(trial, barred)
        return trial if trial.value < candidate.value - BETTER else candidate

    def _whole(self, chosen: Bools, *, kept: Bools, barred: Bools) -> Bools:
        """Return some blocks as one network with no stubs."""
        # Among a region's many shipments, some need a stub to turn round or to reach a side street.
        if not self._is_region:
            chosen = self._junctions.without_stubs(chosen, self._termini)
        return self._connector.joined(chosen, kept=kept, barred=barred)

    def _tidied(self, candidate: Candidate, barred: Bools) -> Candidate:
        """Return the candidate without the blocks that serve nothing, and joined up."""
        for _ in range(_TIDYING_PASSES):
            by_others = self._other.block_flow(self._against(candidate.chosen)) > 0
            in_use = self._in_use(candidate) | (candidate.chosen & by_others)
            chosen = self._whole(in_use, kept=candidate.chosen, barred=barred)
            if np.array_equal(chosen, candidate.chosen):
                break
            tidier = self._evaluated(chosen, candidate.estimate)
            if self._is_region and _breaks_a_limit(candidate, tidier):
                # A block that nobody drives can hold a slip road in the network.
                needed = candidate.chosen & self._beside_late_trips(candidate, tidier)
                chosen = self._whole(in_use | needed, kept=candidate.chosen, barred=barred)
                tidier = self._evaluated(chosen, candidate.estimate)
                candidate = candidate if _breaks_a_limit(candidate, tidier) else tidier
                break
            candidate = tidier
        candidate = self._tried_on_others(candidate)
        self._keep_if_best(candidate)
        return candidate

    def _beside_late_trips(self, before: Candidate, after: Candidate) -> Bools:
        """Return the blocks that meet the earlier path of each shipment that is now too long."""
        model, chains, beside = self._model, self._blocks.chains, self._none.copy()
        for shipment in model.evaluator.too_long(after.estimate.trip_totals).tolist():
            superarcs = model.router.move_to[before.estimate.routing.paths[shipment]]
            arc_head = chains.segments.arc_head
            passed = np.isin(
                chains.nodes, arc_head[model.router.arcs_of(superarcs) % len(arc_head)]
            )
            blocks = self._blocks.of_chain[passed[chains.tail] | passed[chains.head]]
            beside[blocks[blocks >= 0]] = True
        return beside

    def _keep_if_best(self, candidate: Candidate) -> bool:
        valid = candidate.estimate.within_limits and bool(candidate.chosen.any())
        # A network that gains nothing is no answer, however few routes it has.
        valid = valid and candidate.estimate.objective < 1 - LEAST_GAIN
        to_beat = self.candidates[-1].value - BETTER if self.candidates else np.inf
        if not valid or candidate.sections > self._most or candidate.value >= to_beat:
            return False
        candidate = self._tried_on_others(candidate)
        if candidate.penalty or candidate.value >= to_beat:
            return False
        self.candidates.append(candidate)
        return True

    def _tried_on_others(self, candidate: Candidate) -> Candidate:
        if candidate.penalty is not None:
            return candidate
        value = candidate.value + self._per_route * self._extra_routes(candidate.chosen)
        penalty = self._other.penalty(self._against(candidate.chosen))
        return replace(candidate, value=value).with_penalty(penalty)

    def _extra_routes(self, chosen: Bools) -> int:
        """Return the routes that one-way roads and banned turns add to the fewest possible.

        That takes long to find, so it is only done for a town.
        """
        if not self._model.demand.boundary:
            return 0
        finder = TrailFinder(self._junctions, self._model.evaluator.turnings, chosen)
        self._trail_work += _WORK_PER_SPAN * len(finder.blocks_of)
        return max(len(finder.trails()) - self._junctions.count_routes(chosen, self._termini), 0)

    def _against(self, chosen: Bools) -> Bools:
        return self._governed & ~self._blocks.chains.segments_of(self._blocks.network(chosen))

    def _evaluated(self, chosen: Bools, base: Estimate) -> Candidate:
        """Return a candidate, whose value does not yet count other traffic or extra routes."""
        model, against = self._model, self._against(chosen)
        estimate, today_km = model.respond(against, base), model.limits.baseline[LENGTH_KM]
        km_against = model.superarc_km @ against
        moves, shipment = estimate.routing.flat
        trip_km = np.bincount(shipment, km_against[model.router.move_to[moves]], len(model.bound))
        gaps_km = model.demand.trips[self._through] @ trip_km[self._through]
        more_local_km = (
            model.demand.trips @ estimate.trip_totals[:, LOCAL_KM] - model.limits.baseline[LOCAL_KM]
        )
        unwanted_km = _PER_SHARE_AGAINST * (estimate.flow @ km_against)
        unwanted_km += _PER_SHARE_LOCAL * max(more_local_km, 0.0)
        value = estimate.value + self._price(chosen, estimate)
        value += (_PER_SHARE_IN_GAPS * gaps_km + self._gain * unwanted_km) / today_km
        return Candidate(chosen, estimate, self._count(chosen, estimate), float(value))

    def _count(self, chosen: Bools, estimate: Estimate) -> int:
        """Return the sections of the list, which has only the exemptions that are driven."""
        driven = [
            estimate.flow[superarcs].max(initial=0) > 1e-9 for superarcs in self._exempt_superarcs
        ]
        return int(self._blocks.starts(chosen).sum() + sum(driven))

    def _price_of_unused(self, candidate: Candidate) -> float:
        in_use, estimate = self._in_use(candidate), candidate.estimate
        return self._price(candidate.chosen, estimate) - self._price(in_use, estimate)

    def _price(self, chosen: Bools, estimate: Estimate) -> float:
        sections = self._count(chosen, estimate)
        extra = self._per_extra * max(sections - self._most, 0)
        routes = self._junctions.count_routes(chosen, self._termini)
        return self._per_route * routes + self._per_section * sections + self._gain * extra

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
        if candidate.penalty:
            for blocks in self._other.lost_ways(self._against(candidate.chosen)):
                yield blocks[~candidate.chosen[blocks]], None

    def _branches(self, candidate: Candidate) -> Iterator[_Edit]:
        """Yield each branch to drop, the least driven first."""
        trips = self._model.block_trips(candidate.estimate)
        branches = self._junctions.branches(candidate.chosen, self._termini)
        for branch in sorted(branches, key=lambda branch: trips[branch].mean()):
            yield None, branch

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

    def _most_promising(self, candidate: Candidate, prices: Floats) -> Ints:
        """Return the bound shipments that have most to gain from a known path, in their order."""
        bound = np.flatnonzero(self._model.bound)
        moves, shipment = candidate.estimate.routing.flat
        now = np.bincount(shipment, prices[moves], len(self._least_price))
        change = self._model.demand.trips * (self._least_price - now)
        return np.sort(bound[np.argsort(change[bound], kind="stable")[:_MOST_ADDITIONS]])

    def _additions(self, candidate: Candidate) -> Iterator[_Edit]:
        """Yield each shipment's other paths, alone and in place of the one that it drives."""
        model, best_routing = self._model, self._best_routing
        prices, swaps = self._superarc_prices[model.router.move_to], []
        for shipment in self._most_promising(candidate, prices).tolist():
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


def _breaks_a_limit(before: Candidate, after: Candidate) -> bool:
    return before.estimate.within_limits and not after.estimate.within_limits


def _termini(model: CoarseModel) -> Bools:
    """Return the junctions at which a route may end: at the boundary, or by a bound trip's end."""
    demand, junctions = model.demand, model.evaluator.junctions
    sites = np.union1d(demand.origin[model.bound], demand.destination[model.bound])
    termini = junctions.at_edge.copy()
    for near in junctions.nearest(sites[~on_or_beyond(demand.segments, demand.inside, sites)]):
        termini[near] = True
    return termini
