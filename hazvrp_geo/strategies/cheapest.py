"""The plan that a carrier would drive unasked. Every other strategy is measured against it."""

from hazvrp_geo.strategies.interface import StrategyInput, StrategyResult


def find(given: StrategyInput) -> StrategyResult:
    """Return the cheapest plan, which every strategy is given."""
    return StrategyResult(mix=[(1.0, given.cheapest)])
