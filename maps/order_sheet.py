"""The order as a sheet to print: the rule, a map, the routes and the reasons, then the signs."""

from collections import defaultdict
from typing import Any

import numpy as np
import shapely

from maps import order_wording
from maps.cases import Summary
from maps.first_screen import first_screen
from maps.geometry import Frame, Layers
from maps.labelling import NAME_HEIGHT_PX, NUMBER_RADIUS_PX, LabelPlacer, NameLabel
from maps.order_wording import OrderItem
from maps.templating import render

# The width of an A4 page within its margins, and the most height that leaves room for the rule.
_WIDTH_PX, _MOST_HEIGHT_PX, _MARGIN_PX = 680.0, 700.0, 26.0
_LEAST_HEIGHT_PX = 240.0
# Dark enough to print, and unlike enough to show where one route ends on another.
_ROUTE_COLOURS = (
    "#0a7d55",
    "#0b5d94",
    "#b35900",
    "#8a2f7c",
    "#5c6b00",
    "#00808c",
    "#7a4a2b",
    "#3b3f9e",
    "#b0306a",
    "#17212b",
    "#8a7000",
    "#56707f",
)
_RULE_COLOURS = {"designated": _ROUTE_COLOURS[0], "no_through": "#c2271d", "exempt": "#6b35a0"}
# More names of other roads would hide those of the order.
_MOST_OTHER_NAMES = 25
_MAIN_ROADS = "motorway|trunk|primary|secondary|tertiary"
_SCALE_BARS_KM = (0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50, 100, 200)


def render_order_sheet(summary: Summary, layers: Layers) -> str:
    """Return the page of the order alone."""
    items = order_wording.items(summary)
    colours = [
        _ROUTE_COLOURS[row % len(_ROUTE_COLOURS)]
        if row < len(summary.get("routes", ()))
        else _RULE_COLOURS[item.rule]
        for row, item in enumerate(items)
    ]
    return render(
        "order_sheet.html",
        summary=summary,
        words=order_wording,
        first=first_screen(summary),
        items=items,
        colours=colours,
        sketch=_Sketch(layers).drawn(items) if items else None,
    )


class _Sketch:
    """The order, the boundary and the main roads round them in pixels, north up."""

    def __init__(self, layers: Layers) -> None:
        self._sections, self._roads = layers["order"].geometry.to_numpy(), layers["roads"]
        self._frame = Frame(float(self._roads.geometry.iloc[0].coords[0][0]))
        self._outline = layers["boundary"].boundary.to_numpy() if "boundary" in layers else []
        lon_lat = shapely.get_coordinates([*self._sections, *self._outline])
        xy = self._frame.project(lon_lat)
        # Some land shows round even one short ban.
        low, high = xy.min(axis=0) - 300, xy.max(axis=0) + 300
        room_px = np.array([_WIDTH_PX, _MOST_HEIGHT_PX]) - 2 * _MARGIN_PX
        self._scale, self._middle = float((room_px / (high - low)).min()), (low + high) / 2
        height_px = max(self._scale * (high - low)[1] + 2 * _MARGIN_PX, _LEAST_HEIGHT_PX)
        self._size = _WIDTH_PX, float(round(height_px))
        # A degree of latitude is 111.2 km long.
        north = self._pixels(lon_lat.mean(axis=0) + np.array([[0, 0], [0, 0.01]]))
        self._px_per_km = float(north[0, 1] - north[1, 1]) / 1.112

    def drawn(self, items: list[OrderItem]) -> dict[str, Any]:
        lines = [self._lines(self._sections[item.sections]) for item in items]
        placer = LabelPlacer(self._size, shapely.multilinestrings(np.concatenate(lines)))
        bar_km = max((km for km in _SCALE_BARS_KM if km * self._px_per_km < 120), default=0.1)
        bar_px = round(bar_km * self._px_per_km, 1)
        placer.reserve(shapely.box(0, self._size[1] - 26, bar_px + 20, self._size[1]))
        numbers = [placer.number(_longest(parts)) if len(parts) else None for parts in lines]
        main = self._roads[self._roads["highway"].str.match(_MAIN_ROADS)]
        return {
            "size": self._size,
            "roads": _path(self._lines(main.geometry.to_numpy())),
            "boundary": _path(self._lines(self._outline)),
            "paths": list(map(_path, lines)),
            "numbers": numbers,
            "names": self._names(placer, items),
            "other_names": self._other_names(placer, items, main),
            "bar": {"km": bar_km, "px": bar_px},
            "number_radius": NUMBER_RADIUS_PX,
            "name_height": NAME_HEIGHT_PX,
        }

    def _names(self, placer: LabelPlacer, items: list[OrderItem]) -> list[NameLabel]:
        """Name the order's roads, the longest first. A description of a road is no name."""
        mapped, rows = set(self._roads["name"]), defaultdict(list)
        for item in items:
            for row, name in zip(item.sections, item.roads, strict=True):
                if name in mapped:
                    rows[name].append(row)
        roads = {name: self._lines(self._sections[sections]) for name, sections in rows.items()}
        return _placed(placer, roads)

    def _other_names(
        self, placer: LabelPlacer, items: list[OrderItem], main: Any
    ) -> list[NameLabel]:
        named = {"", *(name for item in items for name in item.roads)}
        shapes = shapely.transform(main.geometry.to_numpy(), self._pixels)
        others = main[shapely.intersects(shapes, shapely.box(0, 0, *self._size))]
        others = others[~others["name"].isin(named)]
        longest = others.length_km.groupby(others["name"]).sum().nlargest(_MOST_OTHER_NAMES).index
        roads = {
            name: self._lines(others.geometry[others["name"] == name].to_numpy())
            for name in longest
        }
        return _placed(placer, roads)

    def _pixels(self, lon_lat: Any) -> Any:
        offsets = (self._frame.project(lon_lat) - self._middle) * [self._scale, -self._scale]
        return offsets + np.array(self._size) / 2

    def _lines(self, shapes: Any) -> Any:
        """Return the parts of some lines that lie on the sheet."""
        parts = shapely.get_parts(np.array(shapes, dtype=object))
        if not len(parts):
            return parts
        lines = shapely.transform(shapely.multilinestrings(parts), self._pixels)
        lines = shapely.line_merge(shapely.clip_by_rect(lines, 0, 0, *self._size))
        return shapely.get_parts(shapely.simplify(lines, 0.4))


def _placed(placer: LabelPlacer, roads: dict[str, Any]) -> list[NameLabel]:
    lines = {name: _longest(parts) for name, parts in roads.items() if len(parts)}
    by_length = sorted(lines, key=lambda name: -lines[name].length)
    return list(filter(None, (placer.name(name, lines[name]) for name in by_length)))


def _longest(lines: Any) -> Any:
    return lines[np.argmax(shapely.length(lines))]


def _path(lines: Any) -> str:
    return "".join(
        "M" + " ".join(f"{across:.1f},{down:.1f}" for across, down in line.coords) for line in lines
    )
