"""Which roads a drawn shape means. Orders, closures and road rates all ask here."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from data_pipeline.messages import Message
from data_pipeline.roads.classes import LOCAL_CLASSES
from data_pipeline.roads.closures import TOLERANCE_M, pieces_along
from hazvrp_geo.network.streets import Streets
from hazvrp_geo.study.log import DrawnLine, Log, some_of
from hazvrp_geo.town.chains import LONGEST_JOINT_KM
from risk_models.arrays import Bools, Floats, Ints

TWIN_M = 60.0
"""The widest gap between the two carriageways of one road."""
# A line that was traced on another map can lie this far off. The next street is further away.
_WIDE_REACH_M = 40.0
# A shorter line may be a barrier across one road, which happens to lie beside another.
_LEAST_BESIDE_M = 200.0
# Pieces that are about as near as the nearest belong to the same road.
_AS_NEAR_M = 2.0
# On a short line, a road that takes this share of it is no fork.
_LEAST_SHARE_OF_LINE = 0.3
# The cosine below which two carriageways run against each other.
_OPPOSITE = -0.7
# A one-way road as far off as this may be the way back, and is worth a warning.
_WAY_BACK_M = 150.0
# A line's ends and corners stray a little, so this share of it is as good as all.
_WHOLE_LINE = 0.9
_SAMPLE_STEP_M = 5.0
_MOST_WARNINGS = 5
_NO_PIECES = np.zeros(0, dtype=np.int64)


@dataclass(frozen=True, kw_only=True, eq=False)
class Cover:
    """The pieces that a shape means.

    Attributes
    ----------
    line_m, found_m
        The length of its lines, and how much of that runs along a road.
    beside
        The pieces that were taken although they lie further off than `TOLERANCE_M`.
    crossed
        The pieces that were taken because a line that follows no road crosses them.
    """

    pieces: Ints
    line_m: float
    found_m: float
    beside: Ints
    crossed: Ints

    @classmethod
    def without_lines(cls, pieces: Ints) -> "Cover":
        """Return the cover of some points or zones."""
        return cls(pieces=pieces, line_m=0.0, found_m=0.0, beside=_NO_PIECES, crossed=_NO_PIECES)


def in_metres(shape: Any, streets: Streets) -> Any:
    """Return a WGS84 shape on the streets' plane. One that is too far away for that is empty."""
    shape_m = shapely.transform(shape, lambda lon_lat: streets.project(*lon_lat.T))
    return shape_m if np.isfinite(shapely.get_coordinates(shape_m)).all() else shapely.Polygon()


def cover_of(shape: Any, streets: Streets) -> Cover:
    """Return the roads that a WGS84 shape means.

    A zone means what it touches, and a point the nearest road. A line means the road that it
    follows, with both carriageways and no cross street; or else the roads that it crosses.
    """
    parts = shapely.get_parts(shapely.get_parts(in_metres(shape, streets)))
    dimensions, tree = shapely.get_dimensions(parts), streets.lines_m
    lines = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(parts[dimensions == 1])))
    covers = [
        Cover.without_lines(
            tree.query_nearest(parts[dimensions == 0], max_distance=TOLERANCE_M)[1]
        ),
        Cover.without_lines(tree.query(parts[dimensions == 2], predicate="intersects")[1]),
        *(_cover_of_line(line, streets) for line in lines),
    ]
    return Cover(
        pieces=np.unique(np.concatenate([cover.pieces for cover in covers])),
        line_m=sum(cover.line_m for cover in covers),
        found_m=sum(cover.found_m for cover in covers),
        beside=np.concatenate([cover.beside for cover in covers]),
        crossed=np.concatenate([cover.crossed for cover in covers]),
    )


def other_carriageway(pieces: Ints, streets: Streets) -> Ints:
    """Return the pieces of the same road that run against some one-way pieces."""
    piece, other = _opposite_pairs(pieces, streets, TWIN_M)
    name, other_name = (streets.name_number[streets.way[part]] for part in (piece, other))
    highway, other_highway = (streets.highway[streets.tags[part]] for part in (piece, other))
    is_slip_road, other_is_slip_road = np.char.endswith([highway, other_highway], "_link")
    # With no name to go by, two one-way side streets are two streets.
    same_class = (highway == other_highway) & ~np.isin(highway, list(LOCAL_CLASSES))
    is_alike = np.where(name > 0, is_slip_road == other_is_slip_road, same_class)
    return np.unique(other[(name == other_name) & is_alike])


