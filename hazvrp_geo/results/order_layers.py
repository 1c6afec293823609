"""The layers of an order."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import shapely
from geopandas import GeoDataFrame

from hazvrp_geo.assessment.limits import COST, LENGTH_KM, RISK
from hazvrp_geo.orders.cases import Case
from hazvrp_geo.orders.demand import Demand
from hazvrp_geo.results.shapes import merged, node_points, path_points, segment_lines
from hazvrp_geo.results.town_layers import WGS84
from hazvrp_geo.town.order import Section

SECTION_COLUMNS = ("number", "rule", "name", "from_street", "to_street", "length_km", "way_ids")
Rows = list[dict[str, Any]]


def section_rows(demand: Demand, sections: Sequence[Section]) -> Rows:
    """Return the numbered entries of an order."""
    way_id = demand.segments.streets.way_id[demand.segments.way]
    rows = []
    for number, section in enumerate(sections, 1):
        row = vars(section) | {
            "number": number,
            "way_ids": np.unique(way_id[section.segments]).tolist(),
        }
        rows.append({column: row[column] for column in SECTION_COLUMNS})
    return rows


def order_layer(demand: Demand, sections: Sequence[Section]) -> GeoDataFrame:
    """Return one shape for each section."""
    shapes = [merged(segment_lines(demand.segments, section.segments)) for section in sections]
    rows = section_rows(demand, sections)
    return GeoDataFrame(rows, columns=list(SECTION_COLUMNS), geometry=shapes, crs=WGS84)


def flows_layer(demand: Demand, cases: Mapping[str, Case]) -> GeoDataFrame:
    """Return one line for each shipment and case, with the figures of one trip."""
    rows, lines = [], []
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
                    "length_km": float(case.trip_totals[row, LENGTH_KM]),
                    "cost": float(case.trip_totals[row, COST]),
                    "societal_risk": float(case.trip_totals[row, RISK]),
                }
            )
            points = path_points(demand.segments, case.paths[row], int(demand.origin[row]))
            lines.append(shapely.linestrings(points))
    return GeoDataFrame(rows, geometry=lines, crs=WGS84)


def gateway_rows(demand: Demand) -> Rows:
    """Return each gateway with its position."""
    rows = []
    for each in demand.gateways:
        lon, lat = node_points(demand.segments.streets, np.array(each.nodes))[0].tolist()
        ways = {"leads_in": each.entry is not None, "leads_out": each.exit is not None}
        rows.append({"id": each.id, "name": each.name, "lat": lat, "lon": lon} | ways)
    return rows
