"""The individual risk that some traffic puts on each person within its reach."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from data_pipeline.grid import Grid
from hazvrp_geo.town.exposure import Exposure, PeriodPopulation
from risk_models import people as measures
from risk_models.arrays import Floats, Ints, distinct
from risk_models.individual import risk_surface


@dataclass(frozen=True, kw_only=True, eq=False)
class IndividualRisk:
    """The peopled cells within reach of some traffic, in each of an exposure's crowds.

    `places` are sorted, and are crowd × the grid's size + the cell's flat index. `people` are
    weighted by the crowd's share of the trips, and `inside` is the share of the cell in reach.
    """

    places: Ints
    people: Floats
    risk: Floats
    inside: Floats

    @property
    def corridor_people(self) -> float:
        """The people within reach, each counted once."""
        return float((self.people * self.inside).sum())

    @property
    def societal_risk(self) -> float:
        """Individual risk summed over everyone (Eq 13)."""
        return float((self.people * self.risk).sum())

    def most_exposed_risk(self, count: float) -> float:
        """Return the mean risk of the `count` people for whom it is highest."""
        return measures.most_exposed_risk(self.risk, self.people, count)

    def better_and_worse_off(self, before: "IndividualRisk") -> tuple[float, float]:
        """Return the people whose risk is over 10% lower than before, and over 10% higher."""
        after, before = aligned([self, before])
        return measures.better_and_worse_off(after.risk, before.risk, after.people)


def aligned(burdens: Sequence[IndividualRisk]) -> list[IndividualRisk]:
    """Return some burdens on one grid, each over the places of them all."""
    places = distinct(np.concatenate([burden.places for burden in burdens]))
    people, found = np.zeros(len(places)), []
    for burden in burdens:
        at = np.searchsorted(places, burden.places)
        risk, inside = np.zeros((2, len(places)))
        people[at], risk[at], inside[at] = burden.people, burden.risk, burden.inside
        found.append(IndividualRisk(places=places, people=people, risk=risk, inside=inside))
    return found


def total_burden(burdens: Sequence[IndividualRisk]) -> IndividualRisk:
    """Return the burden of several loads together. Their towns must be from one `settle`."""
    parts = aligned(burdens)
    risk = np.sum([part.risk for part in parts], axis=0)
    return replace(parts[0], risk=risk, inside=np.max([part.inside for part in parts], axis=0))


def burden_of(
    exposure: Exposure,
    ends_m: Floats,
    incidents: Floats,
    *,
    populations: Sequence[PeriodPopulation] | None = None,
) -> tuple[IndividualRisk, Grid, Floats]:
    """Return the burden of incidents on some pieces, and a surface with its grid.

    The surface is the risk of someone who stays in one place in all periods.
    """
    grid, pieces, populations = (
        exposure.grid,
        exposure.cells(ends_m),
        populations or exposure.populations,
    )
    reach = max(population.stencil.reach for population in populations)
    points = pieces.reshape(-1, 2) if len(pieces) else np.zeros((1, 2))
    low = np.maximum(np.floor(points.min(axis=0) - reach) - 2, 0).astype(int)
    high = np.minimum(np.ceil(points.max(axis=0) + reach) + 2, grid.shape[::-1]).astype(int)
    (left, top), (right, bottom) = low.tolist(), high.tolist()
    window = grid.window(top, left, (bottom - top, right - left))
    pieces = pieces - np.tile(low, 2)
    surfaces, parts = [], []
    for number, population in enumerate(populations):
        risk, inside = risk_surface(window.shape, pieces, incidents, population.stencil)
        people = population.people[top:bottom, left:right]
        reached = np.flatnonzero(inside > 0)
        cells = np.divmod(reached, window.columns)
        peopled = people[cells] > 0
        cells = cells[0][peopled], cells[1][peopled]
        places = (number * grid.rows + cells[0] + top) * grid.columns + cells[1] + left
        parts.append((places, population.share * people[cells], risk[cells], inside[cells]))
        surfaces.append(risk if len(populations) == 1 else population.share * risk)
    places, people, risk, inside = (np.concatenate(column) for column in zip(*parts, strict=True))
    surface = sum(surfaces[1:], surfaces[0])
    return IndividualRisk(places=places, people=people, risk=risk, inside=inside), window, surface


def centres_m(grid: Grid, places: Ints) -> Floats:
    """Return the (x, y) of a burden's places."""
    row, column = np.divmod(places % (grid.rows * grid.columns), grid.columns)
    east_m, south_m = (column + 0.5) * grid.cell_m, (row + 0.5) * grid.cell_m
    return np.column_stack([grid.west_m + east_m, grid.north_m - south_m])
