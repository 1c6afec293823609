"""The layers that need no routes: roads, what is closed, sensitive sites and population."""

from typing import Any

import numpy as np
import shapely
from geopandas import GeoDataFrame

from data_pipeline.grid import Raster
from data_pipeline.messages import Message, joined
from data_pipeline.roads.access import Access
from data_pipeline.roads.rules import WayRule
from data_pipeline.zones import Zones
from hazvrp_geo.results.shapes import node_points, segment_lines
from hazvrp_geo.study.log import Log
from hazvrp_geo.town.models import LoadModels
from hazvrp_geo.town.roads import PricedRoads
from hazvrp_geo.town.town import Town

WGS84 = "EPSG:4326"
_ACCESS_WORDS = {
    Access.OPEN: "open",
    Access.DESTINATION: "destination",
    Access.BANNED: "banned",
    Access.WRONG_WAY: "one_way",
}


def roads_layer(roads: PricedRoads, models: LoadModels) -> GeoDataFrame:
    """Return every segment with the risk of one pass. The row number is the segment's.

    Where the two directions differ, it is the risk of the riskier.
    """
    segments, streets = roads.segments, roads.segments.streets
    length_km = np.maximum(segments.length_km, 1e-12)
    risk, every = segments.total(roads.risk.max(axis=1)), np.arange(len(segments))

    permissions = roads.graph.permissions

    def by_rule(values: list[str]) -> Any:
        return np.array(values, dtype=object)[permissions.rule]

    columns = {
        "segment": every,
        "way_id": streets.way_id[segments.way],
        "name": np.array(streets.way_name, dtype=object)[segments.way],
        "highway": by_rule([rule.highway for rule in permissions.rules]),
        "roundabout": np.array([rule.roundabout for rule in permissions.rules])[permissions.rule],
        "length_km": segments.length_km,
        "people_in_circle": segments.total(roads.people * roads.length_km) / length_km,
        "incident_probability": segments.total(roads.incidents.max(axis=1)),
        "societal_risk": risk,
        "risk_per_km": risk / length_km,
        "population_coverage": np.minimum.reduceat(roads.coverage, segments.start[:-1]).round(3),
        "forward": by_rule([_ACCESS_WORDS[rule.verdicts[0].access] for rule in permissions.rules]),
        "backward": by_rule([_ACCESS_WORDS[rule.verdicts[1].access] for rule in permissions.rules]),
        "reason": by_rule([_reason(rule) for rule in permissions.rules]),
    }
    if models.lethal:
        releases = models.incidents[:, :, models.death_rates].max(axis=1)
        columns["deaths_per_km"] = segments.total(releases * models.deaths) / length_km
    exposure = roads.exposure
    if len(exposure.periods) > 1:
        for period, people in zip(
            exposure.periods, exposure.by_period(streets.ends_m), strict=True
        ):
            columns[f"people_{period.name}"] = segments.total(people * roads.length_km) / length_km
    if exposure.protected_km2 is not None:
        columns["protected_risk"] = roads.arcs.protected_risk.reshape(-1, 2).max(axis=1)
    return GeoDataFrame(columns, geometry=segment_lines(segments, every), crs=WGS84)


def barriers_layer(town: Town) -> GeoDataFrame:
    """Return the nodes that restrict the truck, and the turn restrictions that bind it."""
    segments, streets = town.roads.segments, town.roads.segments.streets
    rows = [
        (node, "node", int(streets.osm_node[node]), _ACCESS_WORDS[verdict.access], verdict.reason)
        for node, verdict in town.graph.permissions.node_verdicts.items()
    ]
    turns = {
        turn.relation.osm_id: (int(segments.arc_head[sequence[0]]), turn.reason)
        for sequence, turn in town.graph.banned_turns.sequences.items()
    }
    rows += [(node, "turn", osm_id, "banned", reason) for osm_id, (node, reason) in turns.items()]
    points = shapely.points(node_points(streets, np.array([row[0] for row in rows], dtype=int)))
    columns = ["kind", "osm_id", "access", "reason"]
    return GeoDataFrame([row[1:] for row in rows], columns=columns, geometry=points, crs=WGS84)


