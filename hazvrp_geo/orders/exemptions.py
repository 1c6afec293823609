"""The local streets that a network must leave open, although it cannot designate them.

A few metres of side street can be the only link between two main roads, or the only place to turn
round. The last-mile rule would send a truck many km to avoid them.
"""

import numpy as np

from data_pipeline.messages import Message, all_of
from data_pipeline.orders import EXEMPT
from hazvrp_geo.orders.cases import Case
from hazvrp_geo.orders.evaluator import OrderEvaluator
from hazvrp_geo.town.order import Section
from risk_models.arrays import Ints

_PASSES = 3


def needed_exemptions(evaluator: OrderEvaluator) -> tuple[list[Section], Case]:
    """Return the streets without which even a network of all main roads forces too long a detour.

    Only counted traffic can open a street. The case is the response to that network with these
    streets open.
    """
    everything = evaluator.section_builder.everything()
    found: dict[frozenset[int], Section] = {}
    case = evaluator.score([everything])
    for _ in range(_PASSES):
        late = evaluator.too_long(case.trip_totals).tolist()
        counted = [row for row in late if not evaluator.demand.shipments[row].assumed]
        if not counted:
            break
        for shipment in counted:
            for section in _off_the_main_roads(evaluator, evaluator.today.paths[shipment] // 2):
                found.setdefault(frozenset(section.segments.tolist()), section)
        case = evaluator.score([everything, *found.values()])
    kept = [section for own, section in found.items() if not any(own < other for other in found)]
    return sorted(kept, key=lambda each: each.name.casefold()), case


def _off_the_main_roads(evaluator: OrderEvaluator, path: Ints) -> list[Section]:
    """Return each run of a path's segments from one block to the next that has a side street."""
    segments, chain = evaluator.segments, evaluator.blocks.chains.of_segment[path]
    off = evaluator.demand.inside[path] & (np.append(evaluator.blocks.of_chain, -1)[chain] < 0)
    names = [segments.streets.way_name[way] for way in segments.way[path]]

    def road_at(place: int) -> str:
        if not 0 <= place < len(path):
            return Message("end_of_the_trip", "the end of the trip")
        return evaluator.place_names.road_of(int(path[place]))

    sections = []
    for first, last in np.flatnonzero(np.diff(off, prepend=False, append=False)).reshape(-1, 2):
        side_streets = [place for place in range(first, last) if chain[place] < 0]
        named = list(dict.fromkeys(filter(None, (names[place] for place in side_streets))))
        if side_streets:
            own = np.unique(path[first:last])
            sections.append(
                Section(
                    rule=EXEMPT,
                    name=all_of(named) if named else road_at(side_streets[0]),
                    from_street=road_at(first - 1),
                    to_street=road_at(last),
                    length_km=float(segments.length_km[own].sum()),
                    segments=own,
                )
            )
    return sections
