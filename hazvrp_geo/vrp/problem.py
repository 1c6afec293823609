"""What a plan must satisfy. Stop 0 is the depot."""

import math
from dataclasses import dataclass
from itertools import chain

import numpy as np

from data_pipeline.errors import InputError
from risk_models.arrays import Floats, Ints

Routes = tuple[tuple[int, ...], ...]
"""The customers of each route in driving order, without the depot."""

FULL = 1 + 1e-9
"""The share of a truck or shift that still fits, so that 0.1 + 0.2 fits in 0.3."""
_LARGEST = 1e100  # Leaves room for sums and ratios.


class NoPlanError(InputError):
    """The search found no plan within the capacity, fleet and shift."""


@dataclass(frozen=True, kw_only=True, eq=False)
class RoutingProblem:
    """Customers to serve once each from one depot.

    Attributes
    ----------
    ids, demands
        One for each stop, depot first.
    capacity
        Of each truck, in the unit of the demands.
    vehicles
        The most routes in a plan, or None for no limit.
    minutes
        Driving time from each stop (row) to each other (column).
    service_minutes
        Time spent at each stop. The depot's is spent once on every route.
    shift_minutes
        The longest route, driving and service together, or None for no limit.
    """

    ids: tuple[str, ...]
    demands: Floats
    capacity: float
    vehicles: int | None = None
    minutes: Floats | None = None
    service_minutes: Floats | None = None
    shift_minutes: float | None = None

    def __post_init__(self) -> None:
        size = len(self.ids)
        if size < 2:
            raise InputError("There are no customers. List at least one stop besides the depot.")
        shapes = {"demands": (size,), "minutes": (size, size), "service_minutes": (size,)}
        for name, shape in shapes.items():
            values = getattr(self, name)
            if values is not None:
                object.__setattr__(self, name, self.checked(name, values, shape))
        self._check_loads()
        self._check_shift()

    @property
    def customers(self) -> int:
        """The number of stops besides the depot."""
        return len(self.ids) - 1

    @property
    def most_routes(self) -> int:
        """The most routes that a plan can have."""
        return min(self.vehicles or self.customers, self.customers)

    @property
    def fewest_routes(self) -> int:
        """A number of routes that the demands call for at least."""
        loads = self.demands / self.capacity / FULL
        return max(1, math.ceil(float(loads.sum())), int((loads > 0.5).sum()))

    def shift_shares(self) -> Floats | None:
        """Return the share of a shift spent serving stop i and then driving to j, if limited."""
        if self.shift_minutes is None or self.minutes is None:
            return None
        service = 0.0 if self.service_minutes is None else self.service_minutes[:, None]
        shares = (self.minutes + service) / self.shift_minutes
        np.fill_diagonal(shares, 0.0)
        return shares

    def allows(self, routes: Routes) -> bool:
        """Say whether the routes serve each customer once, within every limit."""
        if sorted(chain(*routes)) != list(range(1, len(self.ids))):
            return False
        if len(routes) > self.most_routes:
            return False
        shares = self.shift_shares()
        for route in routes:
            if not route or self.demands[list(route)].sum() > self.capacity * FULL:
                return False
            if shares is not None and plan_cost(shares, (route,)) > FULL:
                return False
        return True

    def checked(self, name: str, values: Floats, shape: tuple[int, ...]) -> Floats:
        """Return figures by stop or by link as floats, refusing negative and missing ones."""
        values = np.array(values, dtype=np.float64, order="C")
        if values.shape != shape:
            raise InputError(f"The {name} have shape {values.shape}, but the stops need {shape}.")
        if values.ndim == 2:
            np.fill_diagonal(values, 0.0)  # No plan drives from a stop to itself.
        usable = (values >= 0) & (values <= _LARGEST)
        if not usable.all():
            where = tuple(np.argwhere(~usable)[0])
            stops = " to ".join(repr(self.ids[stop]) for stop in where)
            raise InputError(
                f"The {name} hold {values[where]:g} for stop {stops}. "
                f"Give a number from 0 to {_LARGEST:g}."
            )
        return values

    def _check_loads(self) -> None:
        if not 0 < self.capacity < math.inf:
            raise InputError(f"The capacity must be positive and finite, not {self.capacity:g}.")
        if self.demands[0] != 0:
            raise InputError(
                f"The depot {self.ids[0]!r} has a demand of {self.demands[0]:.12g}. Set it to 0."
            )
        largest = int(self.demands.argmax())
        if self.demands[largest] > self.capacity * FULL:
            raise InputError(
                f"Stop {self.ids[largest]!r} has a demand of {self.demands[largest]:.12g}, above "
                f"the capacity of {self.capacity:.12g}. Raise the capacity or split the stop."
            )
        if self.vehicles is None:
            return
        if self.vehicles < 1 or not float(self.vehicles).is_integer():
            raise InputError(f"The vehicles must be a whole number from 1, not {self.vehicles}.")
        object.__setattr__(self, "vehicles", int(self.vehicles))
        if self.vehicles < self.fewest_routes:
            raise InputError(
                f"The fleet is too small: demands of {self.demands.sum():.12g} in all need at "
                f"least {self.fewest_routes} vehicles of capacity {self.capacity:.12g}, not "
                f"{self.vehicles}. Add vehicles or raise the capacity."
            )

    def _check_shift(self) -> None:
        if self.shift_minutes is None:
            return
        if not 0 < self.shift_minutes < math.inf:
            raise InputError(
                f"The shift must be positive and finite, not {self.shift_minutes:g} minutes."
            )
        shares = self.shift_shares()
        if shares is None:
            raise InputError("A shift limit needs driving times. Give the matrix of minutes too.")
        round_trips = _quickest_from_depot(shares) + _quickest_from_depot(shares.T)
        farthest = int(round_trips.argmax())
        if round_trips[farthest] > FULL:
            raise InputError(
                f"Serving stop {self.ids[farthest]!r} and returning takes at least "
                f"{round_trips[farthest] * self.shift_minutes:.6g} minutes, more than the shift "
                f"of {self.shift_minutes:g}. Lengthen the shift or drop the stop."
            )


def _quickest_from_depot(times: Floats) -> Floats:
    """Return the least time to each stop, which may be by way of other stops."""
    reach: Floats = times[0]
    while True:
        sooner = (reach[:, None] + times).min(axis=0)
        if not (sooner < reach).any():
            return reach
        reach = sooner


def legs(routes: Routes) -> tuple[Ints, Ints]:
    """Return the stop that each leg leaves and the stop that it reaches, depot legs included.

    >>> [ends.tolist() for ends in legs(((2, 1), (3,)))]
    [[0, 2, 1, 0, 3], [2, 1, 0, 3, 0]]
    """
    tour = np.array([0, *(stop for route in routes for stop in (*route, 0))], dtype=np.int64)
    return tour[:-1], tour[1:]


def plan_cost(cost: Floats, routes: Routes) -> float:
    """Return the sum of a matrix over the legs of a plan, whatever their order."""
    return math.fsum(cost[legs(routes)].tolist())
