"""Download an area's roads, ferries, turn restrictions and sites as an ordinary OSM file."""

import math
import time
from contextlib import suppress
from datetime import UTC, date, datetime
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import osmium

from data_pipeline.cache import atomic_file
from data_pipeline.download.area import area_around, check_area, describe, size_km, widened
from data_pipeline.download.options import Download, DownloadOptions
from data_pipeline.download.overpass import query_overpass
from data_pipeline.download.places import find_place
from data_pipeline.download.transfer import PassingError, cached_path
from data_pipeline.errors import InputError
from data_pipeline.grid import Bounds
from data_pipeline.messages import Message
from data_pipeline.native_paths import allow_any_letters
from data_pipeline.progress import Progress, silent
from data_pipeline.roads.sites import SITE_KINDS

__all__ = ["area_around", "download_roads"]

_REMEDY = "give a local OSM extract with --roads FILE.osm.pbf"
# A dense city of this size fits the time and memory that Overpass allows one query.
_PIECE_KM = 25.0
# Roads that leave a town and come straight back are part of its network.
_PLACE_MARGIN_KM = 2.0
_STALE_DAYS = 180
# Pieces fetched far apart in time might not join, as the map is edited in between.
_PIECE_LIFE_S = 7 * 24 * 3600
_DATE_FIELD = "osmosis_replication_timestamp"
_FORMAT = "pbf,add_metadata=false"


def download_roads(
    area: Bounds | str,
    *,
    options: DownloadOptions,
    progress: Progress = silent,
    margin_km: float | None = None,
) -> Download:
    """Return a cached .osm.pbf file for a rectangle in WGS84, or for a place name.

    `margin_km` is added on every side. By default a place gets 2 km and a rectangle nothing.
    """
    allow_any_letters()
    source = "OpenStreetMap contributors (ODbL)"
    step = "Downloading roads"
    warnings: tuple[str, ...] = ()
    if isinstance(area, str):
        place = find_place(area, remedy=_REMEDY, options=options, progress=progress)
        bounds = widened(
            place.boundary.bounds, _PLACE_MARGIN_KM if margin_km is None else margin_km
        )
        source += f": {place.name}"
        step += f" of {place.name}"
        warnings = place.warnings
    else:
        bounds = widened(area, margin_km) if margin_km else area
    check_area(bounds, remedy=_REMEDY)
    path = cached_path("roads", options.overpass_url + _statements(bounds), ".osm.pbf")
    day = _data_date(path)
    if day is None:
        day = _download(bounds, path, step, options, progress)
    elif (datetime.now(UTC).date() - day).days > _STALE_DAYS:
        warnings += (
            Message(
                "old_roads",
                "The cached roads date from {day}. To download today's, delete {path}.",
                day=day,
                path=path,
            ),
        )
    return Download(paths=(path,), source=source, date=day.isoformat(), warnings=warnings)


def _statements(bounds: Bounds) -> str:
    west, south, east, north = bounds
    box = f"({south:.6f},{west:.6f},{north:.6f},{east:.6f})"
    amenities = "|".join(sorted({*SITE_KINDS, "fuel"}))
    # Every highway is fetched, whatever its access tags: the road rules decide, as for a file.
    return (
        f'way["highway"]{box}->.roads;'
        f'way["route"~"^ferry$"]{box}->.ferries;'
        'rel(bw.roads)["type"~"^restriction"]->.turns;'
        f'nwr["amenity"~"^({amenities})$"]{box}->.sites;'
        "(.roads;.ferries;.turns;.sites;);(._;>;);out body qt;"
    )


def _pieces(bounds: Bounds) -> list[Bounds]:
    west, south, east, north = bounds
    columns, rows = (math.ceil(side_km / _PIECE_KM) for side_km in size_km(bounds))
    return [
        (left, bottom, right, top)
        for bottom, top in pairwise(np.linspace(south, north, rows + 1).tolist())
        for left, right in pairwise(np.linspace(west, east, columns + 1).tolist())
    ]


