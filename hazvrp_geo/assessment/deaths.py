"""Expected deaths, their F–N curve over the events, and the yearly risk of death at each place."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from data_pipeline.grid import Grid, Raster
from hazvrp_geo.assessment.individual_risk import Incidents, highest_risk, spread_risk
from hazvrp_geo.assessment.traffic import LoadTraffic, Traffic
from hazvrp_geo.town.exposure import Exposure
from hazvrp_geo.town.models import LethalExposure
from hazvrp_geo.town.roadside import RoadsideExposure, strips_near
from risk_models.arrays import Floats, Ints, ranges
from risk_models.events import INDOORS_BY_DAY, INDOORS_BY_NIGHT, toxic_shelter
from risk_models.footprints import FootprintSum
from risk_models.individual import Stencil, risk_surface
from risk_models.measures import frequency_of_at_least, worst_km
from risk_models.roadside import RingTable, RoadTable, SparseCells, side_offsets_m
from risk_models.societal import mean_along, sum_in_zone

Curve = list[dict[str, float]]

_CURVE_POINTS_PER_DECADE = 20
# An event is tried at so many places across the road, and in so many directions of the wind.
_SIDE_PLACES, _WIND_DIRECTIONS = 3, 12
# Along the road it is tried every quarter of its reach, since a block of flats may be that short.
_PLACES_PER_REACH = 4
# 16 MB for each case. A region's surface has wider cells, each with the highest risk in it.
_MOST_SURFACE_CELLS = 4_000_000


@dataclass(frozen=True, kw_only=True)
class Fatality:
    """Yearly deaths and risks of death, in the terms of the Dutch criteria."""

    expected_deaths: float
    max_individual_risk: float
    fn_curve_per_km: Curve


def curve_levels(people: Floats) -> Floats:
    """Return the head counts at which an F–N curve is given."""
    decades = math.log10(max(people.max(initial=0), 1))
    steps = np.arange(math.floor(decades * _CURVE_POINTS_PER_DECADE) + 2)
    return np.unique(np.round(10 ** (steps / _CURVE_POINTS_PER_DECADE)))


def as_curve(name: str, levels: Floats, frequency: Floats) -> Curve:
    """Return an F–N curve as a summary holds it."""
    return [{name: int(n), "frequency": float(f)} for n, f in zip(levels, frequency, strict=True)]


class Deaths:
    """The deaths from some traffic, under the rates that the events' chances belong to."""

    def __init__(self, traffic: Traffic) -> None:
        self._streets = traffic.segments.streets
        self._loads = [
            (load, lethal) for load in traffic.loads if (lethal := load.town.models.lethal)
        ]
        self.expected = traffic.expected_deaths
        events = [event for load, lethal in self._loads for event in _events(load, lethal)]
        nothing = np.zeros(0, dtype=np.int64), np.zeros(0), np.zeros(0)
        self._piece, self._deaths, self._frequency = (
            np.concatenate(part) for part in zip(nothing, *events, strict=True)
        )
        self._levels = curve_levels(self._deaths)

    @property
    def fn_curve(self) -> Curve:
        """How often in one round an event kills at least each number of people."""
        return as_curve(
            "deaths",
            self._levels,
            frequency_of_at_least(self._deaths, self._frequency, self._levels),
        )

    def in_a_year(self, rounds: float) -> tuple[Fatality, Raster]:
        """Return the yearly figures, and the risk of death of someone outdoors at each place."""
        pieces, row = np.unique(self._piece, return_inverse=True)
        length_km, per_km = self._streets.length_km[pieces], []
        for level in self._levels:
            rate = rounds * np.bincount(row, self._frequency * (self._deaths >= level), len(pieces))
            rate = rate / np.maximum(length_km, 1e-12)
            # The criterion is per km of route. The worst km need not be in one piece: it errs high.
            per_km.append(float(rate @ worst_km(rate, length_km, 1.0)))
        surface, highest = self._surface(rounds)
        curve = as_curve("deaths", self._levels, np.array(per_km))
        return Fatality(
            expected_deaths=rounds * self.expected,
            max_individual_risk=highest,
            fn_curve_per_km=curve,
        ), surface

    def _surface(self, rounds: float) -> tuple[Raster, float]:
        on_grids, fires = [], []
        for load, lethal in self._loads:
            ends_m, releases = load.incidents.ends_m, rounds * lethal.scale * _releases(load)
            if isinstance(lethal.people, RoadsideExposure):
                fires.append((lethal.people, ends_m, releases))
            else:
                on_grids.append(Incidents(_outdoors(lethal.people, lethal), ends_m, releases))
        if (
            not fires
            and len({(load.exposure.grid.cell_m, load.exposure.grid.bounds_m) for load in on_grids})
            == 1
        ):
            surface = spread_risk(on_grids)[1]
            return surface, highest_risk(on_grids, surface)
        grid = self._surface_grid()
        risk = np.zeros(grid.shape, dtype=np.float32)
        for exposure, ends_m, releases in on_grids:
            risk += risk_surface(
                grid.shape,
                grid.cells(ends_m),
                releases,
                Stencil.of(exposure.footprint, grid.cell_m),
            )
        for people, ends_m, releases in fires:
            risk += _fire_surface(people, ends_m, releases, grid)
        return Raster(grid, risk), float(risk.max())

    def _surface_grid(self) -> Grid:
        points_m = np.vstack([load.incidents.ends_m for load, _ in self._loads]).reshape(-1, 2)
        points_m = points_m if len(points_m) else self._streets.xy_m[:1]
        margin_m = 1.1 * max(lethal.reach_m for _, lethal in self._loads)
        low, high = points_m.min(axis=0) - margin_m, points_m.max(axis=0) + margin_m
        cell_m = min(lethal.people.grid.cell_m for _, lethal in self._loads)
        # A cloud's kernel on a fire's cells would be vast.
        cell_m = max(cell_m, margin_m / 200)
        cell_m *= math.ceil(math.sqrt(np.prod((high - low) / cell_m) / _MOST_SURFACE_CELLS))
        low, high = low - 3 * cell_m, high + 3 * cell_m
        return Grid.covering(self._streets.crs, (*low.tolist(), *high.tolist()), cell_m)


