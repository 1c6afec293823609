"""The settings of the stops, and what driving costs."""

from dataclasses import dataclass

from hazvrp_geo.study import kinds
from hazvrp_geo.study.kinds import Data, number, setting

STOPS = "Stops and costs"


# fmt: off
@dataclass(frozen=True, kw_only=True)
class StopSettings:
    """The group "Stops and costs"."""

    stops: Data = setting(None, kinds.FEATURES, STOPS,
        "The depot and customers: id, name, lat, lon, demand. CSV, xlsx or a GIS file.")
    crs: str | None = setting(None, kinds.CRS_CODE, STOPS,
        "The projection of stops and other tables that are not in degrees, such as EPSG:25832.")
    encoding: str | None = setting(None, kinds.TEXT, STOPS,
        "The code page of the stops file, such as cp1254, if it is not recognised.")
    max_snap_m: float = setting(500.0, number(1, 20_000), STOPS,
        "How far a stop may lie from its road.")
    skip_unreachable: bool = setting(False, kinds.SWITCH, STOPS,
        "Leave out the stops that the truck cannot serve, and list them.")
    cost_per_km: float = setting(1.0, number(), STOPS, "Running cost, in any currency.")
    cost_per_hour: float = setting(50.0, number(), STOPS, "Cost of truck and driver.")
    cost_per_person: float | None = setting(None, number(), STOPS,
        "Cost of each person exposed when a link fails. Unset: chosen from the data, and reported.")
    cost_per_protected_km2: float | None = setting(None, number(), STOPS,
        "Cost of each protected km² reached when a link fails. Unset: chosen from the data.")
