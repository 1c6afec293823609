"""The words of the report that depend on its figures."""

import math
from dataclasses import dataclass
from typing import Any

from maps.numbers import change_percent, plain

Summary = dict[str, Any]

_INPUTS = {"roads": "Roads", "extra_people": "Extra people", "avoid": "Closed roads"}


@dataclass(frozen=True)
class Recommendation:
    """A headline, and the recommendation in two sentences."""

    headline: str
    advice: str
    effect: str


def compared(summary: Summary) -> Summary:
    """Return the figures of every strategy, after those of today's routes if there are any."""
    today = {"current": summary["current"]} if "current" in summary else {}
    return today | dict(summary["strategies"])


def label(summary: Summary, strategy: str) -> str:
    """Return a strategy's name in words."""
    return str(summary["strategy_texts"][strategy]["label"])


def verdict(summary: Summary) -> Recommendation:
    """Say what to drive, and what that gains and costs beside the cheapest plan."""
    best, cheapest = (summary["strategies"][x] for x in (summary["recommended"], "cheapest"))
    stretch, risk, cost = (
        change_percent(best[x], cheapest[x])
        for x in ("worst_stretch_people", "societal_risk", "cost")
    )
    settings, plans = summary["settings"], len(best["plans"])
    road = f"exposure on the worst {plain(settings['stretch_km'])} km of road"
    price = f"costs {_amount(cost)} {'more' if cost > 0 else 'less'}" if cost else "costs the same"
    advice = (
        f"Alternate between {plans} delivery plans, in the order of the rota."
        if plans > 1
        else "Drive the same plan in every delivery round."
    )
    if stretch == risk == 0:
        return Recommendation(
            "No safer plan was found",
            advice,
            f"With a budget of {plain(100 * settings['budget'])}% extra, this gains nothing over "
            f"the cheapest plan in total risk or in {road}, and it {price}.",
        )
    if stretch < 0:
        headline = f"{_amount(stretch)} less exposure on the worst roads"
    elif risk < 0:
        headline = f"{_amount(risk)} less total risk"
    else:
        headline = "No safer plan was found"
    if min(stretch, risk) < 0:
        headline += f", for {_amount(cost)} more cost" if cost > 0 else ", at no extra cost"
    effect = f"{_moves(road, stretch)}, {_moves('total risk', risk)} and {price}"
    return Recommendation(headline, advice, f"Compared with the cheapest plan, this {effect}.")


def credits(summary: Summary) -> list[tuple[str, str]]:
    """Return what each input is, and where it came from."""
    rows = []
    for name, records in summary["inputs"].items():
        origins = (
            (x["file"] if x["source"] == "file" else x["source"])
            + (f" ({str(x['date'])[:10]})" if x["date"] else "")
            for x in records
        )
        rows.append((_INPUTS.get(name, name.capitalize()), ", ".join(dict.fromkeys(origins))))
    return rows


def material(summary: Summary) -> str:
    """Return the load's name."""
    name: str = summary["model"]["material"]
    return name.upper() if name == "lpg" else name.capitalize()


def stop_name(stop: dict[str, Any]) -> str:
    """Return a stop's name, or its id if it has none."""
    return str(stop["name"] or stop["id"])


def road_name(name: str, highway: str) -> str:
    """Return a road's name, or else what kind of road it is.

    >>> road_name("", "trunk_link"), road_name("", "living_street"), road_name("A 5", "motorway")
    ('Unnamed slip road', 'Unnamed living street', 'A 5')
    """
    if name:
        return name
    if highway.endswith("_link"):
        return "Unnamed slip road"
    whole = highway in ("motorway", "living_street", "road")
    return f"Unnamed {highway.replace('_', ' ')}{'' if whole else ' road'}"


def _amount(points: float) -> str:
    return f"{abs(points):,.0f}%" if math.isfinite(points) else "some"


def _moves(what: str, points: float) -> str:
    if not points:
        return f"leaves {what} unchanged"
    return f"{'cuts' if points < 0 else 'raises'} {what} by {_amount(points)}"
