"""The layers of an order."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from hazvrp_geo.assessment.limits import COST, LENGTH_KM, RISK
from hazvrp_geo.orders.cases import Case, DesignatedRoute
from hazvrp_geo.orders.demand import Demand
from hazvrp_geo.results.shapes import merged, node_points, path_lines, segment_lines
from hazvrp_geo.results.town_layers import WGS84
from hazvrp_geo.town.order import Section

SECTION_COLUMNS = ("number", "rule", "name", "from_street", "to_street", "length_km", "way_ids")
SIGN_COLUMNS = ("junction", "sign", "lat", "lon", "number", "approach", "direction", "other_faces")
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
    rows = as_text(section_rows(demand, sections))
    return GeoDataFrame(rows, columns=list(SECTION_COLUMNS), geometry=shapes, crs=WGS84)


def route_rows(routes: Sequence[DesignatedRoute]) -> Rows:
    """Return the numbered routes of a network."""
    return [
        {
            "number": number,
            "from": route.start,
            "to": route.end,
            "via": route.via,
            "sections": [section + 1 for section in route.sections],
            "length_km": route.length_km,
            "description": route.sentence,
        }
        for number, route in enumerate(routes, 1)
    ]


def routes_layer(demand: Demand, routes: Sequence[DesignatedRoute]) -> GeoDataFrame:
    """Return one shape for each route."""
    shapes = [merged(segment_lines(demand.segments, route.segments)) for route in routes]
    rows = as_text(route_rows(routes))
    return GeoDataFrame(
        rows, columns=["number", "description", "length_km"], geometry=shapes, crs=WGS84
    )


def sign_rows(signs: Rows) -> Rows:
    """Return the signs of a summary as flat rows. Earlier releases saved no approach."""
    rows = []
    for number, sign in enumerate(signs, 1):
        faces = [
            f"{face['approach']}: {face['direction']} ({face['sign']})"
            for face in sign.get("other_faces", ())
        ]
        cells = sign | {"number": number, "other_faces": " | ".join(faces)}
        rows.append({column: cells.get(column, "") for column in SIGN_COLUMNS})
    return as_text(rows)


def as_text(rows: Rows) -> Rows:
    """Return some rows with each message as its plain English text, as a layer holds it."""
    return [
        {column: str(value) if isinstance(value, str) else value for column, value in row.items()}
        for row in rows
    ]


def flows_layer(demand: Demand, cases: Mapping[str, Case]) -> GeoDataFrame:
    """Return one line for each shipment and case, with the figures of one trip."""
    listed, merged_into, parts = demand.listed, demand.merged_into, []
    for name, case in cases.items():
        totals = case.trip_totals[merged_into]
        columns = {
            "case": name,
            "shipment": np.arange(len(listed)),
            "name": [str(shipment.name) for shipment in listed],
            "material": [shipment.material for shipment in listed],
            "trips": [shipment.trips for shipment in listed],
            "risk_factor": demand.risk_factor[merged_into],
            "length_km": totals[:, LENGTH_KM],
            "cost": totals[:, COST],
            "societal_risk": totals[:, RISK],
        }
        lines = path_lines(demand.segments, case.paths, demand.origin)[merged_into]
        parts.append(GeoDataFrame(columns, geometry=lines, crs=WGS84))
    return pd.concat(parts, ignore_index=True)


def gateway_rows(demand: Demand) -> Rows:
    """Return each gateway with its position."""
    rows = []
    for each in demand.gateways:
        lon, lat = node_points(demand.segments.streets, np.array(each.nodes))[0].tolist()
        ways = {"leads_in": each.entry is not None, "leads_out": each.exit is not None}
        rows.append({"id": each.id, "name": each.name, "lat": lat, "lon": lon} | ways)
    return rows
