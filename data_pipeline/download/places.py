"""Find a named place's rectangle, and a rectangle's countries."""

import json
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from data_pipeline.cache import atomic_file
from data_pipeline.download.area import describe, widened
from data_pipeline.download.options import DownloadOptions
from data_pipeline.download.osmnx_calls import ask_nominatim, ask_overpass
from data_pipeline.download.transfer import cached_path, with_retries
from data_pipeline.errors import InputError
from data_pipeline.grid import KM_PER_DEGREE, Bounds
from data_pipeline.progress import Progress

# Roads that leave a town and come straight back are part of its network.
_PLACE_MARGIN_KM = 2.0
_EXCLAVE_KM = 20.0
_COUNTRY_TAG = "ISO3166-1:alpha3"


def find_place(
    place: str, *, remedy: str, options: DownloadOptions, progress: Progress
) -> tuple[str, Bounds, tuple[str, ...]]:
    """Return the full name of a place, the rectangle round it, and any warnings."""
    place = " ".join(place.split())
    if not place:
        raise InputError("The place name is empty. Give one such as 'Heidelberg, Germany'.")

    def look_up() -> dict[str, Any]:
        import shapely

        step = f"Looking up {place}"
        row = with_retries(
            lambda: ask_nominatim(place, step=step, options=options, progress=progress),
            what=f"the boundary of {place!r}",
            url=options.nominatim_url,
            remedy=remedy,
            options=options,
            progress=progress,
        )
        if row is None:
            raise InputError(
                f"OpenStreetMap has no boundary for {place!r}. Check the spelling and add the "
                f"country, as in 'Heidelberg, Germany'; or leave out --place, or {remedy}."
            )
        # Hamburg owns an island 100 km away, and the sea between is not wanted.
        parts = shapely.get_parts(row.geometry)
        main = parts[shapely.distance(parts, shapely.Point(row.lon, row.lat)).argmin()]
        near = shapely.distance(parts, main) * KM_PER_DEGREE <= _EXCLAVE_KM
        bounds = shapely.total_bounds(parts[near]).tolist()
        return {"name": row.display_name, "bounds": bounds, "left_out": int((~near).sum())}

    request = f"{options.nominatim_url} {place.casefold()}"
    found = _remembered(cached_path("places", request, ".json"), look_up)
    warnings = [f"{found['left_out']} far-off part(s) of {found['name']} were left out."]
    bounds = widened(tuple(found["bounds"]), _PLACE_MARGIN_KM)
    return found["name"], bounds, tuple(warnings if found["left_out"] else ())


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
        step = "Looking up the country"
        answer = with_retries(
            lambda: ask_overpass(statements, step=step, options=options, progress=progress),
            what="the country of the study area",
            url=options.overpass_url,
            remedy=f"{remedy}, or give a local file with --population FILE.tif",
            options=options,
            progress=progress,
        )
        tags = {element.get("tags", {}).get(_COUNTRY_TAG, "") for element in answer["elements"]}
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
