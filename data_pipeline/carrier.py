"""Reads the routes that a carrier drives: sequences of stops, or lines on the map."""

import json
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import shapely
from numpy.typing import NDArray

from data_pipeline.errors import InputError
from data_pipeline.gis_layers import is_gis_file
from data_pipeline.limits import DRAWN_FEATURES, TRACK_POINTS
from data_pipeline.messages import Message
from data_pipeline.names import feature_name
from data_pipeline.tables import read_table
from data_pipeline.text import read_bytes, read_text, without_folders
from data_pipeline.vectors import read_vector

# A Shapefile cuts headings to ten letters.
_SHARE_NAMES = ("probability", "probabilit", "share")
_COLUMNS = {
    "route": ("route_id", "truck", "vehicle", "tour", "trip"),
    "stop": ("stop_id", "stops", "customer", "id"),
    "order": ("sequence", "seq", "position"),
    "plan": ("round", "day", "date"),
    "probability": _SHARE_NAMES[1:],
}


@dataclass(frozen=True, kw_only=True, eq=False)
class CarrierRoute:
    """The ids of some `stops` in order, a `line` of longitude and latitude, or both.

    `share` is the share of delivery rounds on which the route is driven. A `recorded` line is a
    GPS track. `waypoints` are places that the file marks beside the line.
    """

    label: str
    stops: tuple[str, ...] = ()
    line: NDArray[np.float64] | None = None
    share: float = 1.0
    recorded: bool = False
    waypoints: NDArray[np.float64] | None = None


def read_carrier_routes(
    path: Path, ids: Sequence[str], *, crs: str | None, warn: Callable[..., None] | None = None
) -> list[CarrierRoute]:
    """Read a table or JSON list of stop ids, or lines from GPX or a GIS file.

    `warn` is given the warnings of a table.
    """
    suffix = path.suffix.lower()
    if suffix == ".gpx":
        routes = _gpx_lines(path)
    elif suffix == ".json" and (listed := _json_sequences(path)) is not None:
        routes = listed
    elif is_gis_file(path):
        routes = _gis_lines(path, ids, crs)
    else:
        warnings: list[str] = []
        routes = _table_sequences(path, ids, warnings)
        if warn:
            warn(*without_folders(warnings, path))
    DRAWN_FEATURES.check(path, len(routes))
    TRACK_POINTS.check(path, sum(len(route.line) for route in routes if route.line is not None))
    routes = [x for x in routes if x.line is not None or set(x.stops) - {ids[0]}]
    if not routes:
        raise InputError(f"{path} holds no route. Give stop sequences, or lines along the roads.")
    for route in routes:
        unknown = [name for name in route.stops if name not in ids]
        if unknown:
            raise InputError(
                f"{path}, {route.label}: there is no stop {unknown[0]!r}. Use the ids of the stops "
                "file, without any that --skip-unreachable leaves out."
            )
    return routes


def _share(value: object, where: str) -> float | None:
    """Read a share such as 0.25, "0,25" or "25%". Return None if there is none."""
    text = str(value).strip().replace(",", ".")
    if text.lower() in ("", "none", "nan", "<na>"):
        return None
    try:
        share = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        share = np.nan
    if not 0 <= share <= 1:
        raise InputError(
            f"{where}: the probability must be from 0 to 1, not {value!r}. Write 0.25 or 25%."
        )
    return share


def _route_name(name: object) -> Message:
    return Message("route", "route {name}", name=name)


def _track_name(name: object) -> Message:
    return Message("track", "track {name}", name=name)


def _with_share(route: CarrierRoute, share: float | None) -> CarrierRoute:
    return route if share is None else replace(route, share=share)


def _split(cell: str, ids: Sequence[str]) -> list[str]:
    """Split a list of ids by the first separator that leaves only known ones."""
    if cell in ids:
        return [cell]
    attempts = [
        [part.strip() for part in re.split(separator, cell) if part.strip()]
        for separator in (r"-?>|[,;|\t]", r"[-,;|>\t]", r"-?>|[\s,;|]")
    ]
    return next((parts for parts in attempts if set(parts) <= set(ids)), attempts[-1])


def _table_sequences(path: Path, ids: Sequence[str], warnings: list[str]) -> list[CarrierRoute]:
    if path.suffix.lower() != ".xlsx":
        lines = [_split(line.strip(), ids) for line in read_text(path)[0].splitlines()]
        if (first := next(filter(None, lines), None)) and first[0] in ids:
            return [
                CarrierRoute(
                    label=Message("line_of_stops", "line {number}", number=n), stops=tuple(x)
                )
                for n, x in enumerate(lines, 1)
            ]
    table = read_table(path, _COLUMNS, required=["stop"], limit=DRAWN_FEATURES)
    table.name_ignored(has_settings=True)
    rows = np.arange(len(table))
    if "order" in table:
        order = table.numbers("order")
        if np.isnan(order).any():
            raise InputError(f"{table.where(int(np.isnan(order).argmax()))} has no order. Add it.")
        rows = np.argsort(order, kind="stable")
    names, cells = table.text("route"), [_split(cell, ids) for cell in table.text("stop")]
    plans, probabilities = table.text("plan"), table.text("probability")
    # A blank cell repeats the one above it, as merged cells do.
    for above, row in pairwise(range(len(plans))):
        plans[row] = plans[row] or plans[above]
    in_percent = "probability" in table and "%" in table.heading("probability")
    one_to_a_row = "route" not in table and any(len(cell) > 1 for cell in cells)
    stops: dict[str, list[str]] = {}
    shares: dict[str, float] = {}
    for row in rows.tolist():
        if "route" in table and not names[row]:
            raise InputError(f"{table.where(row)} names no route. Fill in the route on every row.")
        label = _route_name(row + 1 if one_to_a_row else names[row] or 1)
        if len(set(plans)) > 1:
            heading = table.heading("plan").lower()
            label = Message(
                "route_of_plan",
                "{route} of {heading} {plan}",
                route=label,
                heading=heading,
                plan=plans[row],
            )
        stops.setdefault(label, []).extend(cells[row])
        text = probabilities[row]
        share = _share(text.rstrip("%") + "%" if in_percent and text else text, table.where(row))
        if share is not None and shares.setdefault(label, share) != share:
            raise InputError(
                f"{table.where(row)}: {label} has two probabilities. Give it one, or give each "
                "route its own name."
            )
    warnings += table.warnings
    return [
        _with_share(CarrierRoute(label=label, stops=tuple(own)), shares.get(label))
        for label, own in stops.items()
    ]


