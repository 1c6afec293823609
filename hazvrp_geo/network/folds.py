"""Finds the runs of arcs that fold back on themselves.

A run folds where two of its points, one to three truck lengths apart along the road, are much
closer than that in a straight line, or are close and face opposite ways. That covers a sharp
corner and a narrow U, however many ways it is drawn with.
"""

import math

import numpy as np

from hazvrp_geo.network.segments import Segments
from hazvrp_geo.network.turns import Arcs
from risk_models.arrays import Bools, Floats, Ints
from risk_models.compiled import helper, kernel

# Spans of road, in samples: one truck length, three, and the half that gives a heading.
_SHORTEST, _LONGEST, _HEADING = 8, 24, 4
_OPPOSITE_RAD = math.radians(150)
_MOST_ARCS = 12
# A fold is the road's own if the road bends this much by itself.
_BEND_RAD = math.radians(120)
# The columns of a sample: its place, the changes of road before it, and whether bends count there.
_X, _Y, _CHANGES, _WINDING = range(4)


def find_folds(
    segments: Segments,
    before: Ints,
    after: Ints,
    *,
    changes_road: Bools,
    winding: Bools,
    length_m: float,
    gap_m: float,
) -> set[Arcs]:
    """Return the runs of the moves from `before`, which is sorted, to `after` that fold.

    The straight line must be under `gap_m`; unless the points face opposite ways, that is for
    three lengths of road, and in proportion for less.
    A fold must hold a move that `changes_road`, and not be made by the bends of `winding` arcs.
    """
    streets = segments.streets
    move_start = np.searchsorted(before, np.arange(len(segments.arc_tail) + 1))
    roads = streets.ends_m, 1000 * streets.length_km, segments.start, move_start, after
    rules = changes_road, winding, length_m / _SHORTEST, gap_m
    room, size = 0, len(before)
    while size > room:
        room, samples = size, np.zeros((2 * _LONGEST + 1, 4))
        written, run = np.empty(room, dtype=np.int64), np.zeros((4, _MOST_ARCS), dtype=np.int64)
        size = _search(*roads, *rules, samples, run, np.zeros(_MOST_ARCS), written)
    found = written[:size].tolist() if size else []
    runs, position = set(), 0
    while position < len(found):
        end = position + 1 + found[position]
        runs.add(tuple(found[position + 1 : end]))
        position = end
    return runs


@kernel
def _search(
    ends_m: Floats,
    piece_m: Floats,
    start: Ints,
    move_start: Ints,
    move_to: Ints,
    changes_road: Bools,
    winding: Bools,
    step_m: float,
    gap_m: float,
    samples: Floats,
    stack: Ints,
    ahead_m: Floats,
    found: Ints,
) -> int:
    """Try every run from each arc, depth first. Write each fold's count of arcs, then its arcs.

    Return the room that this takes, which may be more than `found` has.
    """
    # For each arc of the run: its next move, and the samples, changes and road left at its end.
    run, move, filled, changes = stack[0], stack[1], stack[2], stack[3]
    # Numba would compile `_sample` again for each literal constant.
    size, middle, forward = 0, int(np.int64(_LONGEST)), int(np.int64(1))
    for first in range(len(move_start) - 1):
        if move_start[first] == move_start[first + 1]:
            continue
        # The junction is the middle sample, and the first arc is sampled backwards from it.
        oldest, _ = _sample(
            ends_m, piece_m, start, first ^ 1, 0.0, step_m, samples, middle, -forward
        )
        for row in range(oldest + 1, _LONGEST + 1):
            samples[row, _CHANGES], samples[row, _WINDING] = 0, winding[first]
        run[0], move[0], filled[0], ahead_m[0] = first, move_start[first], _LONGEST + 1, step_m
        depth = 0
        while depth >= 0:
            if move[depth] == move_start[run[depth] + 1]:
                depth -= 1
                continue
            arc, changed = move_to[move[depth]], changes[depth] + changes_road[move[depth]]
            move[depth] += 1
            end, left_m = _sample(
                ends_m, piece_m, start, arc, ahead_m[depth], step_m, samples, filled[depth], forward
            )
            for row in range(filled[depth], end):
                samples[row, _CHANGES], samples[row, _WINDING] = changed, winding[arc]
            if changed and _folds(samples, oldest + 1, filled[depth], end, step_m, gap_m):
                if size + depth + 3 <= len(found):
                    found[size], found[size + depth + 2] = depth + 2, arc
                    for position in range(depth + 1):
                        found[size + 1 + position] = run[position]
                size += depth + 3
            elif end < len(samples) and depth + 1 < _MOST_ARCS:
                depth += 1
                run[depth], move[depth] = arc, move_start[arc]
                filled[depth], changes[depth], ahead_m[depth] = end, changed, left_m
    return size


