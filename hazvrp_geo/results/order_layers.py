"""The layers and rasters of an order."""

from collections.abc import Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np
import shapely
from geopandas import GeoDataFrame

from hazvrp_geo.assessment.individual_risk import burden_of
from hazvrp_geo.orders.evaluator import Case, OrderEvaluator
from hazvrp_geo.orders.limits import COST, LENGTH_KM, RISK
from hazvrp_geo.results.people import risk_change
from hazvrp_geo.results.record import Raster
from hazvrp_geo.results.shapes import node_points, path_points, segment_lines
from hazvrp_geo.results.town_layers import WGS84
from hazvrp_geo.town.order import Section

SECTION_COLUMNS = ("number", "rule", "name", "from_street", "to_street", "length_km", "way_ids")
Rows = list[dict[str, Any]]


def section_rows(evaluator: OrderEvaluator, sections: Sequence[Section]) -> Rows:
    """Return the numbered entries of an order."""
    way_id = evaluator.segments.streets.way_id[evaluator.segments.way]
    rows = []
    for number, each in enumerate(sections, 1):
        ways = np.unique(way_id[each.segments]).tolist()
        values = (
            number,
            each.rule,
            each.name,
            each.from_street,
            each.to_street,
            each.length_km,
            ways,
        )
        rows.append(dict(zip(SECTION_COLUMNS, values, strict=True)))
    return rows


def order_layer(evaluator: OrderEvaluator, sections: Sequence[Section]) -> GeoDataFrame:
    """Return one shape for each section."""
    shapes = []
    for each in sections:
        merged = shapely.line_merge(
            shapely.multilinestrings(segment_lines(evaluator.segments, each.segments))
        )
        shapes.append(shapely.multilinestrings(shapely.get_parts(merged)))
    rows = section_rows(evaluator, sections)
    return GeoDataFrame(rows, columns=list(SECTION_COLUMNS), geometry=shapes, crs=WGS84)


def flows_layer(evaluator: OrderEvaluator, cases: Mapping[str, Case]) -> GeoDataFrame:
    """Return one line for each shipment and case, with the figures of one trip."""
    demand, rows, lines = evaluator.demand, [], []
    for name, case in cases.items():
        for row, shipment in enumerate(demand.shipments):
            rows.append(
                {
                    "case": name,
                    "shipment": row,
                    "name": shipment.name,
                    "material": shipment.material,
                    "trips": shipment.trips,
                    "risk_factor": float(demand.risk_factor[row]),
                    "length_km": float(case.sums[row, LENGTH_KM]),
                    "cost": float(case.sums[row, COST]),
                    "societal_risk": float(case.sums[row, RISK]),
                }
            )
            points = path_points(evaluator.segments, case.paths[row], int(demand.origin[row]))
            lines.append(shapely.linestrings(points))
    return GeoDataFrame(rows, geometry=lines, crs=WGS84)


def road_use_layer(
    roads: GeoDataFrame, evaluator: OrderEvaluator, cases: Mapping[str, Case]
) -> GeoDataFrame:
    """Return the roads that any case drives, with its trips and those of them that go forward."""
    columns = {}
    for name, case in cases.items():
        trips = np.repeat(evaluator.demand.trips, [len(path) for path in case.paths])
        on_arcs = np.bincount(np.concatenate(case.paths), trips, 2 * len(roads)).reshape(-1, 2)
        columns[f"passes_{name}"], columns[f"forward_{name}"] = on_arcs.sum(axis=1), on_arcs[:, 0]
    driven = np.any([columns[f"passes_{name}"] > 0 for name in cases], axis=0)
    return roads.assign(**columns)[driven].reset_index(drop=True)


def gateway_rows(evaluator: OrderEvaluator) -> Rows:
    """Return each gateway with its position."""
    rows = []
    for each in evaluator.demand.gateways:
        lon, lat = node_points(evaluator.segments.streets, np.array(each.nodes))[0].tolist()
        ways = {"leads_in": each.entry is not None, "leads_out": each.exit is not None}
        rows.append({"id": each.id, "name": each.name, "lat": lat, "lon": lon} | ways)
    return rows


def points_layer(rows: Rows) -> GeoDataFrame:
    """Return some rows that have `lat` and `lon`."""
    points = [shapely.Point(row["lon"], row["lat"]) for row in rows]
    return GeoDataFrame(rows, geometry=points, crs=WGS84)


def risk_raster(evaluator: OrderEvaluator, case: Case) -> Raster:
    """Return the individual risk from all trips of all loads."""
    rasters = []
    for traffic, town in zip(case.traffic, evaluator.demand.towns, strict=True):
        if len(traffic.pieces) or len(evaluator.demand.towns) == 1 or not case.sums.any():
            ends_m = evaluator.segments.streets.ends_m[traffic.pieces]
            _, grid, surface = burden_of(town.roads.exposure, ends_m, traffic.incidents(town.roads))
            rasters.append(Raster(grid, surface.astype(np.float32)))
    return reduce(lambda total, more: risk_change(total, Raster(more.grid, -more.values)), rasters)
