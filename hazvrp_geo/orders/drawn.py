"""Lays an order and closures that are not the study's own over an evaluator's segments."""

from dataclasses import replace
from typing import Any

import numpy as np
from geopandas import GeoDataFrame

from hazvrp_geo.orders.demand import Demand
from hazvrp_geo.study.log import Log
from hazvrp_geo.town.closures import find_closures
from hazvrp_geo.town.inputs import read_inputs
from hazvrp_geo.town.order import Section, find_order
from risk_models.arrays import Ints


def lay_order(demand: Demand, features: GeoDataFrame, file: str) -> list[Section]:
    """Find each section's segments, by the rules that read an order's file."""
    town, inputs = demand.towns[0], demand.inputs
    with_order = replace(inputs, order=features, study=replace(inputs.study, order=file))
    drawn = find_order(town.network.streets, with_order, Log())
    assert drawn is not None
    return drawn.lay(town.topology, town.graph.permissions).sections


def closed_segments(demand: Demand, avoid: Any) -> Ints | None:
    """Return the segments that `avoid` touches; None if it is the study's own."""
    town, inputs = demand.towns[0], demand.inputs
    if avoid == inputs.study.avoid:
        return None
    changed = read_inputs(
        replace(inputs.study, avoid=avoid), Log(), scratch=inputs.scratch, earlier=inputs
    )
    pieces = np.any(list(find_closures(town.network.streets, changed, Log()).values()), axis=0)
    return np.unique(demand.segments.of_piece[pieces[town.topology.whole_piece]])
