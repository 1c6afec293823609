"""The individual risk that some incidents put on each person within their reach."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np

from data_pipeline.grid import Grid, Raster
from hazvrp_geo.town.exposure import Exposure
from risk_models import people as measures
from risk_models.arrays import Floats, Ints, distinct
from risk_models.individual import Stencil, peak_candidates, risk_at, risk_surface


class Incidents(NamedTuple):
    """One load's expected incidents on some pieces of road, and the people round them."""

    exposure: Exposure
    ends_m: Floats
    expected: Floats


@dataclass(frozen=True, kw_only=True, eq=False)
class IndividualRisk:
    """The peopled cells within reach of some incidents, in each population of an exposure.

    `places` are sorted, and are population × the grid's size + the cell's flat index. `people`
    are weighted by the population's share of the trips.
    """

    places: Ints
    people: Floats
    risk: Floats

    @property
    def corridor_people(self) -> float:
        """The fewest people who together bear 99.9% of the societal risk."""
        return float(measures.in_corridor(self.risk, self.people).sum())

    @property
    def societal_risk(self) -> float:
        """Individual risk summed over everyone (Eq 13)."""
        return float((self.people * self.risk).sum())

    def most_exposed_risk(self, count: float) -> float:
        """Return the mean risk of the `count` people for whom it is highest."""
        return measures.most_exposed_risk(self.risk, self.people, count)


def aligned(risks: Sequence[IndividualRisk]) -> list[IndividualRisk]:
    """Return some risks on one grid, each over the places of them all."""
    places = distinct(np.concatenate([part.places for part in risks]))
    people, found = np.zeros(len(places)), []
    for part in risks:
        rows = np.searchsorted(places, part.places)
        risk = np.zeros(len(places))
        people[rows], risk[rows] = part.people, part.risk
        found.append(IndividualRisk(places=places, people=people, risk=risk))
    return found


def spread_risk(loads: Sequence[Incidents]) -> tuple[IndividualRisk, Raster]:
    """Return the risk from all loads to each person, and to someone who stays in one place.

    The loads' exposures must be on one grid, as those of one `settle` are.
    """
    first, grid = loads[0].exposure, loads[0].exposure.grid
    pieces = [first.cells(load.ends_m) for load in loads]
    reach = max(group.stencil.reach for load in loads for group in load.exposure.populations)
    points = np.vstack(pieces).reshape(-1, 2)
    points = points if len(points) else np.zeros((1, 2))
    low = np.maximum(np.floor(points.min(axis=0) - reach) - 2, 0).astype(int)
    high = np.minimum(np.ceil(points.max(axis=0) + reach) + 2, grid.shape[::-1]).astype(int)
    (left, top), (right, bottom) = low.tolist(), high.tolist()
    window = grid.window(top, left, (bottom - top, right - left))
    surface, parts = np.zeros(window.shape, dtype=np.float32), []
    for number, population in enumerate(first.populations):
        surfaces = [
            risk_surface(
                window.shape,
                cells - np.tile(low, 2),
                load.expected,
                load.exposure.populations[number].stencil,
            )
            for load, cells in zip(loads, pieces, strict=True)
        ]
        risk = reduce(np.add, surfaces)
        people = population.people[top:bottom, left:right]
        row, column = np.nonzero((risk > 0) & (people > 0))
        places = (number * grid.rows + row + top) * grid.columns + column + left
        parts.append((places, population.share * people[row, column], risk[row, column]))
        surface += population.share * risk
    places, people, risk = (np.concatenate(part) for part in zip(*parts, strict=True))
    return IndividualRisk(places=places, people=people, risk=risk), Raster(window, surface)


def risk_at_points(loads: Sequence[Incidents], xy_m: Floats) -> Floats:
    """Return the risk from all loads to someone who stays at each point (Eq 12)."""
    risk = np.zeros(len(xy_m))
    for exposure, ends_m, expected in loads:
        stencil = Stencil.of(exposure.footprint, exposure.grid.cell_m)
        risk += risk_at(exposure.cells(xy_m), exposure.cells(ends_m), expected, stencil)
    return risk


def highest_risk(loads: Sequence[Incidents], surface: Raster) -> float:
    """Return the peak of the loads' risk surface, which may lie between the centres of cells."""
    points_m = surface.grid.metres(peak_candidates(surface.values))
    return float(risk_at_points(loads, points_m).max())


def centres_m(grid: Grid, places: Ints) -> Floats:
    """Return the (x, y) of the places of an `IndividualRisk`."""
    row, column = np.divmod(places % (grid.rows * grid.columns), grid.columns)
    return grid.metres(np.column_stack([column, row]) + 0.5)
