"""Places numbers and street names on a printed map, so that none covers another."""

import math
import unicodedata
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from shapely import affinity

NUMBER_RADIUS_PX, NAME_HEIGHT_PX = 8.0, 9.5
# Places along a line, the middle first.
_SHARES = (0.5, 0.35, 0.65, 0.2, 0.8, 0.1, 0.9)
# From the middle of a line to the middle of the name beside it.
_NAME_OFFSET_PX = 9.0
# On a shorter line, a number would hide the line itself.
_SHORTEST_UNDER_A_NUMBER_PX = 70.0


@dataclass(frozen=True)
class NumberLabel:
    """A number `at` some pixel, and the point `on` its line."""

    at: tuple[float, float]
    on: tuple[float, float]


@dataclass(frozen=True)
class NameLabel:
    """A name, centred `at` some pixel. It is drawn just `width_px` wide, whatever the font."""

    text: str
    at: tuple[float, float]
    angle_deg: float
    width_px: float


class LabelPlacer:
    """Keeps the space that is taken. Labels also keep off the `lines`, and within the `size_px`."""

    def __init__(self, size_px: tuple[float, float], lines: Any) -> None:
        self._sheet, self._lines = shapely.box(0, 0, *size_px), lines
        self._taken: list[Any] = []
        shapely.prepare(lines)

    def reserve(self, shape: Any) -> None:
        """Keep labels off a shape."""
        self._taken.append(shape)

    def number(self, line: Any) -> NumberLabel | None:
        """Put a number on a line, or else as near as there is room. None if the sheet is full."""
        points = [line.interpolate(share, normalized=True) for share in _SHARES]
        nearest_ring = int(line.length < _SHORTEST_UNDER_A_NUMBER_PX)
        for ring in range(nearest_ring, 8):
            angles = np.linspace(0, 2 * np.pi, 8 * ring or 1, endpoint=False)
            offsets = (
                2 * NUMBER_RADIUS_PX * ring * np.column_stack([np.cos(angles), np.sin(angles)])
            )
            for on in points:
                for at in shapely.points(offsets + np.array([on.x, on.y])):
                    disc = at.buffer(NUMBER_RADIUS_PX + 1, quad_segs=4)
                    if self._claim(disc, over_lines=ring == 0):
                        self.reserve(shapely.LineString([at, on]))
                        return NumberLabel(_rounded(at), _rounded(on))
        return None

    def name(self, text: str, line: Any) -> NameLabel | None:
        """Put a name beside a line and along it. None if there is no room."""
        width_px = NAME_HEIGHT_PX * sum(map(_width_em, text))
        box = shapely.box(-width_px / 2, -NAME_HEIGHT_PX / 2, width_px / 2, NAME_HEIGHT_PX / 2)
        for offset_px in (_NAME_OFFSET_PX, 1.6 * _NAME_OFFSET_PX):
            for share in _SHARES:
                along_px = share * line.length
                reach = np.clip([along_px - width_px / 2, along_px + width_px / 2], 0, line.length)
                start, end = shapely.get_coordinates(line.interpolate(reach))
                angle = math.atan2(*(end - start)[::-1])
                # Text is never upside down.
                angle = (angle + math.pi / 2) % math.pi - math.pi / 2
                turned = affinity.rotate(box.buffer(1, join_style="mitre"), angle, use_radians=True)
                normal = np.array([math.sin(angle), -math.cos(angle)])
                for side in (1, -1):
                    at = (start + end) / 2 + side * offset_px * normal
                    if self._claim(affinity.translate(turned, *at), over_lines=False):
                        place = _rounded(shapely.Point(at))
                        angle_deg = round(math.degrees(angle), 1)
                        return NameLabel(text, place, angle_deg, round(width_px, 1))
        return None

    def _claim(self, shape: Any, *, over_lines: bool) -> bool:
        if not self._sheet.contains(shape) or (not over_lines and self._lines.intersects(shape)):
            return False
        if shapely.intersects(shape, self._taken).any():
            return False
        self.reserve(shape)
        return True


def _width_em(letter: str) -> float:
    """Return about how wide a letter is in a plain sans-serif font."""
    if unicodedata.east_asian_width(letter) in "WF":
        return 1.0
    if letter in " -./fijlrtI":
        return 0.3
    return 0.7 if letter.isupper() or letter in "mw" else 0.55


def _rounded(point: Any) -> tuple[float, float]:
    return round(point.x, 1), round(point.y, 1)
