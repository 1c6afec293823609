"""Prepares the town of a study, with or without a fleet, and prepares it again after a change."""

from dataclasses import replace
from typing import Any

from hazvrp_geo.study.log import Log
from hazvrp_geo.town.fleet_towns import settle_fleet
from hazvrp_geo.town.inputs import Inputs, read_inputs
from hazvrp_geo.town.road_network import RoadNetwork
from hazvrp_geo.town.settling import settle
from hazvrp_geo.town.topology import Topology
from hazvrp_geo.town.town import Town

# These decide which roads are read.
_NETWORK_SETTINGS = {"roads", "place", "stops", "crs", "encoding", "overpass_url", "nominatim_url"}


def prepare_town(inputs: Inputs, log: Log) -> Town:
    """Read the roads and the people, and put the stops in place."""
    return settled_town(RoadNetwork.read(inputs.study, inputs.stops, log), inputs, log, None)


def _changed(town: Town, settings: dict[str, Any], log: Log) -> Town:
    given, scratch = replace(town.study, **settings), town.inputs.scratch
    # A place's download has a wider margin under an order.
    new_margin = given.place and (given.order is None) != (town.study.order is None)
    if _NETWORK_SETTINGS & settings.keys() or new_margin:
        return prepare_town(read_inputs(given, log, scratch=scratch), log)
    inputs = read_inputs(given, log, scratch=scratch, earlier=town.inputs)
    log.origins["roads"] = town.log.origins["roads"]
    log.warn(*town.network.warnings)
    return settled_town(town.network, inputs, log, town.topology)


def settled_town(network: RoadNetwork, inputs: Inputs, log: Log, like: Topology | None) -> Town:
    """Return the town on roads that have been read. It keeps the topology `like`, if it can."""
    if inputs.fleet is None or inputs.stops is None:
        (town,) = settle(network, [inputs], log, like=like)
    else:
        town = settle_fleet(network, inputs, log, like)
    return replace(town, change=_changed)
