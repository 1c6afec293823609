"""Who gains and who loses: on the map, and by district."""

from dataclasses import dataclass, replace

import numpy as np
import shapely
from geopandas import GeoDataFrame

from data_pipeline.grid import Raster
from data_pipeline.messages import Message
from data_pipeline.zones import Zones
from hazvrp_geo.assessment.baseline import Baseline
from hazvrp_geo.assessment.individual_risk import aligned, centres_m
from hazvrp_geo.assessment.traffic import Traffic
from hazvrp_geo.results.town_layers import WGS84
from hazvrp_geo.study.log import Log
from risk_models.arrays import Bools
from risk_models.people import in_corridor

ELSEWHERE = Message("elsewhere", "Outside these districts")


@dataclass(frozen=True, kw_only=True)
class District:
    """`people` are those in the baseline's corridor, and any others at a noticeable risk."""

    name: str
    people: float
    people_better_off: float
    people_worse_off: float
    societal_risk_before: float
    societal_risk: float


def risk_change(after: Raster, before: Raster) -> Raster:
    """Return the difference between two surfaces of individual risk on one grid."""
    first, cell_m = after.grid, after.grid.cell_m
    boxes = np.array([after.grid.bounds_m, before.grid.bounds_m])
    (west_m, south_m), (east_m, north_m) = boxes[:, :2].min(axis=0), boxes[:, 2:].max(axis=0)
    rows, columns = round((north_m - south_m) / cell_m), round((east_m - west_m) / cell_m)
    values = np.zeros((rows, columns), dtype=np.float32)
    for sign, raster in ((1, after), (-1, before)):
        top = round((north_m - raster.grid.north_m) / cell_m)
        left = round((raster.grid.west_m - west_m) / cell_m)
        window = values[top : top + raster.grid.rows, left : left + raster.grid.columns]
        window += sign * raster.values
    grid = replace(first, west_m=float(west_m), north_m=float(north_m), rows=rows, columns=columns)
    return Raster(grid, values)


def by_district(zones: Zones, traffic: Traffic, baseline: Baseline, log: Log) -> list[District]:
    """Return the figures of each district, and of any people at risk outside them all.

    Polygons of one name are one district. Where two overlap, the first counts.
    """
    after, before = aligned([traffic.individual_risk, baseline.individual_risk])
    grid = traffic.loads[0].roads.exposure.grid
    column, row = grid.cells(centres_m(grid, after.places)).T
    left = np.ones(len(row), dtype=bool)
    members: dict[str, Bools] = {}
    for name, shape in zip(zones.names, zones.in_cells(grid), strict=True):
        shapely.prepare(shape)
        inside = left & shapely.intersects_xy(shape, column, row)
        members[name] = members.get(name, False) | inside
        left &= ~inside
    if left.any():
        if left.all():
            log.warn(
                Message(
                    "districts_miss",
                    "No district of {file} holds anyone near a route. Check its position.",
                    file=zones.file,
                )
            )
        members[ELSEWHERE] = left

    corridor = np.maximum(
        in_corridor(before.risk, before.people), after.people * (after.risk > baseline.least_change)
    )

    def district(name: str, inside: Bools) -> District:
        people, old, new = after.people[inside], before.risk[inside], after.risk[inside]
        better, worse = baseline.better_and_worse_off(new, old, people)
        return District(
            name=name,
            people=float(corridor[inside].sum()),
            people_better_off=better,
            people_worse_off=worse,
            societal_risk_before=float(people @ old),
            societal_risk=float(people @ new),
        )

    return [district(name, inside) for name, inside in members.items()]


def districts_layer(zones: Zones, districts: list[District]) -> GeoDataFrame:
    """Return the districts' shapes with their figures."""
    names = np.array(zones.names, dtype=object)
    drawn = [district for district in districts if district.name in zones.names]
    shapes = [shapely.union_all(zones.shapes[names == district.name]) for district in drawn]
    return GeoDataFrame([vars(district) for district in drawn], geometry=shapes, crs=WGS84)
