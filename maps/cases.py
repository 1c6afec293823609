"""The cases of a summary, whether they are the strategies of a plan or those of an order."""

from typing import Any

Summary = dict[str, Any]

FOOTPRINT_LABELS = {"lethal": "Deaths", "evacuation": "People to evacuate"}
RATE_LABELS = {"us": "US rates", "dutch": "Dutch rates", "flat": "One rate", "own": "Your rates"}
ORDER_CASES = {
    "today": {"label": "Today", "colour": "#4d5660", "text": "What carriers drive with no order."},
    "order": {
        "label": "With the order",
        "colour": "#0072b2",
        "text": "What carriers choose under the order.",
    },
    "floor": {
        "label": "Best routing",
        "colour": "#009e73",
        "text": "The safest routing found, if every carrier drove the route that it was given.",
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
    return ORDER_CASES if is_order(summary) else dict(summary["strategy_texts"])


def label(summary: Summary, case: str) -> str:
    """Return a case's name in words."""
    return str(texts(summary)[case]["label"])


def names_in_a_sentence(summary: Summary) -> dict[str, str]:
    """Return what a sentence calls the `baseline` and the `chosen` case."""
    if is_order(summary):
        return {"baseline": "today", "chosen": "the order"}
    return {"baseline": "the cheapest plan", "chosen": "the recommendation"}


def main_cases(summary: Summary) -> list[str]:
    """Return the cases that a reader sees first. An order has few, so those are all of its own."""
    if is_order(summary):
        return list(compared(summary))
    first = "current", baseline(summary), chosen(summary)
    return [name for name in dict.fromkeys(first) if name in compared(summary)]
