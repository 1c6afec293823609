"""The search for a designated network (Kara and Verter 2004; Erkut and Gzara 2008).

It starts from the roads of a good routing. It then takes out sections onto which carriers stray,
and adds paths that they should take, while that lowers the harm of their response.
"""

from collections.abc import Iterator

import numpy as np

from data_pipeline.orders import EXEMPT
from hazvrp_geo.orders.bans import BanSearch
from hazvrp_geo.orders.drafts import (
    BETTER,
    SHARE_PER_SECTION,
    Draft,
    edited,
    every_subset,
    flow_changes,
)
from hazvrp_geo.orders.floor import Floor
from hazvrp_geo.orders.joining import Joiner
from hazvrp_geo.orders.limits import LENGTH_KM, LOCAL_KM
from hazvrp_geo.orders.sketch import Estimate, Sketch
from hazvrp_geo.study.groups.order import DEFAULT_BANS
from hazvrp_geo.town.order import Order, Section
from risk_models.arrays import Bools, Ints

# Leaving a tenth of all km to the last-mile rule costs 3% of what the floor saves.
_PER_SHARE_AGAINST = 0.3
# A gap in a network can send trucks through housing. Each 1% of km there costs a tenth of it.
_PER_SHARE_LOCAL = 10.0
# The price of a section over the limit rises by these steps, so that the least useful go first.
_PER_EXTRA_SECTION = (0.005, 0.03, 5.0)
_STARTS, _MOST_DETOURS = 4, 5
# A network that wins this share of what the floor saves needs no other start.
_GOOD_ENOUGH, _POOR_START = 0.95, 0.3
READ_ALOUD, _LEAST_SHARE_IF_SHORT = 40, 0.3
_TURN = 2_000_000
_Edit = tuple[Ints | None, Ints | None]
"""Blocks to add, and blocks to drop."""


