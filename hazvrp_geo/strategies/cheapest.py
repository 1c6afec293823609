"""The plan that a carrier would drive unasked. Every other strategy is measured against it."""

from hazvrp_geo.strategies.brief import Brief, Outcome


def find(brief: Brief) -> Outcome:
    """Return the cheapest plan, which the brief already holds."""
    return Outcome(mix=[(1.0, brief.cheapest)])
