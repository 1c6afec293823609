"""What a result rests on: its settings, inputs, assumptions and warnings."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import fields
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

from hazvrp_geo.assessment.claims import RATE_NAMES
from hazvrp_geo.assessment.limits import LOCAL_SHARE_ALLOWANCE
from hazvrp_geo.results.record import RESULT_FORMAT
from hazvrp_geo.study.groups.load import DUTCH
from hazvrp_geo.study.log import Log
from hazvrp_geo.study.settings import Study, death_rates_of, rate_sets_of, rates_of, truck_of
from hazvrp_geo.town.day_share import DAY_ENDS_HOUR, DAY_STARTS_HOUR
from hazvrp_geo.town.exposure import UNKNOWN_QUANTILE
from hazvrp_geo.town.fleet import rows_in_use, smallest_study, study_of_type
from hazvrp_geo.town.models import deaths_resolved
from hazvrp_geo.town.periods import DAY
from hazvrp_geo.town.town import Town
from risk_models.dutch_rates import DUTCH_SOURCE
from risk_models.failed_cost import FAILED_TO_NORMAL
from risk_models.footprints import Footprint, Plume
from risk_models.materials import CLOUD_SOURCE, MATERIALS, TUNNEL_CODE_SOURCE
from risk_models.rates import RATES_SOURCE
from risk_models.wind import outline_m, wind_rose

_OUTLINE_CHANCES = (0.01, 0.1, 0.5)
_WITH_LINKS, _WITH_CASES = ("plan", "matrices"), ("plan", "designation")
_LINK_PRICES = "cost_per_person", "cost_per_protected_km2"
_Row = tuple[str, str, str]
_EVENTS_SOURCE = (
    "a screening model after the Dutch guide HART and the Purple Book, much of it recalled; only "
    "LPG and petrol were checked, against the Regeling basisnet"
)
_USER = "set by the user"
_DEFAULT = "default; our own estimate"


def provenance(kind: str, towns: Sequence[Town], study: Study, log: Log) -> dict[str, Any]:
    """Return the part that every summary starts with. Its `warnings` list stays live."""
    town = towns[0]
    exposure, truck = town.roads.exposure, truck_of(smallest_study(town.inputs))
    deaths = {}
    if kind != "matrices":
        deaths = {
            "deaths_resolved": deaths_resolved([town.models for town in towns]),
            "death_rates": death_rates_of(study),
            "population_resolution_m": round(exposure.resolution_m),
        }
    prices: dict[str, float | None] = {"cost_per_person": None}
    if kind in _WITH_LINKS:
        prices = {name: getattr(town.links, name) for name in _LINK_PRICES}
    return {
        "format": RESULT_FORMAT,
        "kind": kind,
        "version": version("hazvrp-geo"),
        "note": "Societal risk and individual risk count people exposed, not deaths.",
        "settings": {each.name: _plain(getattr(study, each.name)) for each in fields(study)},
        "inputs": log.origins,
        "warnings": log.warnings,
        "model": {
            "material": town.study.material,
            "un_number": MATERIALS[town.study.material].un_number,
            "loads": [
                {"material": load.study.material, "radius_m": load.roads.exposure.radius_m}
                for load in towns
            ],
            "radius_m": exposure.radius_m,
            "incident_rates_per_km": rates_of(study),
            **prices,
            **deaths,
            "unknown_density_per_km2": exposure.unknown_density,
            "grid_cell_m": exposure.grid.cell_m,
            "rules_from": str(truck.hours.first_day),
            "periods": [
                {"name": x.name, "share": x.share, "daytime_people": x.people == DAY}
                for x in exposure.periods
            ],
            "wind": _wind(exposure.footprint),
            "truck": {name: value for name, value in vars(truck).items() if name != "hours"},
        },
        "assumptions": assumption_rows(_assumptions(kind, towns)),
        "unreadable_tags": [{"tag": x, "count": n} for x, n in town.unreadable.most_common()],
    }


def _wind(footprint: Footprint) -> dict[str, Any] | None:
    """Return the wind rose, and how far each chance of exposure reaches in each direction."""
    if not isinstance(footprint, Plume):
        return None
    rose, calm_share = wind_rose(footprint)
    return {
        "area_km2": footprint.area_km2,
        "reach_m": footprint.reach_m,
        "rose": rose.tolist(),
        "calm_share": calm_share,
        "outlines": [
            {"chance": chance, "distances_m": outline_m(footprint, chance).round().tolist()}
            for chance in _OUTLINE_CHANCES
        ],
    }


def _plain(value: Any) -> Any:
    """Return a setting for JSON. Files go by name alone, since results get passed around."""
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    if isinstance(value, Path):
        return value.name
    return "NetworkX graph" if hasattr(value, "is_multigraph") else value


def _size(study: Study) -> str:
    truck = truck_of(study)
    return (
        f"{truck.weight_t:g} t, axle {truck.axle_load_t:g} t, {truck.height_m:g} m high, "
        f"{truck.width_m:g} m wide, {truck.length_m:g} m long"
    )


def _costs(study: Study) -> str:
    return f"{study.cost_per_km:g} per km and {study.cost_per_hour:g} per hour"


def assumption_rows(rows: Iterable[_Row]) -> list[dict[str, str]]:
    """Return each name, value and source as the summary holds them."""
    return [dict(zip(("name", "value", "source"), row, strict=True)) for row in rows]


def _source(study: Study, preset: str, *names: str) -> str:
    changed = [name for name in names if getattr(study, name) != getattr(Study, name)]
    if not changed:
        return preset
    return _USER if len(names) == 1 else f"{', '.join(changed)} {_USER}; otherwise {preset}"


def _of_a_load(town: Town, suffix: str) -> list[_Row]:
    study, footprint = town.study, town.roads.exposure.footprint
    source = _source(study, MATERIALS[study.material].radius_source, "radius_m")
    zone = f"Impact radius{suffix}", f"{footprint.radius_m:,.0f} m for {study.material}", source
    if isinstance(footprint, Plume):
        shape = (
            f"the isolation circle and a square downwind, {footprint.area_km2:.3g} km² on "
            "average over the hours of wind; it stands in for the circle, and leaves out fire"
        )
        zone = f"Impact zone{suffix}", shape, CLOUD_SOURCE
    letter = truck_of(study).tunnel_letter
    closed = f"categories {letter} and later closed" if letter else "open"
    return [
        zone,
        (f"Tunnels{suffix}", closed, _source(study, TUNNEL_CODE_SOURCE, "tunnel_code", "packages")),
    ]


def _of_deaths(towns: Sequence[Town], *, with_models: bool) -> list[_Row]:
    study, rows = towns[0].study, []
    lethal = [(town.study.material, town.models.lethal) for town in towns if town.models.lethal]
    if study.lethal_share:
        deaths = f"{100 * study.lethal_share:.4g}% of people within {study.lethal_radius_m:g} m"
        rows.append(("Deaths in an incident", deaths, _USER))
    for material, exposure in () if study.lethal_share else lethal:
        events = (
            f"summed over its {'toxic clouds' if exposure.clouds else 'fires'}, which reach "
            f"{exposure.reach_m:,.0f} m; most people are indoors, and other road users "
            "are not counted"
        )
        rows.append((f"Deaths from {material}", events, _EVENTS_SOURCE))
    if lethal and death_rates_of(study) == DUTCH:
        rows.append(("Rates for counts of deaths", RATE_NAMES[DUTCH], DUTCH_SOURCE))
    if with_models:
        names = "; ".join(RATE_NAMES[name] for name in rate_sets_of(study))
        rows.append(
            ("Rates that the advice is tried under", names, _source(study, "default", "rate_sets"))
        )
    return rows


def _assumptions(kind: str, towns: Sequence[Town]) -> list[_Row]:
    """Return those that bear on this kind of result, and no others."""
    town, study = towns[0], towns[0].study
    exposure = max((load.roads.exposure for load in towns), key=lambda found: len(found.periods))
    source = partial(_source, study)
    types = {row.name: study_of_type(study, row) for row in rows_in_use(town.inputs)}
    from_fleet = "the fleet; its blank cells take the study's settings" if types else ""
    if types and kind != "plan":
        types = {
            "the fleet's smallest sizes, with its first type's costs": smallest_study(town.inputs)
        }

    def by_type(describe: Callable[[Study], str]) -> str:
        return "; ".join(f"{name}: {describe(typed)}" for name, typed in types.items()) or describe(
            study
        )

    low, high = min(rates_of(study).values()), max(rates_of(study).values())
    rates = f"{low:.3g}" if low == high else f"{low:.3g} to {high:.3g}, by road class,"
    size = "weight_t", "axle_load_t", "height_m", "width_m", "length_m"
    rows = [
        ("Risk model", "everyone within the radius of an incident is exposed",
         "threshold-distance model; Aslan and Bell (2026), doi:10.62520/fujece.1818151"),
        *_of_a_load(town, ""),
        *(row for load in towns[1:] for row in _of_a_load(load, f" of {load.study.material}")),
        ("Incident rate", f"{rates} per vehicle-km",
         _USER if study.incident_rate else source(RATES_SOURCE, "class_rate")),
        ("Vehicle", by_type(_size),
         from_fleet or source("default; a typical articulated tanker", *size)),
        ("Delivery hours", study.delivery_hours or "any, so every timed ban applies",
         source("default", "delivery_hours")),
    ]  # fmt: skip
    first = exposure.periods[0]
    if first.people != DAY:
        rows.append(("People", "residents only, at home at all hours", "no day population given"))
    if first.name == DAY:
        is_timed = town.inputs.timetable_day_share is not None
        hours = "the cheapest plan's driving" if is_timed else "the delivery hours"
        daytime = f"{hours} between {DAY_STARTS_HOUR:02}:00 and {DAY_ENDS_HOUR}:00"
        rows.append(("Trips by day", f"{100 * first.share:.3g}%", source(daytime, "day_share")))
    if study.road_rates is not None:
        rows.append(("Rates of single roads", f"as in {study.road_rates.name}", _USER))
    if study.speed_exponent:
        by_speed = (
            f"the rate is multiplied by (speed / 50 km/h) to the power {study.speed_exponent:g}"
        )
        rows.append(("Speed", by_speed, _USER))
    if kind in _WITH_LINKS:
        local = f"look {study.local_factor:g} times dearer to a carrier"
        if kind == "plan":
            local += f"; their share of km may rise by {100 * LOCAL_SHARE_ALLOWANCE:g} points"
        rows += [
            ("Operating cost", by_type(_costs),
             from_fleet or source(_DEFAULT, "cost_per_km", "cost_per_hour")),
            ("Cost per person exposed", f"{town.links.cost_per_person:g}, in the link game only",
             source(f"chosen so that a failed link costs about {FAILED_TO_NORMAL:g} normal ones",
                    "cost_per_person")),
            ("Local streets", local, source("default", "local_factor")),
            ("Return legs", f"bring {100 * study.empty_factor:.4g}% of a laden leg's risk, "
             "under the same bans", source("default; errs on the safe side", "empty_factor")),
        ]  # fmt: skip
    if any(load.roads.uncovered_km.any() for load in towns):
        preset = f"as dense as the busiest {1 - UNKNOWN_QUANTILE:.0%} of the known roads"
        density = f"{exposure.unknown_density:,.0f} people per km²"
        rows.append(("Land beyond the population data", density, source(preset, "unknown_density")))
    if kind != "matrices":
        rows += _of_deaths(towns, with_models=kind in _WITH_CASES)
    return rows
