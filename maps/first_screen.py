"""What the first screen says. The page, the terminal and the workbench all show this."""

from dataclasses import dataclass

from maps import order_wording, wording
from maps.cases import FOOTPRINT_LABELS, RATE_LABELS, Summary, baseline, chosen, compared, is_order
from maps.language import _, translate
from maps.numbers import about, change, figure, plain

_MOST_CAUTIONS = 2
# A bar is never so long for a change of under this share.
_LEAST_SCALE = 0.1


@dataclass(frozen=True, kw_only=True)
class ModelBar:
    """One model's change in societal risk. `length` runs from −1 to 1."""

    rates: str
    text: str
    length: float


@dataclass(frozen=True, kw_only=True)
class FirstScreen:
    """Only what holds under every model, and what could change the decision.

    Attributes
    ----------
    remarks
        What cannot be claimed, and why.
    high_risk
        The people at high risk before and after, and those newly so.
    bars
        For each footprint, the change under each set of rates.
    cautions, folded
        The warnings that could change the decision: the weightiest two, and the rest. Each is
        keyed by its kind.
    """

    headline: str
    harmful: bool
    advice: str
    remarks: list[str]
    high_risk: tuple[str, str, str] | None
    bars: dict[str, list[ModelBar]]
    cautions: dict[str, str]
    folded: dict[str, str]

    @property
    def high_risk_sentence(self) -> str:
        """The three counts in words."""
        if self.high_risk is None:
            return ""
        before, after, newly = self.high_risk
        return _(
            "People at high risk: {before} before, {after} after, {newly} of them newly.",
            before=before,
            after=after,
            newly=newly,
        )


def first_screen(summary: Summary) -> FirstScreen:
    """Return the first screen of a plan or an order. Earlier releases saved no claim."""
    best, before = (compared(summary)[name] for name in (chosen(summary), baseline(summary)))
    claim, changed = summary.get("claim"), has_advice(summary)
    if is_order(summary):
        headline, advice = summary["verdict"], order_wording.extent(summary)
    else:
        words = wording.verdict(summary)
        headline, advice = words.headline, f"{words.advice} {words.effect}"
        if claim:
            advice = f"{words.advice} {best.get('why_cheapest', '')}".strip()
    high_risk = None
    if claim and changed:
        counts = (
            before["people_at_high_risk"],
            best["people_at_high_risk"],
            best["people_newly_at_high_risk"],
        )
        high_risk = about(counts[0]), about(counts[1]), about(counts[2])
    cautions = list(_cautions(summary).items())
    return FirstScreen(
        headline=claim["headline"] if claim else headline,
        harmful=claim["harmful"]
        if claim
        else best.get("harm", 1) is None or best.get("harm", 1) > 1.001,
        advice=advice,
        remarks=list(filter(None, [*claim["remarks"], order_wording.other_form(summary)]))
        if claim
        else [],
        high_risk=high_risk,
        bars=_bars(summary) if claim and changed else {},
        cautions=dict(cautions[:_MOST_CAUTIONS]),
        folded=dict(cautions[_MOST_CAUTIONS:]),
    )


def has_advice(summary: Summary) -> bool:
    """Say whether a result asks for any change from its baseline."""
    if is_order(summary):
        return bool(summary["sections"])
    return (
        chosen(summary) != baseline(summary)
        and "why_cheapest" not in compared(summary)[chosen(summary)]
    )


def cost_of_the_gain(summary: Summary) -> str:
    """Say what each expected death avoided costs, and with which rates."""
    cost = compared(summary)[chosen(summary)].get("cost_per_death_avoided")
    if cost is None:
        return ""
    if cost <= 0:
        return _("The deaths are avoided at no extra cost.")
    return _(
        "Each expected death avoided costs {cost} more ({rates}).",
        cost=plain(float(f"{cost:.2g}")),
        rates=translate(RATE_LABELS[summary["model"]["death_rates"]]),
    )


def _bars(summary: Summary) -> dict[str, list[ModelBar]]:
    models = compared(summary)[chosen(summary)]["models"]
    changes = [
        1.0 if model["societal_ratio"] is None else model["societal_ratio"] - 1 for model in models
    ]
    scale, bars = max([_LEAST_SCALE, *map(abs, changes)]), dict[str, list[ModelBar]]()
    for footprint, english in FOOTPRINT_LABELS.items():
        label = translate(english)
        if footprint == "lethal" and not summary["model"]["deaths_resolved"]:
            label = _("Deaths (too coarse to claim)")
        for model, moved in zip(models, changes, strict=True):
            if model["footprint"] == footprint:
                text = _("up from 0") if model["societal_ratio"] is None else change(1 + moved, 1)
                bar = ModelBar(
                    rates=translate(RATE_LABELS[model["rates"]]),
                    text=text,
                    length=round(moved / scale, 3),
                )
                bars.setdefault(label, []).append(bar)
    return bars


def _cautions(summary: Summary) -> dict[str, str]:
    """Return the warnings that could change the decision, the weightiest first."""
    best, found = compared(summary)[chosen(summary)], dict[str, str]()
    doubts = [(f"doubt-{number}", text) for number, text in enumerate(summary.get("doubts", ()), 1)]
    # An order's first doubt is a broken limit, or the reason why there is none.
    found |= dict(doubts[:1])
    if stops := summary.get("left_out"):
        names = ", ".join(map(wording.stop_name, stops))
        found["left-out"] = _(
            "{count} stop left out as unreachable: {names}.",
            "{count} stops left out as unreachable: {names}.",
            count=len(stops),
            names=names,
        )
    if summary.get("assumed_traffic"):
        traffic = order_wording.traffic(summary)
        found["assumed"] = (
            traffic
            + " "
            + _("Correct {file} before you rely on this.", file="assumed_shipments.csv")
        )
    if best["uncovered_km"]:
        found["uncovered"] = _(
            "Population data are missing along {uncovered_km} of each round’s {length_km} km. The "
            "figures assume {density} people per km² there.",
            uncovered_km=figure(best["uncovered_km"]),
            length_km=figure(best["length_km"]),
            density=figure(summary["model"]["unknown_density_per_km2"]),
        )
    found |= dict(doubts[1:])
    if others := wording.doubts(summary):
        found["doubts"] = " ".join(others)
    return found
