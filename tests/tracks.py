"""Makes the track that a poor GPS logger would record along a known route."""

import numpy as np

NOISE_M = 10.0
SPIKE_SHARE = 0.01


def record(legs_m, every_m, rng, *, stays=True):
    """Return fixes along some legs, each an array of points in metres.

    The logger starts and ends with the route. At the end of each leg but the last, the truck stays
    for 3 to 300 fixes, which drift. One fix in a hundred is a spike of 100 to 1,000 m.
    """
    fixes, next_m = [legs_m[0][:1]], rng.uniform(0, every_m)
    for number, leg in enumerate(legs_m, 1):
        along_m = np.append(0, np.cumsum(np.hypot(*np.diff(leg, axis=0).T)))
        at_m = []
        while next_m < along_m[-1]:
            at_m.append(next_m)
            next_m += every_m * rng.uniform(0.8, 1.2)
        next_m -= along_m[-1]
        fixes.append(np.column_stack([np.interp(at_m, along_m, x) for x in leg.T]))
        if stays and number < len(legs_m):
            fixes.append(leg[-1] + _drift(int(3 * 100 ** rng.random()), rng))
    track = np.vstack([*fixes, legs_m[-1][-1:]])
    track += rng.normal(0, NOISE_M, track.shape)
    thrown = np.flatnonzero(rng.random(len(track)) < SPIKE_SHARE)
    angle = rng.uniform(0, 2 * np.pi, len(thrown))
    throw_m = rng.uniform(100, 1000, (len(thrown), 1))
    spikes = track[thrown] + throw_m * np.column_stack([np.cos(angle), np.sin(angle)])
    extra = rng.random(len(thrown)) < 0.5
    track[thrown[~extra]] = spikes[~extra]
    return np.insert(track, thrown[extra] + 1, spikes[extra], axis=0)


def _drift(count, rng, memory=0.95):
    drift_m = np.zeros((count, 2))
    for fix in range(1, count):
        drift_m[fix] = memory * drift_m[fix - 1] + rng.normal(
            0, NOISE_M * (1 - memory**2) ** 0.5, 2
        )
    return drift_m
