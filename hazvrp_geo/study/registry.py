"""Every strategy's name and texts. The flags, the files and the page all take them from here.

The strategy called NAME is computed by `find` in the module `hazvrp_geo.strategies.NAME`.
"""

from dataclasses import dataclass

from data_pipeline.messages import Message


@dataclass(frozen=True, kw_only=True)
class Strategy:
    """How a way of choosing plans is shown.

    `measure` is the figure that it lowers, and `value_label` names what its history tracks. One
    that is not `driven` is there for comparison: it gets no drivers' sheets, and cannot be
    recommended.
    """

    label: str
    text: str
    colour: str
    measure: str
    value_label: str = ""
    driven: bool = True


BASELINE = "cheapest"
RECOMMENDED = "people_game"

# The colours are Okabe and Ito's.
STRATEGIES = {
    BASELINE: Strategy(
        label=Message("cheapest_label", "Cheapest"),
        text=Message("cheapest_text", "The plan of lowest cost found, driven in every round."),
        colour="#4d5660",
        measure="cost",
    ),
    "least_risk": Strategy(
        label=Message("least_risk_label", "Least risk"),
        text=Message(
            "least_risk_text", "The one plan of lowest societal risk found within the budget."
        ),
        colour="#009e73",
        measure="societal_risk",
    ),
    "link_game": Strategy(
        label=Message("link_game_label", "Link game"),
        text=Message(
            "link_game_text",
            "A mix of plans that guards against an incident between any two stops. It takes no "
            "account of trips that share a street.",
        ),
        colour="#e69f00",
        measure="worst_case_cost",
        value_label=Message("link_game_value", "Worst-case cost"),
        driven=False,
    ),
    "road_game": Strategy(
        label=Message("road_game_label", "Road game"),
        text=Message(
            "road_game_text",
            "The mix of plans found that best spreads traffic over streets, within the budget "
            "and with no added societal risk. Moving to the next street lowers its measure, though "
            "the same people stay within reach.",
        ),
        colour="#56b4e9",
        measure="worst_stretch_people",
        value_label=Message("road_game_value", "Exposure on the worst stretch"),
    ),
    RECOMMENDED: Strategy(
        label=Message("people_game_label", "People game"),
        text=Message(
            "people_game_text",
            "The fewest plans found that most lower both the risk of the most exposed people "
            "and societal risk, within the budget and whichever incident rates are right.",
        ),
        colour="#0072b2",
        measure="harm",
        value_label=Message("people_game_value", "Worst harm, plus 0.05 × relative cost"),
    ),
}

CURRENT = "current"
SHOWN = STRATEGIES | {
    CURRENT: Strategy(
        label=Message("current_label", "Today"),
        text=Message("current_text", "The routes that the carrier drives now."),
        colour="#cc79a7",
        measure="cost",
        driven=False,
    )
}
"""The strategies, and the carrier's own routes that `evaluate` shows beside them."""
