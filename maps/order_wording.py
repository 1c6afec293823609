"""The sentences of an order's page, its printed list and its summary in a terminal."""

from collections import Counter
from typing import Any

from maps.cases import Summary
from maps.numbers import change, count, figure
from maps.wording import loads

RULES = {"designated": "Designated", "no_through": "No through traffic", "exempt": "Exempt"}
_VERBS = {"designated": "designates", "no_through": "bans through traffic on", "exempt": "exempts"}


def traffic(summary: Summary) -> str:
    """Say what traffic the order was judged on, and how much of it is assumed."""
    shipments = summary["shipments"]
    trips = sum(each["trips"] for each in shipments)
    assumed = sum(each["trips"] for each in shipments if each["assumed"]) / trips
    text = f"{count(len(shipments), 'shipment')} of {loads(summary)}, {round(trips, 1):,.10g} trips"
    if not assumed:
        return f"{text}."
    return f"{text}; {'all' if assumed > 0.999 else f'{assumed:.0%}'} assumed, not counted."


def extent(summary: Summary) -> str:
    """Say how much road the order covers, and whether it leaves deliveries free."""
    sections, parts = summary["sections"], []
    for rule, number in Counter(each["rule"] for each in sections).items():
        km = figure(sum(each["length_km"] for each in sections if each["rule"] == rule))
        parts.append(f"{_VERBS[rule]} {count(number, 'section')}, {km} km in all")
    if not parts:
        return ""
    scope = " It binds through traffic alone." if summary.get("binds") == "through" else ""
    return f"It {', and '.join(parts)}.{scope}"


def carriers(summary: Summary) -> str:
    """Give the range of the change in societal risk over the unlike carriers."""
    trials = sorted(
        summary["carriers"], key=lambda x: (x["risk_ratio"] is None, x["risk_ratio"] or 0)
    )
    if not trials:
        return ""
    low, high = (
        change(x["societal_risk"], x["societal_risk_before"]) for x in (trials[0], trials[-1])
    )
    span = low if low == high else f"{low} to {high}"
    return f"For carriers who choose their way differently, societal risk changes by {span}."


def entry(section: dict[str, Any]) -> str:
    """Return a section as it is read aloud.

    >>> entry({"name": "High Street", "from_street": "Mill Lane", "to_street": "the boundary"})
    'High Street, from Mill Lane to the boundary'
    """
    if not (section["from_street"] and section["to_street"]):
        return f"{section['name']}, as drawn"
    return f"{section['name']}, from {section['from_street']} to {section['to_street']}"
