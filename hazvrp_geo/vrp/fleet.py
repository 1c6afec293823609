"""What a plan of unlike trucks must satisfy. Times are minutes after midnight."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist

from hazvrp_geo.vrp.problem import FULL
from hazvrp_geo.vrp.route import Route

Window = tuple[float, float]
ALWAYS: tuple[Window, ...] = ((0.0, math.inf),)


@dataclass(frozen=True, kw_only=True)
class TruckType:
    """Like trucks at one depot.

    Attributes
    ----------
    start, end
        The earliest that loading starts, and the latest return.
    loading_minutes, reload_minutes
        The time at the depot before the first trip, and between two. None allows one trip.
    barred
        For each stop that these trucks cannot serve, the reason.
    """

    name: str
    depot: int
    count: int
    capacity: float
    start: float = 0.0
    end: float = math.inf
    loading_minutes: float = 0.0
    reload_minutes: float | None = None
    fixed_cost: float = 0.0
    barred: dict[int, str]


@dataclass(frozen=True, kw_only=True, eq=False)
class FleetProblem:
    """Customers to serve from several depots. Each sequence has an entry for each stop.

    Attributes
    ----------
    depots
        How many of the first stops are depots.
    windows
        The spans in which service may start, in order.
    shift_minutes
        A truck's longest day, from its first loading to its last return.
    split
        Whether a demand that no truck can carry is served in several visits.
    hidden_causes
        Sentences for a refusal, on what shaped the hours unseen: a cut, or an ignored column.
    """

    ids: tuple[str, ...]
    depots: int
    types: tuple[TruckType, ...]
    demands: Sequence[float]
    demand_sd: Sequence[float]
    service_minutes: Sequence[float]
    windows: Sequence[tuple[Window, ...]]
    service_level: float
    shift_minutes: float = math.inf
    split: bool = False
    hidden_causes: tuple[str, ...] = ()

    @property
    def customers(self) -> range:
        """The numbers of the stops to serve."""
        return range(self.depots, len(self.ids))

    @cached_property
    def timed(self) -> bool:
        """Whether any limit is on time."""
        hours = self.shift_minutes < math.inf or any(x.end < math.inf for x in self.types)
        return hours or any(own != ALWAYS for own in self.windows)

    @cached_property
    def safety_factor(self) -> float:
        """The standard deviations of its load that a trip keeps in reserve."""
        return NormalDist().inv_cdf(self.service_level)

    def types_for(self, stop: int) -> list[TruckType]:
        """Return the types that may serve a stop."""
        return [each for each in self.types if stop not in each.barred]

    def largest_capacity(self, stop: int) -> float:
        """Return the most that one truck can bring to a stop."""
        return max((each.capacity for each in self.types_for(stop)), default=0.0)

    def room_needed(self, stop: int) -> float:
        """Return the capacity that serves a stop alone in one visit."""
        return self.demands[stop] + self.safety_factor * self.demand_sd[stop]

    def is_too_large(self, stop: int) -> bool:
        """Say whether no truck can serve a stop in one visit."""
        return self.room_needed(stop) > self.largest_capacity(stop) * FULL

    def loads(self, route: Route) -> tuple[float, ...]:
        """Return what each stop of a trip gets."""
        return route.loads or tuple(self.demands[stop] for stop in route.stops)

    def load_sd(self, stop: int, load: float) -> float:
        """Return the standard deviation of a part of a demand, in proportion to the whole."""
        demand = self.demands[stop]
        return self.demand_sd[stop] * (load / demand if demand else 1.0)

    def reserve(self, route: Route) -> float:
        """Return what a trip carries beyond its mean load. Demands are normal and independent."""
        by_stop = dict.fromkeys(route.stops, 0.0)
        for stop, load in zip(route.stops, self.loads(route), strict=True):
            by_stop[stop] += self.load_sd(stop, load)
        return self.safety_factor * math.hypot(*by_stop.values())

    def fits(self, route: Route) -> bool:
        """Say whether a trip's load and reserve fit its truck."""
        needed = math.fsum(self.loads(route)) + self.reserve(route)
        return needed <= self.types[route.truck_type].capacity * FULL
