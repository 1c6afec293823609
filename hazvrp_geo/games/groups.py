"""An adversary who picks the worst scenarios of each group, and the worst group of each team.

    gain = the mean over the teams of ( the highest, over a team's groups, of certain + tail )

A group's first scenario is *certain*: its loss always counts. Its *tail* is the most that weights
of 1 in all, each up to its cap, can make of the other losses.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hazvrp_geo.games.master import worst_first
from risk_models.arrays import Bools, Floats, Ints


class GroupGains(NamedTuple):
    """For each group: its certain loss, its tail, and the least loss that is in its tail."""

    certain: Floats
    tail: Floats
    threshold: Floats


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

    @property
    def teams(self) -> int:
        """The number of teams."""
        return int(self.team.max()) + 1

    def gain(self, by_group: Floats) -> Floats:
        """Return the adversary's gain, given certain + tail in the last axis."""
        worst = [by_group[..., self.team == team].max(axis=-1) for team in range(self.teams)]
        return np.asarray(sum(worst) / self.teams)

    def gains(self, scenarios: Ints, losses: Floats) -> GroupGains:
        """Return each group's figures, given the losses in some scenarios that are in order."""
        found = GroupGains(*np.zeros((3, len(self.team))))
        edges = np.searchsorted(scenarios, self.start).tolist()
        for group, (first, last) in enumerate(pairwise(edges)):
            if first < last and scenarios[first] == self.start[group]:
                found.certain[group], first = losses[first], first + 1
            order, weights = worst_first(losses[first:last], self.caps[scenarios[first:last]], 1.0)
            worst = np.maximum(losses[first:last][order], 0.0)
            found.tail[group] = weights @ worst
            if weights.sum() > 1 - 1e-9:
                found.threshold[group] = worst[weights > 0].min()
        return found