def _releases(load: LoadTraffic) -> Floats:
    return load.model_incidents[:, load.town.models.death_rates]


def _outdoors(exposure: Exposure, lethal: LethalExposure) -> Exposure:
    """Return an exposure whose footprints give nobody shelter. A user's own disc has none."""
    if not lethal.clouds:
        return exposure
    pairs = zip(exposure.periods, lethal.clouds, strict=True)
    periods = (replace(period, footprint=FootprintSum(tuple(clouds))) for period, clouds in pairs)
    return replace(exposure, periods=tuple(periods))


def _fire_surface(
    people: RoadsideExposure, ends_m: Floats, releases: Floats, grid: Grid
) -> NDArray[np.float32]:
    """Return the highest risk outdoors in each cell of a grid."""
    parts = max(round(grid.cell_m / people.grid.cell_m), 1)
    fine = replace(
        grid, cell_m=grid.cell_m / parts, rows=parts * grid.rows, columns=parts * grid.columns
    )
    table, surface = (
        RoadTable.of(people.fires, fine.cell_m, indoors=None),
        np.zeros(grid.shape, dtype=np.float32),
    )
    for top, left, window, near in strips_near(fine, ends_m, table.reach * fine.cell_m):
        row, column = np.nonzero(near)
        cells = SparseCells.of(row, column, window.rows)
        reached, risk = cells.risk(window.cells(ends_m), releases[:, None], table)
        np.maximum.at(
            surface,
            ((row[reached] + top) // parts, (column[reached] + left) // parts),
            risk[:, 0].astype(np.float32),
        )
    return surface


def _events(load: LoadTraffic, lethal: LethalExposure) -> Iterator[tuple[Ints, Floats, Floats]]:
    """Yield the piece, the deaths and the frequency of each event at each place."""
    people, ends_m, releases = lethal.people, load.incidents.ends_m, _releases(load)
    if isinstance(people, RoadsideExposure):
        yield from _fire_events(people, load.pieces, ends_m, releases)
    elif not lethal.clouds:
        for period, deaths in zip(people.periods, people.by_period(ends_m), strict=True):
            if period.share:
                yield load.pieces, lethal.scale * deaths, period.share * releases
    elif len(ends_m):
        for chance, deaths in _cloud_events(people, lethal, ends_m):
            yield load.pieces, deaths, chance * releases


def _fire_events(
    people: RoadsideExposure, pieces: Ints, ends_m: Floats, releases: Floats
) -> Iterator[tuple[Ints, Floats, Floats]]:
    span_m = ends_m[:, 2:] - ends_m[:, :2]
    length_m = np.maximum(np.hypot(*span_m.T), 1e-9)
    left = span_m[:, ::-1] * [-1, 1] / length_m[:, None]
    for chance, fire in people.fires:
        step_m = max(fire.reach_m / _PLACES_PER_REACH, people.even_m)
        places = np.ceil(length_m / step_m).astype(np.int64)
        row = np.repeat(np.arange(len(pieces)), places)
        along = (ranges(np.zeros_like(places), places) + 0.5) / places[row]
        on_road_m, offsets_m = (
            ends_m[row, :2] + along[:, None] * span_m[row],
            side_offsets_m(fire, _SIDE_PLACES),
        )
        for group in people.groups:
            table = RingTable.of(fire, people.grid.cell_m, indoors=group.indoors)
            frequency = group.share * chance / len(offsets_m) * (releases / places)[row]
            for offset_m in offsets_m:
                points = people.grid.cells(on_road_m + offset_m * left[row])
                deaths = group.cells.per_fire(points, group.people, table)
                deadly = deaths >= 1
                yield pieces[row[deadly]], deaths[deadly], frequency[deadly]


def _cloud_events(
    people: Exposure, lethal: LethalExposure, ends_m: Floats
) -> Iterator[tuple[float, Floats]]:
    """Yield the chance of each cloud in each direction, and its deaths from each piece."""
    grid, pieces = people.grid, people.cells(ends_m)
    reach = lethal.reach_m / grid.cell_m + 2
    low = np.maximum(pieces.reshape(-1, 2).min(axis=0) - reach, 0).astype(int)
    high = (pieces.reshape(-1, 2).max(axis=0) + reach).astype(int) + 1
    shelter = toxic_shelter(INDOORS_BY_DAY), toxic_shelter(INDOORS_BY_NIGHT)
    for period, clouds, sheltered in zip(people.periods, lethal.clouds, shelter, strict=True):
        near = people.counts[period.people][low[1] : high[1], low[0] : high[0]]
        for chance, cloud in clouds if period.share else ():
            for share, blown in cloud.by_direction(_WIND_DIRECTIONS):
                deaths = mean_along(
                    sum_in_zone(near, blown.kernel(grid.cell_m)), pieces - np.tile(low, 2)
                )
                yield period.share * chance * share, sheltered * deaths
