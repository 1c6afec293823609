"""What may be said of a plan or an order: only what holds under every risk model."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from data_pipeline.messages import Message
from data_pipeline.names import material_name
from hazvrp_geo.assessment.measures import Figures
from hazvrp_geo.study.groups.load import DUTCH, EVACUATION, FLAT, FOOTPRINTS, LETHAL, OWN, US
from hazvrp_geo.town.models import RiskModel, deaths_resolved
from hazvrp_geo.town.town import Town

# A smaller change rounds to nothing in a headline.
_LEAST_CUT, _LEAST_RISE = 0.01, 0.005
_WITH_COST = {
    "both": "At least {deaths:.0%} fewer deaths and {evacuation:.0%} fewer people to evacuate, "
    "for {cost:.0%} more cost",
    "deaths": "At least {deaths:.0%} fewer deaths, for {cost:.0%} more cost",
    "evacuation": "At least {evacuation:.0%} fewer people to evacuate, for {cost:.0%} more cost",
    "most_exposed": "At least {most_exposed:.0%} less risk for the most exposed people, for "
    "{cost:.0%} more cost",
}
_AT_NO_COST = {
    "both": "At least {deaths:.0%} fewer deaths and {evacuation:.0%} fewer people to evacuate, at "
    "no extra cost",
    "deaths": "At least {deaths:.0%} fewer deaths, at no extra cost",
    "evacuation": "At least {evacuation:.0%} fewer people to evacuate, at no extra cost",
    "most_exposed": "At least {most_exposed:.0%} less risk for the most exposed people, at no "
    "extra cost",
}
RATE_NAMES = {
    US: Message("us_rates", "the US rates"),
    DUTCH: Message("dutch_rates", "the Dutch rates"),
    FLAT: Message("flat_rate", "one rate for all roads"),
    OWN: Message("own_rates", "your own rates"),
}


@dataclass(frozen=True, kw_only=True)
class Claim:
    """The first screen's words, and the cuts that they rest on.

    A cut is the least over the models, in whole per cent rounded down, and 0 if none is claimed.
    `remarks` say what cannot be claimed, and why.
    """

    headline: Message
    harmful: bool = False
    deaths_cut: float = 0.0
    evacuation_cut: float = 0.0
    most_exposed_cut: float = 0.0
    remarks: tuple[Message, ...] = ()


def claim_of(
    figures: Figures, before: Figures, towns: Sequence[Town], near_miss: Mapping[RiskModel, float]
) -> Claim:
    """Return what holds under every model.

    `near_miss` holds the societal ratios of a routing that a search passed over, for the case that
    it found nothing.
    """
    resolved = deaths_resolved([town.models for town in towns])
    ratios = {
        RiskModel(model.footprint, model.rates): _finite(model.societal_ratio)
        for model in figures.models
    }
    counted = [model for model in figures.models if resolved or model.footprint != LETHAL]
    worst = {
        name: max(
            (_finite(model.societal_ratio) for model in counted if model.footprint == name),
            default=1.0,
        )
        for name in FOOTPRINTS
    }
    remarks = _limits_of_deaths(towns, resolved, ratios)
    unchanged = all(abs(value - 1) < _LEAST_RISE for value in ratios.values())
    deciding = _deciding(near_miss if unchanged else ratios, resolved)
    if rise := _rise(worst):
        return Claim(headline=rise, harmful=True, remarks=(*deciding, *remarks))
    top = max((_finite(model.most_exposed_ratio) for model in counted), default=1.0)
    cuts = {
        "deaths": _cut(worst[LETHAL]),
        "evacuation": _cut(worst[EVACUATION]),
        "most_exposed": _cut(top),
    }
    gain = "both" if cuts["deaths"] and cuts["evacuation"] else next(filter(cuts.get, cuts), None)
    if gain is None:
        return Claim(headline=_no_gain(bool(deciding)), remarks=(*deciding, *remarks))
    cost = figures.cost / before.cost - 1 if before.cost else 0.0
    template = (_WITH_COST if cost >= _LEAST_RISE else _AT_NO_COST)[gain]
    return Claim(
        headline=Message(f"cuts_{gain}", template, **cuts, cost=cost),
        deaths_cut=cuts["deaths"],
        evacuation_cut=cuts["evacuation"],
        most_exposed_cut=cuts["most_exposed"],
        remarks=remarks,
    )


def _finite(value: float | None) -> float:
    return math.inf if value is None else value


def _cut(worst_ratio: float) -> float:
    return math.floor(100 * max(1 - worst_ratio, 0.0) + 1e-9) / 100


def _rise(worst: dict[str, float]) -> Message | None:
    if math.inf in worst.values():
        return Message("new_people_at_risk", "This puts people at risk where today none are")
    if worst[LETHAL] >= 1 + _LEAST_RISE:
        return Message(
            "raises_deaths", "This raises deaths by up to {rise:.0%}", rise=worst[LETHAL] - 1
        )
    if worst[EVACUATION] >= 1 + _LEAST_RISE:
        text = "This raises the number of people to evacuate by up to {rise:.0%}"
        return Message("raises_evacuation", text, rise=worst[EVACUATION] - 1)
    return None


def _no_gain(models_disagree: bool) -> Message:
    if models_disagree:
        return Message("nothing_holds", "No gain holds under every risk model")
    return Message("nothing_safer", "No safer routes were found")


def _deciding(ratios: Mapping[RiskModel, float], resolved: bool) -> tuple[Message, ...]:
    """Say which assumption turns a gain into none, and what would settle it."""
    gains = [
        model
        for model in ratios
        if ratios[model] <= 1 - _LEAST_CUT and (resolved or model.footprint != LETHAL)
    ]
    if not gains or not math.isfinite(max(ratios.values())):
        return ()
    best = min(gains, key=ratios.__getitem__)
    alike = [model for model in ratios if model.footprint == best.footprint]
    worst = max(alike, key=ratios.__getitem__)
    if ratios[worst] > 1 - _LEAST_CUT:
        text = (
            "The incident rates decide. Routes that cut the risk by {cut:.0%} under {best} change "
            "it by {change:+.0%} under {worst}. Counts of accidents on the town's own roads would "
            "settle it: give them with --class-rate or --road-rates."
        )
        names = {"best": RATE_NAMES[best.rates], "worst": RATE_NAMES[worst.rates]}
        return (
            Message("rates_decide", text, cut=1 - ratios[best], change=ratios[worst] - 1, **names),
        )
    other = max(ratios.values())
    if other < 1 + _LEAST_RISE:
        return ()
    changes = {EVACUATION: other - 1, LETHAL: other - 1} | {best.footprint: ratios[worst] - 1}
    text = (
        "The reach of an incident decides. Routes that change the people to evacuate by "
        "{evacuation:+.0%} change deaths by {lethal:+.0%}. Counts of the people in each building "
        "along them would settle it: give those with --population."
    )
    return (Message("reach_decides", text, **changes),)


def _limits_of_deaths(
    towns: Sequence[Town], resolved: bool, ratios: Mapping[RiskModel, float]
) -> tuple[Message, ...]:
    remarks = [
        Message(
            "no_lethal_footprint",
            "Deaths are not counted for {material}: we have no model of them.",
            material=material_name(town.study.material),
        )
        for town in towns
        if not town.models.lethal
    ]
    if not resolved and len(remarks) < len(towns):
        remarks.append(coarse_people(towns[0].roads.exposure.resolution_m))
        rise = max(
            (value - 1 for model, value in ratios.items() if model.footprint == LETHAL), default=0.0
        )
        if _LEAST_RISE <= rise < math.inf:
            text = "On these coarse data, deaths rise by up to {rise:.0%}."
            remarks.append(Message("coarse_rise", text, rise=rise))
    return tuple(remarks)


def coarse_people(resolution_m: float) -> Message:
    """Say that some population data cannot show deaths."""
    return Message(
        "coarse_people",
        "Deaths cannot be told from street to street, so no cut in them is claimed: the people "
        "were counted in areas about {width_m:,.0f} m wide. Use a census grid of 100 m, GHS-POP "
        "(--population ghs), buildings or address points.",
        width_m=round(resolution_m, -1),
    )
