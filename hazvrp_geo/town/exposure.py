"""The people within the impact circle of every place near the roads."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from pyproj import Transformer

from data_pipeline.errors import InputError
from data_pipeline.grid import Grid
from data_pipeline.limits import MAX_GRID_CELLS
from data_pipeline.memo import remembered
from data_pipeline.population import read_population
from hazvrp_geo.network.streets import Streets
from hazvrp_geo.study.log import Log
from hazvrp_geo.study.settings import Study, files_of
from hazvrp_geo.town.ground import Ground
from hazvrp_geo.town.sources import code_digest, fetch_population
from risk_models.arrays import Floats
from risk_models.societal import mean_along, sum_in_circle, value_at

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
_READING = ("population_units", "population_column", "population_year", "unknown_density", "crs")


@dataclass(frozen=True, kw_only=True)
class Exposure:
    """Surfaces on one grid. Land beyond the data holds `unknown_density` people per km².

    `known` is the share of each cell that the data cover, and `covered` that of each circle.
    """

    grid: Grid
    radius_m: float
    people: Floats
    known: Floats
    in_circle: Floats
    covered: Floats
    unknown_density: float

    @property
    def radius_cells(self) -> float:
        """The radius in the unit that `risk_models` works in."""
        return self.radius_m / self.grid.cell_m

    def cells(self, xy_m: Floats) -> Floats:
        """Return rows of one or more (x, y) in the unit that `risk_models` works in."""
        return _cells(self.grid, xy_m)

    def along(self, ends_m: Floats) -> Floats:
        """Return the mean people in the circle along each piece."""
        return mean_along(self.in_circle, self.cells(ends_m))

    def at(self, xy_m: Floats) -> Floats:
        """Return the people in the circle round each point."""
        return value_at(self.in_circle, self.cells(xy_m))

    def coverage_along(self, ends_m: Floats) -> Floats:
        """Return the share of the circle that the data cover along each piece."""
        return mean_along(self.covered, self.cells(ends_m))


def exposure_of(ground: Ground, study: Study, radius_m: float, log: Log) -> Exposure:
    """Return the people round the town's streets, reusing an earlier count where it holds."""
    files = log.checksums("population"), log.checksums("extra_people")
    source = study.population if isinstance(study.population, str) else files
    key = repr((radius_m, source, files[1], [getattr(study, name) for name in _READING]))
    return ground.kept(key, lambda own: build_exposure(ground.streets, study, radius_m, own), log)


def build_exposure(streets: Streets, study: Study, radius_m: float, log: Log) -> Exposure:
    """Read the population round the streets, and count the people in every circle."""
    grid = _grid(streets, radius_m)
    to_wgs84 = Transformer.from_crs(grid.crs, 4326, always_xy=True)
    paths = fetch_population(study, "population", to_wgs84.transform_bounds(*grid.bounds_m), log)
    log.progress("Counting the people near each road", None)
    # Downloads are counts, whatever the settings say of files.
    units = study.population_units if files_of(study.population) else "count"
    extra = next(iter(files_of(study.extra_people)), None)

    def prepare() -> dict[str, Any]:
        read = read_population(
            paths, grid, units=units, column=study.population_column, extra=extra, crs=study.crs
        )
        surfaces = {"people": read.people, "known": read.known, "warnings": read.warnings}
        surfaces["in_circle"] = sum_in_circle(read.people, radius_m / grid.cell_m)
        if read.known.min() < 1:
            disc_cells = math.pi * (radius_m / grid.cell_m) ** 2
            gaps = sum_in_circle(1.0 - read.known.astype(float), radius_m / grid.cell_m)
            surfaces["covered"] = np.clip(1 - gaps / disc_cells, 0.0, 1.0)
        return surfaces

    place = grid.crs.to_wkt(), grid.bounds_m, grid.cell_m, radius_m
    inputs = log.checksums("population"), log.checksums("extra_people")
    reading = [path.name for path in paths], units, study.population_column, study.crs
    stored = remembered(("exposure", code_digest(), place, inputs, reading), prepare)
    log.warn(*stored["warnings"])
    people, in_circle, density = stored["people"], stored["in_circle"], 0.0
    known, covered = stored["known"].astype(float), stored.get("covered")
    if covered is None:
        covered = known
    else:
        pieces = _cells(grid, streets.ends_m)
        if not mean_along(known, pieces).any():
            raise InputError(
                f"The population data in {', '.join(map(str, paths))} miss the roads, which lie "
                f"near {streets.lon_lat[0, 1]:.3f} N, {streets.lon_lat[0, 0]:.3f} E. Use data that "
                "cover them, or --population ghs to download some."
            )
        circle_km2 = math.pi * (radius_m / 1000) ** 2
        busy = _busy(mean_along(in_circle, pieces), mean_along(covered, pieces), streets.length_km)
        # Where no road has neighbours, the mean of the known land is the only guide left.
        mean = people.sum() / known.sum() / (grid.cell_m / 1000) ** 2
        chosen = study.unknown_density
        density = max(busy / circle_km2, mean) if chosen is None else chosen
        people = people + (1 - known) * density * (grid.cell_m / 1000) ** 2
        in_circle = in_circle + (1 - covered) * density * circle_km2
    return Exposure(
        grid=grid,
        radius_m=radius_m,
        people=people,
        known=known,
        in_circle=in_circle,
        covered=covered,
        unknown_density=float(density),
    )


def _cells(grid: Grid, xy_m: Floats) -> Floats:
    corner, step = np.array([grid.west_m, grid.north_m]), np.array([grid.cell_m, -grid.cell_m])
    return np.asarray((xy_m.reshape(-1, 2) - corner) / step).reshape(xy_m.shape)


def _grid(streets: Streets, radius_m: float) -> Grid:
    low, high = streets.xy_m.min(axis=0) - radius_m, streets.xy_m.max(axis=0) + radius_m
    area_m2 = float(np.prod(high - low))
    cell_m = min(max(radius_m / _CELLS_PER_RADIUS, _FINEST_CELL_M), _COARSEST_CELL_M)
    coarsest_m = max(radius_m / _FEWEST_CELLS_PER_RADIUS, _ALWAYS_FINE_M)
    cell_m = min(max(cell_m, math.ceil(math.sqrt(area_m2 / _COMFORTABLE_CELLS))), coarsest_m)
    (west, south), (east, north) = (low - 2 * cell_m).tolist(), (high + 2 * cell_m).tolist()
    grid = Grid.covering(streets.crs, (west, south, east, north), cell_m)
    if grid.rows * grid.columns > MAX_GRID_CELLS:
        raise InputError(
            f"A radius of {radius_m:g} m over {area_m2 / 1e6:,.0f} km² of roads needs "
            f"{grid.rows * grid.columns:,} grid cells; the limit is {MAX_GRID_CELLS:,}. "
            "Use a smaller road extract or a larger radius."
        )
    return grid


def _busy(people: Floats, covered: Floats, length_km: Floats) -> float:
    """Return the people in a whole circle on the busiest of the best covered roads."""
    good = covered >= 0.5 * covered.max()
    whole = people[good] / covered[good]
    return float(
        np.quantile(whole, UNKNOWN_QUANTILE, weights=length_km[good] + 1e-12, method="inverted_cdf")
    )
