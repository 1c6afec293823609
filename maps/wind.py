"""The wind rose, as inline SVG."""

import math
from collections.abc import Sequence
from html import escape

from maps.language import _, local
from maps.wording import compass_point

_RADIUS_PX, _SIZE_PX = 78, 200
# The share of its sector that a petal fills.
_PETAL = 0.86


def wind_rose(shares: Sequence[float]) -> str:
    """Return petals that point to where the wind comes from, given equal sectors from north."""
    ring = max(math.ceil(20 * max(shares) - 1e-9), 1) / 20
    half_angle = _PETAL * math.pi / len(shares)
    parts = [f'<circle r="{_RADIUS_PX * part}" fill="none" stroke="#c5ccd3"/>' for part in (0.5, 1)]
    for sector, share in enumerate(shares):
        middle, length_px = 2 * math.pi * sector / len(shares), _RADIUS_PX * share / ring
        first, last = (_point(middle + side * half_angle, length_px) for side in (-1, 1))
        parts.append(f'<path d="M0 0L{first}L{last}z" fill="#0072b2"/>')
    for quarter in range(4):
        letter = escape(compass_point(90 * quarter))
        x, y = _point(quarter * math.pi / 2, _RADIUS_PX + 11).split()
        parts.append(f'<text x="{x}" y="{y}" dy="4" text-anchor="middle">{letter}</text>')
    x, y = _point(math.pi / 4, _RADIUS_PX + 4).split()
    parts.append(f'<text x="{x}" y="{y}" fill="#58636e">{local(ring, ".0%")}</text>')
    box = f"{-_SIZE_PX // 2} {-_SIZE_PX // 2} {_SIZE_PX} {_SIZE_PX}"
    return (
        f'<svg viewBox="{box}" width="{_SIZE_PX}" font-size="12" role="img" '
        f'aria-label="{escape(_("Wind rose"))}">{"".join(parts)}</svg>'
    )


def _point(bearing: float, length_px: float) -> str:
    return f"{length_px * math.sin(bearing):.1f} {-length_px * math.cos(bearing):.1f}"
