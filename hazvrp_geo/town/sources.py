"""Fetches a study's roads and population, from files or by download, and records their origin."""

import hashlib
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

import data_pipeline
from data_pipeline.cache import checksum
from data_pipeline.download.options import Download
from data_pipeline.errors import InputError
from data_pipeline.grid import Bounds
from data_pipeline.memo import remembered
from data_pipeline.roads.model import Roads
from data_pipeline.stops import Stops
from hazvrp_geo.study.log import Log, Origin
from hazvrp_geo.study.settings import Study, downloads_of, files_of
from risk_models.arrays import Floats

# An order can send trucks round a place, past people who count as much as its own.
_BYPASS_MARGIN_KM = 5.0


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
        roads = _read_roads(study.roads, log)
    else:
        from data_pipeline.roads.graphs import read_graph

        roads = read_graph(study.roads)
        log.origins["roads"] = [Origin(file=None, sha256=None, source="NetworkX graph", date=None)]
    origin = log.origins["roads"][0]
    origin["date"] = origin["date"] or roads.date
    log.warn(*roads.warnings)
    return roads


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

    points = np.zeros((0, 2)) if around is None else around
    if stops:
        points = np.vstack([points, np.column_stack([stops.lon, stops.lat])])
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


def _read_roads(path: Path, log: Log) -> Roads:
    log.progress("Reading roads", None)
    is_graphml = ".graphml" in path.name.lower()

    def read() -> dict[str, Any]:
        if is_graphml:
            from data_pipeline.roads.graphs import read_graphml as reader
        else:
            from data_pipeline.roads.osm_file import read_osm as reader
        return reader(path).to_plain()

    key = ("roads", code_digest(), log.checksums("roads"), is_graphml)
    return Roads.from_plain(remembered(key, read))
