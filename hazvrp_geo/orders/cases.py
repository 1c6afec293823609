"""What is found out about an order: the ways of driving its shipments, and its trials."""

from dataclasses import dataclass, field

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


@dataclass(frozen=True, eq=False)
class OrderResult:
    """An order, the response to it, and the best routing.

    `obstacles` are the limits that ruled out any order, and `breaches` those that this one breaks.
    `near_miss` has the societal ratios of the affordable routing that does best under any model.
    """

    sections: list[Section]
    order: Case
    floor: Case
    obstacles: tuple[str, ...] = ()
    breaches: tuple[str, ...] = ()
    carriers: list[CarrierTrial] = field(default_factory=list)
    bans: list[BanTrial] = field(default_factory=list)
    near_miss: dict[RiskModel, float] = field(default_factory=dict)
