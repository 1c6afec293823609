"""Finds an order on the quick model, and proves it on all roads."""

from dataclasses import dataclass, replace

import numpy as np

from data_pipeline.orders import DESIGNATED, EXEMPT, NO_THROUGH
from hazvrp_geo.orders.bans import BanSearch
from hazvrp_geo.orders.carriers import of_all_loads
from hazvrp_geo.orders.desk import Case, Desk
from hazvrp_geo.orders.exemptions import needed_exemptions
from hazvrp_geo.orders.floor import Floor, find_floor
from hazvrp_geo.orders.networks import NetworkSearch
from hazvrp_geo.orders.people import People
from hazvrp_geo.orders.sketch import Sketch
from hazvrp_geo.study.groups.order import DEFAULT_BANS, NETWORK
from hazvrp_geo.study.log import Log
from hazvrp_geo.town.order import Section
from risk_models.arrays import Bools, Ints

# Units of `Sketch.work`: for the first search, and for each one that goes on from it.
_WORK, _MORE_WORK = 30_000_000, 5_000_000
_SEARCHES, _FALLBACKS = 3, 3
# A network that does without a few exemptions is chosen if it keeps this share of the gain.
_FEW_EXEMPTIONS, _SHARE_KEPT = 2, 0.9
# Below the accuracy of the model, a gain is none.
LEAST_GAIN = 0.001
# An order this good may hold paths that the search for the floor missed.
_NEARLY_THE_FLOOR = 0.005
_SKETCH_ERROR = 0.003


@dataclass(frozen=True, eq=False)
class Finding:
    """An order, the response to it, and the floor. `obstacles` kept a search from any order."""

    sections: list[Section]
    order: Case
    floor: Case
    obstacles: tuple[str, ...] = ()


def find_order(desk: Desk, log: Log) -> Finding:
    """Score the study's own order, or else design one. It may have no sections."""
    drawn = desk.drawn
    best = Finding(drawn or [], desk.score(drawn or []), desk.today)
    if not desk.today.societal_risk:
        return best
    log.progress("Finding the safest routing", None)
    arcs = desk.legal & (of_all_loads(desk.demand, lambda each: each.local_km) == 0)
    arcs[_driven(desk, desk.today)] = arcs[_driven(desk, best.order)] = True
    designing = drawn is None and len(desk.blocks) > 0
    exempt: list[Section] = []
    if designing and desk.study.form == NETWORK:
        # The last-mile rule alone moves trucks to side streets that they do not use today.
        exempt, unhindered = needed_exemptions(desk)
        arcs[_driven(desk, unhindered)] = True
    people = People(desk)
    sketch = Sketch(desk, people, arcs)
    floor = find_floor(sketch)
    floors = [desk.today, _proved(sketch, floor)]
    if designing and floor.gain > LEAST_GAIN:
        best = _designed(desk, people, floor, arcs, exempt, None, log)
        if 0 < sum(each.rule == EXEMPT for each in best.sections) <= _FEW_EXEMPTIONS:
            plain = _designed(desk, people, floor, arcs, [], best.sections, log)
            if 1 - desk.harm(plain.order) >= _SHARE_KEPT * (1 - desk.harm(best.order)):
                best = plain
    if best.sections and not desk.breaches(best.order):
        floors.append(best.order)
        if desk.harm(best.order) < 1 - floor.gain + _NEARLY_THE_FLOOR:
            sketch = Sketch(desk, people, arcs)
            response = sketch.respond(best.order.against, sketch.today)
            floors.append(_proved(sketch, find_floor(sketch, response)))
    return replace(best, floor=min(floors, key=desk.harm))


def _proved(sketch: Sketch, floor: Floor) -> Case:
    """Return the best of a floor's routings that keeps the limits on the full grid."""
    desk = sketch.desk
    for estimate in floor.routings[:_FALLBACKS]:
        case = desk.case_of(desk.arcs_of(estimate.routing, sketch.course))
        if not desk.breaches(case):
            return case
    return desk.today


def _designed(
    desk: Desk,
    people: People,
    floor: Floor,
    arcs: Bools,
    exempt: list[Section],
    first: list[Section] | None,
    log: Log,
) -> Finding:
    """Search, and search on wherever carriers turn out to use side streets that `arcs` lacks."""
    is_network = desk.study.form == NETWORK
    best, least_harm, start = Finding([], desk.today, desk.today), 1 - LEAST_GAIN, None
    if first:
        start = np.isin(np.arange(len(desk.blocks)), [x for each in first for x in each.blocks])
    for number in range(_SEARCHES):
        log.progress("Searching for the order", number / _SEARCHES)
        sketch = Sketch(desk, people, arcs)
        search = (
            NetworkSearch(sketch, floor, exempt)
            if is_network
            else BanSearch(sketch, floor, desk.study.max_sections or DEFAULT_BANS)
        )
        search.run(_WORK if start is None else _MORE_WORK, start)
        if not search.drafts:
            return best if best.sections else replace(best, obstacles=search.obstacles())
        known, start = arcs.copy(), search.drafts[-1].chosen
        for draft in search.drafts[::-1][:_FALLBACKS]:
            sections = desk.clerk.sections(draft.chosen, DESIGNATED if is_network else NO_THROUGH)
            case = desk.score(sections + exempt)
            driven = np.concatenate(case.paths) // 2
            sections += [each for each in exempt if np.isin(each.segments, driven).any()]
            arcs[_driven(desk, case)] = True
            harm = np.inf if desk.breaches(case) else desk.harm(case)
            if harm < least_harm:
                best, least_harm = Finding(sections, case, desk.today), harm
            if harm < draft.estimate.harm + _SKETCH_ERROR:
                return best
            is_explained = not np.array_equal(arcs, known) and number < _SEARCHES - 1
            if harm < np.inf or is_explained:
                break
        if np.array_equal(arcs, known):
            break
    return best


def _driven(desk: Desk, case: Case) -> Ints:
    """Return the arcs of a case, as a course numbers them."""
    first = 2 * len(desk.segments) * desk.demand.load
    return np.concatenate([path + own for path, own in zip(case.paths, first, strict=True)])
