"""The people within reach of an incident at every place near the roads, in each period."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from pyproj import CRS

from data_pipeline.errors import InputError
from data_pipeline.grid import Grid, transformer
from data_pipeline.limits import MAX_GRID_CELLS
from data_pipeline.messages import Message
from hazvrp_geo.study.log import Log
from hazvrp_geo.study.settings import downloads_of
from hazvrp_geo.town.inputs import Inputs
from hazvrp_geo.town.periods import Period
from hazvrp_geo.town.population import Count, count_people
from hazvrp_geo.town.road_network import RoadNetwork
from risk_models.arrays import Floats
from risk_models.footprints import Footprint, mean_footprint
from risk_models.individual import Stencil
from risk_models.societal import mean_along, sum_in_zone, value_at

# Twenty cells to the radius keep societal risk well within 1% of the literal sum.
_CELLS_PER_RADIUS = 20
_FEWEST_CELLS_PER_RADIUS = 8
_COMFORTABLE_CELLS = 20_000_000
_FINEST_CELL_M, _COARSEST_CELL_M = 2.5, 200.0
# Well below the cells of any population raster, so fine enough for the smallest radius.
_ALWAYS_FINE_M = 20.0
# Unknown land is taken to be as crowded as this quantile of the known roads.
UNKNOWN_QUANTILE = 0.95
FULLY_COVERED = 0.999
_DECIDING_FILES = ("population", "day_population", "extra_people", "protected", "wind")
_DECIDING_SETTINGS = (
    "population_units",
    "population_column",
    "population_resolution_m",
    "unknown_density",
    "crs",
)


@dataclass(frozen=True, eq=False)
class PeriodPopulation:
    """People who are in the same places for `share` of the trips, and the mean footprint then."""

    share: float
    people: Floats
    footprint: Footprint
    stencil: Stencil


@dataclass(frozen=True, kw_only=True, eq=False)
class Exposure:
    """Surfaces on one grid. Land beyond the data holds `unknown_density` people per km².

    Attributes
    ----------
    counts, files
        The people in each cell, and where they were read, by `Period.people`.
    in_zone
        For each period, the people that an incident in each cell exposes.
    known, covered
        The share of each cell that the data cover, and that of each impact zone.
    protected_km2
        The weighted protected land that an incident in each cell reaches, if any was given.
    resolution_m
        The width of the cells or zones in which most people were counted.
    """

    grid: Grid
    periods: tuple[Period, ...]
    counts: dict[str, Floats]
    files: dict[str, tuple[Path, ...]]
    in_zone: tuple[Floats, ...]
    known: NDArray[np.float32]
    covered: Floats | None
    unknown_density: float
    protected_km2: Floats | None
    resolution_m: float

    @cached_property
    def footprint(self) -> Footprint:
        """The mean footprint over all trips."""
        return _mean_of([period for period in self.periods if period.share])

    @property
    def radius_m(self) -> float:
        """The radius of the impact circle, or of a circle as large as the footprint."""
        return self.footprint.radius_m

    @cached_property
    def people(self) -> Floats:
        """The people in each cell, as a mean over all trips."""
        if len(self.populations) == 1:
            return self.populations[0].people
        return np.asarray(
            sum(population.share * population.people for population in self.populations)
        )

    @cached_property
    def populations(self) -> list[PeriodPopulation]:
        """The periods in which trucks drive, joined where their people are the same."""
        populations = []
        for name, people in self.counts.items():
            own = [period for period in self.periods if period.people == name and period.share]
            if own:
                footprint = _mean_of(own)
                stencil = Stencil.of(footprint, self.grid.cell_m)
                populations.append(
                    PeriodPopulation(sum(x.share for x in own), people, footprint, stencil)
                )
        return populations

    def cells(self, xy_m: Floats) -> Floats:
        """Return rows of one or more (x, y) in the unit that `risk_models` works in."""
        return self.grid.cells(xy_m)

    def by_period(self, ends_m: Floats) -> Floats:
        """Return the mean people in the zone along each piece, with a row for each period."""
        pieces = self.cells(ends_m)
        return np.array([mean_along(surface, pieces) for surface in self.in_zone])

    def along(self, ends_m: Floats) -> Floats:
        """Return the mean people in the zone along each piece, over all trips."""
        return np.asarray([period.share for period in self.periods] @ self.by_period(ends_m))

    def at(self, xy_m: Floats) -> Floats:
        """Return the most people in the zone of each point, in any period in which trucks drive."""
        surfaces = zip(self.periods, self.in_zone, strict=True)
        found = [value_at(surface, self.cells(xy_m)) for x, surface in surfaces if x.share]
        return np.asarray(np.max(found, axis=0))

    def coverage_along(self, ends_m: Floats) -> Floats:
        """Return the share of the zone that the data cover along each piece."""
        if self.covered is None:
            return np.ones(len(ends_m))
        return mean_along(self.covered, self.cells(ends_m))

    def protected_along(self, ends_m: Floats) -> Floats:
        """Return the mean weighted km² of protected land in the zone along each piece."""
        if self.protected_km2 is None:
            return np.zeros(len(ends_m))
        return mean_along(self.protected_km2, self.cells(ends_m))


def exposure_of(
    network: RoadNetwork,
    inputs: Inputs,
    periods: Sequence[Period],
    log: Log,
    grid: Grid | None = None,
) -> Exposure:
    """Return the people round the town's streets, reusing an earlier count where it holds."""
    study, streets = inputs.study, network.streets
    grid = grid or grid_round(streets.crs, streets.xy_m, [x.footprint for x in periods])
    sources = [getattr(study, name) for name in _DECIDING_FILES]
    key = (
        [
            x if isinstance(x, str) else x and log.checksums(name)
            for name, x in zip(_DECIDING_FILES, sources, strict=True)
        ],
        [getattr(study, name) for name in _DECIDING_SETTINGS],
        downloads_of(study),
        [(x.name, x.share, x.people, x.footprint.area_km2) for x in periods],
        (grid.bounds_m, grid.cell_m),
    )
    return network.kept(
        repr(key), lambda own: build_exposure(inputs, periods, grid, streets.ends_m, own), log
    )


