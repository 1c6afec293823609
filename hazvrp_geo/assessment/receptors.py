"""The people whom a search prices: a few thousand receptors that stand for them all."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from data_pipeline.grid import Grid
from hazvrp_geo.assessment.baseline import Baseline
from hazvrp_geo.assessment.models import ModelComparison
from hazvrp_geo.study.groups.load import EVACUATION
from hazvrp_geo.town.exposure import Exposure, PeriodPopulation
from hazvrp_geo.town.models import LethalExposure
from hazvrp_geo.town.roadside import RoadsideExposure, RoadsideGroup
from hazvrp_geo.town.town import Town
from risk_models.arrays import Floats, Ints
from risk_models.individual import Receptors, SortedPieces, Stencil
from risk_models.roadside import RoadTable, near_pieces

# Squares a fifth of the smallest radius wide are fine enough to search on. With several loads,
# the largest radius may span no more than 15, since the work grows with the square of that.
_SQUARES_PER_RADIUS, _MOST_SQUARES_PER_RADIUS = 5, 15
# A small corridor gets finer squares, so that the most exposed still fill hundreds of them.
_FEWEST_SQUARES = 3000
# A small radius gives a corridor more squares than this, and a sample then stands for them.
_MOST_SQUARES = 40_000
# A fire's risk changes within metres, so its people cannot be gathered. A sample stands for them,
# with this many in the baseline's corridor. Four times as many gave no better plans.
_SAMPLES_IN_CORRIDOR = 3000


def _drawn(people: Floats, people_each: float) -> tuple[Ints, Floats]:
    """Return a place drawn from each run of so many people, and the people that it stands for."""
    runs = math.floor(people.sum() / people_each)
    if not 0 < runs < len(people):
        return np.arange(len(people)), people
    draws = (np.arange(runs) + np.random.default_rng(0).random(runs)) * people_each
    drawn, times = np.unique(np.cumsum(people).searchsorted(draws), return_counts=True)
    return drawn, np.asarray(times * people_each)


class _Squares:
    """One population of an `Exposure`, gathered into squares, or a sample of those."""

    def __init__(
        self,
        exposure: Exposure,
        population: PeriodPopulation,
        width: int,
        people_each: float | None,
        ends_m: Floats,
        reach: float,
    ) -> None:
        self._pieces = exposure.cells(ends_m)
        shape = math.ceil(exposure.grid.rows / width), math.ceil(exposure.grid.columns / width)
        near = near_pieces(shape, self._pieces / width, reach / width + 1)
        self._receptors = Receptors.of(population.people, width, near)
        self.people = population.share * self._receptors.people
        if people_each:
            drawn, self.people = _drawn(self.people, people_each)
            self._receptors = self._receptors.only(drawn, self.people)
        self._sorted = SortedPieces.of(
            self._pieces, round(population.stencil.reach / _SQUARES_PER_RADIUS) + 1
        )

    def risk(self, pieces: Ints, incidents: Floats, footprint: Any) -> tuple[Ints, Floats]:
        return self._receptors.risk(self._pieces[pieces], incidents, footprint)

    def per_incident(self, weights: Floats, footprint: Any) -> Floats:
        return self._receptors.per_incident(self._sorted, weights, footprint)


class _Sample:
    """One group of a `RoadsideExposure`, as a sample of its cells."""

    def __init__(
        self, grid: Grid, group: RoadsideGroup, people_each: float, ends_m: Floats, reach: float
    ) -> None:
        drawn, self.people = _drawn(group.share * group.people.astype(float), people_each)
        self._cells, self._pieces = group.cells.only(drawn), grid.cells(ends_m)
        # Any cell that a piece reaches lies in the block of the piece's middle, or in the next.
        longest = np.abs(self._pieces[:, 2:] - self._pieces[:, :2]).max(initial=0)
        self._block = math.ceil(reach + longest / 2) + 1
        self._blocks = grid.rows // self._block + 3, grid.columns // self._block + 3
        middles = (self._pieces[:, :2] + self._pieces[:, 2:]) / 2
        self._block_of_piece = self._block_of(middles[:, 1], middles[:, 0])
        self._block_of_cell = self._block_of(self._cells.row, self._cells.column)

    def risk(self, pieces: Ints, incidents: Floats, footprint: Any) -> tuple[Ints, Floats]:
        return self._cells.risk(self._pieces[pieces], incidents, footprint)

    def per_incident(self, weights: Floats, footprint: Any) -> Floats:
        weighted = np.flatnonzero(weights > 0)
        near = np.zeros(math.prod(self._blocks), dtype=bool)
        steps = (self._blocks[1] * np.arange(-1, 2)[:, None] + np.arange(-1, 2)).ravel()
        near[self._block_of_cell[weighted, None] + steps] = True
        pieces, sums = np.flatnonzero(near[self._block_of_piece]), np.zeros(len(self._pieces))
        cells, weights = self._cells.only(weighted), weights[weighted, None]
        sums[pieces] = cells.per_incident(self._pieces[pieces], weights, footprint)[:, 0]
        return sums

    def _block_of(self, row: NDArray[Any], column: NDArray[Any]) -> Ints:
        down, across = (1 + (place // self._block).astype(np.int64) for place in (row, column))
        return np.asarray(down * self._blocks[1] + across)


class _Reach(NamedTuple):
    """One load's footprint on some receptors, which are numbered from `first`."""

    receptors: _Squares | _Sample
    first: int
    footprint: Stencil | RoadTable
    scale: float


