"""The people in small cells beside the roads, whom a fire can kill."""

import hashlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray

from data_pipeline.grid import Grid
from data_pipeline.threads import in_parallel
from hazvrp_geo.study.log import Log
from hazvrp_geo.study.settings import Study
from hazvrp_geo.town.day_share import day_share_of
from hazvrp_geo.town.exposure import Exposure
from hazvrp_geo.town.inputs import Inputs
from hazvrp_geo.town.periods import DAY
from hazvrp_geo.town.population import read_people, reading_key
from hazvrp_geo.town.road_network import RoadNetwork
from risk_models.arrays import Bools, Floats
from risk_models.events import INDOORS_BY_DAY, INDOORS_BY_NIGHT
from risk_models.fires import Fire
from risk_models.roadside import RoadTable, SparseCells, near_pieces

# Eight cells to the reach keep a sum within about 1% where a street's houses end.
_CELLS_PER_REACH = 8
# In a region such errors cancel, so its cells may be twice as wide.
_LARGEST_TOWN_KM = 2000.0
# The cells that are read at a time.
_STRIP_CELLS = 6_000_000
# Source cells this many times as wide as the wide grid's are not worth reading again.
_WIDE_CELLS_PER_SOURCE_CELL = 10
# Enough pieces to repay a thread.
_BATCH_PIECES = 5000
# What rounding leaves in an empty cell.
_NOBODY = 1e-9
COARSE_M = 250.0
"""People in wider cells or zones cannot be told from street to street."""


@dataclass(frozen=True, eq=False)
class RoadsideGroup:
    """The people of one `PeriodPopulation`, in the peopled cells within reach of any road."""

    share: float
    indoors: float
    cells: SparseCells
    people: NDArray[np.float32]