def sites_layer(town: Town, log: Log) -> GeoDataFrame:
    """Return the sensitive sites and fire stations near the roads, the user's own included."""
    sites = [(site, "OpenStreetMap") for site in town.network.roads.sites]
    for path, own in town.inputs.sites.items():
        sites += [(site, path.name) for site in own]
    frame = GeoDataFrame(
        [(site.kind, site.name, source) for site, source in sites],
        columns=["kind", "name", "source"],
        geometry=shapely.make_valid(shapely.from_wkb([site.wkb for site, _ in sites])),
        crs=WGS84,
    )
    grid = town.roads.exposure.grid
    near = frame.to_crs(grid.crs).intersects(shapely.box(*grid.bounds_m))
    _warn_of_strays(log, frame[~near & (frame["source"] != "OpenStreetMap")])
    return frame[near].reset_index(drop=True)


def protected_layer(zones: Zones) -> GeoDataFrame:
    """Return the protected areas as they were given."""
    return GeoDataFrame(
        {"name": zones.names, "weight": zones.weights}, geometry=zones.shapes, crs=WGS84
    )


def population_rasters(roads: PricedRoads) -> dict[str, Raster]:
    """Return the people in each cell, with NaN where the data do not reach."""
    exposure = roads.exposure
    people = exposure.people.astype(np.float32)
    people[exposure.known <= 0.5] = np.nan
    return {"population": Raster(exposure.grid, people)}


def excluded_summary(town: Town, roads: GeoDataFrame, barriers: GeoDataFrame) -> dict[str, Any]:
    """Return what was closed to the truck, grouped by the reason."""
    # The layers hold plain text, and the summary needs the messages.
    permissions = town.roads.graph.permissions
    reasons = [
        *map(_reason, permissions.rules),
        *(x.reason for x in permissions.node_verdicts.values()),
    ]
    messages: dict[str, str] = {text: text for text in reasons if isinstance(text, Message)}
    closed = roads[roads["reason"] != ""]
    banned = (closed["forward"] == "banned") | (closed["backward"] == "banned")
    groups = closed.groupby([closed["reason"], np.where(banned, "banned", "destination")])
    ways = [
        {
            "reason": messages.get(reason, reason),
            "access": access,
            "length_km": float(group["length_km"].sum()),
            "way_ids": sorted(set(group["way_id"].tolist())),
        }
        for (reason, access), group in groups
    ]

    def points(kind: str) -> list[dict[str, Any]]:
        found = barriers[barriers["kind"] == kind].groupby(["reason", "access"])["osm_id"]
        return [
            {"reason": messages.get(why, why), "access": how, "ids": ids.tolist()}
            for (why, how), ids in found
        ]

    ways.sort(key=lambda entry: -entry["length_km"])
    return {"roads": ways, "nodes": points("node"), "turns": points("turn")}


def _reason(rule: WayRule) -> str:
    """Return what restricts a way in either direction. Most reasons are tags, and no message."""
    reasons = list(dict.fromkeys(x.reason for x in rule.verdicts if _restricts(x.access)))
    has_words = any(isinstance(reason, Message) for reason in reasons)
    return joined(reasons, "; ") if has_words else "; ".join(reasons)


def _restricts(access: Access) -> bool:
    return access in (Access.DESTINATION, Access.BANNED)


def _warn_of_strays(log: Log, strays: GeoDataFrame) -> None:
    if len(strays):
        first = strays.iloc[0]
        log.warn(
            Message(
                "stray_sites",
                "{source}: {count} site, '{name}', lies far from the roads and is left out. Check "
                "its coordinates.",
                "{source}: {count} sites, such as '{name}', lie far from the roads and are left "
                "out. Check their coordinates.",
                source=first["source"],
                count=len(strays),
                name=first["name"],
            )
        )


def points_layer(rows: list[dict[str, Any]]) -> GeoDataFrame:
    """Return some rows that have `lat` and `lon`."""
    points = [shapely.Point(row["lon"], row["lat"]) for row in rows]
    return GeoDataFrame(rows, geometry=points, crs=WGS84)
