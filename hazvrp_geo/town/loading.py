"""From mapped roads to the streets of one study: its area, its truck and the town's closures."""

import math

import numpy as np

from data_pipeline.errors import InputError
from data_pipeline.grid import KM_PER_DEGREE
from data_pipeline.limits import MAX_AREA_KM2
from data_pipeline.roads.closures import covered_pieces
from data_pipeline.roads.model import Roads
from data_pipeline.roads.rules import RoadRules
from data_pipeline.stops import Stops
from hazvrp_geo.network.snapping import stop_label
from hazvrp_geo.network.streets import Streets, lay_streets
from hazvrp_geo.study.settings import files_of, radius_m_of
from hazvrp_geo.town.sources import Sources
from risk_models.arrays import Bools, Floats

# Roads further from the stops than this, or than half their spread, are no plausible detour.
DETOUR_MARGIN_KM = 30.0
# Pieces are short enough for the people in the circle to change little along one.
_PIECES_PER_RADIUS = 8
_SHORTEST_PIECE_M, _LONGEST_PIECE_M = 10.0, 50.0


def load_streets(roads: Roads, rules: RoadRules, stops: Stops | None, sources: Sources) -> Streets:
    """Return the streets round the stops, or all of them, with the town's closures applied."""
    study = sources.study
    wanted = np.ones(len(roads.lon), dtype=bool)
    if stops is not None:
        wanted = _round_the_stops(roads, stops, str(study.stops))
    east_km, north_km = _offsets_km(roads.lon[wanted], roads.lat[wanted], roads, wanted)
    if (area_km2 := np.ptp(east_km) * np.ptp(north_km)) > MAX_AREA_KM2:
        raise InputError(
            f"The roads span {area_km2:,.0f} km²; the limit is {MAX_AREA_KM2:,.0f} km². Use a "
            "smaller extract, and check for a stop with wrong coordinates."
        )
    piece_m = min(max(radius_m_of(study) / _PIECES_PER_RADIUS, _SHORTEST_PIECE_M), _LONGEST_PIECE_M)
    streets = lay_streets(roads, rules, wanted=wanted, piece_m=piece_m)

    if unknown := sorted(set(study.close_way) - set(roads.way_id.tolist())):
        raise InputError(
            f"--close-way names way {', '.join(map(str, unknown))}, which is not among the roads "
            "for trucks. Look the id up on openstreetmap.org, or leave it out."
        )
    closed = np.flatnonzero(np.isin(streets.way_id, study.close_way)[streets.way])
    streets = streets.closed(closed, "closed by --close-way")
    for path in files_of(study.avoid):
        from data_pipeline.vectors import read_vector

        features, lines = read_vector(path, crs=study.crs), streets.lines_m()
        covered = [covered_pieces(shape, lines) for shape in features.geometry.to_crs(streets.crs)]
        sources.warn(*features.attrs.get("warnings", ()))
        if idle := [str(row) for row, pieces in enumerate(covered, 1) if not len(pieces)]:
            sources.warn(f"{path.name}: feature {', '.join(idle[:20])} closes no road.")
        streets = streets.closed(np.unique(np.concatenate(covered)), f"closed by {path.name}")
    return streets


def _offsets_km(lon: Floats, lat: Floats, roads: Roads, among: Bools) -> tuple[Floats, Floats]:
    """Return rough distances east and north of one road, good for no more than choosing an area."""
    origin = int(np.argmax(among))
    east = (lon - roads.lon[origin] + 180) % 360 - 180
    squeeze = math.cos(math.radians(roads.lat[origin]))
    return KM_PER_DEGREE * squeeze * east, KM_PER_DEGREE * (lat - roads.lat[origin])


def _round_the_stops(roads: Roads, stops: Stops, source: str) -> Bools:
    everywhere = np.ones(len(roads.lon), dtype=bool)
    vertices = np.column_stack(_offsets_km(roads.lon, roads.lat, roads, everywhere))
    points, swapped = (
        np.column_stack(_offsets_km(lon, lat, roads, everywhere))
        for lon, lat in ((stops.lon, stops.lat), (stops.lat, stops.lon))
    )

    def within(places: Floats, others: Floats, margin_km: float) -> Bools:
        low, high = others.min(axis=0) - margin_km, others.max(axis=0) + margin_km
        return np.asarray(((places >= low) & (places <= high)).all(axis=1))

    if len(outside := np.flatnonzero(~within(points, vertices, DETOUR_MARGIN_KM))):
        stop = int(outside[0])
        others = f", and so are {len(outside) - 1} more" if len(outside) > 1 else ""
        remedy = "Check the coordinates, or use roads that cover the stops."
        if within(swapped, vertices, DETOUR_MARGIN_KM)[stop]:
            remedy = "Latitude and longitude look swapped: exchange them."
        raise InputError(
            f"{source}: stop {stop_label(stops, stop)} at lat {stops.lat[stop]:.5f}, lon "
            f"{stops.lon[stop]:.5f} is far from any road{others}. {remedy}"
        )
    wanted = within(vertices, points, max(DETOUR_MARGIN_KM, np.ptp(points, axis=0).max() / 2))
    return wanted if wanted.any() else everywhere
