"""Choose the town that a name means among Nominatim's results."""

from dataclasses import dataclass
from typing import Any

import shapely
from shapely.errors import ShapelyError

from data_pipeline.download.transfer import PassingError

# The OpenStreetMap tags of settlements and of the areas that authorities govern.
_TOWN_TYPES = {
    "boundary": {"administrative", "census", "local_authority"},
    "place": {
        "country", "state", "region", "province", "district", "county", "municipality", "city",
        "borough", "suburb", "quarter", "neighbourhood", "town", "village", "hamlet", "island",
        "archipelago",
    },
}  # fmt: skip
# Nominatim ranks a boundary at twice its admin_level; municipalities have level 7 or 8.
_MUNICIPAL_RANKS = (14, 16)
# Importance runs from 0 to 1. A result this close to the best may be the one that was meant.
_RIVAL_IMPORTANCE = 0.1


@dataclass(frozen=True, kw_only=True)
class PlaceMatch:
    """One of Nominatim's results."""

    name: str
    kind: str
    """Its main tag, such as "amenity=parking"."""
    is_town: bool
    rank: int
    importance: float
    centre: Any
    boundary: Any
    """None for a point or a line."""


def read_matches(results: list[dict[str, Any]]) -> list[PlaceMatch]:
    """Read Nominatim's results, keeping their order."""
    try:
        return [_read_match(result) for result in results]
    except (AttributeError, KeyError, TypeError, ValueError, ShapelyError) as error:
        raise PassingError("its answer was not Nominatim data") from error


def best_town(matches: list[PlaceMatch]) -> PlaceMatch | None:
    """Return the best result that is a town, or None. It may have no boundary."""
    towns = [match for match in matches if match.is_town]
    if not towns:
        return None
    best = towns[0]
    if best.boundary is not None:
        return best
    # A town's point and its boundary can be separate results. A polygon elsewhere, or the county
    # round the town, only shares its name.
    lowest, highest = _MUNICIPAL_RANKS
    for other in towns:
        is_municipality = lowest <= other.rank <= max(highest, best.rank)
        if is_municipality and shapely.covers(other.boundary, best.centre):
            return other
    return best


def rivals_of(town: PlaceMatch, matches: list[PlaceMatch]) -> list[str]:
    """Return the names of other towns that the user may have meant."""
    names = []
    for other in matches:
        if not other.is_town or other.name == town.name:
            continue
        if town.boundary.covers(other.centre):
            is_county = town.rank < _MUNICIPAL_RANKS[0]
            is_rival = is_county and other.rank > town.rank
        elif shapely.covers(other.boundary, town.centre):
            is_rival = False  # The county round the town.
        else:
            is_rival = other.importance >= town.importance - _RIVAL_IMPORTANCE
        if is_rival:
            names.append(other.name)
    return list(dict.fromkeys(names))


def _read_match(result: dict[str, Any]) -> PlaceMatch:
    key = result.get("class") or result.get("category")
    value = result.get("type")
    boundary = None
    if result.get("geojson", {}).get("type") in ("Polygon", "MultiPolygon"):
        shape = shapely.geometry.shape(result["geojson"])
        valid = shapely.make_valid(shape, method="structure", keep_collapsed=False)
        boundary = None if valid.is_empty else valid
    return PlaceMatch(
        name=str(result["display_name"]),
        kind=f"{key}={value}",
        # A private gazetteer of towns may give its results no class.
        is_town=key is None or value in _TOWN_TYPES.get(key, ()),
        rank=int(result.get("place_rank") or 0),
        importance=float(result.get("importance") or 0),
        centre=shapely.Point(float(result["lon"]), float(result["lat"])),
        boundary=boundary,
    )
