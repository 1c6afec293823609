"""Measures any traffic by people, against a baseline that stays fixed."""

from dataclasses import dataclass

from hazvrp_geo.assessment.individual_risk import IndividualRisk
from risk_models.people import harm

_TOP_SHARE = 0.01


@dataclass(frozen=True, kw_only=True)
class PeopleFigures:
    """How risk falls on people. `harm` is None if the baseline exposes nobody and this does."""

    most_exposed_risk: float
    top_percent_risk: float
    harm: float | None
    people_better_off: float
    people_worse_off: float


class Baseline:
    """`count` is the number of the most exposed: a share of the baseline's corridor."""

    def __init__(
        self, baseline: IndividualRisk, societal_risk: float, exposed_share: float
    ) -> None:
        self.baseline, self.societal_risk = baseline, societal_risk
        self.count = exposed_share * baseline.corridor_people
        self.most_exposed_risk = baseline.most_exposed_risk(self.count)

    def harm(self, burden: IndividualRisk, societal_risk: float) -> float | None:
        """Return H = (T / T₀ + R / R₀) / 2."""
        most_exposed = burden.most_exposed_risk(self.count)
        return harm(most_exposed, societal_risk, self.most_exposed_risk, self.societal_risk)

    def figures(self, burden: IndividualRisk, societal_risk: float) -> PeopleFigures:
        """Return every measure by people."""
        better, worse = burden.better_and_worse_off(self.baseline)
        return PeopleFigures(
            most_exposed_risk=burden.most_exposed_risk(self.count),
            top_percent_risk=burden.most_exposed_risk(_TOP_SHARE * self.baseline.corridor_people),
            harm=self.harm(burden, societal_risk),
            people_better_off=better,
            people_worse_off=worse,
        )
