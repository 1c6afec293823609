"""What a result rests on: its settings, inputs, assumptions and warnings."""

from collections.abc import Sequence
from dataclasses import fields
from importlib.metadata import version
from pathlib import Path
from typing import Any

from hazvrp_geo.results.assumptions import WITH_LINKS, assumption_rows, assumptions_of
from hazvrp_geo.results.record import RESULT_FORMAT
from hazvrp_geo.study.log import Log
from hazvrp_geo.study.settings import Study, death_rates_of, rates_of, truck_of
from hazvrp_geo.town.fleet import smallest_study
from hazvrp_geo.town.models import deaths_resolved
from hazvrp_geo.town.periods import DAY
from hazvrp_geo.town.town import Town
from risk_models.footprints import Footprint, Plume
from risk_models.materials import MATERIALS
from risk_models.wind import outline_m, wind_rose

_OUTLINE_CHANCES = (0.01, 0.1, 0.5)
_LINK_PRICES = "cost_per_person", "cost_per_protected_km2"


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
    if kind in WITH_LINKS:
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
        "assumptions": assumption_rows(assumptions_of(kind, towns)),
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
