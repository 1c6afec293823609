"""The answer to the link game."""

from dataclasses import dataclass

import numpy as np

from hazvrp_geo.games.column_generation import Iteration, relative_gap
from hazvrp_geo.vrp.problem import Routes
from risk_models.arrays import Floats

_NEGLIGIBLE = 1e-4


@dataclass(frozen=True)
class WeightedPlan:
    """A plan, and the share of delivery rounds on which to drive it. Stops index `ids`."""

    probability: float
    routes: Routes


@dataclass(frozen=True)
class CriticalLink:
    """A pair of stops that the adversary fails, and its expected passes in both directions."""

    stops: tuple[str, str]
    failure_probability: float
    use: float


@dataclass(frozen=True)
class UseHistory:
    """How the expected passes of one link, in both directions, changed from round to round."""

    stops: tuple[str, str]
    rounds: tuple[int, ...]
    use: tuple[float, ...]


@dataclass(frozen=True, kw_only=True, eq=False)
class Equilibrium:
    """The dispatcher's mix, the adversary's answer, and how near they are to equilibrium.

    Attributes
    ----------
    ids
        The stops, depot first. Routes and matrices index this.
    worst_case_cost
        The expected cost of the mix if the worst links for it fail. It is exact for this mix,
        and so an upper bound on the value of the game.
    expected_cost
        The expected cost of the mix if nothing fails.
    plans
        The mix, likeliest plan first.
    link_use
        Expected passes from each stop (row) to each other (column).
    failure_probability
        How often the adversary fails each link. Symmetric.
    lower_bound, gap_proved
        No mix has a worst case below the bound, if `gap_proved`. Otherwise the bound is an
        estimate, which is too high by as much as the search missed.
    history, use_history
        The course of the costs, and of the use of the most critical links.
    """

    ids: tuple[str, ...]
    method: str
    failures: int
    worst_case_cost: float
    expected_cost: float
    plans: tuple[WeightedPlan, ...]
    link_use: Floats
    failure_probability: Floats
    lower_bound: float
    gap_proved: bool
    history: tuple[Iteration, ...]
    use_history: tuple[UseHistory, ...]

    @property
    def gap(self) -> float:
        """The share of the worst-case cost that a better mix could save; see `gap_proved`."""
        return relative_gap(self.worst_case_cost, self.lower_bound)

    @property
    def critical_links(self) -> tuple[CriticalLink, ...]:
        """The links that fail with a probability of at least 0.01%, likeliest first."""
        use = self.link_use + self.link_use.T
        links = (
            CriticalLink(
                (self.ids[tail], self.ids[head]),
                float(self.failure_probability[tail, head]),
                float(use[tail, head]),
            )
            for tail, head in np.argwhere(np.triu(self.failure_probability) >= _NEGLIGIBLE)
        )
        return tuple(sorted(links, key=lambda link: -link.failure_probability))
