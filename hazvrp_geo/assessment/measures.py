"""Every measure that follows from how often each piece of road is driven, for any traffic."""

import math
from dataclasses import dataclass, replace

import numpy as np

from data_pipeline.grid import Raster
from hazvrp_geo.assessment.baseline import Baseline, PeopleFigures
from hazvrp_geo.assessment.deaths import Curve, Deaths, Fatality, as_curve, curve_levels
from hazvrp_geo.assessment.individual_risk import (
    highest_risk,
)
from hazvrp_geo.assessment.models import ModelComparison, ModelFigures
from hazvrp_geo.assessment.traffic import Traffic
from hazvrp_geo.network.streets import LONGEST_PIECE_M
from hazvrp_geo.study.settings import Study
from hazvrp_geo.town.models import deaths_resolved
from hazvrp_geo.town.periods import DAY, NIGHT
from risk_models.arrays import Floats, distinct
from risk_models.measures import SAME_RISK, frequency_of_at_least, worst_stretch
from risk_models.people import ratio

_SHOWN_AS_MORE = 1.005
_ANNUAL = "cost", "length_km", "hours", "local_km", "societal_risk", "max_individual_risk"
_COMPARED = (
    "cost",
    "length_km",
    "hours",
    "local_km",
    "societal_risk",
    "max_individual_risk",
    "incident_probability",
    "worst_stretch_people",
    "max_people_in_circle",
    "corridor_people",
    "protected_risk",
    "most_exposed_risk",
)
# The people in a small circle change within one piece, so it is measured in shorter parts.
_PARTS_PER_RADIUS = 8
_SHORTEST_PART_M = 10.0


@dataclass(frozen=True, kw_only=True)
class Annual:
    """The figures of a year of rounds."""

    cost: float
    length_km: float
    hours: float
    local_km: float
    societal_risk: float
    max_individual_risk: float
    incidents: float
    fn_curve: Curve


@dataclass(frozen=True, kw_only=True)
class Figures(PeopleFigures):
    """The measures of one delivery round, or of all shipments. `docs/outputs.md` describes each."""

    cost: float
    societal_risk: float
    worst_stretch_people: float
    length_km: float
    hours: float
    local_km: float
    incident_probability: float
    max_people_in_circle: float
    corridor_people: float
    max_individual_risk: float
    uncovered_km: float
    flat_rate_risk_ratio: float | None
    societal_risk_by_material: dict[str, float]
    societal_risk_by_period: dict[str, float] | None = None
    protected_risk: float | None = None
    fn_curve: Curve
    models: list[ModelFigures]
    expected_deaths: float | None = None
    deaths_fn_curve: Curve | None = None
    cost_per_death_avoided: float | None = None
    annual: Annual | None = None
    fatality: Fatality | None = None

    def worse_than(self, reference: "Figures") -> list[str]:
        """Return the measures that a report shows as at least 1% above the reference's."""
        after, before = vars(self), vars(reference)
        return [
            name for name in _COMPARED if (after[name] or 0) > _SHOWN_AS_MORE * (before[name] or 0)
        ]


