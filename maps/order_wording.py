"""The sentences of an order's page, its printed list and its summary in a terminal."""

import math
from dataclasses import dataclass
from typing import Any

from maps.cases import Summary
from maps.language import _, marked, translate
from maps.numbers import change, figure, plain
from maps.wording import loads

RULES = {
    "designated": marked("Designated"),
    "no_through": marked("No through traffic"),
    "exempt": marked("Exempt"),
}
_FORMS = {
    "network": marked("Designated network"),
    "bans": marked("Bans"),
    "given": marked("Your order"),
}
_OTHER_TRAFFIC = {
    "deliveries": marked("Deliveries to places drawn where people live"),
    "through": marked("Through trips, the same between all gateways"),
}


@dataclass(frozen=True, kw_only=True)
class OrderItem:
    """One numbered item of an order: a route, or a section that lies on no route.

    `sections` index the summary's sections, and `roads` has the name of each.
    """

    number: int
    rule: str
    text: str
    length_km: float
    sections: list[int]
    roads: list[str]


def items(summary: Summary) -> list[OrderItem]:
    """Return what a council reads aloud. Earlier releases saved no routes."""
    sections, found = summary["sections"], []
    for route in summary.get("routes", ()):
        found.append(
            OrderItem(
                number=route["number"],
                rule="designated",
                text=route["description"],
                length_km=route["length_km"],
                sections=[number - 1 for number in route["sections"]],
                roads=[sections[number - 1]["name"] for number in route["sections"]],
            )
        )
    has_routes = bool(found)
    for row, section in enumerate(sections):
        if not has_routes or section["rule"] != "designated":
            found.append(
                OrderItem(
                    number=len(found) + 1,
                    rule=section["rule"],
                    text=entry(section),
                    length_km=section["length_km"],
                    sections=[row],
                    roads=[section["name"]],
                )
            )
    return found


def rule_name(rule: str) -> str:
    """Return a rule in words."""
    return translate(RULES[rule])


def form_name(summary: Summary) -> str:
    """Return the form of an order in words."""
    return translate(_FORMS[summary["form"]])


def other_traffic_name(kind: str) -> str:
    """Return a kind of other traffic in words."""
    return translate(_OTHER_TRAFFIC[kind])


def capitalised(text: str) -> str:
    """Return a phrase as it starts a line.

    >>> capitalised("the unnamed road off B 3")
    'The unnamed road off B 3'
    """
    return text[:1].upper() + text[1:]


def traffic(summary: Summary) -> str:
    """Say what traffic the order was judged on, and how much of it is assumed."""
    shipments = summary["shipments"]
    trips = sum(row["trips"] for row in shipments)
    assumed = sum(row["trips"] for row in shipments if row["assumed"]) / trips
    values: dict[str, Any] = {"count": len(shipments), "loads": loads(summary)}
    values["trips"] = plain(round(trips, 1))
    if not assumed:
        return _(
            "{count:,} shipment of {loads}, {trips} trips.",
            "{count:,} shipments of {loads}, {trips} trips.",
            **values,
        )
    if assumed > 0.999:
        return _(
            "{count:,} shipment of {loads}, {trips} trips; all assumed, not counted.",
            "{count:,} shipments of {loads}, {trips} trips; all assumed, not counted.",
            **values,
        )
    return _(
        "{count:,} shipment of {loads}, {trips} trips; {share:.0%} assumed, not counted.",
        "{count:,} shipments of {loads}, {trips} trips; {share:.0%} assumed, not counted.",
        share=assumed,
        **values,
    )


def extent(summary: Summary) -> str:
    """Say how much road the order covers, and whether it leaves deliveries free."""
    listed, sentences = items(summary), []
    for rule in dict.fromkeys(item.rule for item in listed):
        lengths_km = [item.length_km for item in listed if item.rule == rule]
        sentences.append(_extent_of(rule, bool(summary.get("routes")), lengths_km))
    if listed and summary.get("binds") == "through":
        sentences.append(_("It binds through traffic alone."))
    return " ".join(sentences)


def _extent_of(rule: str, has_routes: bool, lengths_km: list[float]) -> str:
    count, km = len(lengths_km), figure(sum(lengths_km))
    if rule == "exempt":
        return _("It exempts {count} street.", "It exempts {count} streets.", count=count)
    if rule == "no_through":
        return _(
            "It bans through traffic on {count} section, {km} km in all.",
            "It bans through traffic on {count} sections, {km} km in all.",
            count=count,
            km=km,
        )
    if has_routes:
        return _(
            "It designates {count} route, {km} km in all.",
            "It designates {count} routes, {km} km in all.",
            count=count,
            km=km,
        )
    return _(
        "It designates {count} section, {km} km in all.",
        "It designates {count} sections, {km} km in all.",
        count=count,
        km=km,
    )


