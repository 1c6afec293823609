"""The settings of the trucks and their working day."""

from contextlib import suppress
from dataclasses import dataclass

from hazvrp_geo.study import kinds
from hazvrp_geo.study.kinds import Data, number, setting, whole

FLEET = "Fleet"


def _service_level(value: object) -> float:
    with suppress(ValueError):
        share: float = kinds.SHARE.convert(value)
        if 0.5 <= share < 1:
            return share
    raise ValueError("a share from 50% to below 100%, such as 95%")


# fmt: off
@dataclass(frozen=True, kw_only=True)
class FleetSettings:
    """The group "Fleet"."""

    capacity: float | None = setting(None, kinds.POSITIVE, FLEET,
        "What one truck carries, in the unit of the demands.")
    fleet: Data = setting(None, kinds.FEATURES, FLEET,
        "Unlike trucks or several depots: type, depot, count, capacity and more. CSV or xlsx.")
    vehicles: int | None = setting(None, whole(1), FLEET, "The most trucks in one delivery round.")
    service_minutes: float = setting(0.0, number(), FLEET,
        "Time at each customer for which the stops file gives none.")
    shift_minutes: float | None = setting(None, kinds.POSITIVE, FLEET,
        "A truck's longest working day: driving, service, waiting and reloading together.")
    split: bool = setting(False, kinds.SWITCH, FLEET,
        "Serve a demand that no truck can carry in several visits.")
    service_level: float = setting(0.95, kinds.Kind("SHARE", _service_level), FLEET,
        "How often a trip's load must fit, where stops have a demand_sd.")