def rescaled(
    exposure: Exposure, inputs: Inputs, grid: Grid, ends_m: Floats, factor: float, log: Log
) -> Exposure:
    """Return the people on a grid round some pieces, with every distance multiplied.

    On the exposure's own grid nothing is read again, so only its `populations` are valid.
    """
    periods = tuple(
        replace(period, footprint=period.footprint.scaled(factor)) for period in exposure.periods
    )
    if grid is exposure.grid:
        return replace(exposure, periods=periods)
    if exposure.unknown_density:
        study = replace(inputs.study, unknown_density=exposure.unknown_density)
        inputs = replace(inputs, study=study)
    return build_exposure(
        replace(inputs, protected=None), periods, grid, ends_m, log, exposure.files
    )


def build_exposure(
    inputs: Inputs,
    periods: Sequence[Period],
    grid: Grid,
    ends_m: Floats,
    log: Log,
    files: Mapping[str, tuple[Path, ...]] | None = None,
) -> Exposure:
    """Read the population round some pieces, and count the people in every impact zone."""
    study, cell_km2 = inputs.study, (grid.cell_m / 1000) ** 2
    read = {
        name: count_people(study, name, grid, log, files=files[name] if files else None)
        for name in dict.fromkeys(period.people for period in periods)
    }
    counts, in_zone = {}, []
    known, covered, densities = None, None, {}
    for period in periods:
        count, kernel = read[period.people], period.footprint.kernel(grid.cell_m)
        people, sums = count.people, sum_in_zone(count.people, kernel)
        if count.known.min() < 1:
            unknown = 1.0 - count.known.astype(float)
            gaps = np.minimum(sum_in_zone(unknown, kernel), kernel.sum())
            own_cover = 1 - gaps / kernel.sum()
            if period.people not in densities:
                guess = _crowded_density(count, sums, own_cover, period, grid, ends_m)
                densities[period.people] = (
                    guess if study.unknown_density is None else study.unknown_density
                )
            per_cell = densities[period.people] * cell_km2
            people, sums = people + unknown * per_cell, sums + gaps * per_cell
            covered = own_cover if covered is None else np.minimum(covered, own_cover)
        known = count.known if known is None else np.minimum(known, count.known)
        counts[period.people] = people
        in_zone.append(sums)

    protected_km2 = None
    if inputs.protected:
        footprint = _mean_of([period for period in periods if period.share])
        land_km2 = inputs.protected.weighted_km2(grid)
        protected_km2 = sum_in_zone(land_km2, footprint.kernel(grid.cell_m))
        if not protected_km2.any():
            log.warn(
                Message(
                    "protected_misses",
                    "No area of {file} lies near the roads. Check its position.",
                    file=inputs.protected.file,
                )
            )
    return Exposure(
        grid=grid,
        periods=tuple(periods),
        counts=counts,
        files={name: count.files for name, count in read.items()},
        in_zone=tuple(in_zone),
        known=np.asarray(known),
        covered=covered,
        unknown_density=float(max(densities.values(), default=0.0)),
        protected_km2=protected_km2,
        resolution_m=max(count.resolution_m for count in read.values()),
    )


