"""What a result says of its order in words: the last-mile rule, the verdict, and any doubts."""

from collections.abc import Collection

from data_pipeline.messages import Message, all_of, joined
from data_pipeline.orders import DESIGNATED, EXEMPT, NO_THROUGH
from hazvrp_geo.assessment.limits import LIMITS
from hazvrp_geo.assessment.measures import Figures
from hazvrp_geo.assessment.models import ModelComparison
from hazvrp_geo.orders.cases import LEAST_GAIN, OrderResult
from hazvrp_geo.orders.demand import Demand
from hazvrp_geo.study.groups.order import BANS, BEST, NETWORK, THROUGH
from hazvrp_geo.study.log import some_of
from hazvrp_geo.study.settings import Study
from risk_models.measures import SAME_RISK

_RULES = {
    DESIGNATED: Message(
        "rule_designated",
        "Inside the boundary, vehicles that carry hazardous goods must keep to the designated "
        "roads and the junctions between them, and may leave them only to load or unload or where "
        "they offer no way on, and then by the shortest way.",
    ),
    NO_THROUGH: Message(
        "rule_banned",
        "Vehicles that carry hazardous goods may drive on the banned sections only to load or "
        "unload or where there is no other way, and then for the shortest distance.",
    ),
    EXEMPT: Message("rule_exempt", "The exempt streets stay open to these vehicles."),
}
_RULES_FOR_THROUGH_TRAFFIC = _RULES | {
    DESIGNATED: Message(
        "rule_designated_through",
        "Vehicles that carry hazardous goods through the town must keep to the designated roads "
        "and the junctions between them, and may leave them only where they offer no way on, and "
        "then by the shortest way.",
    ),
    NO_THROUGH: Message(
        "rule_banned_through",
        "Vehicles that carry hazardous goods through the town may drive on the banned sections "
        "only where there is no other way, and then for the shortest distance.",
    ),
}
_FREE_TRIPS = Message(
    "rule_free_trips",
    "This order does not apply to a trip that starts or ends inside the boundary.",
)
HARMFUL = ("new_risk", "more_harm", "more_societal_risk", "more_risk_for_most_exposed")
"""The codes of the verdicts that are warnings too."""
_UNLIKE_CARRIERS = {
    "shortest": Message("carriers_shortest", "carriers who take the shortest way"),
    "fastest": Message("carriers_fastest", "carriers who take the fastest way"),
    "varied": Message("carriers_varied", "carriers who see slightly different costs"),
}
# Above this share of the km, the last-mile rule decides more than the sections do.
_MOSTLY_LAST_MILE = 0.15
# A council should hear it plainly if its signs buy less than this share of the harm.
_LITTLE_GAIN = 0.05


def last_mile_rule(rules: Collection[str], binds: str) -> Message:
    """Return the sentences that go with the sections."""
    texts = _RULES_FOR_THROUGH_TRAFFIC if binds == THROUGH else _RULES
    sentences = [text for rule, text in texts.items() if rule in rules]
    return joined([*sentences, _FREE_TRIPS] if binds == THROUGH and rules else sentences, " ")


def verdict(found: OrderResult, order: Figures, study: Study) -> Message:
    """Say in one sentence what the order does."""
    harm, worse = order.harm, found.breaches
    if study.order is None and not found.sections:
        return Message("no_order", "No order was found that makes the town safer")
    if harm is None:
        text = "This order makes things worse: it puts people at risk where today none are"
        return Message("new_risk", text)
    if abs(harm - 1) <= LEAST_GAIN:
        return Message("same_harm", "This order makes no difference to harm")
    share = _amount(abs(harm - 1))
    if harm > 1:
        text = "This order makes things worse: it raises harm by {share}"
        return Message("more_harm", text, share=share)
    if "societal_risk" in worse:
        text = "This order cuts harm by {share}, but makes societal risk worse"
        return Message("more_societal_risk", text, share=share)
    if "most_exposed_risk" in worse:
        text = "This order cuts harm by {share}, but makes things worse for the most exposed"
        return Message("more_risk_for_most_exposed", text, share=share)
    return Message("less_harm", "This order cuts harm by {share}", share=share)


