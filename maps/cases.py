"""The cases of a summary, whether they are the strategies of a plan or those of an order."""

from typing import Any

from maps.language import marked, translate

Summary = dict[str, Any]

FOOTPRINT_LABELS = {"lethal": marked("Deaths"), "evacuation": marked("People to evacuate")}
RATE_LABELS = {
    "us": marked("US rates"),
    "dutch": marked("Dutch rates"),
    "flat": marked("One rate"),
    "own": marked("Your rates"),
}
ORDER_CASES = {
    "today": {
        "label": marked("Today"),
        "colour": "#4d5660",
        "text": marked("What carriers drive with no order."),
    },
    "order": {
        "label": marked("With the order"),
        "colour": "#0072b2",
        "text": marked("What carriers choose under the order."),
    },
    "floor": {
        "label": marked("Best routing"),
        "colour": "#009e73",
        "text": marked(
            "The safest routing found, if every carrier drove the route that it was given."
        ),
    },
}


def is_order(summary: Summary) -> bool:
    """Say whether a summary is that of an order."""
    return "cases" in summary


def compared(summary: Summary) -> Summary:
    """Return the figures of every case. A carrier's own routes come first."""
    today = {"current": summary["current"]} if "current" in summary else {}
    return today | dict(summary["cases" if is_order(summary) else "strategies"])


def baseline(summary: Summary) -> str:
    """Return the name of the case that the others are measured against."""
    return "today" if is_order(summary) else "cheapest"


def chosen(summary: Summary) -> str:
    """Return the name of the recommendation, or of the order's case."""
    return "order" if is_order(summary) else str(summary["recommended"])


def texts(summary: Summary) -> Summary:
    """Return each case's label, colour and description."""
    if not is_order(summary):
        return dict(summary["strategy_texts"])
    return {
        name: case | {field: translate(case[field]) for field in ("label", "text")}
        for name, case in ORDER_CASES.items()
    }


def label(summary: Summary, case: str) -> str:
    """Return a case's name in words."""
    return str(texts(summary)[case]["label"])


def main_cases(summary: Summary) -> list[str]:
    """Return the cases that a reader sees first. An order has few, so those are all of its own."""
    if is_order(summary):
        return list(compared(summary))
    first = "current", baseline(summary), chosen(summary)
    return [name for name in dict.fromkeys(first) if name in compared(summary)]
