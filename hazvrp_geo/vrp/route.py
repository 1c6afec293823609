"""A route, and a plan made of routes."""

from dataclasses import dataclass
from itertools import pairwise

from hazvrp_geo.vrp.problem import Routes

Leg = tuple[int, int]
"""The numbers of the stop that a truck leaves and of the one that it reaches."""


@dataclass(frozen=True, kw_only=True)
class Route:
    """One trip from a depot to some customers and back.

    `truck` numbers the vehicles of a plan, and `truck_type` those of the fleet's types. A truck
    that reloads has several routes, in the order in which it drives them. `loads` is what each
    stop gets, if demands are split; otherwise it is empty.
    """

    stops: tuple[int, ...]
    truck: int = 0
    truck_type: int = 0
    depot: int = 0
    loads: tuple[float, ...] = ()

    @property
    def legs(self) -> tuple[Leg, ...]:
        """The legs in driving order. The last is driven empty.

        >>> Route(stops=(3, 1), depot=2).legs
        ((2, 3), (3, 1), (1, 2))
        """
        return tuple(pairwise((self.depot, *self.stops, self.depot)))


Plan = tuple[Route, ...]
"""The routes of one delivery round. The same leg may occur in several."""


def plan_of(routes: Routes) -> Plan:
    """Return the plan in which like trucks each drive one of these sequences from stop 0."""
    return tuple(Route(stops=stops, truck=truck) for truck, stops in enumerate(routes))
