"""An adversary who picks the worst scenarios of each group, and the worst group of each team.

    gain = the mean over the teams of ( the highest, over a team's groups, of certain + tail )

A group's first scenario is *certain*: its loss always counts. Its *tail* is the most that weights
of 1 in all, each up to its cap, can make of the other losses.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from risk_models.arrays import Bools, Floats, Ints

# Losses are counted in so many bands, and only the band where a tail ends is sorted.
_BANDS = 256


def tail_of(losses: Floats, caps: Floats) -> tuple[Ints, Floats]:
    """Return the worst scenarios that hold a weight of 1, and their weights. None has a loss of 0.

    >>> tail_of(np.array([1.0, 8.0, 4.0]), np.full(3, 0.75))
    (array([1, 2]), array([0.75, 0.25]))
    """
    places = np.flatnonzero(losses > 0)
    if not len(places):
        return places, np.zeros(0)
    losses, caps = losses[places], caps[places]
    band = (losses * (_BANDS / losses.max())).astype(np.intp)
    from_top = np.bincount(band, caps)[::-1].cumsum()
    last = len(from_top) - 1 - int(from_top.searchsorted(1.0))
    whole, edge = np.flatnonzero(band > last), np.flatnonzero(band == last)
    edge = edge[np.argsort(-losses[edge], kind="stable")]
    left = 1 - caps[whole].sum() - caps[edge].cumsum() + caps[edge]
    edge, left = edge[left > 0], left[left > 0]
    return places[np.append(whole, edge)], np.append(caps[whole], np.minimum(caps[edge], left))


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
            places, weights = tail_of(losses[first:last], self.caps[scenarios[first:last]])
            worst = losses[first:last][places]
            found.tail[group] = weights @ worst
            if weights.sum() > 1 - 1e-9:
                found.threshold[group] = worst.min()
        return found
