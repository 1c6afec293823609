"""How results are put into words, the same in the terminal and on the page."""

import math

from data_pipeline.messages import Message, joined
from hazvrp_geo.games.equilibrium import Equilibrium

_METHODS = {"lp": Message("lp", "column generation"), "msa": Message("msa", "successive averages")}


def cost_text(cost: float) -> str:
    """Write a cost to seven digits, or to the unit if it is larger.

    >>> cost_text(5215.00648), cost_text(123456789.2), cost_text(8.71445e-8)
    ('5,215.006', '123,456,789', '8.71445e-08')
    """
    return Message("cost", "{cost:,.0f}" if 1e6 <= cost < 1e15 else "{cost:,.7g}", cost=cost)


def link_text(stops: tuple[str, str]) -> str:
    """Name a link."""
    return " – ".join(stops)


def figures(result: Equilibrium) -> dict[str, str]:
    """Return the headline figures, by label."""
    # Rounded up, so that a gap never looks smaller than it is.
    percent = max(0, math.ceil(result.gap * 1e5 - 0.01)) / 1e3
    gap = (
        Message("proved_gap", "Proved gap")
        if result.gap_proved
        else Message("estimated_gap", "Estimated gap")
    )
    return {
        Message("worst_case_cost", "Worst-case cost"): cost_text(result.worst_case_cost),
        Message("expected_cost", "Cost if nothing fails"): cost_text(result.expected_cost),
        gap: Message("percent", "{percent:g}%", percent=percent),
        Message("plans", "Plans in the mix"): Message(
            "number", "{plans:,}", plans=len(result.plans)
        ),
    }


def verdict(result: Equilibrium) -> str:
    """Say what was solved, and how sure the answer is."""
    solved = Message(
        "solved",
        "Solved by {method}; one link fails. The worst-case cost is exact for this mix.",
        "Solved by {method}; {count} links fail at once. The worst-case cost is exact for this "
        "mix.",
        method=_METHODS[result.method],
        count=result.failures,
    )
    text = (
        "It is proved that no mix does better than {bound}."
        if result.gap_proved
        else "That no mix does better than {bound} is an estimate by a heuristic, not a proof."
    )
    return joined([solved, Message("bound", text, bound=cost_text(result.lower_bound))], " ")
