"""What a result says of its order in words: the last-mile rule, the verdict, and any doubts."""

from collections.abc import Collection, Sequence

from data_pipeline.orders import DESIGNATED, EXEMPT, NO_THROUGH
from hazvrp_geo.orders.search import LEAST_GAIN, OrderResult
from hazvrp_geo.orders.trials import CarrierTrial
from hazvrp_geo.results.order_figures import CaseFigures
from hazvrp_geo.study.groups.order import NETWORK
from hazvrp_geo.study.log import some_of
from hazvrp_geo.study.settings import Study

_RULES = {
    DESIGNATED: "Inside the boundary, vehicles that carry hazardous goods must keep to the "
    "designated sections and the junctions between them, and may leave them only to load or unload "
    "or where they offer no way on, and then by the shortest way.",
    NO_THROUGH: "Vehicles that carry hazardous goods may drive on the banned sections only to load "
    "or unload or where there is no other way, and then for the shortest distance.",
    EXEMPT: "The exempt streets stay open to them.",
}
_LIMITS = {
    "budget": "the budget (--budget)",
    "max_detour": "the largest detour (--max-detour)",
    "max_sections": "the number of sections (--max-sections)",
    "local_streets": "the limit on driving in local streets",
    "societal_risk": "today's societal risk",
    "most_exposed_risk": "today's risk for the most exposed",
    "protected_risk": "today's risk to protected land",
}
# The accuracy of societal risk.
_SAME_RISK = 0.005
_MOSTLY_LAST_MILE = 0.15


def last_mile_rule(rules: Collection[str]) -> str:
    """Return the sentence that goes with the sections."""
    return " ".join(text for rule, text in _RULES.items() if rule in rules)


def verdict(found: OrderResult, today: CaseFigures, order: CaseFigures, study: Study) -> str:
    """Say in one sentence what the order does."""
    if study.order is None and not found.sections:
        return "No order was found that makes the town safer"
    if order.harm is None:
        return "This order makes things worse: it puts people at risk where today none are"
    if order.harm > 1 + LEAST_GAIN:
        return f"This order makes things worse: it raises harm by {_amount(order.harm - 1)}"
    if order.harm > 1 - LEAST_GAIN:
        return "This order makes no difference to harm"
    cut = f"This order cuts harm by {_amount(1 - order.harm)}"
    if order.societal_risk > (1 + _SAME_RISK) * today.societal_risk:
        return f"{cut}, but makes societal risk worse"
    if order.most_exposed_risk > (1 + _SAME_RISK) * today.most_exposed_risk:
        return f"{cut}, but makes things worse for the most exposed"
    return cut


def why_no_order(found: OrderResult, floor: CaseFigures, study: Study) -> str:
    """Say why a search ended with no sections, and what to try."""
    if floor.harm is None or floor.harm > 1 - LEAST_GAIN:
        return "Carriers already drive the safest routes found within the budget and the detour."
    other = "bans" if study.form == NETWORK else NETWORK
    text = f"Routes with {_amount(1 - floor.harm)} less harm exist, but "
    if found.obstacles:
        return f"{text}every network tried exceeds {_listed(found.obstacles)}. Try --form bans."
    return (
        f"{text}no order of this form inside the boundary was found that leads carriers to them "
        f"within the limits. Try --form {other}."
    )


def exemptions(names: list[str]) -> str:
    """Say that a network leaves some local streets open, and why."""
    return (
        f"The network leaves local streets open to tankers: {some_of(names)}. Trucks use them "
        "today, and would otherwise exceed the largest detour. Check that they are fit for it."
    )


def doubts(
    breaches: Collection[str], order: CaseFigures, carriers: Sequence[CarrierTrial]
) -> list[str]:
    """Say what a reader must know before trusting the verdict."""
    found = []
    if breaches:
        found.append(f"This order exceeds {_listed(breaches)}.")
    failed = [each for each in carriers if each.risk_ratio is None or each.risk_ratio > 1 - 1e-6]
    if failed and order.harm is not None and order.harm < 1 - LEAST_GAIN:
        rise = max(each.risk_ratio or 1.0 for each in failed) - 1
        effect = f"it rises by up to {_amount(rise)}" if rise > 1e-6 else "it stays the same"
        kinds = {
            "shortest": "take the shortest way",
            "fastest": "take the fastest way",
            "varied": "see slightly different costs",
        }
        who = " or ".join(dict.fromkeys(kinds[each.name.split("_")[0]] for each in failed))
        found.append(f"The order does not lower societal risk for carriers who {who}: {effect}.")
    if order.against_km > _MOSTLY_LAST_MILE * order.length_km:
        share = _amount(order.against_km / order.length_km)
        found.append(
            f"{share} of all km are driven against the order, under the last-mile rule. Its effect "
            "rests on carriers taking the shortest way there."
        )
    flat = order.flat_rate_risk_ratio
    if flat is not None and flat > 1 + _SAME_RISK and (order.harm or 1) < 1:
        found.append(
            "The gain rests on the incident rates of road classes, which are poorly known. With "
            f"one rate on all roads, the order would raise societal risk by {_amount(flat - 1)}."
        )
    return found


def _listed(limits: Collection[str]) -> str:
    return " and ".join(_LIMITS[name] for name in limits)


def _amount(share: float) -> str:
    if share < 0.0005:
        return "under 0.1%"
    return f"{share:.1%}" if share < 0.0995 else f"{share:.0%}"
