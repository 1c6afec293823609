"""The search for a long list of bans, over a whole region.

`BanSearch` makes a hundred estimates for each ban, to find the best. A region has many bans that
hardly bear on each other. So this search keeps every ban that pays, in the order of its promise.
"""

from collections.abc import Callable

import numpy as np

from hazvrp_geo.orders.bans import BanSearch
from hazvrp_geo.orders.best_routing import BestRouting
from hazvrp_geo.orders.candidates import BETTER, SHARE_PER_SECTION, Candidate, edited, flow_changes
from hazvrp_geo.orders.coarse_model import CoarseModel
from hazvrp_geo.orders.effort import REGION_GROWTH, growth
from hazvrp_geo.orders.other_traffic import OtherTrafficModel
from hazvrp_geo.study.groups.order import DEFAULT_BANS
from risk_models.arrays import Bools, Floats, Ints

# Nine in ten of its estimates find no gain, so it gets more work than a search for a few bans.
_WORK_FACTOR = 2
# A longer cordon seldom pays for all its bans.
_LONGEST_CORDON = 3
# An estimate takes as long as routing so many shipments, even if none moves.
_SHIPMENTS_OF_OVERHEAD = 10


class BanSweep(BanSearch):
    """Tries each promising ban alone, and then as the start of a cordon, while that helps."""

    # A region's gain is spread over many places, and one ban can win only that of its own.
    _share_per_ban = 2 * SHARE_PER_SECTION

    def run(self, work: int, start: Bools | None = None) -> None:
        """Search until no ban helps, the list is full, or the work is spent."""
        self._last_work = self._work + _WORK_FACTOR * work
        free = self._evaluated(np.zeros(len(self._blocks), dtype=bool), self._model.today)
        best = free if start is None else self._repaired(start, free)
        best, tried_singly = self._tried_on_others(best), False
        while self._work < self._last_work:
            before, tried = best, set[bytes]()
            longest = _LONGEST_CORDON if tried_singly else 1
            while better := self._with_next_cordon(best, tried, longest):
                best = better
            if tried_singly and best is before:
                return
            tried_singly = True

    def _with_next_cordon(
        self, candidate: Candidate, tried: set[bytes], longest: int
    ) -> Candidate | None:
        for run in self._promising(candidate, self._wanted_flow):
            if self._work > self._last_work:
                break
            if run.tobytes() not in tried:
                tried.add(run.tobytes())
                if better := self._with_cordon(candidate, run, longest):
                    return better
        return None

    def _with_cordon(self, candidate: Candidate, run: Ints, longest: int) -> Candidate | None:
        """Ban a run, and then the roads that its trucks move to, until that pays."""
        trial = candidate
        for length in range(1, longest + 1):
            chosen = edited(trial.chosen, add=run)
            if self._blocks.starts(chosen).sum() > self._most:
                break
            trial = self._evaluated(chosen, trial.estimate)
            if trial.value < candidate.value - BETTER:
                trial = self._tried_on_others(trial)
                return trial if trial.value < candidate.value - BETTER else None
            if length == longest or len(self._model.evaluator.too_long(trial.estimate.trip_totals)):
                break
            wanted = np.maximum(self._model.block_flow(candidate.estimate), self._wanted_flow)
            if not (next_runs := self._promising(trial, wanted)):
                break
            run = next_runs[0]
        return None

    def _promising(self, candidate: Candidate, wanted: Floats) -> list[Ints]:
        """Return runs of blocks, first those with most risk above the `wanted` flow."""
        model = self._model
        flow, trips = model.block_flow(candidate.estimate), model.block_trips(candidate.estimate)
        excess = np.maximum(flow - wanted, 0)
        # A ban also turns away the trucks that belong there, so such blocks count far less.
        promise = excess * self._prices * (excess / np.maximum(flow, 1e-9)) ** 2
        # The work of an estimate grows with the shipments that are routed again.
        promise /= trips + _SHIPMENTS_OF_OVERHEAD * model.demand.trips.mean()
        runs = self._blocks.runs((promise > 0) & ~candidate.chosen, cuts=flow_changes(trips))
        return sorted(runs, key=lambda run: -promise[run].sum())

    def _repaired(self, chosen: Bools, free: Candidate) -> Candidate:
        """Lift the bans that force too long a detour, now that more side streets are known."""
        model, candidate = self._model, self._evaluated(chosen, free.estimate)
        late = model.evaluator.too_long(candidate.estimate.trip_totals)
        in_the_way = np.zeros(len(chosen), dtype=bool)
        for shipment in late.tolist():
            in_the_way[model.blocks_on(free.estimate.routing.paths[shipment])] = True
        for run in self._blocks.runs(chosen):
            if in_the_way[run].any():
                lifted = self._evaluated(edited(candidate.chosen, drop=run), free.estimate)
                candidate = min(candidate, lifted, key=lambda option: option.value)
        return candidate if candidate.estimate.within_limits else free


class NetworkSweep(BanSweep):
    """Finds the blocks to leave out of a network of all others.

    `against` gives the segments that are against a network of some blocks.
    """

    def __init__(
        self,
        model: CoarseModel,
        other: OtherTrafficModel,
        best_routing: BestRouting,
        against: Callable[[Bools], Bools],
    ) -> None:
        super().__init__(model, other, best_routing, len(model.blocks))
        self._against_network = against

    def _against(self, chosen: Bools) -> Bools:
        return self._against_network(~chosen)


def ban_search(
    model: CoarseModel, other: OtherTrafficModel, best_routing: BestRouting, most_sections: int
) -> BanSearch:
    """Return the search that suits the size of the study and of the list."""
    is_large = min(growth(model.evaluator), most_sections / DEFAULT_BANS) >= REGION_GROWTH
    return (BanSweep if is_large else BanSearch)(model, other, best_routing, most_sections)
