"""Finds the roads that drawn or recorded lines follow, legal or not."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import shapely

from data_pipeline.errors import InputError
from data_pipeline.messages import Message
from data_pipeline.roads.access import Access
from hazvrp_geo.network.diagnosis import rule_on_road
from hazvrp_geo.network.graph import Graph
from hazvrp_geo.network.paths import Weights
from hazvrp_geo.tracks.fixes import STAY_M, clean, steps_m
from hazvrp_geo.tracks.gaps import GapRouter, all_moves
from hazvrp_geo.tracks.viterbi import DROP_COST, Decoded, Decoder, Fixes, LostError
from risk_models.arrays import Bools, Floats, Ints, ranges

TOLERANCE_M = 120.0
"""How far a line may lie from a road, and a road from a stop that it serves."""
_ON_THE_ROAD_M = 1.5
_DRAWN_WITHIN_M = 30.0
_SAMPLE_M = 25.0
_LONG_EDGE_M = 200.0
_EXACT_NOISE_M, _CLEAN_NOISE_M, _GPS_NOISE_M, _WORST_NOISE_M = 0.5, 3.0, 10.0, 30.0
_SIDE_STREET_WEIGHT, _MOST_WEIGHT = 1.3, 2.0
_MOST_OFF_ROAD_IN_A_ROW = 3
_MOST_OFF_ROAD_SHARE = 0.25
# A truck may have driven this many of the track's longer steps between two fixes.
_UNSEEN_STEPS = 1.3
_LONGEST_UNSEEN_M = 2000.0


class Line(NamedTuple):
    """Longitudes and latitudes. Between `recorded` fixes, the straight line means nothing."""

    lon_lat: Floats
    label: str
    recorded: bool = True


@dataclass(frozen=True, kw_only=True, eq=False)
class Match:
    """Directed pieces in driving order: 2p drives piece p forward, and 2p + 1 backward.

    `nodes` holds the node before each piece, and the one after the last.
    `stays` counts the pieces driven before each stay. `longest_gap_m` is the longest drive with
    no fix, and `dropped_share` the share of fixes that fit no road on the way.
    """

    pieces: Ints
    nodes: Ints
    stays: Ints
    breaches: list[str]
    longest_gap_m: float
    dropped_share: float


class Matcher:
    """Matches lines to a town's roads. `habits` are the weights of a carrier's own paths.

    `stops_m` is where the stops stand, which may be some way from their nodes.
    """

    def __init__(
        self,
        graph: Graph,
        habits: Weights,
        stop_nodes: Ints,
        *,
        stops_m: Floats,
        depots: Sequence[int] = (0,),
    ) -> None:
        self._graph, self._streets = graph, graph.segments.streets
        self._stop_nodes, self._stops_m, self._depots = stop_nodes, stops_m, list(depots)
        self._nodes_m = self._streets.xy_m[stop_nodes]
        length_m = np.repeat(np.maximum(1000 * graph.segments.length_km, 1e-6), 2)
        rates = habits.arcs / length_m
        legal = graph.permissions.arc_legal
        # Side streets count at about their length and main roads at less, so that no habit can
        # outweigh a fix or a rule.
        unit = float(np.quantile(rates[legal], 0.6)) / _SIDE_STREET_WEIGHT or 1.0
        weight = np.where(legal, np.clip(rates / unit, 0.05, _MOST_WEIGHT), _SIDE_STREET_WEIGHT)
        moves = all_moves(graph, stop_nodes, length_m * weight, habits.per_corner_hour / unit)
        self._decoder = Decoder(graph, GapRouter(moves))

    def match(self, lines: Sequence[Line]) -> list[Match]:
        """Match the lines together. A stop that none reaches is looked for between their fixes."""
        tracks = [self._prepare(line) for line in lines]
        drives = [self._decode(x, line.label) for x, line in zip(tracks, lines, strict=True)]
        matches = [self._match_of(*each) for each in zip(tracks, drives, strict=True)]
        # Fixes that lie exactly on a straight road may still be a log, with a call between two.
        for number, line in enumerate(lines):
            if not tracks[number].usual_step_m and _is_sparse_log(self._on_plane(line), line):
                tracks[number] = self._as_log(self._on_plane(line), line)
                drives[number] = self._decode(tracks[number], line.label)
        for stop, node in enumerate(self._stop_nodes.tolist()):
            if stop in self._depots:
                continue
            if any(node in match.nodes for match in matches):
                continue
            for number, track, drive in self._by_way_of(stop, tracks, drives):
                match = self._match_of(track, drive)
                if set(match.breaches) <= set(matches[number].breaches):
                    tracks[number], drives[number], matches[number] = track, drive, match
                    break
        return matches

    def _nodes_along(self, pieces: Ints) -> Ints:
        """Return the node before each directed piece, and the one after the last."""
        ends = np.column_stack([self._streets.tail[pieces // 2], self._streets.head[pieces // 2]])
        rows = np.arange(len(pieces))
        return np.append(ends[rows, pieces % 2], ends[rows, 1 - pieces % 2][-1:])

    def _on_plane(self, line: Line) -> Floats:
        # A fix on the far side of the Earth has no place on the local plane.
        xy_m = self._streets.project(*line.lon_lat.T)
        return np.where(np.isfinite(xy_m), xy_m, 1e8)

    def _prepare(self, line: Line) -> Fixes:
        xy_m = self._on_plane(line)
        if self._follows_roads(xy_m, _ON_THE_ROAD_M):
            # The middle of an edge tells apart the roads that meet at its ends.
            middles = (xy_m[:-1] + xy_m[1:]) / 2
            xy_m = _sampled(
                np.insert(xy_m, np.arange(1, len(xy_m)), middles, axis=0), 2 * _SAMPLE_M
            )
            return Fixes(
                xy_m=xy_m,
                drop_cost=np.full(len(xy_m), np.inf),
                node=np.full(len(xy_m), -1),
                repeated=np.zeros(len(xy_m), dtype=bool),
                noise_m=_EXACT_NOISE_M,
                usual_step_m=0.0,
            )
        return self._as_log(xy_m, line)

    def _as_log(self, xy_m: Floats, line: Line) -> Fixes:
        kept, stays, repeated = clean(xy_m, trusted=self._near_a_stop(xy_m))
        xy_m = xy_m[kept]
        off_m = self._off_road_m(xy_m)
        usable = self._usable(xy_m, off_m, line.label)
        xy_m, stays, off_m = xy_m[usable], stays[usable], off_m[usable]
        repeated = repeated[usable]
        if not line.recorded and self._follows_roads(xy_m, _DRAWN_WITHIN_M):
            extra = steps_m(xy_m) // _LONG_EDGE_M * 3
            position = np.append(0, np.cumsum(extra + 1))
            every = np.arange(position[-1] + 1)
            xy_m = np.column_stack([np.interp(every, position, x) for x in xy_m.T])
            stays = np.isin(every, position[stays])
            repeated = np.zeros(len(xy_m), dtype=bool)

        # The median of the size of a normal error is 0.67 of its standard deviation.
        noise_m = float(np.clip(np.median(off_m) / 0.67, _GPS_NOISE_M, _WORST_NOISE_M))
        fixes = Fixes(
            xy_m=xy_m,
            drop_cost=np.where(stays, 4 * DROP_COST, DROP_COST),
            node=np.full(len(xy_m), -1),
            repeated=repeated,
            noise_m=_CLEAN_NOISE_M if np.quantile(off_m, 0.8) < _ON_THE_ROAD_M else noise_m,
            usual_step_m=float(np.clip(np.median(steps_m(xy_m)), 1.0, _LONGEST_UNSEEN_M)),
        )
        return self._from_depot_to_depot(fixes)

    def _off_road_m(self, xy_m: Floats) -> Floats:
        """Return each point's distance from the roads, or infinity beyond the tolerance."""
        (found, _), distance_m = self._streets.lines_m.query_nearest(
            shapely.points(xy_m), max_distance=TOLERANCE_M, return_distance=True, all_matches=False
        )
        off_m = np.full(len(xy_m), np.inf)
        off_m[found] = distance_m
        return off_m

    def _follows_roads(self, xy_m: Floats, within_m: float) -> bool:
        """Tell whether the whole line keeps to roads, between its points too."""
        glance = xy_m[:: len(xy_m) // 50 + 1]
        if any(self._off_road_m(points).max() > within_m for points in (glance, xy_m)):
            return False
        return bool(self._off_road_m(_sampled(xy_m, _SAMPLE_M)).max() <= within_m)

    def _near_a_stop(self, xy_m: Floats) -> Bools:
        """Tell which points lie at a stop, or on the way between it and its road."""
        drives = shapely.linestrings(np.stack([self._stops_m, self._nodes_m], axis=1))
        near = np.zeros(len(xy_m), dtype=bool)
        tree = shapely.STRtree(drives)
        near[tree.query(shapely.points(xy_m), predicate="dwithin", distance=STAY_M)[0]] = True
        return near

    def _usable(self, xy_m: Floats, off_m: Floats, label: str) -> Bools:
        """Tell which fixes lie near a road. Refuse a line if the rest cannot all be spikes."""
        usable = np.isfinite(off_m)
        astray = ~usable
        yards_m = np.hypot(*(self._stops_m - self._nodes_m).T) + TOLERANCE_M
        for place_m, yard_m in zip(self._stops_m, yards_m, strict=True):
            astray &= np.hypot(*(xy_m - place_m).T) > yard_m
        window = np.ones(_MOST_OFF_ROAD_IN_A_ROW + 1)
        too_long = np.convolve(astray, window)[: len(astray)] >= len(window)
        if too_long.any():
            raise self._lost(label, xy_m[too_long.argmax() - _MOST_OFF_ROAD_IN_A_ROW])
        if astray.mean() > _MOST_OFF_ROAD_SHARE:
            raise self._lost(label, xy_m[astray.argmax()])
        if usable.sum() < 2:
            raise InputError(f"{label} never moves along a road. Remove it from the file.")
        return usable

    def _lost(self, label: str, xy_m: Floats) -> InputError:
        lon, lat = self._streets.unproject(xy_m[None])[0]
        near = f" near lat {lat:.5f}, lon {lon:.5f}" if np.abs(xy_m).max() < 1e7 else ""
        return InputError(
            f"{label} leaves the roads{near}. Keep it within {TOLERANCE_M:g} m of connected "
            "roads, or use roads that cover it."
        )

    def _from_depot_to_depot(self, fixes: Fixes) -> Fixes:
        """Add the depot to each end that lies less than a step from it."""
        for at_end in (False, True):
            away_m = np.hypot(*(self._nodes_m - fixes.xy_m[-1 if at_end else 0]).T)
            stop = int(away_m.argmin())
            if stop not in self._depots:
                continue
            if away_m[stop] <= 3 * fixes.noise_m:
                fixes = _chosen(fixes, np.arange(len(fixes.xy_m) - 1) + (not at_end))
            elif away_m[stop] > fixes.usual_step_m or fixes.usual_step_m < TOLERANCE_M:
                continue
            fixes = self._with_stop(fixes, len(fixes.xy_m) if at_end else 0, stop)
        return fixes

    def _with_stop(self, fixes: Fixes, position: int, stop: int) -> Fixes:
        return replace(
            fixes,
            xy_m=np.insert(fixes.xy_m, position, self._nodes_m[stop], axis=0),
            drop_cost=np.insert(fixes.drop_cost, position, np.inf),
            node=np.insert(fixes.node, position, self._stop_nodes[stop]),
            repeated=np.insert(fixes.repeated, position, False),
        )

    def _by_way_of(
        self, stop: int, tracks: list[Fixes], drives: list[Decoded]
    ) -> list[tuple[int, Fixes, Decoded]]:
        """Return how a track could have called at a stop between two fixes, shortest first."""
        found = []
        for number, (track, direct) in enumerate(zip(tracks, drives, strict=True)):
            if not track.usual_step_m:
                continue
            used = np.flatnonzero(np.isfinite(direct.driven_m))
            driven_m = np.diff(direct.driven_m[used]) / np.diff(used)
            longer_step_m = float(np.quantile(driven_m, 0.75)) if len(driven_m) else 0.0
            unseen_m = min(_UNSEEN_STEPS * longer_step_m, _LONGEST_UNSEEN_M) + 4 * track.noise_m
            away_m = np.hypot(*(track.xy_m - self._nodes_m[stop]).T)
            # Two fixes at one spot may be the way in and the way out.
            fixes = np.repeat(np.arange(len(away_m)), 1 + track.repeated)
            straight_m = away_m[fixes[:-1]] + away_m[fixes[1:]]
            for step in np.argsort(straight_m)[:3].tolist():
                if straight_m[step] > unseen_m:
                    break
                before, after = fixes[step : step + 2].tolist()
                order = np.append(np.arange(before + 1), np.arange(after, len(away_m)))
                calling = self._with_stop(_chosen(track, order), before + 1, stop)
                try:
                    drive = self._decoder.decode(calling)
                except LostError:
                    continue
                if drive.driven_m[before + 2] - drive.driven_m[before] <= unseen_m:
                    longer_m = np.nanmax(drive.driven_m) - np.nanmax(direct.driven_m)
                    found.append((longer_m, number, calling, drive))
        return [each[1:] for each in sorted(found, key=lambda each: each[0])]

    def _decode(self, fixes: Fixes, label: str) -> Decoded:
        try:
            return self._decoder.decode(fixes)
        except LostError as error:
            raise self._lost(label, fixes.xy_m[error.fix]) from None

    def _match_of(self, fixes: Fixes, drive: Decoded) -> Match:
        """Count a piece as driven if the drive covers its middle."""
        segments, arcs = self._graph.segments, drive.arcs
        first, counts = segments.start[arcs // 2], np.diff(segments.start)[arcs // 2]
        owner = np.repeat(np.arange(len(arcs)), counts)
        rank, backward = ranges(np.zeros_like(counts), counts), arcs[owner] % 2
        piece = first[owner] + np.where(backward, counts[owner] - 1 - rank, rank)
        piece_m = 1000 * self._streets.length_km[piece]
        middle_m = self._decoder.piece_start_m[piece] + piece_m / 2
        middle_m = np.where(
            backward, 1000 * segments.length_km[arcs[owner] // 2] - middle_m, middle_m
        )
        covered = (drive.spans_m[owner, 0] <= middle_m) & (middle_m <= drive.spans_m[owner, 1])

        used = np.isfinite(drive.driven_m)
        stayed = used & (fixes.drop_cost > DROP_COST) & np.isfinite(fixes.drop_cost)
        ends_m = np.cumsum(piece_m[covered])
        pieces = (2 * piece + backward)[covered]
        return Match(
            pieces=pieces,
            nodes=self._nodes_along(pieces) if len(pieces) else segments.arc_tail[arcs[:1]],
            stays=np.searchsorted(ends_m - piece_m[covered] / 2, drive.driven_m[stayed]),
            breaches=self._breaches(arcs[np.unique(owner[covered])].tolist()),
            longest_gap_m=float(np.diff(drive.driven_m[used]).max(initial=0)),
            dropped_share=float(1 - used.mean()),
        )

    def _breaches(self, arcs: list[int]) -> list[str]:
        """Name each rule that a drive breaks. From a stop, a truck may set off in any direction."""
        graph, segments = self._graph, self._graph.segments
        banned, stop_nodes = graph.banned_turns.sequences, set(self._stop_nodes.tolist())
        longest = max(map(len, banned), default=0)
        found = []
        for position, arc in enumerate(arcs):
            if not graph.permissions.arc_legal[arc]:
                reason = graph.permissions.verdict(arc).reason
                found.append(rule_on_road(reason, segments.describe(arc // 2)))
            node = int(segments.arc_tail[arc])
            if not position or node in stop_nodes:
                continue
            barrier = graph.permissions.node_verdicts.get(node)
            if barrier and barrier.access is Access.BANNED and arc != arcs[position - 1] ^ 1:
                found.append(rule_on_road(barrier.reason, segments.describe(arc // 2)))
            for length in range(2, longest + 1):
                turn = banned.get(tuple(arcs[position - 1 : position - 1 + length]))
                if turn:
                    found.append(
                        Message(
                            "rule_of_relation",
                            "{rule} (relation {relation})",
                            rule=turn.reason,
                            relation=turn.relation.osm_id,
                        )
                    )
        return list(dict.fromkeys(found))


def _chosen(fixes: Fixes, numbers: Ints) -> Fixes:
    return replace(
        fixes,
        xy_m=fixes.xy_m[numbers],
        drop_cost=fixes.drop_cost[numbers],
        node=fixes.node[numbers],
        repeated=fixes.repeated[numbers],
    )


def _is_sparse_log(xy_m: Floats, line: Line) -> bool:
    """Tell a logger's even steps from the corners of a line that was saved as a track."""
    step_m = steps_m(xy_m)
    usual_m = float(np.median(step_m))
    even = np.abs(step_m - usual_m) <= 0.25 * usual_m
    return line.recorded and len(step_m) > 4 and usual_m > TOLERANCE_M and even.mean() >= 0.8


def _sampled(xy_m: Floats, every_m: float) -> Floats:
    """Return a line's points, with more along its long edges."""
    line = shapely.LineString(xy_m)
    return np.asarray(shapely.get_coordinates(line.segmentize(every_m) if line.length else line))
