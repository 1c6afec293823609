"""The settings of the vehicle, and the roads that it may use."""

from collections.abc import Sequence
from dataclasses import dataclass

from data_pipeline.roads.truck import LONGEST_RIGID_M, Truck
from hazvrp_geo.study import kinds
from hazvrp_geo.study.kinds import Data, number, setting

RULES = "Vehicle and road rules"
# A study file gives a date without quotes as a date object. Results store it as text.
_DATE = kinds.Kind("DATE", str)


# fmt: off
@dataclass(frozen=True, kw_only=True)
class RuleSettings:
    """The group "Vehicle and road rules"."""

    weight_t: float = setting(Truck.weight_t, number(0.1, 500), RULES, "Laden weight.")
    permitted_weight_t: float | None = setting(None, number(0.1, 500), RULES,
        "The most that the vehicle's papers allow it to weigh. Unset: the laden weight.")
    axle_load_t: float | None = setting(None, number(0.1, 100), RULES,
        f"The heaviest axle. Unset: {Truck.axle_load_t:g}, or the weight if that is less.")
    bogie_load_t: float | None = setting(None, number(0.1, 300), RULES,
        f"The heaviest group of axles. Unset: {Truck.bogie_load_t:g}, or the weight or three "
        "axles if less.")
    height_m: float = setting(Truck.height_m, number(0.5, 10), RULES, "Vehicle height.")
    width_m: float = setting(Truck.width_m, number(0.5, 10), RULES, "Vehicle width.")
    length_m: float = setting(Truck.length_m, number(1, 100), RULES, "Vehicle length.")
    trailer: bool | None = setting(None, kinds.SWITCH, RULES,
        f"Whether it has a trailer or semi-trailer. Unset: if longer than {LONGEST_RIGID_M:g} m.")
    delivery_hours: str | None = setting(None, kinds.TEXT, RULES,
        "When trucks drive, such as 'Mo-Fr 06:00-18:00'. Unset: every timed ban applies.")
    start_date: str | None = setting(None, _DATE, RULES,
        "The first day of driving, as YYYY-MM-DD. Bans that end before it lapse. Unset: today.")
    avoid: Data = setting((), kinds.SEVERAL_FEATURES, RULES,
        "A GIS file of closed roads or zones.")
    order: Data = setting(None, kinds.FEATURES, RULES,
        "The town's order: order.geojson from designate, or lines and zones in a GIS file.")
    close_way: Sequence[int] = setting((), kinds.WAY_IDS, RULES, "OpenStreetMap ways to close.")
    local_factor: float = setting(5.0, number(1, 1000), RULES,
        "A search counts residential, living and service streets at this many times their cost.")
    signed_factor: float = setting(0.8, number(0.01, 1), RULES,
        "A search counts signed hazmat routes at this share of their cost.")
