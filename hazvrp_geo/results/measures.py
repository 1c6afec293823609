"""Every measure that follows from how often each piece of road is driven."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hazvrp_geo.assessment.individual_risk import IndividualRisk, burden_of
from hazvrp_geo.assessment.traffic import Traffic
from hazvrp_geo.network.streets import LONGEST_PIECE_M
from hazvrp_geo.results.record import Raster
from hazvrp_geo.study.settings import Study
from hazvrp_geo.town.exposure import Exposure
from hazvrp_geo.town.roads import PricedRoads
from risk_models.arrays import Floats
from risk_models.individual import Stencil, highest_risk, risk_at
from risk_models.measures import frequency_of_at_least, worst_km, worst_stretch

Curve = list[dict[str, float]]

_CURVE_POINTS_PER_DECADE = 20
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
)
# Smaller differences are below the accuracy of the model.
NOTICEABLE = 0.005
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
class Fatality:
    """Yearly deaths and risks of death, in the terms of the Dutch criteria."""

    expected_deaths: float
    max_individual_risk: float
    fn_curve_per_km: Curve


@dataclass(frozen=True, kw_only=True)
class Figures:
    """The measures of one delivery round. `docs/outputs.md` describes each."""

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
    societal_risk_by_period: dict[str, float] | None = None
    protected_risk: float | None = None
    fn_curve: Curve
    annual: Annual | None = None
    fatality: Fatality | None = None

    def worse_than(self, reference: "Figures") -> list[str]:
        """Return the measures that are noticeably higher than the reference's."""
        own, other = vars(self), vars(reference)
        return [
            name for name in _COMPARED if (own[name] or 0) > (other[name] or 0) * (1 + NOTICEABLE)
        ]


@dataclass(frozen=True, eq=False)
class Measured:
    """Some traffic's figures, its burden on each person, and its surfaces by name."""

    figures: Figures
    burden: IndividualRisk
    rasters: dict[str, Raster]


def individual_risk_at(xy_m: Floats, traffic: Traffic, roads: PricedRoads) -> Floats:
    """Return Eq 12 at some points, per delivery round."""
    exposure, ends_m = roads.exposure, roads.segments.streets.ends_m[traffic.pieces]
    stencil = Stencil.of(exposure.footprint, exposure.grid.cell_m)
    return risk_at(exposure.cells(xy_m), exposure.cells(ends_m), traffic.incidents(roads), stencil)


def measure(
    traffic: Traffic, roads: PricedRoads, study: Study, lethal: Exposure | None
) -> Measured:
    """Return the figures of one delivery round."""
    used, passes, exposure = traffic.pieces, traffic.passes, roads.exposure
    ends_m, length_km = roads.segments.streets.ends_m[used], roads.length_km[used]
    incidents = traffic.incidents(roads)
    burden, surface, highest = _surface(exposure, ends_m, incidents)

    part_ends_m, parts = _in_parts(ends_m, exposure.radius_m)
    by_period = exposure.by_period(part_ends_m)
    shares = np.array([period.share for period in exposure.periods])
    part_incidents = np.repeat(incidents / parts, parts)
    load = np.repeat(traffic.laden.sum(axis=1), parts) * (shares @ by_period)
    # An incident meets the people of one period, never their mean.
    people = by_period[shares > 0].ravel()
    levels = _levels(people)
    frequency = frequency_of_at_least(
        people, np.outer(shares[shares > 0], part_incidents).ravel(), levels
    )
    at_ends = exposure.at(part_ends_m.reshape(-1, 2))
    names = [period.name for period in exposure.periods]
    risk_by_period = dict(zip(names, (by_period @ part_incidents).tolist(), strict=True))
    figures = Figures(
        cost=traffic.cost,
        societal_risk=traffic.societal_risk(roads),
        worst_stretch_people=worst_stretch(
            load, np.repeat(length_km / parts, parts), study.stretch_km
        ),
        length_km=float(passes @ length_km),
        hours=traffic.hours,
        local_km=float(passes @ roads.local_km[used]),
        incident_probability=float((traffic.directed * roads.incidents[used]).sum()),
        max_people_in_circle=float(np.append(people, at_ends).max(initial=0)),
        corridor_people=burden.corridor_people,
        max_individual_risk=highest,
        uncovered_km=float(passes @ roads.uncovered_km[used]),
        societal_risk_by_period=risk_by_period if len(names) > 1 else None,
        protected_risk=None if study.protected is None else traffic.protected_risk(roads),
        fn_curve=_curve("people", levels, frequency),
    )
    rasters = {"individual_risk": surface}
    rounds = study.rounds_per_year
    if rounds:
        annual = Annual(
            cost=rounds * figures.cost,
            length_km=rounds * figures.length_km,
            hours=rounds * figures.hours,
            local_km=rounds * figures.local_km,
            societal_risk=rounds * figures.societal_risk,
            max_individual_risk=rounds * highest,
            incidents=rounds * figures.incident_probability,
            fn_curve=_curve("people", levels, rounds * frequency),
        )
        figures = replace(figures, annual=annual)
    if rounds and lethal and study.lethal_share:
        fatality, rasters["fatality_risk"] = _fatality(
            lethal, study.lethal_share, ends_m, length_km, rounds * incidents
        )
        figures = replace(figures, fatality=fatality)
    return Measured(figures, burden, rasters)