def _data_date(path: Path) -> date | None:
    """Return the date of a cached file's data, or None if there is no usable file."""
    try:
        with osmium.io.Reader(str(path)) as reader:
            day = date.fromisoformat(reader.header().get(_DATE_FIELD)[:10])
            osmium.apply(reader)  # Reading to the end shows up a damaged file.
            return day
    except (RuntimeError, ValueError):
        return None


def _download(
    bounds: Bounds, path: Path, step: str, options: DownloadOptions, progress: Progress
) -> date:
    """Fetch the pieces that an earlier, broken-off run has not left, and merge them."""
    pieces = _pieces(bounds)
    files, days = [], []
    for number, piece in enumerate(pieces, 1):
        file = path.with_name(f"part-{number}-of-{path.name}")
        day = _data_date(file) if _is_recent(file) else None
        if day is None:
            kept = f" (part {number} of {len(pieces)}; the cache keeps the earlier parts)"
            day = query_overpass(
                _statements(piece),
                partial(_save_piece, file),
                step=f"{step}, part {number} of {len(pieces)}" if len(pieces) > 1 else step,
                what=f"the roads at {describe(bounds)}{kept if number > 1 else ''}",
                remedy=_REMEDY,
                options=options,
                progress=progress,
            )
        files.append(file)
        days.append(day)
    has_roads = any(map(_has_roads, files))
    if has_roads:
        _merge(files, path, min(days))
    for file in files:
        with suppress(OSError):
            file.unlink()
    if not has_roads:
        raise InputError(
            f"{options.overpass_url} has no roads at {describe(bounds)}. Check that latitude and "
            f"longitude are not swapped and that this server covers the area, or {_REMEDY}."
        )
    return min(days)


def _is_recent(path: Path) -> bool:
    try:
        return time.time() - path.stat().st_mtime < _PIECE_LIFE_S
    except OSError:
        return False


def _has_roads(path: Path) -> bool:
    ways = osmium.FileProcessor(str(path), osmium.osm.WAY)
    return any("highway" in way.tags for way in ways)


def _merge(files: list[Path], path: Path, day: date) -> None:
    merger = osmium.MergeInputReader()
    with atomic_file(path) as temporary:
        try:
            for file in files:
                merger.add_file(str(file))
            with _writer(temporary, day) as writer:
                # This sorts, and keeps one copy of each object that several pieces share.
                merger.apply(writer, simplify=True)
        except RuntimeError as error:
            raise InputError(f"Cannot write {path}: {error}. Free some space.") from error


def _save_piece(path: Path, answer: dict[str, Any]) -> date:
    """Write one answer to the cache if it is whole, and return the date of its data."""
    try:
        day = date.fromisoformat(answer["osm3s"]["timestamp_osm_base"][:10])
    except (KeyError, TypeError, ValueError):  # Private servers may not know their data's date.
        day = datetime.now(UTC).date()
    elements = answer["elements"]
    with atomic_file(path) as temporary:
        try:
            with _writer(temporary, day) as writer:
                for element in elements:
                    _write(writer, element)
            nodes = {element["id"] for element in elements if element["type"] == "node"}
            ways = [element for element in elements if element["type"] == "way"]
        except (KeyError, TypeError, ValueError, RuntimeError) as error:
            raise PassingError("its answer was not OpenStreetMap data") from error
        if not all(nodes.issuperset(way["nodes"]) for way in ways):
            raise PassingError("its answer was incomplete (some roads lack their nodes)")
    return day


def _writer(path: Path, day: date) -> Any:
    header = osmium.io.Header()
    header.set(_DATE_FIELD, f"{day}T00:00:00Z")
    return osmium.SimpleWriter(osmium.io.File(str(path), _FORMAT), header=header)


def _write(writer: Any, element: dict[str, Any]) -> None:
    common = {"id": element["id"], "tags": element.get("tags")}
    mutable = osmium.osm.mutable
    if element["type"] == "node":
        writer.add_node(mutable.Node(location=(element["lon"], element["lat"]), **common))
    elif element["type"] == "way":
        writer.add_way(mutable.Way(nodes=element["nodes"], **common))
    else:
        members = [(each["type"][0], each["ref"], each["role"]) for each in element["members"]]
        writer.add_relation(mutable.Relation(members=members, **common))
