"""The words of the report that depend on its figures."""

import math
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from typing import Any

from maps.cases import Summary, chosen, compared, texts
from maps.language import _, local, marked, translate
from maps.numbers import about, change, change_percent, plain, setting_percent
from maps.palette import SITE_KINDS

_INPUTS = {
    "avoid": marked("Closed roads"),
    "boundary": marked("Boundary"),
    "day_population": marked("Day population"),
    "districts": marked("Districts"),
    "extra_people": marked("Extra people"),
    "fleet": marked("Fleet"),
    "order": marked("Order"),
    "population": marked("Population"),
    "protected": marked("Protected land"),
    "road_rates": marked("Rates of single roads"),
    "roads": marked("Roads"),
    "routes": marked("Routes"),
    "shipments": marked("Shipments"),
    "sites": marked("Sensitive sites"),
    "stops": marked("Stops"),
    "wind": marked("Wind"),
}
_MATERIALS = {
    "petrol": marked("petrol"),
    "diesel": marked("diesel"),
    "lpg": marked("LPG"),
    "chlorine": marked("chlorine"),
    "ammonia": marked("ammonia"),
    "explosives": marked("explosives"),
}
_UNNAMED = {
    "motorway": marked("Unnamed motorway"),
    "trunk": marked("Unnamed trunk road"),
    "primary": marked("Unnamed primary road"),
    "secondary": marked("Unnamed secondary road"),
    "tertiary": marked("Unnamed tertiary road"),
    "unclassified": marked("Unnamed unclassified road"),
    "residential": marked("Unnamed residential road"),
    "living_street": marked("Unnamed living street"),
    "service": marked("Unnamed service road"),
    "track": marked("Unnamed track road"),
}
_COMPASS = (
    marked("N", context="compass"),
    marked("NE", context="compass"),
    marked("E", context="compass"),
    marked("SE", context="compass"),
    marked("S", context="compass"),
    marked("SW", context="compass"),
    marked("W", context="compass"),
    marked("NW", context="compass"),
)
# The saved name of a ferry says that it is one, in these words.
_UNNAMED_FERRY, _AFTER_A_FERRY = marked("Unnamed ferry"), " (ferry)"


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
    nothing_safer = _("No safer plan was found")
    if best.get("why_cheapest"):
        return Recommendation(nothing_safer, _("Drive the cheapest plan."), best["why_cheapest"])
    advice = _("Drive the same plan in every delivery round.")
    if plans > 1:
        advice = _(
            "Alternate between {count} delivery plan, in the order of the rota.",
            "Alternate between {count} delivery plans, in the order of the rota.",
            count=plans,
        )
    measure = leading_measure(summary)
    keys = {"first": measure, "risk": "societal_risk", "cost": "cost"}
    points = {name: change_percent(best[key], cheapest[key]) for name, key in keys.items()}
    changes = {name: change(best[key], cheapest[key]) for name, key in keys.items()}
    if points["first"] == points["risk"] == 0:
        effect = _(
            "With a budget of {budget} extra, this gains nothing over the cheapest plan, and it "
            "changes the cost by {cost}.",
            budget=setting_percent(settings["budget"]),
            cost=changes["cost"],
        )
    elif measure == "worst_stretch_people":
        effect = _(
            "Compared with the cheapest plan, this changes exposure on the worst {km} km of road "
            "by {first}, societal risk by {risk} and the cost by {cost}.",
            km=plain(settings["stretch_km"]),
            first=changes["first"],
            risk=changes["risk"],
            cost=changes["cost"],
        )
    else:
        effect = _(
            "Compared with the cheapest plan, this changes the risk of the {people} most exposed "
            "people by {first}, societal risk by {risk} and the cost by {cost}.",
            people=about(summary["most_exposed_people"]),
            first=changes["first"],
            risk=changes["risk"],
            cost=changes["cost"],
        )
    if points["first"] < 0:
        return Recommendation(_headline(measure, points["first"], points["cost"]), advice, effect)
    if points["risk"] < 0:
        headline = _headline("societal_risk", points["risk"], points["cost"])
        return Recommendation(headline, advice, effect)
    return Recommendation(nothing_safer, advice, effect)