class ReceptorRisk:
    """The risk to each receptor from any arcs under each model, and each arc's price.

    Arcs are numbered load × the arcs of one town + arc. The receptors of `models[m]` are numbered
    from `start[m]` + 1, which leaves a number for the model as a whole.

    Attributes
    ----------
    models
        Those under which the baseline puts someone at risk.
    shares
        Each receptor's people, over the number of the most exposed under its model.
    """

    def __init__(
        self, towns: Sequence[Town], baseline: Baseline, comparison: ModelComparison
    ) -> None:
        self._towns, self._segments = towns, towns[0].roads.segments
        self.models = [
            model for model, known in comparison.baselines.items() if known.most_exposed_risk
        ]
        self._reaches: dict[str, list[list[_Reach]]] = {}
        people = {}
        for footprint in dict.fromkeys(model.footprint for model in self.models):
            count = max(
                comparison.baselines[model].count
                for model in self.models
                if model.footprint == footprint
            )
            corridor = count / towns[0].study.exposed_share
            self._reaches[footprint], people[footprint] = self._gather(
                footprint, baseline, corridor
            )
        shares = [
            np.append(0.0, people[model.footprint] / comparison.baselines[model].count)
            for model in self.models
        ]
        self.shares: Floats = np.concatenate(shares)
        self.start: Ints = np.cumsum([0, *map(len, shares)])

    def risk(self, arcs: Ints) -> tuple[Ints, Floats]:
        """Return the receptors at risk from one laden pass of some arcs of one load, in order."""
        receptors, risks = [np.zeros(0, dtype=np.int64)], [np.zeros(0)]
        segments = self._segments
        load, arcs = np.divmod(arcs, 2 * len(segments))
        pieces = segments.pieces_of(arcs // 2)
        if not len(pieces):
            return receptors[0], risks[0]
        counts = segments.start[arcs // 2 + 1] - segments.start[arcs // 2]
        models = self._towns[load[0]].models
        incidents = models.incidents[pieces, np.repeat(arcs % 2, counts)]
        found = {
            footprint: [
                (reach, *reach.receptors.risk(pieces, incidents, reach.footprint))
                for reach in reaches[load[0]]
            ]
            for footprint, reaches in self._reaches.items()
        }
        for start, (footprint, rates) in zip(self.start.tolist(), self.models, strict=False):
            for reach, reached, risk in found[footprint]:
                receptors.append(reached + (start + 1 + reach.first))
                risks.append(reach.scale * risk[:, models.rate_sets.index(rates)])
        return np.concatenate(receptors), np.concatenate(risks)

    def arc_prices(self, weights: Floats) -> Floats:
        """Return Σ weight × risk over the receptors, for one laden pass of each arc."""
        prices = []
        for load, town in enumerate(self._towns):
            per_piece = np.zeros(town.roads.incidents.shape)
            for start, (footprint, rates) in zip(self.start.tolist(), self.models, strict=False):
                incidents = town.models.incidents[:, :, town.models.rate_sets.index(rates)]
                for receptors, first, reach, scale in self._reaches[footprint][load]:
                    weighted = weights[start + 1 + first :][: len(receptors.people)]
                    if weighted.any():
                        per_piece += (
                            scale * receptors.per_incident(weighted, reach)[:, None] * incidents
                        )
            prices.append(self._segments.per_arc(per_piece))
        return np.concatenate(prices)

    def _gather(
        self, footprint: str, baseline: Baseline, corridor: float
    ) -> tuple[list[list[_Reach]], Floats]:
        """Return each load's reach, and the people. Loads on the same cells share receptors."""
        ends_m, reaches = self._segments.streets.ends_m, list[list[_Reach]]()
        sets: dict[object, tuple[_Squares | _Sample, int]] = {}
        exposures = [
            LethalExposure(town.roads.exposure) if footprint == EVACUATION else town.models.lethal
            for town in self._towns
        ]
        on_grids = [
            found.people for found in exposures if found and isinstance(found.people, Exposure)
        ]

        def reach(
            key: object, make: Callable[[], _Squares | _Sample], shape: Any, scale: float
        ) -> _Reach:
            if key not in sets:
                sets[key] = make(), sum(len(receptors.people) for receptors, _ in sets.values())
            return _Reach(*sets[key], shape, scale)

        for found in exposures:
            reaches.append([])
            if found and isinstance(people := found.people, RoadsideExposure):
                for group, table in zip(people.groups, people.tables, strict=True):
                    sample = partial(
                        _Sample,
                        people.grid,
                        group,
                        corridor / _SAMPLES_IN_CORRIDOR,
                        ends_m,
                        table.reach,
                    )
                    reaches[-1].append(reach(id(group.cells), sample, table, found.scale))
            elif found and isinstance(people := found.people, Exposure):
                grid = people.grid
                sharing = [other for other in on_grids if other.grid == grid]
                width = _square_width(sharing, baseline)
                furthest = max(
                    group.stencil.reach for other in sharing for group in other.populations
                )
                is_many = len(baseline.individual_risk.places) > _MOST_SQUARES * width**2
                people_each = corridor / _SAMPLES_IN_CORRIDOR if is_many else None
                for number, population in enumerate(people.populations):
                    squares = partial(
                        _Squares, people, population, width, people_each, ends_m, furthest
                    )
                    key = grid.bounds_m, grid.cell_m, number
                    reaches[-1].append(reach(key, squares, population.stencil, found.scale))
        return reaches, np.concatenate([receptors.people for receptors, _ in sets.values()])


def _square_width(exposures: Sequence[Exposure], baseline: Baseline) -> int:
    radii = [exposure.radius_m / exposure.grid.cell_m for exposure in exposures]
    widest = round(min(radii) / _SQUARES_PER_RADIUS)
    width = min(widest, int(math.sqrt(len(baseline.individual_risk.places) / _FEWEST_SQUARES)))
    return max(width, round(max(radii) / _MOST_SQUARES_PER_RADIUS), 1)
