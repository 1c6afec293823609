"""Whether a gain in safety survives other assumptions. The routes stay as they are."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from data_pipeline.progress import silent
from data_pipeline.threads import in_parallel
from hazvrp_geo.assessment.baseline import Baseline
from hazvrp_geo.assessment.individual_risk import burden_of
from hazvrp_geo.assessment.traffic import Traffic
from hazvrp_geo.study.log import Log
from hazvrp_geo.town.exposure import Exposure, PeriodPopulation, widened
from hazvrp_geo.town.town import Town
from risk_models.arrays import Floats
from risk_models.people import ratio


@dataclass(frozen=True, kw_only=True)
class Variant:
    """The ratios of one traffic to another under one assumption. None means up from nothing."""

    name: str
    label: str
    most_exposed_ratio: float | None
    societal_ratio: float | None
    harm: float | None


def sensitivity(town: Town, before: Traffic, after: Traffic, log: Log) -> list[Variant]:
    """Compare two traffics under a flat rate, and with every distance halved and doubled."""
    roads, exposure, both = town.roads, town.roads.exposure, (before, after)
    ends_m = [roads.segments.streets.ends_m[traffic.pieces] for traffic in both]
    incidents = [traffic.incidents(roads) for traffic in both]
    laden_km = [traffic.laden.sum(axis=1) * roads.length_km[traffic.pieces] for traffic in both]

    def variant(
        name: str,
        label: str,
        people: Exposure,
        populations: list[PeriodPopulation],
        rates: Sequence[Floats],
    ) -> Variant:
        old, new = in_parallel(
            lambda x: burden_of(people, ends_m[x], rates[x], populations=populations)[0], (0, 1)
        )
        yardstick = Baseline(old, old.societal_risk, town.study.exposed_share)
        most_exposed_risk = new.most_exposed_risk(yardstick.count)
        return Variant(
            name=name,
            label=label,
            most_exposed_ratio=ratio(most_exposed_risk, yardstick.most_exposed_risk),
            societal_ratio=ratio(new.societal_risk, old.societal_risk),
            harm=yardstick.harm(new, new.societal_risk),
        )

    wide = exposure
    if len(before.pieces):
        # Its warnings would be about land that no reported figure rests on.
        wide = widened(exposure, town.inputs, np.vstack(ends_m), 2.0, log.continued(silent))
    halved = exposure.populations_reached(0.5)
    return [
        variant(
            "flat_rate", "One incident rate on all roads", exposure, exposure.populations, laden_km
        ),
        variant("half_radius", "Half the radius", exposure, halved, incidents),
        variant("double_radius", "Twice the radius", wide, wide.populations, incidents),
    ]