def other_form(summary: Summary) -> str:
    """Give the figures of the form that was designed too, and not chosen."""
    other = summary.get("other_form")
    if not other or not summary["sections"]:
        return ""
    is_network = other["form"] == "network"
    if not other["sections"]:
        if is_network:
            return _("No network was found that helps within the limits.")
        return _("No bans were found that help within the limits.")
    worst = {"lethal": 0.0, "evacuation": 0.0}
    for model in other["models"]:
        # Rounded against the order, as the headline is.
        ratio = math.ceil(100 * model["societal_ratio"] - 1e-6) / 100
        worst[model["footprint"]] = max(worst[model["footprint"]], ratio)
    changes = [_("cost {change}", change=change(other["cost_ratio"], 1))]
    if worst["evacuation"]:
        changes.insert(0, _("people to evacuate {change}", change=change(worst["evacuation"], 1)))
    if worst["lethal"] and summary["model"]["deaths_resolved"]:
        changes.insert(0, _("deaths {change}", change=change(worst["lethal"], 1)))
    values = {"signs": other["signs"], "changes": ", ".join(changes)}
    if not is_network:
        return _(
            "The other form, {count} ban with {signs} signs, gives at worst: {changes}.",
            "The other form, {count} bans with {signs} signs, gives at worst: {changes}.",
            count=other["sections"],
            **values,
        )
    return _(
        "The other form, a network of {count} route with {signs} signs, gives at worst: {changes}.",
        "The other form, a network of {count} routes with {signs} signs, gives at worst: "
        "{changes}.",
        count=other["routes"],
        **values,
    )


def other_traffic(summary: Summary) -> list[str]:
    """Say what the order does to each kind of traffic that it was not designed for."""
    sentences = []
    for kind, trial in (summary.get("other_traffic") or {}).items():
        tried = trial.get("if_bound", trial)
        values: dict[str, Any] = {
            "harm": harm_change(tried["highest_harm"]),
            "cost": change(tried["cost_ratio"], 1),
        }
        if kind == "through":
            sentence = _(
                "If through traffic is the same between all gateways, its harm changes by {harm} "
                "at worst, and its cost by {cost}.",
                **values,
            )
        elif trial["bound"]:
            sentence = _(
                "For deliveries to other places in the town, harm changes by {harm} at worst, and "
                "cost by {cost}.",
                **values,
            )
        else:
            sentence = _(
                "Deliveries are free. If the order bound those to other places in the town, their "
                "harm would change by {harm} at worst, and their cost by {cost}.",
                **values,
            )
        sentences.append(sentence)
    return sentences


def harm_change(harm: float | None) -> str:
    """Return a harm as a change from today."""
    return _("up from 0") if harm is None else change(harm, 1)


def share_won(summary: Summary) -> str:
    """Say how much of the best routing's gain the order wins."""
    if summary.get("share_won") is None:
        return ""
    return _(
        "The order wins {share:.0%} of what the best routing gains. That is judged under all risk "
        "models together, so under one model the order can do better than the best routing.",
        share=summary["share_won"],
    )


def carriers(summary: Summary) -> str:
    """Give the range of the change in societal risk over the unlike carriers."""
    trials = sorted(
        summary["carriers"],
        key=lambda trial: (trial["risk_ratio"] is None, trial["risk_ratio"] or 0),
    )
    if not trials:
        return ""
    low, high = (
        change(trial["societal_risk"], trial["societal_risk_before"])
        for trial in (trials[0], trials[-1])
    )
    if low == high:
        return _(
            "For carriers who choose their way differently, societal risk changes by {change}.",
            change=low,
        )
    return _(
        "For carriers who choose their way differently, societal risk changes by {low} to {high}.",
        low=low,
        high=high,
    )


def entry(section: dict[str, Any]) -> str:
    """Return a section as it is read aloud.

    >>> entry({"name": "High Street", "from_street": "Mill Lane", "to_street": "B 3"})
    'High Street, from Mill Lane to B 3'
    """
    road, start, end = capitalised(section["name"]), section["from_street"], section["to_street"]
    if not (start and end):
        return _("{road}, as drawn", road=road)
    return _("{road}, from {start} to {end}", road=road, start=start, end=end)
