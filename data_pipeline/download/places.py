"""Find a named place's boundary, and a rectangle's countries."""

import json
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import shapely

from data_pipeline.cache import atomic_file
from data_pipeline.download.area import describe
from data_pipeline.download.matching import PlaceMatch, best_town, read_matches, rivals_of
from data_pipeline.download.options import DownloadOptions
from data_pipeline.download.osmnx_calls import search_nominatim
from data_pipeline.download.overpass import query_overpass
from data_pipeline.download.transfer import cached_path, with_retries
from data_pipeline.errors import InputError
from data_pipeline.grid import KM_PER_DEGREE, Bounds
from data_pipeline.messages import Message, restored, stored
from data_pipeline.progress import Progress, silent

_EXCLAVE_KM = 20.0
_RIVALS_NAMED = 3
_COUNTRY_TAG = "ISO3166-1:alpha3"


@dataclass(frozen=True, kw_only=True)
class Place:
    """The town that a name was matched to."""

    name: str
    """In full, with its region and country."""
    boundary: Any
    """A valid Shapely polygon or multipolygon in WGS84, without far-off exclaves."""
    warnings: tuple[str, ...] = ()


def find_place(
    name: str, *, remedy: str, options: DownloadOptions, progress: Progress = silent
) -> Place:
    """Return the town or district of a name, from the cache if it was looked up before.

    `remedy` ends an error message, after "or": it says how to do without the look-up.
    """
    name = " ".join(name.split())
    if not name:
        raise InputError("The place name is empty. Give one such as 'Heidelberg, Germany'.")

    def search() -> list[PlaceMatch]:
        step = f"Looking up {name}"
        return read_matches(search_nominatim(name, step=step, options=options, progress=progress))

    def look_up() -> dict[str, Any]:
        matches = with_retries(
            search,
            what=f"the boundary of {name!r}",
            url=options.nominatim_url,
            remedy=remedy,
            options=options,
            progress=progress,
        )
        place = _place_among(matches, name, remedy)
        return {
            "name": place.name,
            "boundary": place.boundary.wkb_hex,
            "warnings": stored(place.warnings),
        }

    request = f"boundary {options.nominatim_url} {name.casefold()}"
    found = _remembered(cached_path("places", request, ".json"), look_up)
    progress(f"Matched {name!r} to {found['name']}", None)
    boundary = shapely.from_wkb(found["boundary"])
    return Place(name=found["name"], boundary=boundary, warnings=tuple(restored(found["warnings"])))


def _place_among(matches: list[PlaceMatch], name: str, remedy: str) -> Place:
    town = best_town(matches)
    if town is None:
        only = f" It has only {matches[0].name} ({matches[0].kind}), no town." if matches else ""
        raise InputError(
            f"OpenStreetMap has no boundary for {name!r}.{only} Check the spelling and add the "
            f"country, as in 'Heidelberg, Germany'; or leave out --place, or {remedy}."
        )
    if town.boundary is None:
        raise InputError(
            f"OpenStreetMap has no boundary for {name!r}: it maps {town.name} as a point. "
            f"Name the municipality or district that it lies in, leave out --place, or {remedy}."
        )
    warnings = []
    rivals = rivals_of(town, matches)[:_RIVALS_NAMED]
    if rivals:
        warnings.append(
            Message(
                "ambiguous_place",
                "{name!r} was taken to be {other_name}. It also matches {rivals}. If you "
                "meant another, give its full name.",
                name=name,
                other_name=town.name,
                rivals="; ".join(rivals),
            )
        )
    # Hamburg owns an island 100 km away, and the sea between is not wanted.
    parts = shapely.get_parts(town.boundary)
    main = parts[shapely.distance(parts, town.centre).argmin()]
    near = shapely.distance(parts, main) * KM_PER_DEGREE <= _EXCLAVE_KM
    if not near.all():
        warnings.append(
            Message(
                "far_parts",
                "{count} far-off part of {name} was left out.",
                "{count} far-off parts of {name} were left out.",
                count=(~near).sum(),
                name=town.name,
            )
        )
    return Place(name=town.name, boundary=shapely.union_all(parts[near]), warnings=tuple(warnings))


def find_countries(bounds: Bounds, *, options: DownloadOptions, progress: Progress) -> list[str]:
    """Return the ISO codes of the country at the centre and of any whose border is inside."""
    west, south, east, north = bounds
    statements = (
        f"is_in({(south + north) / 2:.4f},{(west + east) / 2:.4f})->.here;"
        f'(area.here["{_COUNTRY_TAG}"];'
        f'rel["{_COUNTRY_TAG}"]({south:.4f},{west:.4f},{north:.4f},{east:.4f}););'
        "out tags;"
    )
    remedy = "name the country with --country, such as DEU"

    def look_up() -> list[str]:
        elements = query_overpass(
            statements,
            lambda answer: answer["elements"],
            step="Looking up the country",
            what="the country of the study area",
            remedy=f"{remedy}, or give a local file with --population FILE.tif",
            options=options,
            progress=progress,
        )
        tags = {element.get("tags", {}).get(_COUNTRY_TAG, "") for element in elements}
        if codes := sorted(code for code in tags if re.fullmatch("[A-Z]{3}", code)):
            return codes
        raise InputError(
            f"No country was found at {describe(bounds)}. Check the coordinates, or {remedy}."
        )

    return list(
        _remembered(cached_path("places", options.overpass_url + statements, ".json"), look_up)
    )


def _remembered(path: Path, look_up: Callable[[], Any]) -> Any:
    try:
        return json.loads(path.read_bytes())
    except (OSError, ValueError):
        found = look_up()
    with atomic_file(path) as temporary:
        temporary.write_text(json.dumps(found))
    return found
