"""Reads a town's boundary, and the rows of an order that was drawn in a GIS."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import shapely

from data_pipeline.errors import InputError
from data_pipeline.tables.table import heading_key, words
from data_pipeline.vectors import read_vector

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

DESIGNATED, NO_THROUGH, BOUNDARY = "designated", "no_through", "boundary"
EXEMPT = "exempt"
_RULES = {
    "exempt": EXEMPT,
    **dict.fromkeys(words("designated designate network"), DESIGNATED),
    **dict.fromkeys(words("nothrough nothroughtraffic ban bans banned"), NO_THROUGH),
    "boundary": BOUNDARY,
}


@dataclass(frozen=True, kw_only=True)
class OrderRow:
    """One feature, with its shape in WGS84. `rule` is None if the file gives none.

    `mapped` says that it names its ways or its start, as the rows that `designate` writes do.
    `binds` is the text of that column, which may be empty.
    """

    where: str
    rule: str | None
    name: str
    from_street: str
    to_street: str
    mapped: bool
    binds: str
    shape: Any


def order_rows(features: "GeoDataFrame", file: str) -> list[OrderRow]:
    """Return the features of an order, and refuse a rule that is not known."""
    headings = {heading_key(str(name)): name for name in features.columns}

    def column(*spellings: str) -> list[str]:
        found = [headings[each] for each in spellings if each in headings]
        if not found:
            return [""] * len(features)
        values = features[found[0]]
        return [str(x).strip() if ok else "" for x, ok in zip(values, values.notna(), strict=True)]

    # A Shapefile cuts headings to ten letters.
    rules, names, ways = column("rule"), column("name", "road", "street"), column("wayids")
    starts, ends = column("fromstreet", "fromstree", "from"), column("tostreet", "to")
    binds, rows = column("binds"), []
    for row, shape in enumerate(features.geometry):
        where = f"{file}, feature {row + 1}" + (f" ({names[row]})" if names[row] else "")
        rule = _RULES.get(heading_key(rules[row]))
        if rules[row] and rule is None:
            raise InputError(
                f"{where} has the rule {rules[row]!r}. "
                f"Use {DESIGNATED}, {NO_THROUGH}, {EXEMPT} or {BOUNDARY}."
            )
        if rule == BOUNDARY:
            shape = _area(shape, where)
        rows.append(
            OrderRow(
                where=where,
                rule=rule,
                name=names[row],
                from_street=starts[row],
                to_street=ends[row],
                mapped=bool(ways[row] or starts[row]),
                binds=binds[row],
                shape=shape,
            )
        )
    return rows


def read_boundary(path: Path, *, crs: str | None) -> Any:
    """Return the polygons of a file as one WGS84 shape. Of an order's file, only its boundary."""
    features = read_vector(path, crs=crs)
    shapes = list(enumerate(features.geometry, 1))
    if "rule" in features and (features["rule"] == BOUNDARY).any():
        shapes = [x for x, rule in zip(shapes, features["rule"], strict=True) if rule == BOUNDARY]
    return shapely.union_all([_area(shape, f"{path}, feature {row}") for row, shape in shapes])


def _area(shape: Any, where: str) -> Any:
    """Return a shape's polygons, or else the area that its lines enclose."""
    parts = shapely.get_parts(shapely.get_parts(shape))
    polygons = parts[shapely.area(parts) > 0]
    area = shapely.union_all(polygons) if len(polygons) else shapely.build_area(shape)
    if area.is_empty:
        raise InputError(f"{where} is a {shape.geom_type}. Draw the boundary as a polygon.")
    return area
