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
    ids : tuple of str
        The stops, depot first. Routes and matrices index this.
    method : str
        "lp" or "msa", as in `GameOptions`; "search" for the one plan of a VRPLIB file.
    failures : int
        How many links fail at once.
    worst_case_cost : float
        The expected cost of the mix if the worst links for it fail. It is exact for this mix,
        and so an upper bound on the value of the game.
    expected_cost : float
        The expected cost of the mix if nothing fails.
    plans : tuple of WeightedPlan
        The mix, likeliest plan first. Each has a `probability` and `routes`.
    link_use : ndarray
        Expected passes from each stop (row) to each other (column).
    failure_probability : ndarray
        How often the adversary fails each link. Symmetric.
    lower_bound : float
        No mix has a worst case below this, if `gap_proved`.
    gap_proved : bool
        If false, the bound is an estimate, which is too high by as much as the search missed.
    history : tuple of Iteration
        The worst-case cost (`value`) and the estimated `bound` after each round.
    use_history : tuple of UseHistory
        The use of the six most critical links after each round.

    Examples
    --------
    >>> from hazvrp_geo import solve
    >>> normal = np.array([[0, 1], [1, 0]])
    >>> game = solve(normal, 5 * normal, {"depot": 0, "clinic": 3}, capacity=10)
    >>> game.expected_cost, game.worst_case_cost, game.gap
    (2.0, 10.0, 0.0)
    >>> [[game.ids[stop] for stop in route] for route in game.plans[0].routes]
    [['clinic']]
    >>> game.critical_links[0].stops
    ('depot', 'clinic')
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
        links = []
        for tail, head in np.argwhere(np.triu(self.failure_probability) >= _NEGLIGIBLE):
            stops = self.ids[tail], self.ids[head]
            probability = float(self.failure_probability[tail, head])
            links.append(CriticalLink(stops, probability, float(use[tail, head])))
        return tuple(sorted(links, key=lambda link: -link.failure_probability))