@dataclass(frozen=True, eq=False)
class RoadsideExposure:
    """Some fires, each with its chance given a release, and the people round them.

    Over `even_m` the people's density hardly changes.
    """

    grid: Grid
    fires: tuple[tuple[float, Fire], ...]
    groups: list[RoadsideGroup]
    even_m: float
    _last: dict[bytes, Floats] = field(default_factory=dict)

    @cached_property
    def tables(self) -> list[RoadTable]:
        """The sum of the fires, for each group."""
        cell_m = self.grid.cell_m
        return [RoadTable.of(self.fires, cell_m, indoors=group.indoors) for group in self.groups]

    def along(self, ends_m: Floats) -> Floats:
        """Return the expected deaths from one release on each piece, over all trips."""
        key = hashlib.blake2b(ends_m.tobytes()).digest()
        if (known := self._last.get(key)) is not None:
            return known
        batches = np.array_split(self.grid.cells(ends_m), len(ends_m) // _BATCH_PIECES + 1)
        deaths = np.concatenate(in_parallel(self._deaths_from, batches, large=False))
        self._last.clear()
        self._last[key] = deaths
        return deaths

    def _deaths_from(self, pieces: Floats) -> Floats:
        deaths = np.zeros(len(pieces))
        for group, table in zip(self.groups, self.tables, strict=True):
            deaths += (
                group.share * group.cells.per_incident(pieces, group.people[:, None], table)[:, 0]
            )
        return deaths


def roadside_exposure(
    network: RoadNetwork,
    inputs: Inputs,
    wide: Exposure,
    fires: Sequence[tuple[float, Fire]],
    log: Log,
) -> RoadsideExposure:
    """Return the people within reach of some fires. `wide` holds them on a wider grid."""
    streets, reach_m = network.streets, max(fire.reach_m for _, fire in fires)
    cell_m = 5.0 * math.ceil(reach_m / _CELLS_PER_REACH / 5)
    if streets.length_km.sum() > _LARGEST_TOWN_KM or wide.resolution_m > COARSE_M:
        cell_m *= 2
    low, high = streets.xy_m.min(axis=0) - reach_m, streets.xy_m.max(axis=0) + reach_m
    grid = Grid.covering(streets.crs, (*low.tolist(), *high.tolist()), cell_m)
    study, day_share, groups, keys = inputs.study, day_share_of(inputs), [], []
    for name in wide.counts:
        # With one count for all hours, the trips are still partly by day.
        by_day = day_share if len(wide.counts) == 1 else float(name == DAY)
        share = sum(period.share for period in wide.periods if period.people == name)
        if share:
            source = reading_key(study, name, wide.files[name], grid, log)
            key = repr((source, reach_m, wide.unknown_density, wide.resolution_m))
            reading = partial(_read_cells, study, name, wide, grid, streets.ends_m, reach_m)
            cells, people = network.kept(key, lambda _: reading(), Log())  # noqa: B023
            indoors = by_day * INDOORS_BY_DAY + (1 - by_day) * INDOORS_BY_NIGHT
            groups.append(RoadsideGroup(share, indoors, cells, people))
            keys.append((key, share, indoors))
    even_m = wide.resolution_m / _WIDE_CELLS_PER_SOURCE_CELL
    exposure = RoadsideExposure(grid, tuple(fires), groups, even_m)
    # An equal one that was kept has its sums ready.
    return network.kept((*fires, *keys), lambda _: exposure, Log())


def strips_near(
    grid: Grid, ends_m: Floats, reach_m: float
) -> Iterator[tuple[int, int, Grid, Bools]]:
    """Yield the top, left and window of strips of a grid, and their cells near some pieces."""
    pieces, reach = grid.cells(ends_m), reach_m / grid.cell_m
    north, south = pieces[:, 1::2].min(axis=1) - reach, pieces[:, 1::2].max(axis=1) + reach
    height = max(_STRIP_CELLS // grid.columns, 1)
    for top in range(0, grid.rows, height):
        crossing = pieces[(south > top) & (north < top + height)]
        if len(crossing):
            left = max(int(crossing[:, ::2].min() - reach), 0)
            right = min(math.ceil(crossing[:, ::2].max() + reach), grid.columns)
            window = grid.window(top, left, (min(height, grid.rows - top), right - left))
            yield (
                top,
                left,
                window,
                near_pieces(window.shape, crossing - [left, top, left, top], reach),
            )


def _read_cells(
    study: Study, period: str, wide: Exposure, grid: Grid, ends_m: Floats, reach_m: float
) -> tuple[SparseCells, NDArray[np.float32]]:
    rows, columns, counts = [], [], []
    for top, left, window, near in strips_near(grid, ends_m, reach_m):
        row, column = np.nonzero(near)
        # The row and column of the wide grid at each of the window's.
        centres = np.arange(max(window.shape))[:, None] + np.full(2, 0.5)
        wide_column, wide_row = wide.grid.cells(window.metres(centres)).astype(int).T
        under = (
            wide_row.clip(0, wide.grid.rows - 1)[row],
            wide_column.clip(0, wide.grid.columns - 1)[column],
        )
        if wide.resolution_m >= _WIDE_CELLS_PER_SOURCE_CELL * wide.grid.cell_m:
            people = wide.counts[period][under] * (grid.cell_m / wide.grid.cell_m) ** 2
        else:
            found = read_people(study, period, wide.files[period], window)
            unknown = 1 - found.known[row, column]
            # A strip holds only some of a file's features, and may miss the land between them.
            unknown = np.minimum(unknown, wide.known[under] < 1)
            people = (
                found.people[row, column]
                + unknown * wide.unknown_density * (grid.cell_m / 1000) ** 2
            )
        peopled = people > _NOBODY
        rows.append((row[peopled] + top).astype(np.int32))
        columns.append((column[peopled] + left).astype(np.int32))
        counts.append(people[peopled].astype(np.float32))
    cells = SparseCells.of(np.concatenate(rows), np.concatenate(columns), grid.rows)
    return cells, np.concatenate(counts)
