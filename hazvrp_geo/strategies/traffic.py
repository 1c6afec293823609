"""How often each piece of road is driven, and every measure that follows from that."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hazvrp_geo.network.segments import Segments
from hazvrp_geo.results.record import Raster
from hazvrp_geo.strategies.plans import Mix
from hazvrp_geo.study.settings import Study
from hazvrp_geo.town.exposure import Exposure
from hazvrp_geo.town.prices import PricedRoads
from risk_models.arrays import Floats, Ints
from risk_models.individual import highest_risk, risk_at, risk_surface
from risk_models.measures import frequency_of_at_least, worst_km, worst_stretch

_CURVE_POINTS_PER_DECADE = 20
_ANNUAL = ("cost", "length_km", "hours", "local_km", "societal_risk", "max_individual_risk")
_COMPARED = (
    *_ANNUAL,
    "incident_probability",
    "worst_stretch_people",
    "max_people_in_circle",
    "corridor_people",
)
# Smaller differences are below the accuracy of the model.
_NOTICEABLE = 0.005


@dataclass(frozen=True)
class Traffic:
    """The pieces in use, and their expected passes per delivery round, forward and backward."""

    pieces: Ints
    directed: Floats

    @property
    def passes(self) -> Floats:
        """Both directions together."""
        return np.asarray(self.directed.sum(axis=1))

    def worst_stretch(self, roads: PricedRoads, stretch_km: float) -> float:
        """Return the mean of passes × people in the circle where that is highest."""
        load = self.passes * roads.people[self.pieces]
        return worst_stretch(load, roads.length_km[self.pieces], stretch_km)

    def headline(self, roads: PricedRoads, study: Study) -> dict[str, float]:
        """Return the three figures that the road game is about."""
        used, passes = self.pieces, self.passes
        return {
            "cost": float((self.directed * roads.cost[used]).sum()),
            "societal_risk": float(passes @ roads.risk[used]),
            "worst_stretch_people": self.worst_stretch(roads, study.stretch_km),
        }

    @classmethod
    def of(cls, passes: Floats) -> "Traffic":
        """Return the traffic, given both directions' passes of every piece."""
        pieces = np.flatnonzero(passes.any(axis=1))
        return cls(pieces, passes[pieces])


def traffic_of(mix: Mix, segments: Segments) -> Traffic:
    """Return the traffic of a mix of plans."""
    passes = np.zeros(2 * len(segments))
    for probability, plan in mix:
        np.add.at(passes, plan.arcs, probability)
    return Traffic.of(passes.reshape(-1, 2)[segments.of_piece])


def individual_risk_at(xy_m: Floats, traffic: Traffic, roads: PricedRoads) -> Floats:
    """Return Eq 12 at some points, per delivery round."""
    exposure, ends_m = roads.exposure, roads.segments.streets.ends_m[traffic.pieces]
    incidents = traffic.passes * roads.incidents[traffic.pieces]
    return risk_at(exposure.cells(xy_m), exposure.cells(ends_m), incidents, exposure.radius_cells)


def measure(
    traffic: Traffic, roads: PricedRoads, study: Study, lethal: Exposure | None
) -> tuple[dict[str, Any], dict[str, Raster]]:
    """Return the figures of one delivery round, and its surfaces of individual risk."""
    used, passes = traffic.pieces, traffic.passes
    ends_m, length_km = roads.segments.streets.ends_m[used], roads.length_km[used]
    people, incidents = roads.people[used], passes * roads.incidents[used]
    surface, highest, corridor_people = _footprint(roads.exposure, ends_m, incidents)
    levels = _levels(people)
    figures: dict[str, Any] = {
        **traffic.headline(roads, study),
        "length_km": float(passes @ length_km),
        "hours": float((traffic.directed * roads.hours[used]).sum()),
        "local_km": float(passes @ roads.local_km[used]),
        "incident_probability": float(incidents.sum()),
        "max_people_in_circle": float(
            np.append(people, roads.exposure.at(ends_m.reshape(-1, 2))).max(initial=0)
        ),
        "corridor_people": corridor_people,
        "max_individual_risk": highest,
        "uncovered_km": float(passes @ roads.uncovered_km[used]),
        "fn_curve": _curve("people", levels, frequency_of_at_least(people, incidents, levels)),
    }
    rasters = {"individual_risk": surface}
    if rounds := study.rounds_per_year:
        figures["annual"] = {name: rounds * figures[name] for name in _ANNUAL} | {
            "incidents": rounds * figures["incident_probability"],
            "fn_curve": _curve(
                "people", levels, frequency_of_at_least(people, rounds * incidents, levels)
            ),
        }
        if lethal and study.lethal_share:
            figures["fatality"], rasters["fatality_risk"] = _fatality(
                lethal, study.lethal_share, ends_m, length_km, rounds * incidents
            )
    return figures, rasters


def worse_than(figures: dict[str, Any], reference: dict[str, Any]) -> list[str]:
    """Return the measures that are noticeably higher than the reference's."""
    return [name for name in _COMPARED if figures[name] > reference[name] * (1 + _NOTICEABLE)]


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
) -> tuple[dict[str, Any], Raster]:
    """Return yearly deaths and risks of death, in the terms of the Dutch criteria."""
    surface, highest, _ = _footprint(lethal, ends_m, share * incidents)
    deaths = share * lethal.along(ends_m)
    levels, per_km = _levels(deaths), incidents / np.maximum(length_km, 1e-12)
    # The criterion is per km of route. The worst km need not be in one piece, which errs high.
    qualifying = (per_km * (deaths >= level) for level in levels)
    frequency = [float(rate @ worst_km(rate, length_km, 1.0)) for rate in qualifying]
    figures = {
        "expected_deaths": float(incidents @ deaths),
        "max_individual_risk": highest,
        "fn_curve_per_km": _curve("deaths", levels, frequency),
    }
    return figures, surface


def _levels(people: Floats) -> Floats:
    decades = math.log10(max(people.max(initial=0), 1))
    steps = np.arange(math.floor(decades * _CURVE_POINTS_PER_DECADE) + 2)
    return np.unique(np.round(10 ** (steps / _CURVE_POINTS_PER_DECADE)))


def _curve(
    name: str, levels: Floats, frequency: Floats | Sequence[float]
) -> list[dict[str, float]]:
    return [{name: int(n), "frequency": float(f)} for n, f in zip(levels, frequency, strict=True)]