def doubts(
    demand: Demand, models: ModelComparison, found: OrderResult, order: Figures, against_km: float
) -> list[Message]:
    """Say what a reader must know before trusting the verdict, the weightiest first."""
    study, doubts = demand.inputs.study, []
    if not demand.bound_by(found.order.binds).any():
        text = "No shipment passes through the town, so an order for through traffic binds none."
        doubts.append(Message("no_through_traffic", text))
    if found.breaches:
        text = "This order exceeds {limits}."
        doubts.append(Message("limits_broken", text, limits=_listed(found.breaches)))
    doubts += _little_gain(models, found, study)
    if order.harm is not None and order.harm < 1 - LEAST_GAIN:
        doubts += _unlike_carriers(found)
    doubts += _other_traffic(found)
    if against_km > _MOSTLY_LAST_MILE * order.length_km:
        text = (
            "{share} of all km are driven against the order, under the last-mile rule. Its effect "
            "rests on carriers taking the shortest way there."
        )
        share = _amount(against_km / order.length_km)
        doubts.append(Message("mostly_last_mile", text, share=share))
    exempt = [section.name for section in found.sections if section.rule == EXEMPT]
    if exempt and study.order is None:
        text = (
            "The network leaves local streets open to tankers: {streets}. Trucks use them "
            "today, and would otherwise exceed the largest detour. Check that they are fit for it."
        )
        doubts.append(Message("exempt_streets", text, streets=some_of(list(dict.fromkeys(exempt)))))
    if study.order is None and not found.sections:
        doubts.append(_why_no_order(models, found, study))
    return doubts


def _little_gain(models: ModelComparison, found: OrderResult, study: Study) -> list[Message]:
    gain, most = (1 - models.worst_harm(case.traffic) for case in (found.order, found.floor))
    if not found.sections or found.order.binds != THROUGH or not 0 <= gain < _LITTLE_GAIN:
        return []
    text = (
        "This order binds through traffic alone, and gains little. Under the least favourable "
        "rates it cuts harm by {share}, and the best routing of that traffic cuts it by {most}."
    )
    shares = {"share": _amount(gain), "most": _amount(most)}
    advice = Message("try_best", "Bans may gain more: try --form best.")
    doubt = Message("little_gain", text, **shares)
    if found.form == NETWORK and study.form != BEST:
        return [Message("little_gain", "{doubt} {advice}", doubt=doubt, advice=advice)]
    return [doubt]


def _other_traffic(found: OrderResult) -> list[Message]:
    doubts = []
    for kind, trial in found.other_traffic.items():
        if trial.holds or not trial.bound:
            continue
        harm: str = Message("up_from_nothing", "up from 0")
        if trial.highest_harm is not None:
            harm = Message("signed_share", "{share:+.1%}", share=trial.highest_harm - 1)
        if kind == THROUGH:
            text = (
                "The order does not hold if through traffic is the same between all gateways: "
                "harm changes by {harm} at worst, and cost by {cost:+.0%}."
            )
        else:
            text = (
                "The order does not hold for deliveries to other places in the town: harm changes "
                "by {harm} at worst, and cost by {cost:+.0%}. With --binds through they are free."
            )
        doubts.append(Message(f"fails_for_{kind}", text, harm=harm, cost=trial.cost_ratio - 1))
    return doubts


def _unlike_carriers(found: OrderResult) -> list[Message]:
    ratios: dict[str, float] = {}
    for trial in found.carriers:
        kind, ratio = trial.name.split("_")[0], trial.risk_ratio
        ratios[kind] = max(ratios.get(kind, 0.0), 1.0 if ratio is None else ratio)
    unmoved = [_UNLIKE_CARRIERS[kind] for kind, ratio in ratios.items() if ratio > 1 - SAME_RISK]
    if not unmoved:
        return []
    rise = max(ratios.values()) - 1
    if rise > SAME_RISK:
        text = "The order does not lower societal risk for {who}: it rises by up to {share}."
    else:
        text = "The order does not lower societal risk for {who}: it stays the same."
    return [Message("unlike_carriers", text, who=all_of(unmoved), share=_amount(rise))]


def _why_no_order(models: ModelComparison, found: OrderResult, study: Study) -> Message:
    gain = 1 - models.worst_harm(found.floor.traffic)
    if gain < LEAST_GAIN:
        text = "Carriers already drive the safest routes found within the budget and the detour."
        return Message("already_safest", text)
    share = _amount(gain)
    if study.form == BEST:
        text = (
            "Routes with {share} less harm exist, but neither a network nor bans were found that "
            "lead carriers to them within the limits."
        )
        return Message("neither_form", text, share=share)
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
    return Message("other_form", text, share=share, form=BANS if found.form == NETWORK else NETWORK)


def _listed(limits: Collection[str]) -> Message:
    return all_of(LIMITS[name].words for name in limits)


def _amount(share: float) -> Message:
    if share < 0.0005:
        return Message("tiny_share", "under {share:.1%}", share=0.001)
    if share < 0.0995:
        return Message("small_share", "{share:.1%}", share=share)
    return Message("share", "{share:.0%}", share=share)
