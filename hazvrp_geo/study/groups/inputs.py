"""The settings of the roads and the people."""

from dataclasses import dataclass
from typing import Any

from hazvrp_geo.study import kinds
from hazvrp_geo.study.kinds import Data, choice, number, setting

INPUTS = "Roads and people"


# fmt: off
@dataclass(frozen=True, kw_only=True)
class InputSettings:
    """The group "Roads and people"."""

    roads: Any = setting(None, kinds.ROADS, INPUTS,
        "An .osm.pbf, .osm or GraphML file. Unset: roads are downloaded.")
    place: str | None = setting(None, kinds.TEXT, INPUTS,
        "A town whose roads and boundary are downloaded, such as 'Heidelberg, Germany'.")
    population: Data = setting("ghs", kinds.POPULATION, INPUTS,
        "A raster, or polygons or points with counts; several if in tiles. Or one to download.")
    day_population: Data = setting(None, kinds.POPULATION, INPUTS,
        "Where people are by day, in any form that --population takes. That is then the night's.")
    day_share: float | None = setting(None, kinds.SHARE, INPUTS,
        "The share of trips by day. Unset: that of the timetable, or else of the delivery hours.")
    population_units: str = setting("count", choice(("count", "per_km2", "per_ha")), INPUTS,
        "What the population's values are: count, per_km2 or per_ha.")
    population_column: str | None = setting(None, kinds.TEXT, INPUTS,
        "The count column of population polygons or points.")
    population_resolution_m: float | None = setting(None, number(1, 1e6), INPUTS,
        "How wide the zones were that a raster was made from. Unset: its cells' width.")
    extra_people: Data = setting(None, kinds.FEATURES, INPUTS,
        "People to add to the residents, such as a stadium's: with a count, or day and night.")
    unknown_density: float | None = setting(None, number(high=1e6), INPUTS,
        "People per km² where the population data end. Unset: as dense as the busiest roads.")
    protected: Data = setting(None, kinds.FEATURES, INPUTS,
        "Water catchments, parks and the like: polygons, with an optional weight.")
    sites: Data = setting(None, kinds.FEATURES, INPUTS,
        "Sensitive sites to add to those of OpenStreetMap: places with a name and a kind.")
