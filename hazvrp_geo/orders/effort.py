"""How the search for an order grows with its study."""

from hazvrp_geo.orders.evaluator import OrderEvaluator
from hazvrp_geo.study.groups.order import DEFAULT_BANS, MOST_DEFAULT_BANS

# Units of `CoarseModel.work` for the first search for an order in a town. Other steps get a share.
_TOWN_WORK = 30_000_000
# The searches' constants suit a town with up to so many shipments, or so many blocks.
_TOWN_SHIPMENTS, _TOWN_BLOCKS = 200, 300
# With more arcs on today's paths, a town's work would not last for a hundred estimates.
_TOWN_PATH_ARCS = 250_000
# This keeps the search of the largest study within minutes.
_MOST_GROWTH = 10.0
REGION_GROWTH = 2.0
"""From here on, there are too many choices to seek the best of them one by one."""


def growth(evaluator: OrderEvaluator) -> float:
    """Return how many towns' worth of choices a study has: it takes both traffic and roads."""
    shipments, blocks = int(evaluator.bound.sum()), len(evaluator.blocks)
    return max(min(shipments / _TOWN_SHIPMENTS, blocks / _TOWN_BLOCKS, _MOST_GROWTH), 1.0)


def town_work(share: float) -> int:
    """Return the work that a step gets in a town, given its share of the first search's."""
    return round(share * _TOWN_WORK)


def work_for(evaluator: OrderEvaluator, share: float) -> int:
    """Return the work that a step gets in this study, given its share of the first search's."""
    dearer = sum(map(len, evaluator.today.paths)) / _TOWN_PATH_ARCS
    return round(town_work(share) * max(growth(evaluator), min(dearer, _MOST_GROWTH)))


def default_bans(evaluator: OrderEvaluator) -> int:
    """Return the most bans in an order. One town's list stays short, and a region's grows."""
    if evaluator.demand.boundary is not None:
        return DEFAULT_BANS
    return min(round(DEFAULT_BANS * growth(evaluator)), MOST_DEFAULT_BANS)