def _headline(measure: str, cut_points: float, cost_points: float) -> str:
    with_cost, at_no_cost = {
        "worst_stretch_people": (
            marked("{cut} less exposure on the worst roads, for {cost} more cost"),
            marked("{cut} less exposure on the worst roads, at no extra cost"),
        ),
        "most_exposed_risk": (
            marked("{cut} less risk for the most exposed, for {cost} more cost"),
            marked("{cut} less risk for the most exposed, at no extra cost"),
        ),
        "societal_risk": (
            marked("{cut} less societal risk, for {cost} more cost"),
            marked("{cut} less societal risk, at no extra cost"),
        ),
    }[measure]
    template = with_cost if cost_points > 0 else at_no_cost
    return translate(template, cut=_amount(cut_points), cost=_amount(cost_points))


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
        rises = {
            "harm": marked(
                "With the assumption “{assumption}”, the gain turns into a loss: harm rises by "
                "{rise}."
            )
        }
        if _points(variant["harm"]) <= 0:
            rises = {
                "most_exposed_ratio": marked(
                    "With the assumption “{assumption}”, the risk of the most exposed rises by "
                    "{rise}."
                ),
                "societal_ratio": marked(
                    "With the assumption “{assumption}”, societal risk rises by {rise}."
                ),
            }
        found += [
            translate(template, assumption=variant["label"], rise=_amount(_points(variant[key])))
            for key, template in rises.items()
            if _points(variant[key]) > 0
        ]
    return found


def other_time(summary: Summary, risks: dict[str, float]) -> str:
    """Say whether the same roads would be safer by day or by night, given the risk in each."""
    shares = {period["name"]: period["share"] for period in summary["model"]["periods"]}
    safer, riskier = sorted(risks, key=risks.__getitem__)
    now = sum(shares[name] * risk for name, risk in risks.items())
    if not change_percent(risks[safer], risks[riskier]):
        return _("Day and night are about as safe on these roads.")
    if not shares[riskier]:
        already = {
            "day": marked(
                "By day is already the safer time: by night, these roads would bring {rise} more "
                "societal risk."
            ),
            "night": marked(
                "By night is already the safer time: by day, these roads would bring {rise} more "
                "societal risk."
            ),
        }
        return translate(already[safer], rise=_amount(change_percent(risks[riskier], now)))
    only = {
        "day": marked(
            "Driving only by day would be safer: on these roads it would cut societal risk by "
            "{cut}."
        ),
        "night": marked(
            "Driving only by night would be safer: on these roads it would cut societal risk by "
            "{cut}."
        ),
    }
    cut = change_percent(risks[safer], now)
    return translate(only[safer], cut=_amount(cut) if cut else _("under {share:.0%}", share=0.01))


def credits(summary: Summary) -> list[tuple[str, str]]:
    """Return what each input is, and where it came from."""
    return [
        (translate(_INPUTS[name]) if name in _INPUTS else name, origin_of(summary, name))
        for name in summary["inputs"]
    ]


def origin_of(summary: Summary, name: str) -> str:
    """Return the files or the services that one input came from."""
    origins = (
        (x["file"] if x["source"] == "file" else x["source"])
        + (f" ({_day(str(x['date'])[:10])})" if x["date"] else "")
        for x in summary["inputs"].get(name, ())
    )
    return ", ".join(dict.fromkeys(origins))


def _day(text: str) -> str:
    """Return a date in the local way. Some sources give a year alone."""
    with suppress(ValueError):
        return local(date.fromisoformat(text))
    return text


def material_name(material: str) -> str:
    """Return a load's name in words."""
    return translate(_MATERIALS[material]) if material in _MATERIALS else material


def loads(summary: Summary) -> str:
    """Return the names of the materials."""
    model = summary["model"]
    *first, last = [material_name(load["material"]) for load in model.get("loads", [model])]
    return _("{first} and {last}", first=", ".join(first), last=last) if first else last


def site_words(kind: str) -> tuple[str, str, str]:
    """Return the symbol, the singular and the plural of a kind of site."""
    symbol, singular, plural = SITE_KINDS[kind]
    return translate(symbol, context="symbol of a site"), translate(singular), translate(plural)


def compass_point(heading_deg: float) -> str:
    """Return the nearest of eight directions, given degrees clockwise from north."""
    return translate(_COMPASS[round(heading_deg / 45) % len(_COMPASS)], context="compass")


def stop_name(stop: dict[str, Any]) -> str:
    """Return a stop's name, or its id if it has none."""
    return str(stop["name"] or stop["id"])


def road_name(name: str, highway: str) -> str:
    """Return a road's name, or else what kind of road it is.

    >>> road_name("", "trunk_link"), road_name("", "living_street"), road_name("A 5", "motorway")
    ('Unnamed slip road', 'Unnamed living street', 'A 5')
    """
    if name == _UNNAMED_FERRY:
        return translate(name)
    if name.endswith(_AFTER_A_FERRY):
        return _("{name} (ferry)", name=name.removesuffix(_AFTER_A_FERRY))
    if name:
        return name
    if highway.endswith("_link"):
        return _("Unnamed slip road")
    return translate(_UNNAMED[highway]) if highway in _UNNAMED else _("Unnamed road")


def _points(ratio: float | None) -> float:
    return math.inf if ratio is None else change_percent(ratio, 1.0)


def _amount(points: float) -> str:
    return local(abs(points) / 100, ",.0%") if math.isfinite(points) else _("an unlimited share")
