"""Reads the places that are hard to evacuate, fire stations and fuel stations."""

import numpy as np
import shapely
from osmium.filter import IdFilter
from osmium.osm import WAY

from data_pipeline.roads.model import Site
from data_pipeline.roads.opl import Item, OsmFile

SITE_KINDS = {
    "school": "school",
    "kindergarten": "kindergarten",
    "childcare": "kindergarten",
    "hospital": "hospital",
    "nursing_home": "care_home",
    "social_facility": "care_home",
    "fire_station": "fire_station",
}
# Food banks and advice centres are social facilities too, but nobody lives there.
_RESIDENTIAL_CARE = frozenset({"nursing_home", "assisted_living", "group_home", "hospice"})
_FUEL = "fuel"
AMENITIES = (*SITE_KINDS, _FUEL)


def read_sites(file: OsmFile, amenities: list[Item]) -> tuple[list[Site], list[Site]]:
    """Return the sensitive sites, then the fuel stations: points, ways or multipolygons."""
    items = [
        item
        for item in amenities
        if item.tags["amenity"] != "social_facility"
        or item.tags.get("social_facility") in _RESIDENTIAL_CARE
    ]
    ways = [item for item in items if item.kind == "w"]
    members = {item.osm_id: item.members("w", "[^,]*") for item in items if item.kind == "r"}
    if wanted := {way for each in members.values() for way in each if way > 0}:
        ways += file.select({WAY: IdFilter(wanted)})
    lines = _lines(file, [way for way in ways if "n" in way.rest])
    sites: list[Site] = []
    stations: list[Site] = []
    for item in items:
        if item.kind == "n":
            place = [float(part[1:]) for part in item.rest.split() if part[1:]]
            shape = shapely.Point(place)
        else:
            own = members[item.osm_id] if item.kind == "r" else [item.osm_id]
            outline = shapely.MultiLineString([lines[way] for way in own if way in lines])
            # An outline that the extract has cut open still marks the place.
            shape = shapely.build_area(outline) or outline.centroid
        if shape and item.tags["amenity"] == _FUEL:
            name = item.tags.get("name") or item.tags.get("brand") or item.tags.get("operator", "")
            stations.append(Site(_FUEL, name, shape.wkb_hex))
        elif shape:
            kind = SITE_KINDS[item.tags["amenity"]]
            sites.append(Site(kind, item.tags.get("name", ""), shape.wkb_hex))
    return sites, stations


def _lines(file: OsmFile, ways: list[Item]) -> dict[int, shapely.LineString]:
    ends = np.cumsum([way.rest.count("n") for way in ways], dtype=int)
    parts = (part[~np.isnan(part[:, 0])] for part in np.split(file.vertices(ways)[1], ends))
    return {
        way.osm_id: shapely.LineString(part)
        for way, part in zip(ways, parts, strict=False)
        if len(part) > 1
    }
