"""Where the most exposed people live, and which roads bring them that risk."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from geopandas import GeoDataFrame
from rasterio.features import shapes as raster_shapes
from scipy import ndimage

from data_pipeline.messages import Message, joined
from data_pipeline.names import UNNAMED_ROAD
from hazvrp_geo.assessment.baseline import Baseline
from hazvrp_geo.assessment.individual_risk import aligned
from hazvrp_geo.assessment.traffic import Traffic
from hazvrp_geo.results.shapes import layer_of, pieces_line
from hazvrp_geo.results.streets import street_numbers
from hazvrp_geo.town.exposure import Exposure
from hazvrp_geo.town.roads import PricedRoads
from risk_models.arrays import Floats, Ints, distinct
from risk_models.people import most_exposed
from risk_models.societal import mean_along, sum_in_zone

# Cells with gaps of up to twice this between them are one place.
_JOINED_CELLS = 3
_MOST_PLACES = 12
_LEAST_SHARE = 0.01
_ROADS_OF_A_PLACE = 3
_PLACE_COLUMNS = [
    "name",
    "people",
    "individual_risk",
    "individual_risk_before",
    "roads",
    "lat",
    "lon",
]
_ROAD_COLUMNS = ["name", "share", "length_km", "passes", "way_ids"]


@dataclass(frozen=True, eq=False)
class _Cells:
    """Some of the most exposed: `people` in each cell of each population."""

    population: Ints
    row: Ints
    column: Ints
    people: Floats

    def only(self, which: Any) -> "_Cells":
        return _Cells(
            self.population[which], self.row[which], self.column[which], self.people[which]
        )


def most_exposed_layers(traffic: Traffic, baseline: Baseline) -> tuple[GeoDataFrame, GeoDataFrame]:
    """Return the places where the most exposed live, and the roads that expose them."""
    after, before = aligned([traffic.individual_risk, baseline.individual_risk])
    taken = most_exposed(after.risk, after.people, baseline.count) * (after.risk > 0)
    roads = traffic.loads[0].roads
    chosen, grid = np.flatnonzero(taken), roads.exposure.grid
    if not len(chosen):
        return layer_of([], _PLACE_COLUMNS, []), layer_of([], _ROAD_COLUMNS, [])
    population, row, column = np.unravel_index(after.places[chosen], (2, *grid.shape))
    cells = _Cells(population, row, column, taken[chosen])
    streets = _Streets(traffic)
    labels, corner = _places(cells)
    label = labels[cells.row - corner[1], cells.column - corner[0]]
    size = np.bincount(label, cells.people)
    outlines = _outlines(labels)

    rows, shapes = [], []
    for number in np.argsort(-size, kind="stable")[:_MOST_PLACES].tolist():
        if size[number] < _LEAST_SHARE * size.sum():
            break
        own, places = cells.only(label == number), chosen[label == number]
        shares = streets.shares(own)
        names = [streets.names[x] for x in np.argsort(-shares, kind="stable") if shares[x] > 0.05]
        middle = np.average([own.column + 0.5, own.row + 0.5], axis=1, weights=own.people)
        middle_m = grid.metres(middle[None])
        lon, lat = roads.segments.streets.unproject(middle_m)[0].tolist()
        rows.append(
            (
                _nearest_name(middle_m[0], roads),
                float(size[number]),
                float(np.average(after.risk[places], weights=own.people)),
                float(np.average(before.risk[places], weights=own.people)),
                joined(list(dict.fromkeys(names))[:_ROADS_OF_A_PLACE], "; "),
                round(lat, 5),
                round(lon, 5),
            )
        )
        shapes.append(
            shapely.transform(
                outlines[number],
                lambda xy: roads.segments.streets.unproject(grid.metres(xy + corner)),
            )
        )
    return layer_of(rows, _PLACE_COLUMNS, shapes), streets.layer(cells)


class _Streets:
    """The driven pieces, grouped into streets."""

    def __init__(self, traffic: Traffic) -> None:
        segments, self._traffic = traffic.segments, traffic
        self._pieces = distinct(np.concatenate([load.pieces for load in traffic.loads]))
        driven, place = np.unique(segments.of_piece[self._pieces], return_inverse=True)
        numbers = street_numbers(segments, driven)
        self._street = numbers[place]
        first = driven[np.unique(numbers, return_index=True)[1]]
        names = [segments.streets.way_name[way] for way in segments.way[first]]
        self.names = [name or UNNAMED_ROAD for name in names]

    def risk_by_piece(self, cells: _Cells) -> Floats:
        """Return the risk that each driven piece brings to some people: Eq 13 over them alone."""
        risk = np.zeros(len(self._pieces))
        for load in self._traffic.loads:
            exposure, ends_m, incidents = load.incidents
            people = self._people_in_zone(cells, exposure, exposure.cells(ends_m))
            risk[np.searchsorted(self._pieces, load.pieces)] += people * incidents
        return risk

    def _people_in_zone(self, cells: _Cells, exposure: Exposure, pieces: Floats) -> Floats:
        people = np.zeros(len(pieces))
        for number in np.unique(cells.population):
            own = cells.only(cells.population == number)
            kernel = exposure.populations[number].footprint.kernel(exposure.grid.cell_m)
            margin = len(kernel) // 2 + 2
            low = np.array([own.column.min(), own.row.min()]) - margin
            high = np.array([own.column.max(), own.row.max()]) + margin + 1
            window = np.zeros((high - low)[::-1])
            window[own.row - low[1], own.column - low[0]] = own.people
            near = ((pieces > np.tile(low + 1, 2)) & (pieces < np.tile(high - 1, 2))).all(axis=1)
            people[near] += mean_along(sum_in_zone(window, kernel), pieces[near] - np.tile(low, 2))
        return people

    def shares(self, cells: _Cells) -> Floats:
        """Return each street's share of some people's risk."""
        risk = np.bincount(self._street, self.risk_by_piece(cells))
        return np.asarray(risk / (risk.sum() or 1.0))

    def layer(self, cells: _Cells) -> GeoDataFrame:
        """Return the parts of streets that reach some people, the largest share first."""
        segments, streets = self._traffic.segments, self._traffic.segments.streets
        piece_passes = self._traffic.segment_passes().sum(axis=1)[segments.of_piece]
        risk = self.risk_by_piece(cells)
        shares = np.bincount(self._street, risk) / (risk.sum() or 1.0)
        rows, shapes = [], []
        for number in np.argsort(-shares, kind="stable").tolist():
            if shares[number] < _LEAST_SHARE:
                break
            pieces = self._pieces[(self._street == number) & (risk > 0)]
            length_km = streets.length_km[pieces]
            passes = float(np.average(piece_passes[pieces], weights=length_km + 1e-12))
            way_ids = np.unique(streets.way_id[streets.way[pieces]]).tolist()
            rows.append(
                (self.names[number], float(shares[number]), float(length_km.sum()), passes, way_ids)
            )
            shapes.append(pieces_line(streets, pieces))
        return layer_of(rows, _ROAD_COLUMNS, shapes)


def _places(cells: _Cells) -> tuple[Any, Ints]:
    """Return a window in which each place has a number, and the column and row of its corner."""
    margin = _JOINED_CELLS + 1
    corner = np.array([cells.column.min(), cells.row.min()]) - margin
    shape = cells.row.max() + margin + 1 - corner[1], cells.column.max() + margin + 1 - corner[0]
    marked = np.zeros(shape, dtype=bool)
    marked[cells.row - corner[1], cells.column - corner[0]] = True
    wide = ndimage.maximum_filter(marked, 2 * _JOINED_CELLS + 1)
    closed = ndimage.minimum_filter(wide, 2 * _JOINED_CELLS + 1)
    return ndimage.label(wide)[0] * closed, corner


def _outlines(labels: Any) -> dict[int, Any]:
    parts: dict[int, list[Any]] = {}
    for shape, number in raster_shapes(labels.astype(np.int32), mask=labels > 0):
        parts.setdefault(int(number), []).append(shapely.geometry.shape(shape).simplify(0.7))
    return {number: shapely.MultiPolygon(own) for number, own in parts.items()}


def _nearest_name(point_m: Floats, roads: PricedRoads) -> str:
    streets = roads.segments.streets
    named = np.array([bool(name) for name in streets.way_name])[streets.way]
    if not named.any():
        return Message("near_unnamed_road", "Near an unnamed road")
    distance_m = np.hypot(*(streets.ends_m[named, :2] - point_m).T)
    road = streets.way_name[streets.way[named][distance_m.argmin()]]
    return Message("near_road", "Near {road}", road=road)
