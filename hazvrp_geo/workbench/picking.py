"""Turns a click or a zone on the map into a change to the streets."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from data_pipeline.errors import InputError
from data_pipeline.orders import DESIGNATED, NO_THROUGH
from hazvrp_geo.orders.evaluator import OrderEvaluator
from hazvrp_geo.results.shapes import merged, segment_lines
from hazvrp_geo.study.groups.order import NETWORK
from hazvrp_geo.town.drawing import other_carriageway
from hazvrp_geo.town.order import Section
from hazvrp_geo.town.town import Town
from hazvrp_geo.workbench.amending import Feature, sections_of
from hazvrp_geo.workbench.draft import ADD, CLOSE, REMOVE, Change, geojson_of, shape_of
from risk_models.arrays import Ints

_REACH_M = 50.0
_ZONE = "Drawn zone"


def closing(town: Town, place: Any) -> Change:
    """Return the closure of a zone, or of a street from one junction to the next."""
    own = _segments_at(town, place)
    if place.area:
        return Change(action=CLOSE, name=_ZONE, shape=geojson_of(place))
    own = np.union1d(own, _other_carriageway(town, int(own[0])))
    return Change(action=CLOSE, name=_name(town, own), shape=_lines(town, own))


def adding(evaluator: OrderEvaluator, order: Sequence[Section], place: Any) -> Change:
    """Return the section at a place, with the slip roads that join it to a network."""
    town, rules = evaluator.demand.towns[0], {each.rule for each in order}
    designates = DESIGNATED in rules if rules else evaluator.study.form == NETWORK
    rule, own = DESIGNATED if designates else NO_THROUGH, _segments_at(town, place)
    block = np.append(evaluator.blocks.of_chain, -1)[evaluator.blocks.chains.of_segment[own]]
    blocks = np.unique(block[block >= 0])
    own = own[evaluator.demand.inside[own]]
    if not len(own):
        raise InputError("That lies outside the boundary, where the town's order has no force.")
    if designates and not len(blocks):
        raise InputError("Only main roads can be designated. Choose one between two junctions.")
    entry = {"rule": rule, "name": _ZONE if place.area else _name(town, own)}
    if designates or (len(blocks) and not place.area):
        added = [evaluator.section_builder.section(np.array([each]), rule) for each in blocks]
        own = np.concatenate([each.segments for each in added])
        if designates and order:
            own = np.flatnonzero(evaluator.against(order) & ~evaluator.against([*order, *added]))
        if not place.area:
            entry |= {x: getattr(added[0], x) for x in ("name", "from_street", "to_street")}
    for section in order:
        own = np.setdiff1d(own, section.segments) if section.rule == rule else own
    if not len(own):
        raise InputError("That is in the order already.")
    ways = np.unique(evaluator.segments.streets.way_id[evaluator.segments.way[own]])
    entry["way_ids"] = " ".join(map(str, ways))
    return Change(action=ADD, name=_described(entry), shape=_lines(town, own), entry=entry)


def removing(town: Town, order: Sequence[Feature], place: Any) -> Change:
    """Return the removal of the section at a point, or of all that a zone touches of any."""
    sections = sections_of(order)
    lines = merged(segment_lines(town.graph.segments, _segments_at(town, place)))
    shared = [shapely.intersection(shape_of(each["geometry"]), lines).length for each in sections]
    if not any(shared):
        raise InputError("That is not in the order. Choose one of the marked roads.")
    if place.area:
        return Change(action=REMOVE, name=_ZONE, shape=geojson_of(lines))
    section = sections[int(np.argmax(shared))]
    return Change(action=REMOVE, name=_described(section["properties"]), shape=section["geometry"])


def _segments_at(town: Town, place: Any) -> Ints:
    """Return the segment nearest a point, or all that a zone touches."""
    segments = town.graph.segments
    streets = segments.streets
    place_m = shapely.transform(place, lambda lon_lat: streets.project(*lon_lat.T))
    pieces = np.zeros(0, dtype=np.int64)
    if np.isfinite(shapely.get_coordinates(place_m)).all():
        if place.area:
            pieces = streets.lines_m.query(place_m, predicate="intersects")
        else:
            pieces = streets.lines_m.query_nearest(place_m, max_distance=_REACH_M)[:1]
    if not len(pieces):
        raise InputError("There is no road for trucks there. Choose a street on the map.")
    return np.unique(segments.of_piece[pieces])


def _other_carriageway(town: Town, segment: int) -> Ints:
    """Return the segment of the same road that runs longest against a one-way segment, if any."""
    segments = town.graph.segments
    pieces = other_carriageway(segments.pieces_of(np.array([segment])), segments.streets)
    if not len(pieces):
        return pieces
    beside_km = np.bincount(segments.of_piece[pieces], segments.streets.length_km[pieces])
    return np.array([beside_km.argmax()])


def _name(town: Town, own: Ints) -> str:
    segments = town.graph.segments
    return segments.streets.way_name[segments.way[own[0]]] or "Unnamed road"


def _described(entry: dict[str, Any]) -> str:
    if not entry.get("from_street"):
        return str(entry["name"])
    return f"{entry['name']}, from {entry['from_street']} to {entry['to_street']}"


def _lines(town: Town, own: Ints) -> dict[str, Any]:
    return geojson_of(merged(segment_lines(town.graph.segments, own)))
