"""The search for a designated network (Kara and Verter 2004; Erkut and Gzara 2008).

It starts from the roads of a good routing. It then takes out sections onto which carriers stray,
and adds paths that they should take, while that lowers the harm of their response.
"""

from collections.abc import Iterator

import numpy as np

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
from hazvrp_geo.orders.limits import LENGTH_KM
from hazvrp_geo.orders.sketch import Estimate, Sketch
from risk_models.arrays import Bools, Ints

# Leaving a tenth of all km to the last-mile rule costs a hundredth of what the floor saves.
_PER_SHARE_AGAINST = 0.1
# The price of a section over the limit rises by these steps, so that the least useful go first.
_PER_EXTRA_SECTION = (0.003, 0.02, 0.2, 5.0)
_STARTS = 4
_Edit = tuple[Ints | None, Ints | None]
"""Blocks to add, and blocks to drop."""


class NetworkSearch:
    """`drafts` gathers every network that was the best so far within the limits."""

    def __init__(self, sketch: Sketch, floor: Floor) -> None:
        self._sketch, self._floor, self._blocks = sketch, floor, sketch.blocks
        self._most = sketch.desk.study.max_sections or len(self._blocks)
        self._gain = max(1 - floor.best.harm, 1e-3)
        self._joiner = Joiner(self._blocks, sketch.demand.gateways, sketch.block_flow(sketch.today))
        self._floor_flow = sketch.block_flow(floor.best)
        self._none = np.zeros(len(self._blocks), dtype=bool)
        self._per_extra, self._last_work = 0.0, 0
        self.drafts: list[Draft] = []
        self._best_end: Draft | None = None

    def run(self, work: int, start: Bools | None = None) -> None:
        """Search until no edit helps or the work is spent, from the floor's roads or `start`."""
        sketch, floor, first_work = self._sketch, self._floor, self._work
        starts = [] if start is None else [start]
        if start is None:
            routings = [floor.best, *floor.others[: _STARTS - 2], sketch.today]
            used = [sketch.block_flow(each) > 0 for each in routings]
            starts = list({each.tobytes(): each for each in used}.values())
            for subset in every_subset(self._joiner.allowed):
                self._tidied(self._draft(subset, sketch.today), self._none)
        for number, chosen in enumerate(starts):
            # A start that uses up its share of the work leaves too little for another.
            if number and self._work - first_work > 0.6 * work:
                break
            self._last_work, self._per_extra = first_work + work, 0.0
            joined = self._joiner.joined(chosen, kept=chosen, barred=self._none)
            draft = self._improved(self._tidied(self._draft(joined, sketch.today), self._none))
            for price in _PER_EXTRA_SECTION:
                if draft.sections > self._most:
                    self._last_work = max(self._last_work, self._work + work // 4)
                    self._per_extra = price
                    draft = self._improved(self._draft(draft.chosen, draft.estimate))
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
        while self._work < self._last_work:
            start = draft
            for edits in (self._repairs, self._removals, self._additions):
                for add, drop in edits(draft):
                    if self._work > self._last_work:
                        return draft
                    draft = self._tried(draft, add, drop)
                if draft is not start and edits != self._repairs:
                    break
            if draft is start:
                break
        return draft

    def _tried(self, draft: Draft, add: Ints | None, drop: Ints | None) -> Draft:
        """Return the draft after an edit if that is better, and else as it was."""
        chosen = edited(draft.chosen, add=add, drop=drop) & self._joiner.allowed
        if np.array_equal(chosen, draft.chosen):
            return draft
        trial = self._draft(chosen, draft.estimate)
        # Tidying takes longer, so first judge the edit by the blocks in use.
        hoped = self._price(self._in_use(trial)) - self._price(self._in_use(draft))
        hoped -= self._price(trial.chosen) - self._price(draft.chosen)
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
        valid = draft.estimate.within_limits and 0 < draft.sections <= self._most
        if valid and (not self.drafts or draft.value < self.drafts[-1].value - BETTER):
            self.drafts.append(draft)
        return draft

    def _draft(self, chosen: Bools, base: Estimate) -> Draft:
        sketch, blocks = self._sketch, self._blocks
        against = sketch.demand.inside & ~blocks.chains.segments_of(blocks.network(chosen))
        estimate = sketch.respond(against, base)
        against_km = float(estimate.flow @ (sketch.link_km @ against))
        value = estimate.value + self._price(chosen)
        value += self._gain * _PER_SHARE_AGAINST * against_km / sketch.limits.today[LENGTH_KM]
        return Draft(chosen, estimate, int(blocks.starts(chosen).sum()), value)

    def _price(self, chosen: Bools) -> float:
        sections = int(self._blocks.starts(chosen).sum())
        extra = self._per_extra * max(sections - self._most, 0)
        return self._gain * (SHARE_PER_SECTION * sections + extra)

    def _in_use(self, draft: Draft) -> Bools:
        return draft.chosen & (self._sketch.block_flow(draft.estimate) > 0)

    def _repairs(self, draft: Draft) -> Iterator[_Edit]:
        """Yield edits that could shorten the detours that are over the limit."""
        sketch = self._sketch
        late = sketch.limits.too_long(draft.estimate.sums).tolist()
        direct = [sketch.blocks_on(sketch.today.routing.paths[shipment]) for shipment in late]
        if len(late) > 1:
            yield np.concatenate(direct), None
        for shipment, own in zip(late, direct, strict=True):
            yield own, None
            driven = sketch.blocks_on(draft.estimate.routing.paths[shipment])
            detour = edited(self._none, add=driven, drop=own) & draft.chosen
            for run in self._blocks.runs(detour):
                yield own, run

    def _removals(self, draft: Draft) -> Iterator[_Edit]:
        """Yield runs of blocks, first those with most traffic that the floor does not have."""
        sketch, blocks = self._sketch, self._blocks
        flow = sketch.block_flow(draft.estimate)
        cuts = flow_changes(sketch.block_trips(draft.estimate))
        runs = blocks.runs(draft.chosen, cuts=cuts) + blocks.runs(draft.chosen)
        runs = list({run.tobytes(): run for run in runs}.values())
        stray = np.maximum(flow - self._floor_flow, 0) * sketch.block_prices(
            self._floor.link_prices
        )
        for run in sorted(runs, key=lambda run: (-stray[run].sum(), flow[run].sum())):
            yield None, run

    def _additions(self, draft: Draft) -> Iterator[_Edit]:
        """Yield each shipment's other paths, alone and in place of the one that it drives."""
        sketch, floor = self._sketch, self._floor
        prices, swaps = floor.link_prices[sketch.course.move_to], []
        for shipment, choices in enumerate(floor.choices):
            driven = draft.estimate.routing.paths[shipment]
            for path in (driven, *choices):
                saved = sketch.demand.trips[shipment] * (prices[driven].sum() - prices[path].sum())
                swaps.append((-saved, shipment, driven, path))
        trips, tried = sketch.block_trips(draft.estimate), set()
        for _, _, driven, path in sorted(swaps, key=lambda swap: swap[:2]):
            own = sketch.blocks_on(path)
            left = np.setdiff1d(sketch.blocks_on(driven), own)
            left = left[draft.chosen[left]]
            quietest = left[trips[left] <= 1.001 * trips[left].min(initial=np.inf)]
            for drop in (left[:0], quietest, left):
                key = own[~draft.chosen[own]].tobytes(), drop.tobytes()
                if key not in tried:
                    tried.add(key)
                    yield own, drop