def measure(
    traffic: Traffic, before: Traffic, baseline: Baseline, models: ModelComparison
) -> tuple[Figures, dict[str, Raster]]:
    """Return some traffic's figures against the traffic `before`, and its surfaces by name."""
    loads, study = traffic.loads, traffic.loads[0].town.study
    by_material = {load.town.study.material: load.societal_risk for load in loads}
    protected_risk = sum(
        load.incidents.expected @ load.roads.protected_km2[load.pieces] for load in loads
    )
    worst_stretch_people, most_people, people, frequency, by_period = _along_the_roads(
        traffic, study
    )
    levels = curve_levels(people)
    frequency = frequency_of_at_least(people, frequency, levels)
    figures = Figures(
        **vars(baseline.figures(traffic)),
        cost=traffic.cost,
        societal_risk=traffic.societal_risk,
        worst_stretch_people=worst_stretch_people,
        length_km=traffic.total(lambda roads: roads.length_km),
        hours=sum(load.hours for load in loads),
        local_km=traffic.total(lambda roads: roads.local_km),
        incident_probability=float(
            sum((load.directed * load.roads.incidents[load.pieces]).sum() for load in loads)
        ),
        max_people_in_circle=most_people,
        corridor_people=traffic.individual_risk.corridor_people,
        max_individual_risk=highest_risk(traffic.incidents, traffic.surface),
        uncovered_km=traffic.total(lambda roads: roads.uncovered_km),
        flat_rate_risk_ratio=ratio(traffic.flat_rate_risk, before.flat_rate_risk),
        models=[models.figures(traffic)[model] for model in models.asked],
        societal_risk_by_material=by_material,
        societal_risk_by_period=by_period,
        protected_risk=None if study.protected is None else float(protected_risk),
        fn_curve=as_curve("people", levels, frequency),
    )
    rasters, rounds = {"individual_risk": traffic.surface}, study.rounds_per_year
    if rounds:
        annual = Annual(
            **{name: rounds * getattr(figures, name) for name in _ANNUAL},
            incidents=rounds * figures.incident_probability,
            fn_curve=as_curve("people", levels, rounds * frequency),
        )
        figures = replace(figures, annual=annual)
    if any(load.town.models.lethal for load in loads):
        deaths = Deaths(traffic)
        avoided = before.expected_deaths - deaths.expected
        figures = replace(figures, expected_deaths=deaths.expected, deaths_fn_curve=deaths.fn_curve)
        if avoided > SAME_RISK * deaths.expected and deaths_resolved(
            [load.town.models for load in loads]
        ):
            figures = replace(
                figures, cost_per_death_avoided=(traffic.cost - before.cost) / avoided
            )
        if rounds:
            fatality, rasters["fatality_risk"] = deaths.in_a_year(rounds)
            figures = replace(figures, fatality=fatality)
    return figures, rasters


def _along_the_roads(
    traffic: Traffic, study: Study
) -> tuple[float, float, Floats, Floats, dict[str, float] | None]:
    """Return the measures that need the people in the zone at each place along the roads.

    They are the worst stretch, the most people in one zone, the people that each possible
    incident exposes with its frequency, and the societal risk in each period.
    """
    streets, loads = traffic.segments.streets, traffic.loads
    used = distinct(np.concatenate([load.pieces for load in loads]))
    radius_m = min(load.roads.exposure.radius_m for load in loads)
    parts = math.ceil(LONGEST_PIECE_M / max(radius_m / _PARTS_PER_RADIUS, _SHORTEST_PART_M))
    exposed, most_people = np.zeros((len(used), parts)), 0.0
    people, frequency, period_risks = [], [], np.zeros(2)
    for load in loads:
        exposure, ends_m, incidents = load.incidents
        points = np.linspace(ends_m[:, :2], ends_m[:, 2:], parts + 1, axis=1)
        by_period = exposure.by_period(np.dstack([points[:, :-1], points[:, 1:]]).reshape(-1, 4))
        shares = np.array([period.share for period in exposure.periods])
        mean_people = (shares @ by_period).reshape(-1, parts)
        exposed[np.searchsorted(used, load.pieces)] += load.laden.sum(axis=1)[:, None] * mean_people
        part_incidents = np.repeat(incidents / parts, parts)
        # An incident meets the people of one period, never their mean.
        people.append(by_period[shares > 0].ravel())
        frequency.append(np.outer(shares[shares > 0], part_incidents).ravel())
        most_people = np.append(people[-1], exposure.at(points.reshape(-1, 2))).max(
            initial=most_people
        )
        # A load with one period has the same risk in both.
        period_risks += by_period @ part_incidents
    part_km = np.repeat(streets.length_km[used] / parts, parts)
    has_periods = any(len(load.roads.exposure.periods) > 1 for load in loads)
    return (
        worst_stretch(exposed.ravel(), part_km, study.stretch_km),
        float(most_people),
        np.concatenate(people),
        np.concatenate(frequency),
        dict(zip((DAY, NIGHT), period_risks.tolist(), strict=True)) if has_periods else None,
    )
