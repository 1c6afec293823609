"""An adversary who picks the worst scenarios of each group, and the worst group of each team.

    gain = the mean over the teams of ( the highest, over a team's groups, of certain + tail )

A group's first scenario is *certain*: its loss always counts. Its *tail* is the most that weights
of 1 in all, each up to its cap, can make of the other losses.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from risk_models import compiled
from risk_models.arrays import Bools, Floats, Ints

# Losses are counted in so many bands, and only the band where a tail ends is split again.
_BANDS = 256
# A tail is first sought among the losses above this share of an earlier threshold.
_LIKELY_SHARE = 0.8


class GroupGains(NamedTuple):
    """For each group: its certain loss, its tail, and the least loss that is in its tail."""

    certain: Floats
    tail: Floats
    threshold: Floats


class Tails(NamedTuple):
    """The adversary's reply. Group g's tail has the `places` from `first[g]` up to `first[g + 1]`.

    Those are places in the losses that were given. None has a loss of 0.
    """

    gains: GroupGains
    first: Ints
    places: Ints
    weights: Floats


@dataclass(frozen=True, kw_only=True, eq=False)
class ScenarioGroups:
    """Group g has the scenarios from `start[g]` up to `start[g + 1]`, and is in `team[g]`.

    A group in team −1 adds nothing to the gain. The tail of one that is `limited` may be at most
    `tail_limit`.
    """

    caps: Floats
    start: Ints
    team: Ints
    limited: Bools
    tail_limit: float

    @cached_property
    def teams(self) -> int:
        """The number of teams."""
        return int(self.team.max()) + 1

    def gain(self, by_group: Floats) -> Floats:
        """Return the adversary's gain, given certain + tail in the last axis."""
        groups, first = self._by_team
        worst = np.maximum.reduceat(by_group.take(groups, axis=-1), first, axis=-1)
        return np.asarray(worst.sum(axis=-1) / self.teams)

    def gains(self, scenarios: Ints, losses: Floats, like: GroupGains | None = None) -> GroupGains:
        """Return each group's figures, given the losses in some scenarios that are in order.

        The figures of `like` losses only make that quicker.
        """
        return self.tails(scenarios, losses, like).gains

    def tails(self, scenarios: Ints, losses: Floats, like: GroupGains | None = None) -> Tails:
        """Do as `gains` does, and return the weights too.

        >>> groups = ScenarioGroups(
        ...     caps=np.full(4, 0.75), start=np.array([0, 4]), team=np.array([0]),
        ...     limited=np.array([False]), tail_limit=1.0,
        ... )
        >>> groups.tails(np.arange(1, 4), np.array([1.0, 8.0, 4.0]))[2:]
        (array([1, 2]), array([0.75, 0.25]))
        """
        gains, first = np.zeros((3, len(self.team))), np.zeros(len(self.start), dtype=np.int64)
        places, weights = np.empty(len(losses), dtype=np.int64), np.empty(len(losses))
        spare = np.empty(len(losses), dtype=np.int64), np.empty(_BANDS + 1)
        floors = np.zeros(len(self.team)) if like is None else _LIKELY_SHARE * like.threshold
        given = scenarios, losses, self.caps, self.start, scenarios.searchsorted(self.start), floors
        _fill_tails(*given, gains, first, places, weights, *spare)
        return Tails(GroupGains(*gains), first, places[: first[-1]], weights[: first[-1]])

    @cached_property
    def _by_team(self) -> tuple[Ints, Ints]:
        """The groups in the order of their teams, and where each team starts."""
        groups = np.argsort(self.team, kind="stable")[np.count_nonzero(self.team < 0) :]
        return groups, self.team[groups].searchsorted(np.arange(self.teams))


@compiled.kernel
def _fill_tails(
    scenarios: Ints,
    losses: Floats,
    caps: Floats,
    start: Ints,
    ends: Ints,
    floors: Floats,
    gains: Floats,
    first: Ints,
    places: Ints,
    weights: Floats,
    undecided: Ints,
    in_band: Floats,
) -> None:
    """Fill the arrays of `Tails`. Group g has the losses from `ends[g]` up to `ends[g + 1]`."""
    taken = 0
    for group in range(len(start) - 1):
        begin, end = ends[group], ends[group + 1]
        if begin < end and scenarios[begin] == start[group]:
            gains[0, group] = losses[begin]
            begin += 1
        low = floors[group]
        while True:
            count, high, held = 0, low, 0.0
            for place in range(begin, end):
                undecided[np.uint64(count)] = place
                count += losses[np.uint64(place)] > low
            for number in range(count):
                high = max(high, losses[undecided[number]])
                held += caps[scenarios[undecided[number]]]
            if held > 1 or not low:
                break
            low = 0.0

        left, least = 1.0, math.inf
        while count:
            # Equal losses share one band, and are taken in their order.
            tied = high - low < 1e-300
            per_loss = 0.0 if tied else _BANDS / (high - low)
            for band in range(_BANDS + 1):
                in_band[band] = 0.0
            for number in range(count):
                place = undecided[number]
                in_band[int((losses[place] - low) * per_loss)] += caps[scenarios[place]]
            edge, above = _BANDS, 0.0
            while edge >= 0 and above + in_band[edge] < left:
                above += in_band[edge]
                edge -= 1

            kept, next_low, next_high = 0, high, low
            for number in range(count):
                place = undecided[number]
                loss = losses[place]
                band = int((loss - low) * per_loss)
                if (band > edge or tied) and left > 0:
                    places[taken], weights[taken] = place, min(caps[scenarios[place]], left)
                    gains[1, group] += weights[taken] * loss
                    left, least = left - weights[taken], min(least, loss)
                    taken += 1
                elif band == edge and not tied:
                    undecided[kept] = place
                    next_low, next_high = min(next_low, loss), max(next_high, loss)
                    kept += 1
            count, low, high = kept, next_low, next_high
        gains[2, group] = least if left < 1e-9 else 0.0
        first[group + 1] = taken