@helper
def _sample(
    ends_m: Floats,
    piece_m: Floats,
    start: Ints,
    arc: int,
    ahead_m: float,
    step_m: float,
    samples: Floats,
    row: int,
    row_step: int,
) -> tuple[int, float]:
    """Fill rows with points along an arc, from `ahead_m` on, until the rows or the arc end.

    Return the next row, and how far past the arc its point lies.
    """
    low, high = start[arc >> 1], start[(arc >> 1) + 1]
    for count in range(high - low):
        piece = high - 1 - count if arc & 1 else low + count
        x, y = ends_m[piece, 0], ends_m[piece, 1]
        east, north = ends_m[piece, 2] - x, ends_m[piece, 3] - y
        per_m = 1 / max(piece_m[piece], 1e-9)
        while ahead_m <= piece_m[piece]:
            share = 1 - ahead_m * per_m if arc & 1 else ahead_m * per_m
            samples[row, _X], samples[row, _Y] = x + share * east, y + share * north
            row += row_step
            ahead_m += step_m
            if row < 0 or row == len(samples):
                return row, ahead_m
        ahead_m -= piece_m[piece]
    return row, ahead_m


@helper
def _folds(samples: Floats, oldest: int, fresh: int, end: int, step_m: float, gap_m: float) -> bool:
    """Return whether a sample from `fresh` on lies too close to one on the first arc."""
    # No less than the sharpest single corner that the truck can take.
    opposite_rad = max(_OPPOSITE_RAD, 2 * math.acos(gap_m / (_LONGEST * step_m)))
    heading = int(np.int64(_HEADING))
    for late in range(fresh, end):
        early = min(late - _SHORTEST, _LONGEST)
        while early >= max(oldest, late - _LONGEST):
            east = samples[late, _X] - samples[early, _X]
            north = samples[late, _Y] - samples[early, _Y]
            apart_m = math.sqrt(east * east + north * north)
            if apart_m >= gap_m:
                # Each step back brings the points at most one step closer, so some need no test.
                early -= 1 + int((apart_m - gap_m) / step_m)
                continue
            folded = apart_m * _LONGEST < gap_m * (late - early)
            # A half circle has a chord of 0.64 of its length, so straighter spans need no angle.
            if not folded and apart_m < 0.75 * step_m * (late - early):
                folded = abs(_turn_rad(samples, early, late - _HEADING, heading)) > opposite_rad
            if folded and abs(_bend_rad(samples, early, late)) < _BEND_RAD:
                return True
            early -= 1
    return False


@helper
def _bend_rad(samples: Floats, early: int, late: int) -> float:
    """Return the turning between two samples that is due to the bends of winding roads."""
    total = 0.0
    for row in range(early + 1, late):
        if samples[row, _WINDING] and samples[row - 1, _CHANGES] == samples[row + 1, _CHANGES]:
            total += _turn_rad(samples, row - 1, row, int(np.int64(1)))
    return total


@helper
def _turn_rad(samples: Floats, first: int, second: int, span: int) -> float:
    """Return the angle between the headings over a span of samples from each of two rows."""
    x0 = samples[first + span, _X] - samples[first, _X]
    y0 = samples[first + span, _Y] - samples[first, _Y]
    x1 = samples[second + span, _X] - samples[second, _X]
    y1 = samples[second + span, _Y] - samples[second, _Y]
    return math.atan2(x0 * y1 - y0 * x1, x0 * x1 + y0 * y1)