def _in_parts(ends_m: Floats, radius_m: float) -> tuple[Floats, int]:
    """Return the ends of equal parts of each piece, and how many parts each has."""
    parts = math.ceil(LONGEST_PIECE_M / max(radius_m / _PARTS_PER_RADIUS, _SHORTEST_PART_M))
    if parts == 1:
        return ends_m, 1
    points = np.linspace(ends_m[:, :2], ends_m[:, 2:], parts + 1, axis=1)
    return np.concatenate([points[:, :-1], points[:, 1:]], axis=2).reshape(-1, 4), parts


def _surface(
    exposure: Exposure, ends_m: Floats, incidents: Floats
) -> tuple[IndividualRisk, Raster, float]:
    """Return the burden, the surface of individual risk, and its peak."""
    burden, window, risk = burden_of(exposure, ends_m, incidents)
    corner = exposure.cells(np.array([window.west_m, window.north_m]))
    pieces = exposure.cells(ends_m) - np.tile(corner, 2)
    stencil = Stencil.of(exposure.footprint, window.cell_m)
    highest = highest_risk(risk, pieces, incidents, stencil)
    return burden, Raster(window, risk.astype(np.float32)), highest


def _fatality(
    lethal: Exposure, share: float, ends_m: Floats, length_km: Floats, incidents: Floats
) -> tuple[Fatality, Raster]:
    """Return yearly deaths and risks of death, in the terms of the Dutch criteria."""
    _, surface, highest = _surface(lethal, ends_m, share * incidents)
    deaths = share * lethal.by_period(ends_m)
    shares = np.array([period.share for period in lethal.periods])
    levels, per_km = _levels(deaths[shares > 0]), incidents / np.maximum(length_km, 1e-12)
    # The criterion is per km of route. The worst km need not be in one piece, which errs high.
    qualifying = (per_km * (shares @ (deaths >= level)) for level in levels)
    frequency = [float(rate @ worst_km(rate, length_km, 1.0)) for rate in qualifying]
    figures = Fatality(
        expected_deaths=float(shares @ deaths @ incidents),
        max_individual_risk=highest,
        fn_curve_per_km=_curve("deaths", levels, frequency),
    )
    return figures, surface


def _levels(people: Floats) -> Floats:
    decades = math.log10(max(people.max(initial=0), 1))
    steps = np.arange(math.floor(decades * _CURVE_POINTS_PER_DECADE) + 2)
    return np.unique(np.round(10 ** (steps / _CURVE_POINTS_PER_DECADE)))


def _curve(name: str, levels: Floats, frequency: Floats | Sequence[float]) -> Curve:
    return [{name: int(n), "frequency": float(f)} for n, f in zip(levels, frequency, strict=True)]
