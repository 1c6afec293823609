"""Every setting of a study. The API, the flags and the study file all come from this one list."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from data_pipeline.download.options import DownloadOptions as Downloads
from data_pipeline.errors import InputError
from data_pipeline.limits import MAX_RADIUS_M, MIN_RADIUS_M
from data_pipeline.roads.hours import parse_delivery_hours
from data_pipeline.roads.truck import Truck, tunnel_letter
from hazvrp_geo.study import kinds
from hazvrp_geo.study.kinds import choice, number, setting, whole
from risk_models.materials import MATERIALS
from risk_models.rates import RATES_PER_KM

File = str | os.PathLike[str]

INPUTS = "Roads and people"
STOPS = "Stops and costs"
FLEET = "Fleet"
LOAD = "Load and risk"
RULES = "Vehicle and road rules"
GAME = "Strategies and report"
DOWNLOADS = "Downloads"

_POSITIVE = number(positive=True)
_RADIUS = number(MIN_RADIUS_M, MAX_RADIUS_M)


# fmt: off
@dataclass(frozen=True, kw_only=True)
class Study:
    """The inputs and settings of a study. `hazvrp plan --help` describes each one.

    Values are checked on creation. None leaves a setting to the material, or switches it off.
    """

    stops: File | None = setting(None, kinds.FILE, STOPS,
        "The depot and customers: id, name, lat, lon, demand. CSV, xlsx or a GIS file.")
    crs: str | None = setting(None, kinds.CRS_CODE, STOPS,
        "The projection of stops and other tables that are not in degrees, such as EPSG:25832.")
    encoding: str | None = setting(None, kinds.TEXT, STOPS,
        "The code page of the stops file, such as cp1254, if it is not recognised.")
    max_snap_m: float = setting(500.0, number(1, 20_000), STOPS,
        "How far a stop may lie from its road.")
    cost_per_km: float = setting(1.0, number(), STOPS, "Running cost, in any currency.")
    cost_per_hour: float = setting(50.0, number(), STOPS, "Cost of truck and driver.")
    cost_per_person: float | None = setting(None, number(), STOPS,
        "Cost of each person exposed when a link fails. Unset: chosen from the data, and reported.")

    roads: Any = setting(None, kinds.ROADS, INPUTS,
        "An .osm.pbf, .osm or GraphML file. Unset: roads are downloaded.")
    place: str | None = setting(None, kinds.TEXT, INPUTS,
        "Download the roads of this place, instead of those round the stops.")
    population: File | Sequence[File] = setting("ghs", kinds.POPULATION, INPUTS,
        "A raster, or polygons or points with counts; repeat it for tiles. Or a service.")
    population_units: str = setting("count", choice(("count", "per_km2", "per_ha")), INPUTS,
        "What the population's values are: count, per_km2 or per_ha.")
    population_column: str | None = setting(None, kinds.TEXT, INPUTS,
        "The count column of population polygons or points.")
    extra_people: File | None = setting(None, kinds.FILE, INPUTS,
        "People to add to the residents, such as a stadium's: places with a count.")
    unknown_density: float | None = setting(None, number(high=1e6), INPUTS,
        "People per km² where the population data end. Unset: as dense as the busiest roads.")
    sites: File | None = setting(None, kinds.FILE, INPUTS,
        "Sensitive sites to add to those of OpenStreetMap: places with a name and a kind.")

    capacity: float | None = setting(None, _POSITIVE, FLEET,
        "What one truck carries, in the unit of the demands.")
    vehicles: int | None = setting(None, whole(1), FLEET, "The most trucks in one delivery round.")
    service_minutes: float = setting(0.0, number(), FLEET,
        "Time at each customer for which the stops file gives none.")
    shift_minutes: float | None = setting(None, _POSITIVE, FLEET,
        "The longest route, driving and service together.")

    material: str = setting("petrol", choice(MATERIALS), LOAD, ", ".join(MATERIALS) + ".")
    radius_m: float | None = setting(None, _RADIUS, LOAD,
        "The radius of the impact circle. Unset: the material's.")
    incident_rate: float | None = setting(None, number(high=1, positive=True), LOAD,
        "Incidents per vehicle-km on every road. Unset: a rate for each road class.")
    class_rate: Mapping[str, float] | Sequence[tuple[str, float]] = setting(
        (), kinds.rates(RATES_PER_KM), LOAD, "The rate of one road class, such as motorway=1e-7.")
    tunnel_code: str | None = setting(None, kinds.TEXT, LOAD,
        "The ADR tunnel restriction code, such as D/E, or none. Unset: the material's.")
    packages: bool | None = setting(None, kinds.SWITCH, LOAD,
        "Whether the load is in packages rather than a tank.")
    water_polluting: bool | None = setting(None, kinds.SWITCH, LOAD,
        "Whether bans on water-polluting loads apply.")
    flammable: bool | None = setting(None, kinds.SWITCH, LOAD,
        "Whether bans on explosive or readily flammable loads apply.")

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

    budget: float = setting(0.15, kinds.SHARE, GAME,
        "How much more than the cheapest plan a safer one may cost: 0.15 or 15%.")
    stretch_km: float = setting(5.0, number(0.001, 10_000), GAME,
        "The length of the worst stretch.")
    max_plans: int = setting(8, whole(1, 1000), GAME, "The most plans in the recommended mix.")
    rounds: int = setting(100, whole(1, 100_000), GAME, "The delivery rounds in rota.csv.")
    rounds_per_year: float | None = setting(None, _POSITIVE, GAME, "Adds annual figures.")
    lethal_radius_m: float | None = setting(None, _RADIUS, GAME,
        "With --lethal-share and --rounds-per-year, adds deaths and the fatality criteria.")
    lethal_share: float | None = setting(None, kinds.SHARE, GAME,
        "The share of people within the lethal radius who die.")
    seed: int = setting(0, whole(0, 2**53), GAME, "One seed gives one answer.")

    offline: bool = setting(Downloads.offline, kinds.SWITCH, DOWNLOADS, "Use the cache alone.")
    population_year: int = setting(Downloads.population_year, whole(1975, 2100), DOWNLOADS,
        "The year of downloaded population.")
    country: str | None = setting(Downloads.country, kinds.TEXT, DOWNLOADS,
        "Country codes for WorldPop, such as DEU or DEU,FRA. Unset: looked up.")
    overpass_url: str = setting(Downloads.overpass_url, kinds.TEXT, DOWNLOADS, "For roads.")
    nominatim_url: str = setting(Downloads.nominatim_url, kinds.TEXT, DOWNLOADS, "For place names.")
    ghs_url: str = setting(Downloads.ghs_url, kinds.TEXT, DOWNLOADS, "For GHS-POP tiles.")
    worldpop_url: str = setting(Downloads.worldpop_url, kinds.TEXT, DOWNLOADS, "For WorldPop.")
    timeout_s: float = setting(Downloads.timeout_s, number(0.01, 86_400), DOWNLOADS,
        "The longest silence from a server.")
    retries: int = setting(Downloads.retries, whole(0, 10), DOWNLOADS, "Retries of a download.")
    retry_pause_s: float = setting(Downloads.retry_pause_s, number(high=3600), DOWNLOADS,
        "The pause before the first retry; it doubles each time.")
    # fmt: on

    def __post_init__(self) -> None:
        for each in fields(self):
            value = getattr(self, each.name)
            if value is not None or each.default is not None:
                value = kinds.checked(each.name, each.metadata["kind"], value)
                object.__setattr__(self, each.name, value)
        if self.roads is not None and self.place is not None:
            raise InputError("Give either roads (--roads) or a place (--place), not both.")
        if self.cost_per_km == self.cost_per_hour == 0:
            raise InputError("Driving would be free. Set --cost-per-km or --cost-per-hour above 0.")
        if self.incident_rate is not None and self.class_rate:
            raise InputError("Give either one --incident-rate or --class-rate, not both.")
        lethal = self.lethal_radius_m, self.lethal_share
        if lethal != (None, None) and not all((*lethal, self.rounds_per_year)):
            raise InputError(
                "The fatality criteria are annual, and need all of --lethal-radius-m, "
                "--lethal-share and --rounds-per-year, each above 0."
            )
        truck_of(self)
        downloads_of(self)

    @classmethod
    def from_file(cls, path: File, **overrides: Any) -> "Study":
        """Read a TOML study file, whose paths are relative to it. Keywords override its values."""
        from data_pipeline.study_file import read_study_file

        known = {each.name: each.metadata["kind"] for each in fields(cls)}
        values: dict[str, Any] = {}
        for name, value in read_study_file(Path(path), [*known, "format"]).items():
            try:
                if name == "format":
                    kinds.checked(name, whole(1, STUDY_FORMAT), value)
                else:
                    values[name] = _beside(Path(path), kinds.checked(name, known[name], value))
            except InputError as error:
                raise InputError(f"{path}: {error}") from None
        for rivals in ({"roads", "place"}, {"incident_rate", "class_rate"}):
            if rivals & overrides.keys():
                values = {name: value for name, value in values.items() if name not in rivals}
        return cls(**values | overrides)


STUDY_FORMAT = 1


def _beside(study_file: Path, value: Any) -> Any:
    if isinstance(value, tuple):
        return tuple(_beside(study_file, item) for item in value)
    return study_file.parent / value if isinstance(value, Path) else value


def files_of(value: object) -> tuple[Path, ...]:
    """Return the files that a setting names."""
    items = value if isinstance(value, tuple) else (value,)
    return tuple(item for item in items if isinstance(item, Path))


def input_files(study: Study) -> dict[str, tuple[Path, ...]]:
    """Return the files that the study reads, by setting."""
    named = {each.name: files_of(getattr(study, each.name)) for each in fields(study)}
    return {name: files for name, files in named.items() if files}


def radius_m_of(study: Study) -> float:
    """Return the radius of the impact circle."""
    return study.radius_m or MATERIALS[study.material].radius_m


def rates_of(study: Study) -> dict[str, float]:
    """Return the incidents per vehicle-km of each road class."""
    if study.incident_rate is not None:
        return dict.fromkeys(RATES_PER_KM, study.incident_rate)
    return RATES_PER_KM | dict(study.class_rate)


def truck_of(study: Study) -> Truck:
    """Return the vehicle and load that the road rules are read for."""
    material = MATERIALS[study.material]

    def own(value: bool | None, preset: bool) -> bool:
        return preset if value is None else value

    in_packages = own(study.packages, material.in_packages)
    code = study.tunnel_code or material.tunnel_code
    return Truck(
        weight_t=study.weight_t,
        axle_load_t=study.axle_load_t or min(Truck.axle_load_t, study.weight_t),
        height_m=study.height_m,
        width_m=study.width_m,
        length_m=study.length_m,
        tunnel_letter=tunnel_letter(code, in_packages=in_packages),
        water_polluting=own(study.water_polluting, material.water_polluting),
        flammable=own(study.flammable, material.flammable),
        hours=parse_delivery_hours(study.delivery_hours),
    )


def downloads_of(study: Study) -> Downloads:
    """Return the settings that downloads take."""
    shared = [each.name for each in fields(Downloads) if hasattr(study, each.name)]
    return Downloads(**{name: getattr(study, name) for name in shared})
