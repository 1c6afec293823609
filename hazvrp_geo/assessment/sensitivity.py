"""Whether a gain in safety survives other assumptions. The routes stay as they are."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from data_pipeline.messages import Message
from data_pipeline.progress import silent
from data_pipeline.threads import in_parallel
from hazvrp_geo.assessment.baseline import Baseline
from hazvrp_geo.assessment.individual_risk import Incidents, spread_risk
from hazvrp_geo.assessment.traffic import Traffic
from hazvrp_geo.study.log import Log
from hazvrp_geo.town.exposure import grid_round, rescaled
from hazvrp_geo.town.town import Town
from risk_models.people import harm, ratio


@dataclass(frozen=True, kw_only=True)
class Variant:
    """The ratios of one traffic to another under one assumption. None means up from nothing."""

    name: str
    label: str
    most_exposed_ratio: float | None
    societal_ratio: float | None
    harm: float | None


def sensitivity(towns: Sequence[Town], before: Traffic, after: Traffic, log: Log) -> list[Variant]:
    """Compare two traffics under a flat rate, and with every distance halved and doubled."""
    exposures, both = [town.roads.exposure for town in towns], (before, after)
    ends_m = np.vstack([load.ends_m for traffic in both for load in traffic.incidents])

    def variant(label: Message, cases: Sequence[Sequence[Incidents]]) -> Variant:
        old, new = in_parallel(lambda loads: spread_risk(loads)[0], cases)
        baseline = Baseline(old, old.societal_risk, towns[0].study.exposed_share)
        most_exposed_ratio = baseline.most_exposed_ratio(new)
        societal_ratio = ratio(new.societal_risk, old.societal_risk)
        return Variant(
            name=label.code,
            label=label,
            most_exposed_ratio=most_exposed_ratio,
            societal_ratio=societal_ratio,
            harm=harm(most_exposed_ratio, societal_ratio),
        )

    def with_distances_times(factor: float) -> list[list[Incidents]]:
        grid = exposures[0].grid
        if factor > 1 and len(ends_m):
            footprints = [
                period.footprint.scaled(factor)
                for exposure in exposures
                for period in exposure.periods
            ]
            grid = grid_round(grid.crs, ends_m.reshape(-1, 2), footprints)
        # Its warnings would be about land that no reported figure rests on.
        unheard = log.continued(silent)
        scaled = [
            rescaled(town.roads.exposure, town.inputs, grid, ends_m, factor, unheard)
            for town in towns
        ]
        return [
            [
                Incidents(people, *load[1:])
                for people, load in zip(scaled, traffic.incidents, strict=True)
            ]
            for traffic in both
        ]

    flat = [
        [load.incidents._replace(expected=load.laden_km) for load in traffic.loads]
        for traffic in both
    ]
    return [
        variant(Message("flat_rate", "One incident rate on all roads"), flat),
        variant(Message("half_radius", "Half the radius"), with_distances_times(0.5)),
        variant(Message("double_radius", "Twice the radius"), with_distances_times(2.0)),
    ]
