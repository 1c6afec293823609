"""One load's risk models. Each is one footprint with one set of incident rates."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hazvrp_geo.study.groups.load import EVACUATION, FLAT, FOOTPRINTS, US
from hazvrp_geo.study.log import Log
from hazvrp_geo.study.settings import Study, base_rates_of, death_rates_of, rate_sets_of
from hazvrp_geo.town.day_share import day_share_of
from hazvrp_geo.town.exposure import Exposure, exposure_of
from hazvrp_geo.town.inputs import Inputs
from hazvrp_geo.town.periods import DAY, NIGHT, Period, daytime, periods_of
from hazvrp_geo.town.road_network import RoadNetwork
from hazvrp_geo.town.roads import PricedRoads
from hazvrp_geo.town.roadside import COARSE_M, RoadsideExposure, roadside_exposure
from risk_models.arrays import Floats
from risk_models.clouds import ToxicCloud
from risk_models.dutch_rates import BUILT_UP_M, dutch_rate_per_km
from risk_models.events import (
    FIRES,
    INDOORS_BY_DAY,
    INDOORS_BY_NIGHT,
    TOXIC_GASES,
    toxic_clouds,
    toxic_shelter,
)
from risk_models.footprints import Disc, FootprintSum
from risk_models.materials import MATERIALS
from risk_models.measures import SAME_RISK
from risk_models.rates import FLAT_RATE_PER_KM, RATES_PER_KM, rate_per_km
from risk_models.societal import mean_along, sum_in_zone

# Cells this wide are fine enough to tell built-up land.
_BUILT_UP_CELL_M = 40.0


class RiskModel(NamedTuple):
    """The names of a footprint and of a set of rates."""

    footprint: str
    rates: str


@dataclass(frozen=True, eq=False)
class LethalExposure:
    """Who dies of a release: `scale` × those whom `people` counts.

    `clouds` holds each period's toxic clouds outdoors, with their chances given a release.
    """

    people: Exposure | RoadsideExposure
    scale: float = 1.0
    clouds: tuple[list[tuple[float, ToxicCloud]], ...] = ()

    @property
    def reach_m(self) -> float:
        """The greatest distance at which anyone dies."""
        if isinstance(self.people, Exposure):
            return self.people.footprint.reach_m
        return max(fire.reach_m for _, fire in self.people.fires)


def models_of(study: Study) -> list[RiskModel]:
    """Return the models that advice must hold under."""
    footprints = [name for name in FOOTPRINTS if name in (study.footprints or FOOTPRINTS)]
    return [RiskModel(name, rates) for name in footprints for rates in rate_sets_of(study)]


class LoadModels:
    """The incidents on each piece under each set of rates, and whom they reach.

    Attributes
    ----------
    rate_sets
        The study's base rates, and then any others that a model or the count of deaths needs.
    incidents
        One pass of each piece, in each direction, under each of those.
    lethal
        None for a load that has no lethal footprint.
    deaths
        The expected deaths from one release on each piece.
    """

    def __init__(self, roads: PricedRoads, network: RoadNetwork, inputs: Inputs, log: Log) -> None:
        study, self.roads = inputs.study, roads
        self.models = models_of(study)
        wanted = base_rates_of(study), *rate_sets_of(study), death_rates_of(study)
        self.rate_sets = tuple(dict.fromkeys(wanted))
        self.death_rates = self.rate_sets.index(death_rates_of(study))
        others = [_incidents(roads, study, name) for name in self.rate_sets[1:]]
        self.incidents: Floats = np.stack([roads.incidents, *others], axis=2)
        self.lethal = _lethal_exposure(network, inputs, roads.exposure, log)
        self.deaths = np.zeros(len(roads.people))
        if self.lethal:
            self.deaths = self.lethal.scale * self.lethal.people.along(
                roads.segments.streets.ends_m
            )

    @property
    def deaths_resolved(self) -> bool:
        """Whether the people are fine enough to tell one street's deaths from the next's."""
        width_m = max(COARSE_M, 2 * self.lethal.reach_m if self.lethal else 0.0)
        # A cell of nominally that width may be a little wider in another projection.
        return self.lethal is not None and self.roads.exposure.resolution_m <= 1.02 * width_m

    def affected(self, footprint: str) -> Floats:
        """Return the people whom one release on each piece exposes, or kills."""
        return self.roads.people if footprint == EVACUATION else self.deaths

    @cached_property
    def arc_risks(self) -> list[Floats]:
        """The societal risk of one laden pass of each arc, under each of `models`."""
        return [
            self.roads.segments.per_arc(
                self.incidents[:, :, self.rate_sets.index(rates)]
                * self.affected(footprint)[:, None]
            )
            for footprint, rates in self.models
        ]


def _incidents(roads: PricedRoads, study: Study, rate_set: str) -> Floats:
    by_piece = roads.graph.permissions.by_piece
    if rate_set == US:
        per_km = by_piece(lambda rule: rate_per_km(rule.highway, RATES_PER_KM))
    elif rate_set == FLAT:
        per_km = np.full(len(roads.people), FLAT_RATE_PER_KM)
    else:
        on_motorway = by_piece(lambda rule: rule.highway.removesuffix("_link") == "motorway")
        pressurised = MATERIALS[study.material].pressurised
        per_km = dutch_rate_per_km(on_motorway, _residents_per_km2(roads), pressurised=pressurised)
    per_km = np.where(np.isnan(roads.own_rate_per_km), per_km, roads.own_rate_per_km)
    return np.asarray((per_km * roads.length_km)[:, None] * roads.rate_factor)


def _residents_per_km2(roads: PricedRoads) -> Floats:
    """Return the density of residents near each piece."""
    exposure, disc = roads.exposure, Disc(BUILT_UP_M)
    people, merged = exposure.counts[NIGHT], max(int(_BUILT_UP_CELL_M / exposure.grid.cell_m), 1)
    for axis in (0, 1):
        people = np.add.reduceat(people, np.arange(0, people.shape[axis], merged), axis=axis)
    # The grid may end nearer the roads than the disc does.
    kernel = disc.kernel(merged * exposure.grid.cell_m)
    on_grid = (
        sum_in_zone(np.ones(people.shape), kernel) / kernel.sum()
        if exposure.radius_m < BUILT_UP_M
        else 1.0
    )
    density = sum_in_zone(people, kernel) / on_grid / disc.area_km2
    pieces = exposure.cells(roads.segments.streets.ends_m) / merged
    # Land of just the built-up density must not fall below it by rounding.
    return mean_along(np.pad(density, (0, 1), mode="edge"), pieces) * (1 + SAME_RISK)


def _lethal_exposure(
    network: RoadNetwork, inputs: Inputs, wide: Exposure, log: Log
) -> LethalExposure | None:
    study = inputs.study
    if study.lethal_share:
        periods = periods_of(inputs, network.streets, log, radius_m=study.lethal_radius_m)
        return LethalExposure(exposure_of(network, inputs, periods, log), study.lethal_share)
    if study.material in FIRES:
        return LethalExposure(roadside_exposure(network, inputs, wide, FIRES[study.material], log))
    if study.material not in TOXIC_GASES:
        return None
    day_share, wind, clouds, cloud_periods = day_share_of(inputs), inputs.wind, [], []
    for name, share, indoors in (
        (DAY, day_share, INDOORS_BY_DAY),
        (NIGHT, 1 - day_share, INDOORS_BY_NIGHT),
    ):
        hours = {}
        if wind:
            in_period = daytime(wind, network.streets) == (name == DAY)
            hours = {"from_deg": wind.from_deg[in_period], "speed_mps": wind.speed_mps[in_period]}
        clouds.append(toxic_clouds(study.material, by_day=name == DAY, **hours))
        sheltered = tuple((chance * toxic_shelter(indoors), cloud) for chance, cloud in clouds[-1])
        people = name if name in wide.counts else NIGHT
        cloud_periods.append(Period(name, share, people, FootprintSum(sheltered)))
    if wide.unknown_density:
        inputs = replace(inputs, study=replace(study, unknown_density=wide.unknown_density))
    exposure = exposure_of(network, replace(inputs, protected=None), cloud_periods, log)
    return LethalExposure(exposure, clouds=tuple(clouds))


def deaths_resolved(loads: Sequence[LoadModels]) -> bool:
    """Say whether deaths are counted, and the people are fine enough for every load's."""
    lethal = [models for models in loads if models.lethal]
    return bool(lethal) and all(models.deaths_resolved for models in lethal)
