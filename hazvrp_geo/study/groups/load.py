"""The settings of the load, and the risk that it brings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from hazvrp_geo.study import kinds
from hazvrp_geo.study.kinds import Data, choice, number, setting
from risk_models.materials import MATERIALS
from risk_models.rates import RATES_PER_KM

LOAD = "Load and risk"
US, DUTCH, FLAT, OWN = "us", "dutch", "flat", "own"
EVACUATION, LETHAL = "evacuation", "lethal"
RATE_SETS, FOOTPRINTS = (US, DUTCH, FLAT), (EVACUATION, LETHAL)


# fmt: off
@dataclass(frozen=True, kw_only=True)
class LoadSettings:
    """The group "Load and risk"."""

    material: str = setting("petrol", choice(MATERIALS), LOAD, ", ".join(MATERIALS) + ".")
    radius_m: float | None = setting(None, kinds.RADIUS, LOAD,
        "The radius of the impact circle. Unset: the material's.")
    incident_rate: float | None = setting(None, number(high=1, positive=True), LOAD,
        "Incidents per vehicle-km on every road. Unset: a rate for each road class.")
    class_rate: Mapping[str, float] | Sequence[tuple[str, float]] = setting(
        (), kinds.rates(RATES_PER_KM), LOAD, "The rate of one road class, such as motorway=1e-7.")
    rate_sets: Sequence[str] = setting((), kinds.choices(RATE_SETS), LOAD,
        f"The rates that advice must hold under. Unset: {', '.join(RATE_SETS)}, or your own alone.")
    footprints: Sequence[str] = setting((), kinds.choices(FOOTPRINTS), LOAD,
        f"Whom advice must protect. Unset: both {EVACUATION} and {LETHAL}.")
    tunnel_code: str | None = setting(None, kinds.TEXT, LOAD,
        "The ADR tunnel restriction code, such as D/E, or none. Unset: the material's.")
    packages: bool | None = setting(None, kinds.SWITCH, LOAD,
        "Whether the load is in packages rather than a tank.")
    water_polluting: bool | None = setting(None, kinds.SWITCH, LOAD,
        "Whether bans on water-polluting loads apply.")
    flammable: bool | None = setting(None, kinds.SWITCH, LOAD,
        "Whether bans on explosive or readily flammable loads apply.")
    speed_exponent: float = setting(0.0, number(-10, 10), LOAD,
        "Multiplies each road's incident rate by (speed / 50 km/h) to this power.")
    empty_factor: float = setting(1.0, kinds.SHARE, LOAD,
        "The share of a laden leg's risk that the leg back to the depot brings.")
    wind: Data = setting(None, kinds.FEATURES, LOAD,
        "Hourly wind, for chlorine and ammonia: an EPW file, or a table of time, direction, speed.")
    road_rates: Data = setting(None, kinds.FEATURES, LOAD,
        "Your own black spots: lines, zones or way ids, each with a rate or a factor.")