def _json_sequences(path: Path) -> list[CarrierRoute] | None:
    """Return the routes of a JSON file, or None if it holds something else, such as GeoJSON."""
    try:
        data = json.loads(read_text(path)[0])
    except json.JSONDecodeError as error:
        raise InputError(f"{path} is not valid JSON ({error}). Save it again.") from None
    if not isinstance(data, list) and not (
        isinstance(data, dict) and data.keys() & {"plans", "routes", "stops"}
    ):
        return None
    routes: list[CarrierRoute] = []

    def read(item: Any, share: float) -> None:
        label = _route_name(len(routes) + 1)
        if isinstance(item, dict):
            own = _share(next((item[x] for x in _SHARE_NAMES if x in item), ""), f"{path}, {label}")
            inner = next((item[x] for x in ("plans", "routes", "stops") if x in item), None)
            read(inner, share if own is None else own)
        elif not isinstance(item, list):
            raise InputError(f'{path}, {label} is not a list of stops. Write it as ["a", "b"].')
        elif any(isinstance(each, list | dict) for each in item):
            for each in item:
                read(each, share)
        else:
            routes.append(CarrierRoute(label=label, stops=tuple(map(str, item)), share=share))

    read(data, 1.0)
    return routes


def _gis_lines(path: Path, ids: Sequence[str], crs: str | None) -> list[CarrierRoute]:
    frame = read_vector(path, crs=crs)
    frame = frame[frame.geom_type.str.endswith("LineString", na=False)]
    if "strategy" in frame and frame["strategy"].nunique() > 1:
        raise InputError(f"{path} holds the routes of several strategies. Keep those of one.")
    routes = []
    for row, shape, feature in zip(
        frame.index, frame.geometry, frame.to_dict("records"), strict=True
    ):
        label, fields = feature_name(row + 1), {str(k).lower(): v for k, v in feature.items()}
        share = _share(
            next((fields[x] for x in _SHARE_NAMES if x in fields), ""), f"{path}, {label}"
        )
        lines = _joined([shapely.get_coordinates(part) for part in shapely.get_parts(shape)])
        stops = _named_stops(fields.get("stops"), ids) if len(lines) == 1 else ()
        routes += [
            _with_share(CarrierRoute(label=label, line=line, stops=stops), share) for line in lines
        ]
    return routes


def _joined(parts: list[NDArray[np.float64]]) -> list[NDArray[np.float64]]:
    """Join each part of a feature to the one before, if it starts where that ends."""
    lines: list[NDArray[np.float64]] = []
    for part in filter(len, parts):
        if lines and np.array_equal(lines[-1][-1], part[0]):
            lines[-1] = np.vstack([lines[-1], part[1:]])
        else:
            lines.append(part)
    return lines


def _named_stops(field: object, ids: Sequence[str]) -> tuple[str, ...]:
    """Return the stops that a line's `stops` field lists, if it lists only known ones."""
    if isinstance(field, str):
        field = _split(field if field in ids else re.sub(r'[\[\]"]', "", field), ids)
    names = tuple(map(str, field)) if isinstance(field, list | np.ndarray) else ()
    return names if set(names) <= set(ids) else ()


def _gpx_lines(path: Path) -> list[CarrierRoute]:
    """Return each track, or each route where there is no track. A pause does not end a track."""
    content = read_bytes(path)
    # Parsing takes about a kilobyte for each point, so they are counted first.
    TRACK_POINTS.check(path, content.count(b"<trkpt"))
    try:
        root = ElementTree.fromstring(content)
        tracks = [_points(item, "trkpt") for item in root.findall("{*}trk")]
        recorded = any(len(track) > 1 for track in tracks)
        # Garmin keeps the road between two route points as `rpt` elements inside the first.
        lines = tracks if recorded else [_points(x, "rtept", "rpt") for x in root.findall("{*}rte")]
        waypoints = _points(root, "wpt") if len(lines) == 1 else None
    except (ElementTree.ParseError, ValueError) as error:
        raise InputError(f"{path} is not readable GPX ({error}). Export it again.") from None
    name_of = _track_name if recorded else _route_name
    return [
        CarrierRoute(label=name_of(number), line=line, recorded=recorded, waypoints=waypoints)
        for number, line in enumerate(lines, 1)
        if len(line) > 1
    ]


def _points(item: ElementTree.Element, *tags: str) -> NDArray[np.float64]:
    """Return the longitude and latitude of the elements with these tags, in the file's order."""
    found = [x for x in item.iter() if x.tag.rpartition("}")[2] in tags]
    points = np.array([[x.get("lon"), x.get("lat")] for x in found], dtype=float).reshape(-1, 2)
    valid = (np.abs(points) <= (180, 90)).all(axis=1)
    if not valid.all():
        raise ValueError(f"{tags[0]} number {valid.argmin() + 1} has no valid lat and lon")
    return points
