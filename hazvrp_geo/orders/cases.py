"""What is found out about an order: the ways of driving its shipments, and its trials."""

from dataclasses import dataclass, field

from data_pipeline.messages import Message, all_of
from hazvrp_geo.assessment.traffic import Traffic
from hazvrp_geo.study.groups.order import ALL
from hazvrp_geo.town.models import RiskModel
from hazvrp_geo.town.order import Section
from risk_models.arrays import Bools, Floats, Ints
from risk_models.measures import SAME_RISK

TODAY, ORDER, FLOOR = "today", "order", "floor"
"""The cases: with no order, under the order, and the best routing."""
LEAST_GAIN = 2 * SAME_RISK
"""A smaller change in harm is none."""
MARGIN = 0.01
"""Two orders whose objectives differ by no more are equally good."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Case:
    """One way of driving all shipments.

    Attributes
    ----------
    paths
        Each shipment's arcs.
    trip_totals
        One trip of each shipment (row), in the columns that `assessment.limits` names.
    against
        The segments that are against the order.
    binds
        The trips that the order binds: `all`, or `through` traffic alone.
    """

    paths: list[Ints]
    trip_totals: Floats
    traffic: Traffic
    against: Bools
    binds: str = ALL


@dataclass(frozen=True, kw_only=True)
class CarrierTrial:
    """One carrier's totals without the order and under it. `risk_ratio` is None from no risk."""

    name: str
    label: str
    societal_risk_before: float
    societal_risk: float
    risk_ratio: float | None
    cost_before: float
    cost: float


@dataclass(frozen=True, kw_only=True)
class BanTrial:
    """Harm with all bans but one, and with the bans up to this one."""

    section: int
    harm_without: float | None
    harm_so_far: float | None


@dataclass(frozen=True, kw_only=True)
class TrafficTrial:
    """One kind of other traffic under the order, against the same traffic without it.

    `highest_harm` is over all risk models. A harm is None if it rises from nothing. If the order
    leaves this traffic free, `if_bound` says what binding it would do.
    """

    shipments: int
    bound: bool
    harm: float | None
    highest_harm: float | None
    cost_ratio: float
    holds: bool
    if_bound: "TrafficTrial | None" = None


@dataclass(frozen=True, kw_only=True, eq=False)
class DesignatedRoute:
    """A run of designated roads in driving order. `sections` index the order's sections."""

    start: str
    end: str
    via: list[str]
    sections: list[int]
    length_km: float
    segments: Ints
    junctions_m: Floats

    @property
    def sentence(self) -> Message:
        """The route as it is read aloud."""
        return Message(
            "route",
            "From {start} along {roads} to {end}.",
            start=self.start,
            roads=all_of(self.via),
            end=self.end,
        )


@dataclass(frozen=True, kw_only=True)
class SignFace:
    """What a sign tells the drivers on one approach. A ban's `direction` is the banned way."""

    sign: str
    approach: str
    direction: str


@dataclass(frozen=True, kw_only=True)
class Sign(SignFace):
    """The sign of one junction. `route` and `section` are their numbers in the order."""

    junction: str
    other_faces: list[SignFace]
    route: int | None
    section: int | None
    lat: float
    lon: float


@dataclass(frozen=True, eq=False)
class OrderResult:
    """An order, the response to it, and the best routing.

    `obstacles` are the limits that ruled out any order, and `breaches` those that this one breaks.
    `near_miss` has the societal ratios of the affordable routing that does best under any model.
    `form` is None for the study's own order. `rival` is the design of the form that was not chosen.
    """

    sections: list[Section]
    order: Case
    floor: Case
    form: str | None = None
    routes: list[DesignatedRoute] = field(default_factory=list)
    signs: list[Sign] = field(default_factory=list)
    other_traffic: dict[str, TrafficTrial] = field(default_factory=dict)
    rival: "OrderResult | None" = None
    obstacles: tuple[str, ...] = ()
    breaches: tuple[str, ...] = ()
    carriers: list[CarrierTrial] = field(default_factory=list)
    bans: list[BanTrial] = field(default_factory=list)
    near_miss: dict[RiskModel, float] = field(default_factory=dict)
