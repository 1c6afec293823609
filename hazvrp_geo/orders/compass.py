"""The eight sides of the compass, in words."""

import numpy as np

from data_pipeline.messages import Message
from risk_models.arrays import Floats

_SIDES = (
    Message("north", "north"),
    Message("north_east", "north-east"),
    Message("east", "east"),
    Message("south_east", "south-east"),
    Message("south", "south"),
    Message("south_west", "south-west"),
    Message("west", "west"),
    Message("north_west", "north-west"),
)


def clockwise_deg(offset_m: Floats) -> float:
    """Return the angle of an offset (east, north), clockwise from where the north side starts."""
    return float(np.degrees(np.arctan2(*offset_m)) + 22.5) % 360


def side_of(offset_m: Floats) -> Message:
    """Return the side to which an offset points.

    >>> side_of(np.array([-3.0, 2.0]))
    'north-west'
    """
    return _SIDES[int(clockwise_deg(offset_m) // 45) % len(_SIDES)]