def report_covers(
    covers: Mapping[str, Cover], streets: Streets, log: Log, *, setting: str, file: str
) -> None:
    """Record how much of each line found a road, and warn wherever a shape may be misread.

    `covers` are keyed by the words that name each feature.
    """
    lines = [
        DrawnLine(
            feature=where,
            length_km=round(cover.line_m / 1000, 3),
            found_share=round(cover.found_m / cover.line_m, 3),
        )
        for where, cover in covers.items()
        if cover.line_m
    ]
    if lines:
        log.add_lines(setting, file, lines)
    doubts = [text for where, cover in covers.items() for text in _doubts(where, cover, streets)]
    log.warn(*doubts[:_MOST_WARNINGS])
    if len(doubts) > _MOST_WARNINGS:
        text = "{file} has more shapes that may be misread ({more}). Check them all on the map."
        log.warn(Message("more_drawing_doubts", text, file=file, more=len(doubts) - _MOST_WARNINGS))


def _cover_of_line(line: shapely.LineString, streets: Streets) -> Cover:
    samples = line.interpolate(np.arange(_SAMPLE_STEP_M / 2, line.length, _SAMPLE_STEP_M))

    def found_m(pieces: Ints) -> float:
        """Return the length of the line that lies within reach of some pieces."""
        if not len(samples):
            return float(line.length) if len(pieces) else 0.0
        tree = shapely.STRtree(streets.lines_m.geometries[pieces])
        found = np.unique(tree.query(samples, predicate="dwithin", distance=_WIDE_REACH_M)[0])
        return float(line.length * len(found) / len(samples))

    close = _without_forks(pieces_along(line, streets.lines_m, TOLERANCE_M), streets)
    wide = _without_forks(_nearest_along(line, streets), streets)
    beside = np.setdiff1d(wide, close)
    # A line that cuts a bend still means its road. It means another only if it keeps to that.
    names = streets.name_number[streets.way]
    same_road = (names[beside] > 0) & np.isin(names[beside], names[close])
    followed = np.union1d(close, beside[same_road])
    length_m = found_m(followed)
    beside, wide_m = beside[~same_road], found_m(np.union1d(followed, beside))
    if wide_m - length_m >= _LEAST_BESIDE_M and wide_m > line.length / 2:
        followed, length_m = np.union1d(followed, beside), wide_m
    else:
        beside = _NO_PIECES

    crossed = _NO_PIECES if len(followed) else streets.lines_m.query(line, predicate="intersects")
    return Cover(
        pieces=np.concatenate([followed, other_carriageway(followed, streets), crossed]),
        line_m=line.length,
        found_m=length_m,
        beside=beside,
        crossed=crossed,
    )


def _nearest_along(line: shapely.LineString, streets: Streets) -> Ints:
    """Return, for each place on a line, the nearest road that runs along it within wide reach."""
    pieces = pieces_along(line, streets.lines_m, _WIDE_REACH_M)
    if not len(pieces):
        return pieces
    shapes = streets.lines_m.geometries[pieces]
    places = line.interpolate(line.project(shapely.centroid(shapes)))
    _, least_m = shapely.STRtree(shapes).query_nearest(
        places, return_distance=True, all_matches=False
    )
    return np.asarray(pieces[shapely.distance(places, shapes) <= least_m + _AS_NEAR_M])


def _without_forks(pieces: Ints, streets: Streets) -> Ints:
    """Leave out the first few metres of any road that branches off a line at a narrow angle."""
    if not len(pieces):
        return pieces
    way, length_km = streets.way[pieces], streets.length_km[pieces]
    name = streets.name_number[way]
    least_km = min(LONGEST_JOINT_KM, _LEAST_SHARE_OF_LINE * length_km.sum())
    is_partial = np.bincount(way)[way] < np.bincount(streets.way)[way]
    starts_run = (np.diff(pieces, prepend=-2) != 1) | (np.diff(way, prepend=-1) != 0)
    run = np.cumsum(starts_run) - 1
    brief_way = is_partial & (np.bincount(run, length_km)[run] < least_km)
    brief_name = (name > 0) & (np.bincount(name, length_km)[name] < least_km)
    forks: Bools = brief_way | brief_name
    if forks.all():
        return pieces
    # A brief run that joins the road at both ends is the road, such as a bridge with its own name.
    nodes = np.append(streets.tail[pieces[~forks]], streets.head[pieces[~forks]])
    first, last = pieces[starts_run], pieces[np.append(starts_run[1:], True)]
    joins = np.isin(streets.tail[first], nodes) & np.isin(streets.head[last], nodes)
    return np.asarray(pieces[~forks | joins[run]])


