"""The settings of the vehicle, and the roads that it may use."""

from collections.abc import Sequence
from dataclasses import dataclass

from data_pipeline.roads.truck import Truck
from hazvrp_geo.study import kinds
from hazvrp_geo.study.kinds import File, number, setting

RULES = "Vehicle and road rules"


# fmt: off
@dataclass(frozen=True, kw_only=True)
class RuleSettings:
    """The group "Vehicle and road rules"."""

    weight_t: float = setting(Truck.weight_t, number(0.1, 500), RULES, "Laden weight.")
    axle_load_t: float | None = setting(None, number(0.1, 100), RULES,
        f"The heaviest axle. Unset: {Truck.axle_load_t:g}, or the weight if that is less.")
    height_m: float = setting(Truck.height_m, number(0.5, 10), RULES, "Vehicle height.")
    width_m: float = setting(Truck.width_m, number(0.5, 10), RULES, "Vehicle width.")
    length_m: float = setting(Truck.length_m, number(1, 100), RULES, "Vehicle length.")
    delivery_hours: str | None = setting(None, kinds.TEXT, RULES,
        "When trucks drive, such as 'Mo-Fr 06:00-18:00'. Unset: every timed ban applies.")
    avoid: File | Sequence[File] = setting((), kinds.FILES, RULES,
        "A GIS file of closed roads or zones.")
    close_way: Sequence[int] = setting((), kinds.WAY_IDS, RULES, "OpenStreetMap ways to close.")
    local_factor: float = setting(5.0, number(1, 1000), RULES,
        "How many times dearer residential, living and service streets look to a search.")
    signed_factor: float = setting(0.8, number(0.01, 1), RULES,
        "The share of their cost at which signed hazmat routes look to a search.")