class NetworkSearch:
    """`drafts` gathers every network that was the best so far within the limits."""

    def __init__(self, sketch: Sketch, floor: Floor, exempt: list[Section]) -> None:
        self._sketch, self._floor, self._blocks = sketch, floor, sketch.blocks
        most = sketch.desk.study.max_sections
        self._most = most or len(self._blocks) + len(exempt)
        # Unasked, a town's network is shortened to a list that can be read aloud.
        self._wished = self._most
        if not most and sketch.demand.boundary:
            self._wished = READ_ALOUD
        self._governed = sketch.demand.inside & ~Order(exempt, sketch.demand.inside).under(EXEMPT)
        self._exempt_links = [
            np.flatnonzero(sketch.link_km[:, each.segments].sum(axis=1)) for each in exempt
        ]
        self._gain = max(floor.gain, 1e-3)
        self._joiner = Joiner(self._blocks, sketch.demand.gateways, sketch.block_flow(sketch.today))
        self._link_prices = sketch.course.link_arcs @ floor.arc_prices
        # A way that is best when all main roads are designated is best in any network that has it.
        whole = self._blocks.chains.segments_of(np.ones(len(self._blocks.chains), dtype=bool))
        self._unhindered = sketch.respond(self._governed & ~whole, sketch.today)
        self._none = np.zeros(len(self._blocks), dtype=bool)
        self._per_extra, self._tidiness, self._last_work = 0.0, 1.0, 0
        self.drafts: list[Draft] = []
        self._best_end: Draft | None = None

    def run(self, work: int, start: Bools | None = None) -> None:
        """Search until no edit helps or the work is spent, from the floor's roads or `start`."""
        subsets = every_subset(self._joiner.allowed)
        if subsets:
            # With every network known, a tidier one is preferred only where harm is the same.
            self._tidiness = 0.01
            for subset in subsets:
                draft = self._draft(subset, self._sketch.today)
                self._note_end(self._tidied(draft, self._none))
            return
        starts = self._starts(work) if start is None else [self._started(start)]
        first_work = self._work
        for number, first in enumerate(starts):
            # A start that uses up its share of the work leaves too little for another.
            if number and self._work - first_work > 0.6 * work:
                break
            won = 1 - self.drafts[-1].estimate.harm if self.drafts else 0.0
            if number and won > _GOOD_ENOUGH * self._gain:
                break
            self._last_work, self._per_extra = first_work + work, 0.0
            if self._wished < first.sections:
                self._last_work -= 2 * work // 3
            draft = self._improved(first)
            for price in _PER_EXTRA_SECTION:
                if draft.sections > self._wished:
                    self._last_work = max(self._last_work, self._work + work // 4)
                    self._per_extra = price
                    draft = self._improved(self._draft(draft.chosen, draft.estimate))
            self._note_end(draft)

    def _starts(self, work: int) -> list[Draft]:
        """Return the networks of the floor's routings and of today's, best first."""
        sketch, floor = self._sketch, self._floor
        flows = [*floor.block_flows[: _STARTS - 1], sketch.block_flow(sketch.today)]
        used = {(flow > 0).tobytes(): flow > 0 for flow in flows}
        starts = [self._started(chosen) for chosen in used.values()]
        poor = 1 - _POOR_START * self._gain
        if min(each.estimate.value for each in starts) > poor:
            # Crossing traffic combines the floor's paths into short cuts. Bans find those sooner.
            bans = BanSearch(sketch, floor, DEFAULT_BANS)
            bans.run(work // 3)
            starts += [self._started(sketch.block_flow(x.estimate) > 0) for x in bans.drafts[-1:]]
        # Among poor starts the floor's stays first: it has the most to gain from removals.
        return sorted(starts, key=lambda each: min(each.value, poor))

    def _started(self, chosen: Bools) -> Draft:
        joined = self._joiner.joined(chosen, kept=chosen, barred=self._none)
        draft = self._with_direct_ways(self._draft(joined, self._sketch.today))
        return self._tidied(draft, self._none)

    def _note_end(self, draft: Draft) -> None:
        if self._best_end is None or draft.value < self._best_end.value:
            self._best_end = draft

    def obstacles(self) -> tuple[str, ...]:
        """Return the limits that the best network of the search breaks."""
        if self._best_end is None:
            return ()
        broken = self._sketch.limits.breaches(self._best_end.estimate.sums, 1.0)
        return (*broken, *["max_sections"] * (self._best_end.sections > self._most))

    @property
    def _work(self) -> int:
        return self._sketch.work + self._joiner.work

    def _improved(self, draft: Draft) -> Draft:
        """Try edits in short turns, since each that is kept changes the promise of the rest."""
        failed: dict[tuple[bytes, ...], Draft] = {}
        while self._work < self._last_work:
            start, tried_all = draft, True
            for shipment in self._sketch.limits.too_long(draft.estimate.sums).tolist():
                key = (b"%d" % shipment,)
                if self._work < self._last_work and failed.get(key) is not draft:
                    draft = failed[key] = self._shortened(draft, shipment)
            for edits in (self._repairs, self._removals, self._additions):
                pause = min(self._work + _TURN, self._last_work)
                for add, drop in edits(draft):
                    if self._work > pause:
                        tried_all = False
                        break
                    edit = tuple(b"" if x is None else x.tobytes() for x in (add, drop))
                    if edit not in failed:
                        draft = failed[edit] = self._tried(draft, add, drop)
            if tried_all and draft is start:
                # An edit that failed on an earlier draft gets another try.
                current = {edit: on for edit, on in failed.items() if on is draft}
                if len(current) == len(failed):
                    break
                failed = current
        return draft

    def _direct(self, shipment: int) -> Ints:
        return self._sketch.blocks_on(self._unhindered.routing.paths[shipment])

    def _with_direct_ways(self, draft: Draft) -> Draft:
        """Designate the direct way of every shipment whose detour is too long."""
        for _ in range(_MOST_DETOURS):
            late = self._sketch.limits.too_long(draft.estimate.sums).tolist()
            direct = [block for shipment in late for block in self._direct(shipment)]
            if draft.chosen[direct].all():
                break
            chosen = edited(draft.chosen, add=np.array(direct))
            joined = self._joiner.joined(chosen, kept=chosen, barred=self._none)
            draft = self._draft(joined, draft.estimate)
        return draft

    def _shortened(self, draft: Draft, shipment: int) -> Draft:
        """Designate a shipment's direct way, and take out each detour that it then prefers."""
        sketch, direct = self._sketch, self._direct(shipment)
        trial, barred, options = draft, self._none, []
        for _ in range(_MOST_DETOURS):
            if shipment not in sketch.limits.too_long(trial.estimate.sums):
                break
            if trial.chosen[direct].all():
                driven = sketch.blocks_on(trial.estimate.routing.paths[shipment])
                barred = barred | edited(self._none, add=driven, drop=direct)
            chosen = edited(trial.chosen, add=direct) & ~barred
            joined = self._joiner.joined(chosen, kept=draft.chosen, barred=barred)
            if (joined & barred).any():
                # A barred block is the only link, so the network keeps to one side of it.
                near = self._joiner.part_with(chosen, direct)
                options += [self._draft(side, trial.estimate) for side in (near, chosen & ~near)]
                break
            trial = self._draft(joined, trial.estimate)
            options = [trial]
        best = min([draft, *(self._tidied(x, barred) for x in options)], key=lambda x: x.value)
        return best if best.value < draft.value - BETTER else draft

    def _tried(self, draft: Draft, add: Ints | None, drop: Ints | None) -> Draft:
        """Return the draft after an edit if that is better, and else as it was."""
        chosen = edited(draft.chosen, add=add, drop=drop) & self._joiner.allowed
        if np.array_equal(chosen, draft.chosen):
            return draft
        trial = self._draft(chosen, draft.estimate)
        # Tidying takes longer, so first judge the edit by the blocks in use.
        hoped = self._price_of_unused(draft) - self._price_of_unused(trial)
        if trial.value + min(hoped, 0.0) >= draft.value - BETTER:
            return draft
        trial = self._tidied(trial, edited(self._none, add=drop))
        return trial if trial.value < draft.value - BETTER else draft

    def _tidied(self, draft: Draft, barred: Bools) -> Draft:
        """Return the draft without the blocks that serve nothing, and joined up."""
        for _ in range(4):
            chosen = self._joiner.joined(self._in_use(draft), kept=draft.chosen, barred=barred)
            if np.array_equal(chosen, draft.chosen):
                break
            draft = self._draft(chosen, draft.estimate)
        valid = draft.estimate.within_limits and draft.chosen.any() and draft.sections <= self._most
        if valid and (not self.drafts or self._rank(draft) < self._rank(self.drafts[-1])):
            self.drafts.append(draft)
        return draft

    def _rank(self, draft: Draft) -> tuple[bool, float]:
        """Return what orders the finished drafts: a short list that helps comes before all."""
        is_short = draft.sections <= self._wished
        is_short &= 1 - draft.estimate.harm > _LEAST_SHARE_IF_SHORT * self._gain
        return not is_short, draft.value - draft.surcharge

    def _draft(self, chosen: Bools, base: Estimate) -> Draft:
        sketch, blocks = self._sketch, self._blocks
        against = self._governed & ~blocks.chains.segments_of(blocks.network(chosen))
        estimate = sketch.respond(against, base)
        against_km = float((estimate.flow * (sketch.link_km @ against)).sum())
        sections = self._count(chosen, estimate)
        value = estimate.value + self._price(sections)
        more_local_km = (
            sketch.limits.totals(estimate.sums)[LOCAL_KM] - sketch.limits.today[LOCAL_KM]
        )
        unwanted_km = _PER_SHARE_AGAINST * against_km + _PER_SHARE_LOCAL * max(more_local_km, 0.0)
        value += self._tidiness * self._gain * unwanted_km / sketch.limits.today[LENGTH_KM]
        surcharge = self._gain * self._per_extra * max(sections - self._wished, 0)
        return Draft(chosen, estimate, sections, value, surcharge)

    def _count(self, chosen: Bools, estimate: Estimate) -> int:
        """Return the sections of the list, which has only the exemptions that are driven."""
        driven = [estimate.flow[links].max(initial=0) > 1e-9 for links in self._exempt_links]
        return int(self._blocks.starts(chosen).sum() + sum(driven))

    def _price_of_unused(self, draft: Draft) -> float:
        in_use = self._count(self._in_use(draft), draft.estimate)
        return self._price(draft.sections) - self._price(in_use)

    def _price(self, sections: int) -> float:
        extra = self._per_extra * max(sections - self._wished, 0)
        return self._gain * (SHARE_PER_SECTION * sections + extra)

    def _in_use(self, draft: Draft) -> Bools:
        return draft.chosen & (self._sketch.block_flow(draft.estimate) > 0)

    def _repairs(self, draft: Draft) -> Iterator[_Edit]:
        """Yield edits that could shorten the detours that are over the limit."""
        sketch = self._sketch
        for shipment in sketch.limits.too_long(draft.estimate.sums).tolist():
            driven = sketch.blocks_on(draft.estimate.routing.paths[shipment])
            yield None, driven
            for run in self._blocks.runs(edited(self._none, add=driven) & draft.chosen):
                yield self._direct(shipment), run

    def _removals(self, draft: Draft) -> Iterator[_Edit]:
        """Yield runs of blocks, first those with most traffic that the floor does not have."""
        sketch, blocks = self._sketch, self._blocks
        flow = sketch.block_flow(draft.estimate)
        cuts = flow_changes(sketch.block_trips(draft.estimate))
        runs = blocks.runs(draft.chosen, cuts=cuts) + blocks.runs(draft.chosen)
        runs = list({run.tobytes(): run for run in runs}.values())
        stray = np.maximum(flow - self._floor.block_flows[0], 0)
        stray *= sketch.block_prices(self._link_prices)
        for run in sorted(runs, key=lambda run: (-stray[run].sum(), flow[run].sum())):
            yield None, run

    def _additions(self, draft: Draft) -> Iterator[_Edit]:
        """Yield each shipment's other paths, alone and in place of the one that it drives."""
        sketch, floor = self._sketch, self._floor
        prices, swaps = self._link_prices[sketch.course.move_to], []
        for shipment, choices in enumerate(floor.choices):
            path = draft.estimate.routing.paths[shipment]
            driven, now = sketch.blocks_on(path), float(prices[path].sum())
            for own, price in ((driven, now), *choices):
                swaps.append((sketch.demand.trips[shipment] * (price - now), shipment, driven, own))
        trips, tried = sketch.block_trips(draft.estimate), set()
        for _, _, driven, own in sorted(swaps, key=lambda swap: swap[:2]):
            left = np.setdiff1d(driven, own, assume_unique=True)
            left = left[draft.chosen[left]]
            quietest = left[trips[left] <= 1.001 * trips[left].min(initial=np.inf)]
            for drop in (left[:0], quietest, left):
                key = own[~draft.chosen[own]].tobytes(), drop.tobytes()
                if key not in tried:
                    tried.add(key)
                    yield own, drop
