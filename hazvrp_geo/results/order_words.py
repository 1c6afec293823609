"""What a result says of its order in words: the last-mile rule, the verdict, and any doubts."""

from collections.abc import Collection

from data_pipeline.messages import Message
from data_pipeline.orders import DESIGNATED, EXEMPT, NO_THROUGH
from hazvrp_geo.assessment.limits import LIMITS
from hazvrp_geo.assessment.measures import Figures
from hazvrp_geo.orders.cases import FLOOR, LEAST_GAIN, ORDER, OrderResult
from hazvrp_geo.study.groups.order import BANS, NETWORK, THROUGH
from hazvrp_geo.study.log import some_of
from hazvrp_geo.study.settings import Study
from risk_models.measures import SAME_RISK

_RULES = {
    DESIGNATED: "Inside the boundary, vehicles that carry hazardous goods must keep to the "
    "designated sections and the junctions between them, and may leave them only to load or unload "
    "or where they offer no way on, and then by the shortest way.",
    NO_THROUGH: "Vehicles that carry hazardous goods may drive on the banned sections only to load "
    "or unload or where there is no other way, and then for the shortest distance.",
    EXEMPT: "The exempt streets stay open to them.",
}
_RULES_FOR_THROUGH_TRAFFIC = _RULES | {
    DESIGNATED: "Vehicles that carry hazardous goods through the town must keep to the designated "
    "sections and the junctions between them, and may leave them only where they offer no way on, "
    "and then by the shortest way.",
    NO_THROUGH: "Vehicles that carry hazardous goods through the town may drive on the banned "
    "sections only where there is no other way, and then for the shortest distance.",
}
_FREE_TRIPS = "This order does not apply to a trip that starts or ends inside the boundary."
HARMFUL = ("new_risk", "more_harm", "more_societal_risk", "more_risk_for_most_exposed")
"""The codes of the verdicts that are warnings too."""
_UNLIKE_CARRIERS = {
    "shortest": "take the shortest way",
    "fastest": "take the fastest way",
    "varied": "see slightly different costs",
}
# Above this share of the km, the last-mile rule decides more than the sections do.
_MOSTLY_LAST_MILE = 0.15


def last_mile_rule(rules: Collection[str], binds: str) -> str:
    """Return the sentences that go with the sections."""
    if binds == THROUGH and rules:
        texts = [text for rule, text in _RULES_FOR_THROUGH_TRAFFIC.items() if rule in rules]
        return " ".join([*texts, _FREE_TRIPS])
    return " ".join(text for rule, text in _RULES.items() if rule in rules)


def verdict(found: OrderResult, figures: dict[str, Figures], study: Study) -> Message:
    """Say in one sentence what the order does."""
    harm, worse = figures[ORDER].harm, found.breaches
    if study.order is None and not found.sections:
        return Message("no_order", "No order was found that makes the town safer")
    if harm is None:
        text = "This order makes things worse: it puts people at risk where today none are"
        return Message("new_risk", text)
    if abs(harm - 1) <= LEAST_GAIN:
        return Message("same_harm", "This order makes no difference to harm")
    if harm > 1:
        code, text = "more_harm", "This order makes things worse: it raises harm by {share}"
    elif "societal_risk" in worse:
        code = "more_societal_risk"
        text = "This order cuts harm by {share}, but makes societal risk worse"
    elif "most_exposed_risk" in worse:
        code = "more_risk_for_most_exposed"
        text = "This order cuts harm by {share}, but makes things worse for the most exposed"
    else:
        code, text = "less_harm", "This order cuts harm by {share}"
    return Message(code, text, share=_amount(abs(harm - 1)))


def doubts(
    found: OrderResult, figures: dict[str, Figures], against_km: float, study: Study
) -> list[Message]:
    """Say what a reader must know before trusting the verdict."""
    order, doubts = figures[ORDER], []
    if found.breaches:
        text = "This order exceeds {limits}."
        doubts.append(Message("limits_broken", text, limits=_listed(found.breaches)))
    ratios = {trial.name.split("_")[0]: 0.0 for trial in found.carriers}
    for trial in found.carriers:
        kind = trial.name.split("_")[0]
        ratios[kind] = max(ratios[kind], 1.0 if trial.risk_ratio is None else trial.risk_ratio)
    unmoved = [_UNLIKE_CARRIERS[kind] for kind, ratio in ratios.items() if ratio > 1 - SAME_RISK]
    if unmoved and order.harm is not None and order.harm < 1 - LEAST_GAIN:
        text, rise = (
            "The order does not lower societal risk for carriers who {who}: ",
            max(ratios.values()) - 1,
        )
        text += "it rises by up to {share}." if rise > SAME_RISK else "it stays the same."
        doubts.append(
            Message("unlike_carriers", text, who=" or ".join(unmoved), share=_amount(rise))
        )
    if against_km > _MOSTLY_LAST_MILE * order.length_km:
        text = (
            "{share} of all km are driven against the order, under the last-mile rule. Its effect "
            "rests on carriers taking the shortest way there."
        )
        doubts.append(
            Message("mostly_last_mile", text, share=_amount(against_km / order.length_km))
        )
    exempt = [section.name for section in found.sections if section.rule == EXEMPT]
    if exempt and study.order is None:
        text = (
            "The network leaves local streets open to tankers: {streets}. Trucks use them "
            "today, and would otherwise exceed the largest detour. Check that they are fit for it."
        )
        doubts.append(Message("exempt_streets", text, streets=some_of(list(dict.fromkeys(exempt)))))
    if study.order is None and not found.sections:
        doubts.append(_why_no_order(found, figures[FLOOR].harm, study))
    return doubts


def _why_no_order(found: OrderResult, least_harm: float | None, study: Study) -> Message:
    if least_harm is None or least_harm > 1 - LEAST_GAIN:
        text = "Carriers already drive the safest routes found within the budget and the detour."
        return Message("already_safest", text)
    share = _amount(1 - least_harm)
    if found.obstacles:
        text = (
            "Routes with {share} less harm exist, but every network tried exceeds {limits}. "
            "Try --form bans."
        )
        return Message("limits_in_the_way", text, share=share, limits=_listed(found.obstacles))
    text = (
        "Routes with {share} less harm exist, but no order of this form inside the boundary was "
        "found that leads carriers to them within the limits. Try --form {form}."
    )
    return Message("other_form", text, share=share, form=BANS if study.form == NETWORK else NETWORK)


def _listed(limits: Collection[str]) -> str:
    return " and ".join(LIMITS[name].words for name in limits)


def _amount(share: float) -> str:
    if share < 0.0005:
        return "under 0.1%"
    return f"{share:.1%}" if share < 0.0995 else f"{share:.0%}"
