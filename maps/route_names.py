"""What each route is called. Names count from 1, where the data count from 0."""

from dataclasses import dataclass

from geopandas import GeoDataFrame

from maps.language import _

_LETTERS = "abcdefghijklmnopqrstuvwxyz"


@dataclass(frozen=True, kw_only=True)
class RouteName:
    """`trip` is None for a truck that makes only one.

    >>> name = RouteName(plan=1, truck=2, trip=3)
    >>> name.label, name.file_stem, name.code
    ('Plan 1, truck 2, trip 3', 'plan-1-truck-2-trip-3', '2c')
    """

    plan: int
    truck: int
    trip: int | None

    @property
    def label(self) -> str:
        """The whole name."""
        if self.trip is None:
            return _("Plan {plan}, truck {truck}", plan=self.plan, truck=self.truck)
        return _(
            "Plan {plan}, truck {truck}, trip {trip}",
            plan=self.plan,
            truck=self.truck,
            trip=self.trip,
        )

    @property
    def within_plan(self) -> str:
        """The name without the plan."""
        if self.trip is None:
            return _("Truck {truck}", truck=self.truck)
        return _("Truck {truck}, trip {trip}", truck=self.truck, trip=self.trip)

    @property
    def file_stem(self) -> str:
        """The name of its driver's files, which is the same in every language."""
        return f"plan-{self.plan}-truck-{self.truck}" + (f"-trip-{self.trip}" if self.trip else "")

    @property
    def code(self) -> str:
        """What stands before a stop's number on the map."""
        if self.trip is None:
            return str(self.truck)
        return f"{self.truck}{_LETTERS[self.trip - 1 : self.trip] or f'-{self.trip}'}"


def route_names(routes: GeoDataFrame) -> list[RouteName]:
    """Return the name of each row of the layer `routes`."""
    trucks = routes.get("vehicle", routes["truck"]).tolist()
    trips: list[int | None] = [None] * len(routes)
    if "trip" in routes:
        counts = routes.groupby(["strategy", "plan", "vehicle"])["trip"].transform("size")
        pairs = zip(routes["trip"].tolist(), counts, strict=True)
        trips = [trip + 1 if count > 1 else None for trip, count in pairs]
    return [
        RouteName(plan=plan + 1, truck=truck + 1, trip=trip)
        for plan, truck, trip in zip(routes["plan"].tolist(), trucks, trips, strict=True)
    ]
