"""How results are put into words, the same in the terminal and on the page."""

import math

from hazvrp_geo.games.equilibrium import Equilibrium

_METHODS = {"lp": "column generation", "msa": "successive averages"}


def cost_text(cost: float) -> str:
    """Write a cost to seven digits, or to the unit if it is larger.

    >>> cost_text(5215.00648), cost_text(123456789.2), cost_text(8.71445e-8)
    ('5,215.006', '123,456,789', '8.71445e-08')
    """
    return f"{cost:,.0f}" if 1e6 <= cost < 1e15 else f"{cost:,.7g}"


def link_text(stops: tuple[str, str]) -> str:
    """Name a link."""
    return " – ".join(stops)


def figures(result: Equilibrium) -> dict[str, str]:
    """Return the headline figures, by label."""
    # Rounded up, so that a gap never looks smaller than it is.
    percent = max(0, math.ceil(result.gap * 1e5 - 0.01)) / 1e3
    return {
        "Worst-case cost": cost_text(result.worst_case_cost),
        "Cost if nothing fails": cost_text(result.expected_cost),
        f"{'Proved' if result.gap_proved else 'Estimated'} gap": f"{percent:g}%",
        "Plans in the mix": f"{len(result.plans):,}",
    }


def verdict(result: Equilibrium) -> str:
    """Say what was solved, and how sure the answer is."""
    failing = "one link fails" if result.failures == 1 else f"{result.failures} links fail at once"
    bound = cost_text(result.lower_bound)
    sureness = (
        f"It is proved that no mix does better than {bound}."
        if result.gap_proved
        else f"That no mix does better than {bound} is an estimate by a heuristic, not a proof."
    )
    return (
        f"Solved by {_METHODS[result.method]}; {failing}. "
        f"The worst-case cost is exact for this mix. {sureness}"
    )
