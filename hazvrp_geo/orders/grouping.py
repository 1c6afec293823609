"""Gives the ends of many shipments shared places, and routes like shipments as one.

Each place cuts a segment in two, and so adds an arc to every path that passes it. Without
grouping, time and memory would grow with the square of the shipments.
"""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from data_pipeline.messages import Message
from data_pipeline.shipments import Shipment
from hazvrp_geo.network.segments import Segments
from hazvrp_geo.network.streets import Place
from hazvrp_geo.study.log import Log
from risk_models.arrays import Ints

# Beyond so many places, those on one piece become one. Each then moves by 50 m at most.
_MOST_EXACT_PLACES = 500
# Beyond so many pieces, the places on one segment become one. None moves past a junction.
_MOST_PIECES = 4_000
# A smaller move is within the precision of an address.
_WORTH_A_WARNING_M = 1.0


def shared_places(segments: Segments, places: Collection[Place], log: Log) -> dict[Place, Place]:
    """Return the place that stands for each: itself, or the middle one of its group."""
    if len(places) <= _MOST_EXACT_PLACES:
        return {place: place for place in places}
    by_segment = len({piece for piece, _ in places}) > _MOST_PIECES
    groups: dict[int, list[Place]] = defaultdict(list)
    for place in sorted(places):
        groups[int(segments.of_piece[place[0]]) if by_segment else place[0]].append(place)
    shared = {place: group[len(group) // 2] for group in groups.values() for place in group}

    piece_m = 1000 * segments.streets.length_km
    before_m = np.cumsum(piece_m) - piece_m
    given_m, shared_m = (
        np.array([before_m[piece] + share * piece_m[piece] for piece, share in side])
        for side in (shared.keys(), shared.values())
    )
    moved_m = float(np.abs(shared_m - given_m).max())
    if moved_m >= _WORTH_A_WARNING_M:
        log.warn(
            Message(
                "ends_grouped",
                "The shipments start or end at {places:,} places, which were grouped into "
                "{groups:,}. No end moved by more than {moved_m:.0f} m along its road, and none "
                "past a junction.",
                places=len(places),
                groups=len(groups),
                moved_m=np.ceil(moved_m),
            )
        )
    return shared


def merged_shipments(
    listed: list[Shipment], origin: Ints, destination: Ints
) -> tuple[list[Shipment], Ints, Ints]:
    """Return one shipment for all that differ only in name and trips, with their trips added up.

    Also return the first listed shipment of each, and the merged shipment of each listed one.
    """
    numbers: dict[tuple[object, ...], int] = {}
    keys = (
        (start, end, shipment.material, shipment.empty, shipment.assumed)
        for shipment, start, end in zip(listed, origin.tolist(), destination.tolist(), strict=True)
    )
    merged_into = np.array([numbers.setdefault(key, len(numbers)) for key in keys])
    firsts = np.unique(merged_into, return_index=True)[1]
    all_trips = np.bincount(merged_into, [shipment.trips for shipment in listed]).tolist()
    merged = [
        listed[first] if listed[first].trips == trips else replace(listed[first], trips=trips)
        for first, trips in zip(firsts.tolist(), all_trips, strict=True)
    ]
    return merged, firsts, merged_into
