"""Prepares a recorded track for matching: collapses its stays, drops spikes and thins the rest."""

import math

import numpy as np

from risk_models.arrays import Bools, Floats, Ints

STAY_M = 60.0
_CORE_M = 25.0
_FEWEST_IN_A_STAY = 8
_LONGEST_BURST = 3
# Newson and Krumm thin to twice the noise. At three times, a step backward is rare.
_SPACING_M = 30.0
_SMALLEST_SPIKE_M = 100.0
_SPIKE_IN_STEPS = 4.0


def steps_m(xy_m: Floats) -> Floats:
    """Return the straight distance from each fix to the next."""
    return np.asarray(np.hypot(*np.diff(xy_m, axis=0).T))


def clean(xy_m: Floats, *, trusted: Bools) -> tuple[Ints, Bools, Bools]:
    """Return the numbers of the fixes to match, which are stays, and which hide the next fix.

    A `trusted` fix is never taken for a spike.
    """
    kept, stays = _collapse_stays(xy_m)
    wanted = _thin(xy_m[kept], stays)
    repeated = np.append(~wanted[1:], False) & ~stays
    kept, stays, repeated = kept[wanted], stays[wanted], repeated[wanted]
    wanted = ~_spikes(xy_m[kept], trusted[kept] | stays)
    return kept[wanted], stays[wanted], repeated[wanted]


def _collapse_stays(xy_m: Floats) -> tuple[Ints, Bools]:
    """Replace each run of fixes that goes nowhere by its most central one."""
    points = xy_m.tolist()
    kept: list[int] = []
    stays: list[bool] = []
    first = 0
    while first < len(points):
        end = _end_of_cluster(points, first)
        if end - first < _FEWEST_IN_A_STAY:
            kept.append(first)
            stays.append(False)
            first += 1
            continue
        run = xy_m[first:end]
        early, _, late = (np.median(part, axis=0) for part in np.array_split(run, 3))
        away_m = np.hypot(*(run - np.median(run, axis=0)).T)
        # The drive in and out lies in the cluster too, and must be kept.
        core = np.flatnonzero(away_m <= max(_CORE_M, float(np.quantile(away_m, 0.4))))
        if math.dist(early, late) > STAY_M / 2 or core[-1] - core[0] + 1 < _FEWEST_IN_A_STAY:
            # Slow driving. A stay may still start in the later half.
            middle = (first + end) // 2
            kept += range(first, middle)
            stays += [False] * (middle - first)
            first = middle
            continue
        kept += [*range(first, first + core[0]), first + int(away_m.argmin())]
        stays += [False] * core[0] + [True]
        first += int(core[-1]) + 1
    return _merge_stays(xy_m, kept, stays)


def _end_of_cluster(points: list[list[float]], first: int) -> int:
    """Return the end of the run that keeps near its own mean, short bursts apart."""
    (east_m, north_m), count, last = points[first], 1, first
    for number in range(first + 1, len(points)):
        # Until there is a cluster, a fix that lies apart shows that the truck is moving.
        burst = _LONGEST_BURST if count >= _FEWEST_IN_A_STAY else int(count > 2)
        if number - last > burst + 1:
            break
        if math.dist(points[number], (east_m / count, north_m / count)) <= STAY_M:
            east_m, north_m = east_m + points[number][0], north_m + points[number][1]
            count, last = count + 1, number
    return last + 1


def _merge_stays(xy_m: Floats, kept: list[int], stays: list[bool]) -> tuple[Ints, Bools]:
    """Join two stays if the fixes between them only drift."""
    wanted = np.ones(len(kept), dtype=bool)
    found = np.flatnonzero(stays).tolist()
    earlier = found[0] if found else 0
    for later in found[1:]:
        away_m = np.hypot(*(xy_m[kept[earlier + 1 : later + 1]] - xy_m[kept[earlier]]).T)
        if away_m[-1] <= STAY_M and np.median(away_m) <= STAY_M:
            wanted[earlier + 1 : later + 1] = False
        else:
            earlier = later
    return np.array(kept, dtype=np.int64)[wanted], np.array(stays, dtype=bool)[wanted]


def _thin(xy_m: Floats, stays: Bools) -> Bools:
    points, wanted = xy_m.tolist(), stays.copy()
    wanted[[0, -1]] = True
    last, step_m = points[0], steps_m(xy_m)
    # In a sparse track, fixes that lie close together are a short halt.
    longer_step_m = float(np.quantile(step_m, 0.75)) if len(step_m) else 0.0
    spacing_m = float(np.clip(0.25 * longer_step_m, _SPACING_M, STAY_M))
    for number, point in enumerate(points):
        if wanted[number] or math.dist(point, last) >= spacing_m:
            wanted[number], last = True, point
    return wanted


def _spikes(xy_m: Floats, trusted: Bools) -> Bools:
    """Mark short bursts that lie a long jump from the fixes on both sides, which lie together."""
    spike, step_m = np.zeros(len(xy_m), dtype=bool), steps_m(xy_m)
    if len(xy_m) < _FEWEST_IN_A_STAY:
        return spike
    jump_m = max(_SMALLEST_SPIKE_M, _SPIKE_IN_STEPS * float(np.median(step_m)))
    for before in np.flatnonzero(step_m > jump_m).tolist():
        if spike[before]:
            continue
        for after in range(before + 2, min(before + 2 + _LONGEST_BURST, len(xy_m))):
            shorter_jump_m = min(step_m[before], step_m[after - 1])
            if trusted[after - 1]:
                break
            if shorter_jump_m > max(jump_m, 1.5 * math.dist(xy_m[before], xy_m[after])):
                spike[before + 1 : after] = True
                break
    return spike
