"""The settings of the trucks and their working day."""

from dataclasses import dataclass

from hazvrp_geo.study import kinds
from hazvrp_geo.study.kinds import number, setting, whole

FLEET = "Fleet"


# fmt: off
@dataclass(frozen=True, kw_only=True)
class FleetSettings:
    """The group "Fleet"."""

    capacity: float | None = setting(None, kinds.POSITIVE, FLEET,
        "What one truck carries, in the unit of the demands.")
    vehicles: int | None = setting(None, whole(1), FLEET, "The most trucks in one delivery round.")
    service_minutes: float = setting(0.0, number(), FLEET,
        "Time at each customer for which the stops file gives none.")
    shift_minutes: float | None = setting(None, kinds.POSITIVE, FLEET,
        "The longest route, driving and service together.")
