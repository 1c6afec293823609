"""The records that need no plan: the risk of every road, and the links between stops."""

from collections.abc import Sequence
from typing import Any

from hazvrp_geo.assessment.claims import coarse_people
from hazvrp_geo.results import route_layers, town_layers
from hazvrp_geo.results.provenance import provenance
from hazvrp_geo.results.record import Record, plain
from hazvrp_geo.results.streets import street_numbers
from hazvrp_geo.study.log import Log
from hazvrp_geo.study.settings import Study
from hazvrp_geo.town.exposure import FULLY_COVERED
from hazvrp_geo.town.town import Town


def town_record(kind: str, towns: Sequence[Town], study: Study, log: Log) -> Record:
    """Return the roads, their closures and the people, which every map is drawn on.

    With several loads, the roads' risks and closures are those of the first.
    """
    town = towns[0]
    layers = {
        "roads": town_layers.roads_layer(town.roads, town.models),
        "barriers": town_layers.barriers_layer(town),
        "sites": town_layers.sites_layer(town, log),
    }
    if town.inputs.protected:
        layers["protected"] = town_layers.protected_layer(town.inputs.protected)
    summary = provenance(kind, towns, study, log)
    summary["excluded"] = town_layers.excluded_summary(town, layers["roads"], layers["barriers"])
    rasters = town_layers.population_rasters(town.roads)
    return Record(summary=summary, layers=layers, rasters=rasters)


def matrices_record(town: Town, log: Log) -> Record:
    """Return the links between the stops."""
    summary = provenance("matrices", [town], town.study, log)
    summary |= {"stops": route_layers.stop_rows(town), "left_out": plain(town.left_out)}
    return Record(summary=summary, links=town.links)


def risk_record(town: Town, log: Log) -> Record:
    """Return the risk of every road."""
    log.progress("Measuring", None)
    result = town_record("risk", [town], town.study, log)
    roads = result.layers["roads"]
    named = roads[(roads["name"] != "") & (roads["highway"] != "ferry")]
    streets = named.groupby(street_numbers(town.roads.segments, named["segment"].to_numpy())).agg(
        name=("name", "first"),
        length_km=("length_km", "sum"),
        societal_risk=("societal_risk", "sum"),
        coverage=("population_coverage", "min"),
        segments=("segment", list),
    )
    streets["risk_per_km"] = streets["societal_risk"] / streets["length_km"]
    # An assumed density would otherwise fill the ranking with streets of which nothing is known.
    known = streets[streets["coverage"] >= FULLY_COVERED]
    result.summary["network"] = {
        "segments": len(roads),
        "length_km": float(town.roads.road_km.sum()),
        "uncovered_km": float(town.roads.uncovered_km.sum()),
        "max_people_in_circle": float(town.roads.people.max()),
        "riskiest_streets": _riskiest(streets),
        "riskiest_known_streets": _riskiest(known),
    }
    if town.models.lethal and not town.models.deaths_resolved:
        log.warn(coarse_people(town.roads.exposure.resolution_m))
    periods = town.roads.exposure.periods
    if len(periods) > 1:
        risks = {x.name: roads["incident_probability"] @ roads[f"people_{x.name}"] for x in periods}
        result.summary["network"]["societal_risk_by_period"] = plain(risks)
    return result


def _riskiest(streets: Any) -> Any:
    # A stub of a few metres says little about a street.
    long_enough = streets[streets["length_km"] >= 0.2]
    return long_enough.nlargest(10, "risk_per_km").drop(columns="coverage").to_dict("records")
