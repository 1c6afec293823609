"""Finds an order on the quick model, and proves it on all roads."""

from dataclasses import dataclass, replace

import numpy as np

from data_pipeline.orders import DESIGNATED, NO_THROUGH
from hazvrp_geo.orders.bans import BanSearch
from hazvrp_geo.orders.carriers import of_all_loads
from hazvrp_geo.orders.desk import Case, Desk
from hazvrp_geo.orders.floor import Floor, find_floor
from hazvrp_geo.orders.networks import NetworkSearch
from hazvrp_geo.orders.sketch import People, Sketch
from hazvrp_geo.study.groups.order import NETWORK
from hazvrp_geo.study.log import Log
from hazvrp_geo.town.order import Section
from risk_models.arrays import Bools, Ints

# About ten seconds, and a fifth of that for each search after side streets were added.
_WORK, _MORE_WORK = 100_000_000, 20_000_000
_SEARCHES, _FALLBACKS = 4, 3
# Below the accuracy of the model, a gain is none.
LEAST_GAIN = 0.001


@dataclass(frozen=True, eq=False)
class Finding:
    """An order, the response to it, and the floor. `obstacles` kept a search from any order."""

    sections: list[Section]
    order: Case
    floor: Case
    obstacles: tuple[str, ...] = ()


def find_order(desk: Desk, log: Log) -> Finding:
    """Score the study's own order, or else design one. It may have no sections."""
    study, drawn = desk.study, desk.drawn
    best = Finding(drawn or [], desk.score(drawn or []), desk.today)
    if not desk.today.societal_risk:
        return best
    log.progress("Finding the safest routing", None)
    arcs = desk.legal & (of_all_loads(desk.demand, lambda each: each.local_km) == 0)
    arcs[_driven(desk, desk.today)] = arcs[_driven(desk, best.order)] = True
    designing = drawn is None and len(desk.blocks) > 0
    if designing and study.form == NETWORK:
        # The last-mile rule sends trucks down side streets that they do not use today.
        main = desk.clerk.everything()
        arcs[_driven(desk, desk.score([main]))] = True
    people = People(desk)
    sketch = Sketch(desk, people, arcs)
    floor = find_floor(sketch)
    floors = [desk.today]
    for estimate in (floor.best, *floor.others[:_FALLBACKS]):
        floors.append(desk.case_of(desk.arcs_of(estimate.routing, sketch.course)))
        if not desk.breaches(floors[-1]):
            break
    if designing and floor.best.harm < 1 - LEAST_GAIN:
        best = _designed(sketch, floor, arcs, log)
    within = [case for case in (*floors, best.order) if not desk.breaches(case)]
    return Finding(best.sections, best.order, min(within, key=desk.harm), best.obstacles)


def _designed(sketch: Sketch, floor: Floor, arcs: Bools, log: Log) -> Finding:
    """Search, and search on wherever carriers turn out to use side streets that were left out."""
    desk, study = sketch.desk, sketch.desk.study
    rule = DESIGNATED if study.form == NETWORK else NO_THROUGH
    best, least_harm, start = Finding([], desk.today, desk.today), 1 - LEAST_GAIN, None
    for number in range(_SEARCHES):
        log.progress("Searching for the order", number / _SEARCHES)
        if number:
            sketch = Sketch(desk, sketch.people, arcs)
            floor = find_floor(sketch)
        search = (NetworkSearch if study.form == NETWORK else BanSearch)(sketch, floor)
        search.run(_MORE_WORK if number else _WORK, start)
        if not search.drafts:
            return best if best.sections else replace(best, obstacles=search.obstacles())
        known, start = arcs.copy(), search.drafts[-1].chosen
        for draft in search.drafts[::-1][:_FALLBACKS]:
            sections = desk.clerk.sections(draft.chosen, rule)
            case = desk.score(sections)
            arcs[_driven(desk, case)] = True
            harm = np.inf if desk.breaches(case) else desk.harm(case)
            if harm < least_harm:
                best, least_harm = Finding(sections, case, desk.today), harm
            if harm < draft.estimate.harm + LEAST_GAIN:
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
