"""The search for bans on through traffic.

One ban often only moves trucks to the next street. So each step also follows them there, and
bans that too: a cordon, judged as one move by its gain for each section.
"""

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
from hazvrp_geo.orders.sketch import Estimate, Sketch
from risk_models.arrays import Bools, Floats, Ints

_SINGLES, _CORDONS, _NEXT_STREETS, _LONGEST_CORDON = 40, 6, 3, 4
# A ban needs signs at every way in, so it must win more than a designated section.
_SHARE_PER_BAN = 5 * SHARE_PER_SECTION


class BanSearch:
    """`drafts` gathers every list of bans that was the best so far within the limits."""

    def __init__(self, sketch: Sketch, floor: Floor, most_sections: int) -> None:
        self._sketch, self._blocks = sketch, sketch.blocks
        self._most = most_sections
        self._per_ban = _SHARE_PER_BAN * max(floor.gain, 1e-3)
        self._floor_flow = floor.block_flows[0]
        self._prices = sketch.block_prices(sketch.course.link_arcs @ floor.arc_prices)
        self._road = np.cumsum(~self._blocks.follows)
        self._last_work = 0
        self.drafts: list[Draft] = []

    def run(self, work: int, start: Bools | None = None) -> None:
        """Add the best bans in turn. Then lift each, and see whether others do better."""
        sketch, none = self._sketch, np.zeros(len(self._blocks), dtype=bool)
        self._last_work = sketch.work + work
        free = self._draft(none, sketch.today)
        for subset in every_subset(~none):
            self._draft(subset, free.estimate)
        best = self._grown(free if start is None else self._draft(start, free.estimate), none)
        untried = self._blocks.runs(best.chosen)
        while untried and sketch.work < self._last_work:
            run = untried.pop()
            lifted = self._draft(edited(best.chosen, drop=run), free.estimate)
            trial = self._grown(lifted, edited(none, add=run))
            if trial.value < best.value - BETTER:
                best, untried = trial, self._blocks.runs(trial.chosen)

    def obstacles(self) -> tuple[str, ...]:
        """Return no limit, since a list of bans can always be empty."""
        return ()

    def _grown(self, draft: Draft, barred: Bools) -> Draft:
        while self._sketch.work < self._last_work:
            singles = self._with_one_more(draft, self._floor_flow, barred, _SINGLES)
            moved = [each for each in singles if len(each.estimate.routing.changed)]
            mildest = sorted(moved, key=lambda each: each.estimate.harm)
            seeds = dict.fromkeys(moved[: _CORDONS // 2] + mildest[: _CORDONS // 2])
            options = singles + [x for seed in seeds for x in self._cordon(seed, draft, barred)]
            options = [x for x in options if x.sections <= self._most]
            options = [x for x in options if x.value < draft.value - BETTER]
            if not options:
                break
            rates = [
                (x.value - draft.value) / max(x.sections - draft.sections, 0.7) for x in options
            ]
            draft = self._without_idle(options[int(np.argmin(rates))])
        return draft

    def _cordon(self, draft: Draft, start: Draft, barred: Bools) -> list[Draft]:
        """Return the drafts that ban, one after another, the roads that the trucks move to."""
        before, found = self._sketch.block_flow(start.estimate), []
        for _ in range(_LONGEST_CORDON - 1):
            if draft.sections >= self._most or self._sketch.work > self._last_work:
                break
            wanted = np.maximum(before, self._floor_flow)
            options = self._with_one_more(draft, wanted, barred, _NEXT_STREETS, extend=False)
            options = [each for each in options if len(each.estimate.routing.changed)]
            if not options:
                break
            draft = min(options, key=lambda each: each.value)
            found.append(draft)
        return found

    def _with_one_more(
        self, draft: Draft, wanted: Floats, barred: Bools, count: int, *, extend: bool = True
    ) -> list[Draft]:
        """Return the draft with each of the runs that have most risk above the `wanted` flow."""
        sketch, blocks = self._sketch, self._blocks
        excess = np.maximum(sketch.block_flow(draft.estimate) - wanted, 0) * self._prices
        open_to_ban = (excess > 0) & ~draft.chosen & ~barred
        cuts = flow_changes(sketch.block_trips(draft.estimate))
        runs = blocks.runs(open_to_ban) + blocks.runs(open_to_ban, cuts=cuts)
        if extend:
            runs += [run[[len(run) // 2]] for run in runs]
            runs += self._extensions(draft.chosen, runs)
        runs = list({run.tobytes(): run for run in runs}.values())
        runs.sort(key=lambda run: -excess[run].sum())
        choices = [edited(draft.chosen, add=run) for run in runs]
        choices = [each for each in choices if blocks.starts(each).sum() <= self._most]
        return [self._draft(each, draft.estimate) for each in choices[:count]]

    def _extensions(self, chosen: Bools, runs: list[Ints]) -> list[Ints]:
        """Return each run stretched to meet a ban on its own road, which adds no section."""
        banned, found = np.flatnonzero(chosen), []
        for run in runs:
            same_road = banned[self._road[banned] == self._road[run[0]]]
            if len(same_road):
                nearest = same_road[np.argmin(np.abs(same_road - run[0]))]
                found.append(np.arange(min(run[0], nearest), max(run[-1], nearest) + 1))
        return found

    def _without_idle(self, draft: Draft) -> Draft:
        """Lift any ban that later ones have made needless."""
        for run in self._blocks.runs(draft.chosen):
            trial = self._draft(edited(draft.chosen, drop=run), draft.estimate)
            draft = trial if trial.value < draft.value else draft
        return draft

    def _draft(self, chosen: Bools, base: Estimate) -> Draft:
        blocks = self._blocks
        estimate = self._sketch.respond(blocks.chains.segments_of(blocks.chains_of(chosen)), base)
        sections = int(blocks.starts(chosen).sum())
        draft = Draft(chosen, estimate, sections, estimate.value + self._per_ban * sections)
        valid = estimate.within_limits and 0 < sections <= self._most
        if valid and (not self.drafts or draft.value < self.drafts[-1].value - BETTER):
            self.drafts.append(draft)
        return draft