def grid_round(crs: CRS, xy_m: Floats, footprints: Sequence[Footprint]) -> Grid:
    """Return a grid that holds every footprint round some points, and is fine enough for each."""
    radius_m = min(footprint.radius_m for footprint in footprints)
    reach_m = max(footprint.reach_m for footprint in footprints)
    low, high = xy_m.min(axis=0) - reach_m, xy_m.max(axis=0) + reach_m
    area_m2 = float(np.prod(high - low))
    cell_m = min(max(radius_m / _CELLS_PER_RADIUS, _FINEST_CELL_M), _COARSEST_CELL_M)
    coarsest_m = max(radius_m / _FEWEST_CELLS_PER_RADIUS, _ALWAYS_FINE_M)
    cell_m = min(max(cell_m, math.ceil(math.sqrt(area_m2 / _COMFORTABLE_CELLS))), coarsest_m)
    (west, south), (east, north) = (low - 2 * cell_m).tolist(), (high + 2 * cell_m).tolist()
    grid = Grid.covering(crs, (west, south, east, north), cell_m)
    if grid.rows * grid.columns > MAX_GRID_CELLS:
        raise InputError(
            f"A radius of {radius_m:g} m over {area_m2 / 1e6:,.0f} km² of roads needs "
            f"{grid.rows * grid.columns:,} grid cells; the limit is {MAX_GRID_CELLS:,}. "
            "Use a smaller road extract or a larger radius."
        )
    return grid


def _mean_of(periods: Sequence[Period]) -> Footprint:
    return mean_footprint([x.footprint for x in periods], [x.share for x in periods])


def _crowded_density(
    count: Count, in_zone: Floats, covered: Floats, period: Period, grid: Grid, ends_m: Floats
) -> float:
    """Return the people per km² to assume beyond the data."""
    pieces, known = grid.cells(ends_m), count.known.astype(float)
    if not mean_along(known, pieces).any():
        to_wgs84 = transformer(grid.crs, 4326)
        lon, lat = to_wgs84.transform(*ends_m[0, :2])
        raise InputError(
            f"The population data in {', '.join(map(str, count.files))} miss the roads, which lie "
            f"near {lat:.3f} N, {lon:.3f} E. Use data that cover them, or --population ghs to "
            "download some."
        )
    length_km = np.hypot(*(ends_m[:, 2:] - ends_m[:, :2]).T) / 1000
    busy = _busy(mean_along(in_zone, pieces), mean_along(covered, pieces), length_km)
    # Where no road has neighbours, the mean of the known land is the only guide left.
    mean = float(count.people.sum() / known.sum()) / (grid.cell_m / 1000) ** 2
    return max(busy / period.footprint.area_km2, mean)


def _busy(people: Floats, covered: Floats, length_km: Floats) -> float:
    """Return the people in a whole circle on the busiest of the best covered roads."""
    good = covered >= 0.5 * covered.max()
    whole = people[good] / covered[good]
    return float(
        np.quantile(whole, UNKNOWN_QUANTILE, weights=length_km[good] + 1e-12, method="inverted_cdf")
    )
