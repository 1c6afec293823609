"""The one table of limits within which a plan or an order must stay, against its baseline."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass

import numpy as np

from data_pipeline.messages import Message
from hazvrp_geo.study.settings import Study
from hazvrp_geo.town.models import RiskModel, models_of
from hazvrp_geo.town.town import Town
from risk_models.arrays import Floats
from risk_models.measures import SAME_RISK

COST, LENGTH_KM, LOCAL_KM, RISK, FLAT_RISK, PROTECTED_RISK, MODEL_RISKS = range(7)
"""The totals of a path. Those from `RISK` on count an empty truck less. From `MODEL_RISKS` on,
each of the study's models has its societal risk."""
LOCAL_SHARE_ALLOWANCE = 0.03
# Keeps a solver's own rounding on the safe side of each limit.
_MARGIN = 1e-7


def arc_totals(town: Town, *, driven_as: Town | None = None) -> Floats:
    """Return what one laden pass of each arc (row) adds to each total.

    `driven_as` is the same town as another kind of truck sees it, whose cost then counts.
    """
    arcs, usual = (driven_as or town).roads.arcs, town.roads.arcs
    risks = usual.risk, usual.flat_risk, usual.protected_risk, *town.models.arc_risks
    return np.column_stack([arcs.cost, arcs.length_km, arcs.local_km, *risks])


@dataclass(frozen=True)
class Limit:
    """A `total` may exceed the baseline's by the share `rise`.

    With `per_km`, it is the total for each km driven that may rise, by so many points. A limit with
    no `total` is no sum over arcs: whoever knows its excess gives that to `Limits.breaches`.
    """

    words: Message
    total: int | None = None
    rise: Callable[[Study], float] = lambda study: 0.0
    per_km: bool = False


LIMITS = {
    limit.words.code: limit
    for limit in (
        Limit(Message("budget", "the budget (--budget)"), COST, lambda study: study.budget),
        Limit(Message("max_detour", "the largest detour (--max-detour)")),
        Limit(
            Message("local_streets", "the limit on driving in local streets"),
            LOCAL_KM,
            lambda study: LOCAL_SHARE_ALLOWANCE,
            per_km=True,
        ),
        Limit(Message("societal_risk", "today's societal risk"), RISK),
        Limit(
            Message("flat_rate_risk", "today's societal risk with one rate on all roads"), FLAT_RISK
        ),
        Limit(Message("model_risk", "today's societal risk under some risk model"), MODEL_RISKS),
        Limit(Message("most_exposed_deaths", "today's risk of death for the most exposed")),
        Limit(Message("most_exposed_risk", "today's risk for the most exposed")),
        Limit(Message("protected_risk", "today's risk to protected land"), PROTECTED_RISK),
        Limit(Message("max_sections", "the number of sections (--max-sections)")),
        Limit(Message("other_traffic", "the budget or today's harm for other traffic")),
    )
}


class Limits:
    """The limits on totals, as the rows of a linear programme: `usage(totals)` ≤ `most`.

    Attributes
    ----------
    baseline
        The totals of the cheapest plan, or of today's shipments.
    units
        The size of each limit, by which a breach is judged.
    """

    def __init__(self, baseline: Floats, study: Study, *, without: Collection[str] = ()) -> None:
        if study.protected is None:
            without = [*without, "protected_risk"]
        self.baseline, self._study = baseline, study
        self._rows = [
            (name, limit, total)
            for name, limit in LIMITS.items()
            if limit.total is not None and name not in without
            for total in (
                range(MODEL_RISKS, len(baseline)) if limit.total == MODEL_RISKS else [limit.total]
            )
        ]
        self._total = np.array([total for *_, total in self._rows])
        self._per_km = np.array([limit.per_km for _, limit, _ in self._rows])
        self._is_risk = self._total >= RISK
        units = baseline[np.where(self._per_km, LENGTH_KM, self._total)]
        self.units: Floats = np.where(units > 0, units, 1e-12)
        shares = baseline[self._total] / self.units + self._rises(study)
        self._allowed_per_km = np.where(self._per_km, shares, 0.0)
        self.most = self.most_under(study)

    def most_under(self, study: Study) -> Floats:
        """Return the most of each limit that may be used, such as with another budget."""
        most = self.baseline[self._total] * (1 + self._rises(study) * (1 - _MARGIN))
        return np.where(self._per_km, 0.0, most)

    def usage(self, totals: Floats) -> Floats:
        """Return what some totals, or each row of them, use of each limit."""
        allowed_per_km = self._allowed_per_km - _MARGIN * self._per_km
        return np.asarray(totals[..., self._total] - allowed_per_km * totals[..., LENGTH_KM, None])

    def rounded_usage(self, parts: Floats) -> Floats:
        """Return the usage of some rows together. A risk like the baseline's counts as that."""
        usage = self.usage(parts).sum(axis=0)
        risks = np.where(
            np.abs(usage - self.most) <= SAME_RISK * self.most, self.most, usage * (1 + _MARGIN)
        )
        return np.where(self._is_risk, risks, usage)

    def priced(self, prices: Floats, arcs: Floats, risk: Floats) -> tuple[float, Floats, Floats]:
        """Return what some prices add to a unit of cost, to each arc's risk, and to the rest."""
        per_cost, other = 0.0, np.zeros(len(arcs))
        for total, per_km, price in zip(self._total, self._allowed_per_km, prices, strict=True):
            if not price:
                continue
            if total == COST:
                per_cost += float(price)
            elif total >= RISK:
                risk = risk + price * arcs[:, total]
            else:
                other += price * (arcs[:, total] - per_km * arcs[:, LENGTH_KM])
        return per_cost, risk, other

    def breaches(self, totals: Floats, **other_excesses: float) -> dict[str, float]:
        """Return each limit that is broken, and by what share, in the table's order."""
        excesses = dict(other_excesses)
        rows = zip(self._rows, self.usage(totals).tolist(), self.most.tolist(), strict=True)
        for (name, limit, _), used, most in rows:
            if limit.per_km:
                excesses[name] = used / (totals[LENGTH_KM] or 1.0)
            elif limit.total == COST:
                excesses[name] = used / (most or 1.0) - 1 - _MARGIN / 100
            else:
                excesses[name] = max(excesses.get(name, 0.0), risk_excess(used, most))
        return {name: excesses[name] for name in LIMITS if excesses.get(name, 0.0) > 0}

    def near_miss(self, candidates: Iterable[Floats]) -> dict[RiskModel, float]:
        """Return each model's societal ratio for the affordable totals that do best under any."""
        before = self.baseline[MODEL_RISKS:]
        found: list[dict[RiskModel, float]] = [{}]
        for totals in candidates:
            if "budget" not in self.breaches(totals):
                ratios = zip(
                    models_of(self._study),
                    totals[MODEL_RISKS:].tolist(),
                    before.tolist(),
                    strict=True,
                )
                found.append({model: after / was for model, after, was in ratios if was})
        return min(found, key=lambda ratios: min(ratios.values(), default=1.0))

    def _rises(self, study: Study) -> Floats:
        return np.array([limit.rise(study) for _, limit, _ in self._rows])


def risk_excess(after: float, before: float) -> float:
    """Return the share by which a risk has risen beyond what counts as the same."""
    return (after - before) / max(after, before) - SAME_RISK if after or before else 0.0
