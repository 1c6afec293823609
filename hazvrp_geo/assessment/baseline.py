"""Measures any traffic by people, against a baseline that stays fixed."""

from dataclasses import dataclass

from hazvrp_geo.assessment.individual_risk import IndividualRisk, aligned
from hazvrp_geo.assessment.traffic import Traffic
from hazvrp_geo.study.settings import Study
from risk_models.arrays import Floats
from risk_models.people import (
    CORRIDOR_SHARE,
    NOTICEABLE_CHANGE,
    better_and_worse_off,
    harm,
    most_exposed,
    ratio,
)

_TOP_SHARE = 0.01


@dataclass(frozen=True, kw_only=True)
class PeopleFigures:
    """How risk falls on people. A ratio is None if the baseline exposes nobody and this does."""

    most_exposed_risk: float
    top_percent_risk: float
    harm: float | None
    people_better_off: float
    people_worse_off: float
    people_at_high_risk: float
    people_newly_at_high_risk: float


class Baseline:
    """The risk of the cheapest plan, or of today's shipments.

    Attributes
    ----------
    count
        The number of the most exposed: a share of the baseline's corridor.
    high_risk
        The risk of the least exposed of them.
    least_change
        A smaller change leaves nobody better or worse off.
    """

    def __init__(self, risk: IndividualRisk, societal_risk: float, exposed_share: float) -> None:
        self.individual_risk, self.societal_risk = risk, societal_risk
        self.corridor_people = risk.corridor_people
        self.count = exposed_share * self.corridor_people
        self.most_exposed_risk = risk.most_exposed_risk(self.count)
        taken = most_exposed(risk.risk, risk.people, self.count)
        self.high_risk = float(risk.risk[taken > 0].min()) if taken.any() else 0.0
        self.least_change = (
            NOTICEABLE_CHANGE * CORRIDOR_SHARE * risk.societal_risk / (self.corridor_people or 1.0)
        )

    @classmethod
    def of(cls, traffic: Traffic, study: Study) -> "Baseline":
        """Return the baseline of some traffic."""
        return cls(traffic.individual_risk, traffic.societal_risk, study.exposed_share)

    def most_exposed_ratio(self, risk: IndividualRisk) -> float | None:
        """Return T / T₀."""
        return ratio(risk.most_exposed_risk(self.count), self.most_exposed_risk)

    def harm(self, traffic: Traffic) -> float | None:
        """Return H = (T / T₀ + R / R₀) / 2."""
        societal_ratio = ratio(traffic.societal_risk, self.societal_risk)
        return harm(self.most_exposed_ratio(traffic.individual_risk), societal_ratio)

    def better_and_worse_off(
        self, after: Floats, before: Floats, people: Floats
    ) -> tuple[float, float]:
        """Return how many of some people have a noticeably lower risk, and a higher one."""
        return better_and_worse_off(after, before, people, self.least_change)

    def figures(self, traffic: Traffic) -> PeopleFigures:
        """Return every measure by people."""
        risk = traffic.individual_risk
        after, before = aligned([risk, self.individual_risk])
        better, worse = self.better_and_worse_off(after.risk, before.risk, after.people)
        # Along a straight road many have just that risk, and rounding must not part them.
        high, was_high = (part.risk > (1 - 1e-9) * self.high_risk for part in (after, before))
        return PeopleFigures(
            most_exposed_risk=risk.most_exposed_risk(self.count),
            top_percent_risk=risk.most_exposed_risk(_TOP_SHARE * self.corridor_people),
            harm=self.harm(traffic),
            people_better_off=better,
            people_worse_off=worse,
            people_at_high_risk=float(after.people[high].sum()),
            people_newly_at_high_risk=float(after.people[high & ~was_high].sum()),
        )