def _opposite_pairs(pieces: Ints, streets: Streets, reach_m: float) -> tuple[Ints, Ints]:
    """Return pairs of a given one-way piece and any piece that runs against it, alongside."""
    pieces = pieces[streets.direction[streets.tags[pieces]] != 0]
    shapes = streets.lines_m.geometries[pieces]
    row, other = streets.lines_m.query(shapes, predicate="dwithin", distance=reach_m)
    piece = pieces[row]
    heading = _headings(piece, streets)
    is_opposite = (heading * _headings(other, streets)).sum(axis=1) < _OPPOSITE
    middle_m, other_m = (streets.ends_m[x].reshape(-1, 2, 2).mean(axis=1) for x in (piece, other))
    along_m = np.abs(((other_m - middle_m) * heading).sum(axis=1))
    overlap_m = 500 * (streets.length_km[piece] + streets.length_km[other]) - along_m
    # Pieces that only meet end to end are not alongside.
    shorter_m = 1000 * np.minimum(streets.length_km[piece], streets.length_km[other])
    paired = is_opposite & (overlap_m > shorter_m / 4)
    return piece[paired], other[paired]


def _headings(pieces: Ints, streets: Streets) -> Floats:
    """Return the unit vector in which each one-way piece is driven, and zero for any other."""
    span_m = streets.ends_m[pieces, 2:] - streets.ends_m[pieces, :2]
    length_m = np.maximum(1000 * streets.length_km[pieces], 1e-9)
    return np.asarray(span_m * (streets.direction[streets.tags[pieces]] / length_m)[:, None])


def _doubts(where: str, cover: Cover, streets: Streets) -> list[Message]:
    """Say how a shape that covers some road may differ from what its author meant."""
    if not len(cover.pieces):
        return []
    doubts = []
    if len(cover.beside):
        text = (
            "{where} lies more than {tolerance_m:g} m beside {roads}, and was taken to mean that "
            "road. If it does not, draw it on its road."
        )
        roads = _names(cover.beside, streets)
        doubts.append(
            Message("line_beside_road", text, where=where, tolerance_m=TOLERANCE_M, roads=roads)
        )
    if len(cover.crossed) and not cover.found_m:
        text = (
            "{where} follows no road, so it applies only where it crosses {roads}. "
            "If it means a road along its length, draw it on that road."
        )
        roads = _names(cover.crossed, streets)
        doubts.append(Message("line_only_crosses", text, where=where, roads=roads))
    elif cover.found_m < _WHOLE_LINE * cover.line_m:
        text = (
            "Only {share:.0%} of {where} follows a road for trucks, namely {roads}. "
            "If the rest means a road too, draw it on that road."
        )
        share, roads = cover.found_m / cover.line_m, _names(cover.pieces, streets)
        doubts.append(Message("line_partly_found", text, share=share, where=where, roads=roads))
    if len(way_back := _way_back(cover.pieces, streets)):
        text = (
            "{where} covers one direction only. Trucks drive the other way on {roads}: "
            "draw that too if you mean both."
        )
        doubts.append(Message("one_direction", text, where=where, roads=_names(way_back, streets)))
    return doubts


def _way_back(pieces: Ints, streets: Streets) -> Ints:
    """Return the main roads that run against some pieces, if most have no opposite among them."""
    piece, other = _opposite_pairs(pieces, streets, _WAY_BACK_M)
    is_main = ~np.isin(streets.highway[streets.tags[other]], list(LOCAL_CLASSES))
    is_left = is_main & ~np.isin(piece, piece[np.isin(other, pieces)])
    left_km = streets.length_km[np.unique(piece[is_left])].sum()
    return other[is_left] if left_km > streets.length_km[pieces].sum() / 2 else _NO_PIECES


def _names(pieces: Ints, streets: Streets) -> str:
    """List the roads of some pieces, the longest first. An unnamed one goes by its way's id."""
    ways, of_piece = np.unique(streets.way[pieces], return_inverse=True)
    ways = ways[np.argsort(-np.bincount(of_piece, streets.length_km[pieces]), kind="stable")]
    names = (
        streets.way_name[way] or Message("way_id", "way {way_id}", way_id=streets.way_id[way])
        for way in ways
    )
    return some_of(list(dict.fromkeys(names)))
