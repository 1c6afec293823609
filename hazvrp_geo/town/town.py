"""A town that is prepared once and asked many questions."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from data_pipeline.progress import Progress, silent
from data_pipeline.stops import Stops
from hazvrp_geo.network.graph import Graph
from hazvrp_geo.network.last_mile import LastMile
from hazvrp_geo.network.paths import Router
from hazvrp_geo.study.kinds import FUNCTION, argument
from hazvrp_geo.study.log import Log
from hazvrp_geo.study.settings import Study, truck_of
from hazvrp_geo.town.fleet import fleet_problem
from hazvrp_geo.town.inputs import Inputs
from hazvrp_geo.town.links import Links, build_links
from hazvrp_geo.town.models import LoadModels
from hazvrp_geo.town.order import Order
from hazvrp_geo.town.road_network import RoadNetwork
from hazvrp_geo.town.roads import PricedRoads
from hazvrp_geo.town.topology import Topology
from hazvrp_geo.vrp.fleet import FleetProblem
from risk_models.arrays import Floats, Ints


@dataclass(frozen=True)
class LeftOut:
    """A stop that `skip_unreachable` dropped, and why."""

    id: str
    name: str
    lat: float
    lon: float
    reason: str


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Town:
    """A study's roads, people and stops, ready for questions. `prepare` returns one.

    Give it to `plan`, `evaluate`, `matrices` or `risk` in place of a `Study`. It never changes;
    `what_if` returns another. Of its attributes, only `study` is public.

    Attributes
    ----------
    study : Study
        The settings, with data that were given in memory replaced by temporary files.

    Examples
    --------
    >>> town = hazvrp_geo.prepare(study)
    >>> hazvrp_geo.matrices(town).links.ids
    ('depot', 'north', 'east')
    """

    inputs: Inputs
    network: RoadNetwork
    topology: Topology
    roads: PricedRoads
    served: Stops | None
    stop_nodes: Ints
    snap_m: Floats
    left_out: list[LeftOut]
    order: Order | None
    log: Log
    # For each type of a fleet, the town as it sees it; None if it can reach no customer.
    by_type: "tuple[Town | None, ...]" = ()
    # `town.preparing` supplies this to the towns that users get, since it needs this module.
    change: "Callable[[Town, dict[str, Any], Log], Town] | None" = None

    def __repr__(self) -> str:
        stops = 0 if self.served is None else len(self.served)
        return f"<Town of {self.roads.length_km.sum():,.0f} km of road and {stops} stops>"

    def what_if(self, *, progress: Progress = silent, **settings: Any) -> "Town":
        """Return this town with some settings changed, redoing only what they bear on.

        Closures and other loads keep the numbers of the roads' segments, unless a stop has to be
        served from another place, or an order ends partway along a segment.

        Parameters
        ----------
        progress
            Is told the name of each step, and the share of it done or None.
        **settings
            Any keywords of `Study`. Each replaces the town's value.

        Returns
        -------
        Town

        Examples
        --------
        >>> town = hazvrp_geo.prepare(study)
        >>> closed = town.what_if(close_way=[2])
        >>> [round(float(hazvrp_geo.matrices(x).links.length_km[0, 2])) for x in (town, closed)]
        [2, 6]
        """
        assert self.change is not None
        return self.change(self, settings, Log(argument("progress", FUNCTION, progress)))

    @property
    def study(self) -> Study:
        """The settings."""
        return self.inputs.study

    @property
    def graph(self) -> Graph:
        """The legal moves."""
        return self.roads.graph

    @property
    def stops(self) -> Stops:
        """The depot, and the customers that can be served."""
        return self.served or self.inputs.needed_stops()

    @property
    def unreadable(self) -> Counter[str]:
        """The tags that could not be read, and how often each occurs."""
        return self.network.rules(truck_of(self.study)).unreadable

    @property
    def problem(self) -> FleetProblem:
        """The trucks and stops, with each type barred from the stops that it cannot reach."""
        reached = [() if town is None else town.stops.ids for town in self.by_type]
        return fleet_problem(self.inputs, self.stops, reached)

    @cached_property
    def router(self) -> Router:
        """Finds legal paths between the stops, which obey any order."""
        if self.order is None:
            return Router(self.graph, self.stop_nodes)
        last_mile = LastMile(self.graph, self.order.against, self.roads.link_weights.arcs)
        bound = self.order.bound_ends(self.graph.segments, self.stop_nodes)
        return Router(self.graph, self.stop_nodes, last_mile=last_mile, bound=bound)

    @cached_property
    def models(self) -> LoadModels:
        """The risk models. The matrices need none, so they are worked out on first use."""
        return LoadModels(self.roads, self.network, self.inputs, self.log.continued(silent))

    @cached_property
    def links(self) -> Links:
        """The carrier's own path between each pair of stops."""
        return build_links(self.router, self.roads, self.stops, self.study)
