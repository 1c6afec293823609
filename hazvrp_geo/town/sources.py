"""Fetches a study's roads and population, from files or by download, and records their origin."""

import hashlib
import math
from functools import cache
from pathlib import Path
from typing import Any

import data_pipeline
from data_pipeline.cache import checksum
from data_pipeline.download.options import Download
from data_pipeline.errors import InputError
from data_pipeline.grid import Bounds
from data_pipeline.limits import MAX_AREA_KM2
from data_pipeline.memo import remembered
from data_pipeline.messages import Message
from data_pipeline.rectangle import Rectangle
from data_pipeline.roads.model import READING_ROADS, Roads
from data_pipeline.stops import Stops
from hazvrp_geo.study.log import Log, Origin
from hazvrp_geo.study.settings import Study, downloads_of, files_of
from hazvrp_geo.town.area import far_from_roads, points_near, points_of, rectangle_to_read
from risk_models.arrays import Floats

# An order can send trucks round a place, past people who count as much as its own.
_BYPASS_MARGIN_KM = 5.0
# A file up to this size is read in a few seconds, and is then cached for every study in it.
_READ_WHOLE_BYTES = 10_000_000


@cache
def code_digest() -> str:
    """Return a digest of the code that prepares data, so that no other version's is reused."""
    digest = hashlib.sha256()
    for path in sorted(Path(data_pipeline.__path__[0]).rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()


def fetch_roads(study: Study, stops: Stops | None, log: Log, around: Floats | None = None) -> Roads:
    """Return the study's roads: the given ones, the place's, or those round stops and points."""
    if study.roads is None:
        roads = _read_roads(_download_roads(study, stops, around, log), log)
    elif isinstance(study.roads, Path):
        roads = _read_needed_roads(study.roads, points_of(stops, around), log)
    else:
        from data_pipeline.roads.graphs import read_graph

        roads = read_graph(study.roads)
        log.origins["roads"] = [
            Origin(file=None, sha256=None, source=Message("graph", "NetworkX graph"), date=None)
        ]
    origin = log.origins["roads"][0]
    origin["date"] = origin["date"] or roads.date
    log.warn(*roads.warnings)
    return roads


def can_reuse(roads: Roads, study: Study, points: Floats, log: Log) -> bool:
    """Say whether roads that were read for a study also serve it with these points."""
    if study.roads is None:
        return False  # A download covers only the area that was asked for.
    if roads.cut_to is None or (len(points) and roads.cut_to.covers(rectangle_to_read(points))):
        return True
    if [checksum(study.roads)] != log.checksums("roads"):
        raise InputError(
            f"{study.roads} has changed since the town was prepared. Prepare it again."
        )
    return False


def fetch_population(study: Study, setting: str, bounds: Bounds, log: Log) -> tuple[Path, ...]:
    """Return the files of a population setting for an area in WGS84."""
    service = getattr(study, setting)
    if not isinstance(service, str):
        return files_of(service)
    from data_pipeline.download.population import download_population

    options = downloads_of(study)
    found = download_population(service, bounds, options=options, progress=log.progress)
    return _recorded(setting, found, log)


def _download_roads(study: Study, stops: Stops | None, around: Floats | None, log: Log) -> Path:
    from data_pipeline.download.roads import area_around, download_roads

    points = points_of(stops, around)
    area = study.place or (area_around(*points.T) if len(points) else None)
    if not area:
        raise InputError("There are no roads. Give a file with --roads, or a --place.")
    is_order = around is not None or study.order is not None
    margin_km = _BYPASS_MARGIN_KM if study.place and is_order else None
    options = downloads_of(study)
    found = download_roads(area, options=options, progress=log.progress, margin_km=margin_km)
    return _recorded("roads", found, log)[0]


def _recorded(setting: str, found: Download, log: Log) -> tuple[Path, ...]:
    log.origins[setting] = [
        Origin(file=path.name, sha256=checksum(path), source=found.source, date=found.date)
        for path in found.paths
    ]
    log.warn(*found.warnings)
    return found.paths


def _read_needed_roads(path: Path, points: Floats, log: Log) -> Roads:
    """Read a small file whole, and of a large one the part round the points."""
    if not len(points) or _is_graphml(path) or path.stat().st_size <= _READ_WHOLE_BYTES:
        return _read_roads(path, log)
    from data_pipeline.roads.builder import NoRoadsError
    from data_pipeline.roads.osm_file import read_extent

    # One point with wrong coordinates must not have a whole country read before it is refused.
    if math.prod(rectangle_to_read(points).size_km) > MAX_AREA_KM2:
        log.progress(READING_ROADS, None)
        if extent := read_extent(path):
            points = points_near(extent, points, path)
    try:
        return _read_roads(path, log, rectangle_to_read(points))
    except NoRoadsError:
        if extent := read_extent(path):
            raise far_from_roads(extent, points, path) from None
        raise


def _read_roads(path: Path, log: Log, within: Rectangle | None = None) -> Roads:
    log.progress(READING_ROADS, None)

    def read() -> dict[str, Any]:
        if _is_graphml(path):
            from data_pipeline.roads.graphs import read_graphml

            return read_graphml(path).to_plain()
        from data_pipeline.roads.osm_file import read_osm

        return read_osm(path, within=within, progress=log.progress).to_plain()

    key = ("roads", code_digest(), log.checksums("roads"), _is_graphml(path), within)
    return Roads.from_plain(remembered(key, read))


def _is_graphml(path: Path) -> bool:
    return ".graphml" in path.name.lower()
