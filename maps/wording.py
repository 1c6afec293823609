"""The words of the report that depend on its figures."""

import math
from dataclasses import dataclass
from typing import Any

from maps.cases import Summary, chosen, compared, texts
from maps.numbers import about, change_percent, plain

_INPUTS = {"roads": "Roads", "extra_people": "Extra people", "avoid": "Closed roads"}

_RATIOS = {
    "most_exposed_ratio": "the risk of the most exposed",
    "societal_ratio": "societal risk",
}


@dataclass(frozen=True)
class Recommendation:
    """A headline, and the recommendation in two sentences."""

    headline: str
    advice: str
    effect: str


def verdict(summary: Summary) -> Recommendation:
    """Say what to drive, and what that gains and costs beside the cheapest plan."""
    best, cheapest = (summary["strategies"][x] for x in (summary["recommended"], "cheapest"))
    settings, plans = summary["settings"], len(best["plans"])
    if best.get("why_cheapest"):
        return Recommendation(
            "No safer plan was found", "Drive the cheapest plan.", best["why_cheapest"]
        )
    if leading_measure(summary) == "worst_stretch_people":
        what = f"exposure on the worst {plain(settings['stretch_km'])} km of road"
        gain = "less exposure on the worst roads"
    else:
        what = f"the risk of the {about(summary['most_exposed_people'])} most exposed people"
        gain = "less risk for the most exposed"
    first, risk, cost = (
        change_percent(best[x], cheapest[x])
        for x in (leading_measure(summary), "societal_risk", "cost")
    )
    price = f"costs {_amount(cost)} {'more' if cost > 0 else 'less'}" if cost else "costs the same"
    advice = (
        f"Alternate between {plans} delivery plans, in the order of the rota."
        if plans > 1
        else "Drive the same plan in every delivery round."
    )
    if first == risk == 0:
        return Recommendation(
            "No safer plan was found",
            advice,
            f"With a budget of {plain(100 * settings['budget'])}% extra, this gains nothing over "
            f"the cheapest plan in societal risk or in {what}, and it {price}.",
        )
    if first < 0:
        headline = f"{_amount(first)} {gain}"
    elif risk < 0:
        headline = f"{_amount(risk)} less societal risk"
    else:
        headline = "No safer plan was found"
    if min(first, risk) < 0:
        headline += f", for {_amount(cost)} more cost" if cost > 0 else ", at no extra cost"
    effect = f"{_moves(what, first)}, {_moves('societal risk', risk)} and {price}"
    return Recommendation(headline, advice, f"Compared with the cheapest plan, this {effect}.")


def leading_measure(summary: Summary) -> str:
    """Return the figure that the headline is about."""
    own: str = texts(summary)[chosen(summary)].get("measure", "")
    return own if own == "worst_stretch_people" else "most_exposed_risk"


def doubts(summary: Summary) -> list[str]:
    """Say under which other assumptions the recommendation does harm.

    A flat rate that is among the models is left out, since the claim covers it.
    """
    found, models = [], compared(summary)[chosen(summary)].get("models", ())
    for variant in summary.get("sensitivity", ()):
        if variant["name"] == "flat_rate" and "flat" in {model["rates"] for model in models}:
            continue
        start = f"With {variant['label'][0].lower()}{variant['label'][1:]}"
        points = {key: _points(variant[key]) for key in ("harm", *_RATIOS)}
        if points["harm"] > 0:
            found.append(
                f"{start}, the gain turns into a loss: harm rises by {_amount(points['harm'])}."
            )
            continue
        found += [
            f"{start}, {words} rises by {_amount(points[key])}."
            for key, words in _RATIOS.items()
            if points[key] > 0
        ]
    return found


def other_time(summary: Summary, risks: dict[str, float]) -> str:
    """Say whether the same roads would be safer by day or by night, given the risk in each."""
    shares = {period["name"]: period["share"] for period in summary["model"]["periods"]}
    safer, riskier = sorted(risks, key=risks.__getitem__)
    now = sum(shares[name] * risk for name, risk in risks.items())
    if not change_percent(risks[safer], risks[riskier]):
        return "Day and night are about as safe on these roads."
    if not shares[riskier]:
        rise = _amount(change_percent(risks[riskier], now))
        return (
            f"By {safer} is already the safer time: by {riskier}, these roads would bring "
            f"{rise} more societal risk."
        )
    cut = change_percent(risks[safer], now)
    amount = _amount(cut) if cut else "under 1%"
    return (
        f"Driving only by {safer} would be safer: on these roads it would cut societal risk "
        f"by {amount}."
    )


def reach(summary: Summary) -> str:
    """Return how near a road people must be to count."""
    model = summary["model"]
    return (
        "within the cloud’s reach"
        if model.get("wind")
        else f"within {plain(model['radius_m'])}\u00a0m"
    )


def credits(summary: Summary) -> list[tuple[str, str]]:
    """Return what each input is, and where it came from."""
    rows = []
    for name, records in summary["inputs"].items():
        origins = (
            (x["file"] if x["source"] == "file" else x["source"])
            + (f" ({str(x['date'])[:10]})" if x["date"] else "")
            for x in records
        )
        rows.append(
            (
                _INPUTS.get(name, name.replace("_", " ").capitalize()),
                ", ".join(dict.fromkeys(origins)),
            )
        )
    return rows


def loads(summary: Summary) -> str:
    """Return the names of the materials."""
    model = summary["model"]
    names = [load["material"].replace("lpg", "LPG") for load in model.get("loads", [model])]
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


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


def _points(ratio: float | None) -> float:
    return math.inf if ratio is None else change_percent(ratio, 1.0)


def _amount(points: float) -> str:
    return f"{abs(points):,.0f}%" if math.isfinite(points) else "some"


def _moves(what: str, points: float) -> str:
    if not points:
        return f"leaves {what} unchanged"
    return f"{'cuts' if points < 0 else 'raises'} {what} by {_amount(points)}"
