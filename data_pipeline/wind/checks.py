"""Spot a record of wind that no town has: a wrong unit, or a vane that was stuck."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from data_pipeline.errors import InputError
from data_pipeline.messages import Message

# Our own bounds. Towns' yearly means lie between 1 and 7 m/s, and no town's reaches a gale.
_USUAL_MEAN_MPS = (0.5, 7.5)
_GALE_MPS = 17.0
# Trade winds are steadier than any others, and still spread over several tens of degrees.
_STUCK_SHARE = 0.8
# Tens of degrees end at 36, and radians at 6.3. A true wind can stay that close to north for
# hours, but not for a week.
_HIGHEST_TENS, _HOURS_IN_A_WEEK = 36, 7 * 24


def check_speeds(path: Path, speed_mps: NDArray[np.float64]) -> list[str]:
    """Refuse a mean speed that cannot be right, and return a warning of an unusual one."""
    mean_mps = float(speed_mps.mean())
    if mean_mps > _GALE_MPS:
        raise InputError(
            f"{path} has a mean wind of {mean_mps:.0f} m/s, which is a gale. Name the true unit in "
            "the heading, as in 'speed (km/h)' or 'speed (0.1 m/s)'."
        )
    if _USUAL_MEAN_MPS[0] <= mean_mps <= _USUAL_MEAN_MPS[1]:
        return []
    return [
        Message(
            "unusual_wind_speed",
            "{path} has a mean wind of {mean_mps:.1f} m/s, and most towns have 1 to 7. If its "
            "speeds are in another unit, name that in the heading, as in 'speed (km/h)'.",
            path=path,
            mean_mps=mean_mps,
        )
    ]


def check_directions(path: Path, from_deg: NDArray[np.float64]) -> list[str]:
    """Refuse directions that are not in degrees, and return a warning if they hardly vary."""
    directed = from_deg[~np.isnan(from_deg)]
    if not len(directed):
        return []
    values, counts = np.unique(directed, return_counts=True)
    if counts.max() >= _STUCK_SHARE * len(directed):
        return [
            Message(
                "stuck_wind_vane",
                "{path}: the wind's direction never or hardly varies, and is {degrees:g}° in "
                "{share:.0%} of the hours. If it was not measured, people on the other sides of "
                "a road wrongly count as safe; use another record, or leave out --wind.",
                path=path,
                degrees=values[counts.argmax()],
                share=counts.max() / len(directed),
            )
        ]
    # 99 is how a record in tens of degrees marks a variable or missing direction.
    if values[values != 99].max() > _HIGHEST_TENS:
        return []
    if len(directed) >= _HOURS_IN_A_WEEK:
        raise InputError(
            f"{path}: the wind's direction never passes {_HIGHEST_TENS}, so it is not in degrees. "
            "Name its unit in the heading, as in 'direction (10 deg)' or 'direction (rad)'."
        )
    return [
        Message(
            "narrow_wind_directions",
            "{path}: the wind's direction never passes 36. If it is not in degrees, name its unit "
            "in the heading, as in 'direction (10 deg)' or 'direction (rad)'.",
            path=path,
        )
    ]
