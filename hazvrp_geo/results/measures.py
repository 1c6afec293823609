"""Every measure that follows from how often each piece of road is driven."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hazvrp_geo.network.streets import LONGEST_PIECE_M
from hazvrp_geo.results.record import Raster
from hazvrp_geo.study.settings import Study
from hazvrp_geo.town.exposure import Exposure
from hazvrp_geo.town.roads import PricedRoads
from hazvrp_geo.town.traffic import Traffic
from risk_models.arrays import Floats
from risk_models.individual import highest_risk, risk_at, risk_surface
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
)
# Smaller differences are below the accuracy of the model.
_NOTICEABLE = 0.005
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
    fn_curve: Curve
    annual: Annual | None = None
    fatality: Fatality | None = None

    def worse_than(self, reference: "Figures") -> list[str]:
        """Return the measures that are noticeably higher than the reference's."""
        own, other = vars(self), vars(reference)
        return [name for name in _COMPARED if own[name] > other[name] * (1 + _NOTICEABLE)]


def individual_risk_at(xy_m: Floats, traffic: Traffic, roads: PricedRoads) -> Floats:
    """Return Eq 12 at some points, per delivery round."""
    exposure, ends_m = roads.exposure, roads.segments.streets.ends_m[traffic.pieces]
    incidents = traffic.incidents(roads)
    return risk_at(exposure.cells(xy_m), exposure.cells(ends_m), incidents, exposure.radius_cells)


def measure(
    traffic: Traffic, roads: PricedRoads, study: Study, lethal: Exposure | None
) -> tuple[Figures, dict[str, Raster]]:
    """Return the figures of one delivery round, and its surfaces of individual risk."""
    used, passes, exposure = traffic.pieces, traffic.passes, roads.exposure
    ends_m, length_km = roads.segments.streets.ends_m[used], roads.length_km[used]
    incidents = traffic.incidents(roads)
    surface, highest, corridor_people = _footprint(exposure, ends_m, incidents)

    part_ends_m, parts = _in_parts(ends_m, exposure.radius_m)
    people = roads.people[used] if parts == 1 else exposure.along(part_ends_m)
    part_incidents = np.repeat(incidents / parts, parts)
    load = np.repeat(traffic.laden.sum(axis=1), parts) * people
    levels = _levels(people)
    frequency = frequency_of_at_least(people, part_incidents, levels)
    at_ends = exposure.at(part_ends_m.reshape(-1, 2))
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
        corridor_people=corridor_people,
        max_individual_risk=highest,
        uncovered_km=float(passes @ roads.uncovered_km[used]),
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
    return figures, rasters


def _in_parts(ends_m: Floats, radius_m: float) -> tuple[Floats, int]:
    """Return the ends of equal parts of each piece, and how many parts each has."""
    parts = math.ceil(LONGEST_PIECE_M / max(radius_m / _PARTS_PER_RADIUS, _SHORTEST_PART_M))
    if parts == 1:
        return ends_m, 1
    points = np.linspace(ends_m[:, :2], ends_m[:, 2:], parts + 1, axis=1)
    return np.concatenate([points[:, :-1], points[:, 1:]], axis=2).reshape(-1, 4), parts


def _footprint(
    exposure: Exposure, ends_m: Floats, incidents: Floats
) -> tuple[Raster, float, float]:
    """Return the surface of individual risk, its peak, and the people within the radius."""
    grid, radius, pieces = exposure.grid, exposure.radius_cells, exposure.cells(ends_m)
    points = pieces.reshape(-1, 2) if len(pieces) else np.zeros((1, 2))
    low = np.maximum(np.floor(points.min(axis=0) - radius) - 2, 0).astype(int)
    high = np.minimum(np.ceil(points.max(axis=0) + radius) + 2, grid.shape[::-1]).astype(int)
    (left, top), (right, bottom) = low.tolist(), high.tolist()
    window = replace(
        grid,
        west_m=grid.west_m + left * grid.cell_m,
        north_m=grid.north_m - top * grid.cell_m,
        rows=bottom - top,
        columns=right - left,
    )
    pieces = pieces - np.tile(low, 2)
    risk, corridor = risk_surface(window.shape, pieces, incidents, radius)
    people = float((corridor * exposure.people[top:bottom, left:right]).sum())
    highest = highest_risk(risk, pieces, incidents, radius)
    return Raster(window, risk.astype(np.float32)), highest, people


def _fatality(
    lethal: Exposure, share: float, ends_m: Floats, length_km: Floats, incidents: Floats
) -> tuple[Fatality, Raster]:
    """Return yearly deaths and risks of death, in the terms of the Dutch criteria."""
    surface, highest, _ = _footprint(lethal, ends_m, share * incidents)
    deaths = share * lethal.along(ends_m)
    levels, per_km = _levels(deaths), incidents / np.maximum(length_km, 1e-12)
    # The criterion is per km of route. The worst km need not be in one piece, which errs high.
    qualifying = (per_km * (deaths >= level) for level in levels)
    frequency = [float(rate @ worst_km(rate, length_km, 1.0)) for rate in qualifying]
    figures = Fatality(
        expected_deaths=float(incidents @ deaths),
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
