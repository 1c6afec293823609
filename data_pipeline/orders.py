"""Reads the rows of an order that was drawn in a GIS."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from data_pipeline.errors import InputError
from data_pipeline.messages import joined
from data_pipeline.names import feature_name, with_label
from data_pipeline.tables.headings import heading_key, words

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


def boundary_features(features: "GeoDataFrame") -> "GeoDataFrame":
    """Return the features whose rule is `boundary`."""
    headings = [name for name in features.columns if heading_key(str(name)) == "rule"]
    rules = features[headings[0]] if headings else [""] * len(features)
    return features[[heading_key(str(rule)) == BOUNDARY for rule in rules]]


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
        where = with_label(joined([file, feature_name(row + 1)]), names[row])
        rule = _RULES.get(heading_key(rules[row]))
        if rules[row] and rule is None:
            raise InputError(
                f"{where} has the rule {rules[row]!r}. "
                f"Use {DESIGNATED}, {NO_THROUGH}, {EXEMPT} or {BOUNDARY}."
            )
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
