"""Fetches a study's roads and population, from files or by download, and records their origin."""

import hashlib
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import data_pipeline
import risk_models
from data_pipeline.cache import checksum
from data_pipeline.download.options import Download
from data_pipeline.errors import InputError
from data_pipeline.grid import Bounds
from data_pipeline.memo import remembered
from data_pipeline.progress import Progress
from data_pipeline.roads.model import Roads
from data_pipeline.stops import Stops
from hazvrp_geo.study.kinds import flag_of
from hazvrp_geo.study.settings import Study, downloads_of, files_of, input_files


@cache
def code_digest() -> str:
    """Return a digest of the code that prepares data, so that no other version's is reused."""
    digest = hashlib.sha256()
    for package in (data_pipeline, risk_models):
        for path in sorted(Path(package.__path__[0]).rglob("*.py")):
            digest.update(path.read_bytes())
    digest.update(Path(__file__).with_name("exposure.py").read_bytes())
    return digest.hexdigest()


@dataclass
class Sources:
    """Gathers the warnings of a run, and the checksum, source and date of each input."""

    study: Study
    progress: Progress
    records: dict[str, list[dict[str, Any]]] = field(default_factory=dict)
    files: list[Path] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        for name, files in input_files(self.study).items():
            for path in files:
                self.add_file(name, path)

    def add_file(self, name: str, path: Path) -> None:
        """Record one of the user's files."""
        if not path.is_file():
            what = "is a folder" if path.is_dir() else "does not exist"
            raise InputError(f"{path} {what}. Give the path of a file for {flag_of(name)}.")
        record = {"file": path.name, "sha256": checksum(path), "source": "file", "date": None}
        self.records.setdefault(name, []).append(record)
        self.files.append(path)

    def checksums(self, name: str) -> list[str]:
        """Return the checksums of one setting's files."""
        return [record["sha256"] for record in self.records.get(name, [])]

    def warn(self, *warnings: str) -> None:
        """Add warnings, each at most once."""
        self.warnings += [text for text in dict.fromkeys(warnings) if text not in self.warnings]

    def roads(self, stops: Stops | None) -> Roads:
        """Return the study's roads: the given ones, the place's, or those round the stops."""
        study = self.study
        if study.roads is None:
            roads = self._read_roads(self._download_roads(stops))
        elif isinstance(study.roads, Path):
            roads = self._read_roads(study.roads)
        else:
            from data_pipeline.roads.graphs import read_graph

            roads = read_graph(study.roads)
            self.records["roads"] = [
                {"file": None, "sha256": None, "source": "NetworkX graph", "date": None}
            ]
        record = self.records["roads"][0]
        record["date"] = record["date"] or roads.date
        self.warn(*roads.warnings)
        return roads

    def population(self, bounds: Bounds) -> tuple[Path, ...]:
        """Return the population files for an area in WGS84."""
        service = self.study.population
        if not isinstance(service, str):
            return files_of(service)
        from data_pipeline.download.population import download_population

        options = downloads_of(self.study)
        found = download_population(service, bounds, options=options, progress=self.progress)
        return self._recorded("population", found)

    def _download_roads(self, stops: Stops | None) -> Path:
        from data_pipeline.download.roads import area_around, download_roads

        area = self.study.place or (stops and area_around(stops.lon, stops.lat))
        if not area:
            raise InputError("There are no roads. Give a file with --roads, or a --place.")
        found = download_roads(area, options=downloads_of(self.study), progress=self.progress)
        return self._recorded("roads", found)[0]

    def _recorded(self, name: str, found: Download) -> tuple[Path, ...]:
        self.records[name] = [
            {"file": x.name, "sha256": checksum(x), "source": found.source, "date": found.date}
            for x in found.paths
        ]
        self.warn(*found.warnings)
        return found.paths

    def _read_roads(self, path: Path) -> Roads:
        self.progress("Reading roads", None)
        is_graphml = ".graphml" in path.name.lower()

        def read() -> dict[str, Any]:
            if is_graphml:
                from data_pipeline.roads.graphs import read_graphml as reader
            else:
                from data_pipeline.roads.osm_file import read_osm as reader
            return reader(path).to_plain()

        key = ("roads", code_digest(), self.checksums("roads"), is_graphml)
        return Roads.from_plain(remembered(key, read))
