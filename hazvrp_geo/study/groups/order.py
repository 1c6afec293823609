"""The settings of the town's order, and the traffic that it is designed for."""

from dataclasses import dataclass
from typing import Any

from hazvrp_geo.study import kinds
from hazvrp_geo.study.kinds import Data, choice, number, setting, whole

ORDER = "The town's order"
NETWORK, BANS, BEST = "network", "bans", "best"
DEFAULT_BANS, MOST_DEFAULT_BANS = 10, 50
"""The most bans for a town, and for the largest region."""
ALL, THROUGH = "all", "through"
"""The trips that an order binds: all, or those with no end inside the boundary."""


def _detour(value: Any) -> float:
    in_percent = isinstance(value, str) and value.strip().endswith("%")
    try:
        share = number().convert(value.strip()[:-1]) / 100 if in_percent else value
        return float(number(high=5).convert(share))
    except ValueError:
        raise ValueError("a share from 0 to 5, or a percentage such as 50%") from None


# fmt: off
@dataclass(frozen=True, kw_only=True)
class OrderSettings:
    """The group "The town's order"."""

    boundary: Data = setting(None, kinds.FEATURES, ORDER,
        "The town's area, as a polygon. Unset: it is taken from --order or --place, if given.")
    shipments: Data = setting(None, kinds.FEATURES, ORDER,
        "The trips: from_lat, from_lon, to_lat, to_lon, trips; optionally name and material.")
    stations: bool = setting(False, kinds.SWITCH, ORDER,
        "Assume one delivery to each fuel station in OpenStreetMap, from the gateways.")
    through_trips: float | None = setting(None, number(), ORDER,
        "Assume this many trips through the town, spread over pairs of gateways.")
    form: str = setting(NETWORK, choice((NETWORK, BANS, BEST)), ORDER,
        "network: trucks keep to the listed roads. bans: they keep off them. best: the better one.")
    binds: str | None = setting(None, choice((ALL, THROUGH)), ORDER,
        "all, or through: a trip with an end inside the boundary is free. Unset: as --order says, "
        "or as the search finds best.")
    max_sections: int | None = setting(None, whole(1, 100_000), ORDER,
        f"The most sections. Unset: {DEFAULT_BANS} bans (more in a region), or few routes.")
    max_detour: float = setting(0.5, kinds.Kind("SHARE", _detour), ORDER,
        "How much longer any one shipment's way may become: 0.5 or 50%.")
