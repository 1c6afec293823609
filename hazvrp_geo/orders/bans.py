"""The search for bans on through traffic.

One ban often only moves trucks to the next street. So each step also follows them there, and
bans that too: a cordon, judged as one move by its gain for each section.
"""

import numpy as np

from hazvrp_geo.orders.best_routing import BestRouting
from hazvrp_geo.orders.candidates import BETTER, SHARE_PER_SECTION, Candidate, edited, flow_changes
from hazvrp_geo.orders.coarse_model import CoarseModel, Estimate
from hazvrp_geo.orders.other_traffic import OtherTrafficModel
from risk_models.arrays import Bools, Floats, Ints

# Each step tries so many single bans, and grows so many of them into cordons. More take longer,
# and the promise of a ban falls quickly with its rank.
_SINGLES, _CORDONS = 40, 6
# Trucks seldom have more than three next streets, or need more than four bans to be turned.
_NEXT_STREETS, _LONGEST_CORDON = 3, 4


class BanSearch:
    """`candidates` gathers every list of bans that was the best so far within the limits."""

    # A ban needs signs at every way in, so it must win more than a designated section.
    _share_per_ban = 5 * SHARE_PER_SECTION

    def __init__(
        self,
        model: CoarseModel,
        other: OtherTrafficModel,
        best_routing: BestRouting,
        most_sections: int,
    ) -> None:
        self._model, self._other, self._blocks = model, other, model.blocks
        self._most = most_sections
        self._per_ban = self._share_per_ban * max(best_routing.gain, 1e-3)
        self._wanted_flow = best_routing.block_flows[0]
        self._prices = model.block_prices(model.router.superarc_arcs @ best_routing.arc_prices)
        self._road = np.cumsum(~self._blocks.follows)
        self._last_work = 0
        self.candidates: list[Candidate] = []

    def run(self, work: int, start: Bools | None = None) -> None:
        """Add the best bans in turn. Then lift each, and see whether others do better."""
        model, none = self._model, np.zeros(len(self._blocks), dtype=bool)
        self._last_work = self._work + work
        free = self._evaluated(none, model.today)
        best = self._grown(free if start is None else self._evaluated(start, free.estimate), none)
        untried = self._blocks.runs(best.chosen)
        while untried and self._work < self._last_work:
            run = untried.pop()
            lifted = self._evaluated(edited(best.chosen, drop=run), free.estimate)
            trial = self._grown(lifted, edited(none, add=run))
            if trial.value < best.value - BETTER:
                best, untried = trial, self._blocks.runs(trial.chosen)

    def obstacles(self) -> tuple[str, ...]:
        """Return no limit, since a list of bans can always be empty."""
        return ()

    @property
    def _work(self) -> int:
        return self._model.work + self._other.work

    def _grown(self, candidate: Candidate, barred: Bools) -> Candidate:
        candidate = self._tried_on_others(candidate)
        while self._work < self._last_work:
            singles = self._with_one_more(candidate, self._wanted_flow, barred, _SINGLES)
            moved = [each for each in singles if len(each.estimate.routing.changed)]
            mildest = sorted(moved, key=lambda each: each.estimate.objective)
            seeds = dict.fromkeys(moved[: _CORDONS // 2] + mildest[: _CORDONS // 2])
            options = singles + [x for seed in seeds for x in self._cordon(seed, candidate, barred)]
            better = self._best_step(candidate, options)
            if better is None:
                break
            candidate = self._without_idle(better)
        return candidate

    def _best_step(self, candidate: Candidate, options: list[Candidate]) -> Candidate | None:
        """Return the option that gains most for each added section, if any gains."""

        def rate(option: Candidate) -> float:
            # A step that adds no section is worth a little more than one that does.
            return (option.value - candidate.value) / max(option.sections - candidate.sections, 0.7)

        best, best_rate = None, -BETTER
        # Other traffic only adds to a value, so few options need to be tried on it.
        for option in sorted(options, key=rate):
            if rate(option) < best_rate and option.sections <= self._most:
                tried = self._tried_on_others(option)
                if rate(tried) < best_rate:
                    best, best_rate = tried, rate(tried)
        return best

    def _cordon(self, candidate: Candidate, start: Candidate, barred: Bools) -> list[Candidate]:
        """Return the candidates that ban, in turn, the roads that the trucks move to."""
        before, found = self._model.block_flow(start.estimate), []
        for _ in range(_LONGEST_CORDON - 1):
            if candidate.sections >= self._most or self._work > self._last_work:
                break
            wanted = np.maximum(before, self._wanted_flow)
            options = self._with_one_more(candidate, wanted, barred, _NEXT_STREETS, extend=False)
            options = [each for each in options if len(each.estimate.routing.changed)]
            if not options:
                break
            candidate = min(options, key=lambda each: each.value)
            found.append(candidate)
        return found

    def _with_one_more(
        self,
        candidate: Candidate,
        wanted: Floats,
        barred: Bools,
        count: int,
        *,
        extend: bool = True,
    ) -> list[Candidate]:
        """Return the candidate with each run that has most risk above the `wanted` flow."""
        model, blocks = self._model, self._blocks
        excess = np.maximum(model.block_flow(candidate.estimate) - wanted, 0) * self._prices
        open_to_ban = (excess > 0) & ~candidate.chosen & ~barred
        cuts = flow_changes(model.block_trips(candidate.estimate))
        runs = blocks.runs(open_to_ban) + blocks.runs(open_to_ban, cuts=cuts)
        if extend:
            runs += [run[[len(run) // 2]] for run in runs]
            runs += self._extensions(candidate.chosen, runs)
            # On the way to a stop, one ban alone may be too short to turn a truck.
            runs += [np.flatnonzero(open_to_ban)] * bool(runs)
        runs = list({run.tobytes(): run for run in runs}.values())
        runs.sort(key=lambda run: -excess[run].sum())
        choices = [edited(candidate.chosen, add=run) for run in runs]
        choices = [each for each in choices if blocks.starts(each).sum() <= self._most]
        return [self._evaluated(each, candidate.estimate) for each in choices[:count]]

    def _extensions(self, chosen: Bools, runs: list[Ints]) -> list[Ints]:
        """Return each run stretched to meet a ban on its own road, which adds no section."""
        banned, found = np.flatnonzero(chosen), []
        for run in runs:
            same_road = banned[self._road[banned] == self._road[run[0]]]
            if len(same_road):
                nearest = same_road[np.argmin(np.abs(same_road - run[0]))]
                found.append(np.arange(min(run[0], nearest), max(run[-1], nearest) + 1))
        return found

    def _without_idle(self, candidate: Candidate) -> Candidate:
        """Lift any ban that later ones have made needless."""
        for run in self._blocks.runs(candidate.chosen):
            trial = self._evaluated(edited(candidate.chosen, drop=run), candidate.estimate)
            if trial.value < candidate.value:
                candidate = min(candidate, self._tried_on_others(trial), key=lambda x: x.value)
        return candidate

    def _evaluated(self, chosen: Bools, base: Estimate) -> Candidate:
        estimate = self._model.respond(self._against(chosen), base)
        sections = int(self._blocks.starts(chosen).sum())
        return Candidate(chosen, estimate, sections, estimate.value + self._per_ban * sections)

    def _tried_on_others(self, candidate: Candidate) -> Candidate:
        if candidate.penalty is None:
            candidate = candidate.with_penalty(self._other.penalty(self._against(candidate.chosen)))
        valid = candidate.estimate.within_limits and not candidate.penalty
        is_best = not self.candidates or candidate.value < self.candidates[-1].value - BETTER
        if valid and is_best and 0 < candidate.sections <= self._most:
            self.candidates.append(candidate)
        return candidate

    def _against(self, chosen: Bools) -> Bools:
        return self._blocks.chains.segments_of(self._blocks.chains_of(chosen))
