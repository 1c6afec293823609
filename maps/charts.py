"""Small charts as inline SVG, which need no script, font or network."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from typing import Literal

from maps.language import local

# Okabe and Ito's colours for colour-blind readers. Dashes and markers differ as well.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#222222", "#e69f00", "#56b4e9")
_DASHES = ("none", "6 3", "2 2", "8 2 2 2", "12 4")
_MARKERS = (
    "m-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0",
    "m-3.5-3.5h7v7h-7z",
    "m0-5l4.5 8h-9z",
    "m0-5l5 5l-5 5l-5-5z",
    "m0 5l4.5-8h-9z",
)
_WIDTH, _PLOT_HEIGHT, _TOP, _RIGHT = 340, 170, 26, 18
_LETTER, _LINE = 7, 17  # Generous sizes of 12-pixel text.


@dataclass(frozen=True)
class Series:
    """Points to draw. A step holds each y until the next x; `colour` is any CSS colour."""

    label: str
    x: Sequence[float]
    y: Sequence[float]
    kind: Literal["line", "step", "scatter"] = "line"
    colour: str | None = None


@dataclass(frozen=True)
class Axis:
    """A title and a scale. A linear axis fits the data, and reaches 0 only if `from_zero`."""

    label: str
    log: bool = False
    from_zero: bool = False

    def shows(self, value: float) -> bool:
        """Say whether a value has a place on this axis."""
        return math.isfinite(value) and (value > 0 or not self.log)


class _Scale:
    """The ticks of an axis, and where values lie along it."""

    def __init__(self, axis: Axis, values: Sequence[float]) -> None:
        self._log = axis.log
        values = [math.log10(value) for value in values] if axis.log else list(values)
        if not values or (axis.from_zero and not axis.log):
            values.append(0.0)
        low, high = min(values), max(values)
        if high - low <= 1e-9 * abs(high):
            high = low + (abs(low) / 10 or 1.0)
        step = _round_step((high - low) / 5)
        if axis.log:
            step = math.ceil(step)
        first, last = math.floor(low / step + 1e-9), math.ceil(high / step - 1e-9)
        self._low, self._high = first * step, max(last, first + 1) * step
        marks = [count * step for count in range(first, max(last, first + 1) + 1)]
        self.ticks = [10.0**mark for mark in marks] if axis.log else marks
        self.labels = [_tick_label(tick, tick if axis.log else step) for tick in self.ticks]

    def share(self, value: float) -> float:
        return ((math.log10(value) if self._log else value) - self._low) / (self._high - self._low)


def _round_step(least: float) -> float:
    power = 10.0 ** math.floor(math.log10(least))
    return next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least * (1 - 1e-9))


def _tick_label(value: float, step: float) -> str:
    """Write a tick with just the digits that tell it from the next.

    >>> _tick_label(5250, 50), _tick_label(0.30000000000000004, 0.1), _tick_label(2e-7, 1e-7)
    ('5,250', '0.3', '2e-7')
    """
    if value == 0:
        return "0"
    place = math.floor(math.log10(step) + 1e-9)
    if 1e-3 <= abs(value) < 1e6:
        return local(value, f",.{max(0, -place)}f")
    digits = max(0, math.floor(math.log10(abs(value)) + 1e-9) - place)
    mantissa, exponent = f"{value:.{digits}e}".split("e")
    return f"{local(float(mantissa), f'.{digits}f')}e{int(exponent)}"


def chart(series: Sequence[Series], *, title: str, x: Axis, y: Axis) -> str:
    """Return an `<svg>` that fills the width of its container, up to 520 pixels.

    `title` is for screen readers. Points that an axis cannot show, such as 0 on a log scale,
    are left out. All text is escaped.
    """
    points = [
        [(a, b) for a, b in zip(one.x, one.y, strict=True) if x.shows(a) and y.shows(b)]
        for one in series
    ]
    across = _Scale(x, [a for line in points for a, _ in line])
    up = _Scale(y, [b for line in points for _, b in line])
    left = 8 + _LETTER * max(map(len, up.labels))
    right = _WIDTH - max(_RIGHT, _LETTER * len(across.labels[-1]) // 2 + 2)
    bottom = _TOP + _PLOT_HEIGHT

    def at_x(value: float) -> float:
        return round(left + across.share(value) * (right - left), 1)

    def at_y(value: float) -> float:
        return round(bottom - up.share(value) * _PLOT_HEIGHT, 1)

    parts = [_text(0, 13, y.label, "start"), _text(_WIDTH / 2, bottom + 34, x.label, "middle")]
    for tick, label in zip(up.ticks, up.labels, strict=True):
        parts.append(f'<path d="M{left} {at_y(tick)}H{right}" stroke="#ddd"/>')
        parts.append(_text(left - 5, at_y(tick) + 4, label, "end"))
    spacing = (right - left) / (len(across.ticks) - 1)
    every = math.ceil((_LETTER * max(map(len, across.labels)) + 4) / spacing)
    for tick, label in zip(across.ticks[::every], across.labels[::every], strict=True):
        parts.append(f'<path d="M{at_x(tick)} {_TOP}V{bottom + 4}" stroke="#ddd"/>')
        parts.append(_text(at_x(tick), bottom + 17, label, "middle"))

    key_x, key_y = 0, bottom + 54
    for number, (one, line) in enumerate(zip(series, points, strict=True)):
        parts.append(_draw(one, number, [(at_x(a), at_y(b)) for a, b in line]))
        label = _shortened(one.label, (_WIDTH - 30) // _LETTER)
        width = 40 + _LETTER * len(label)
        if key_x and key_x + width > _WIDTH:
            key_x, key_y = 0, key_y + _LINE
        sample = [key_x + 12] if one.kind == "scatter" or len(line) == 1 else [key_x, key_x + 24]
        parts.append(_draw(one, number, [(at, key_y - 4) for at in sample]))
        parts.append(_text(key_x + 29, key_y, label, "start"))
        key_x += width
    return (
        f'<svg viewBox="0 0 {_WIDTH} {key_y + 6}" role="img" aria-label="{escape(title)}" '
        'style="display:block;width:100%;max-width:520px" font-family="system-ui,sans-serif" '
        f'font-size="12" fill="#333">{"".join(parts)}</svg>'
    )


def _shortened(text: str, letters: int) -> str:
    """Cut out the middle, since names that share a beginning often differ at the end."""
    half = (letters - 1) // 2
    return text if len(text) <= letters else f"{text[:half]}…{text[-half:]}"


def _text(x: float, y: float, text: str, anchor: str) -> str:
    return f'<text x="{x:g}" y="{y:g}" text-anchor="{anchor}">{escape(text)}</text>'


def _draw(series: Series, number: int, points: Sequence[tuple[float, float]]) -> str:
    if not points:
        return ""
    colour = escape(series.colour or _COLOURS[number % len(_COLOURS)])
    tip = f"<title>{escape(series.label)}</title>"
    if series.kind == "scatter" or len(points) == 1:
        path = "".join(f"M{x:g} {y:g}{_MARKERS[number % len(_MARKERS)]}" for x, y in points)
        return f'<path d="{path}" fill="{colour}" stroke="#fff" stroke-width="0.7">{tip}</path>'
    join = "H{:g}V{:g}" if series.kind == "step" else "L{:g} {:g}"
    path = "M{:g} {:g}".format(*points[0]) + "".join(join.format(*point) for point in points[1:])
    return (
        f'<path d="{path}" fill="none" stroke="{colour}" stroke-width="2" stroke-linejoin="round" '
        f'stroke-dasharray="{_DASHES[number % len(_DASHES)]}">{tip}</path>'
    )
