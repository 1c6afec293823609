"""Where the parts of a saved result lie, and the mark that ties them to one another."""

import hashlib
import json
from pathlib import Path
from typing import Any

PAGE = "map.html"


def summary_path(folder: Path, kind: str) -> Path:
    """Return the file of the figures."""
    return folder / f"{kind}.json"


def layers_path(folder: Path, kind: str) -> Path:
    """Return the GeoPackage."""
    return folder / f"{kind}.gpkg"


def raster_path(folder: Path, kind: str, name: str) -> Path:
    """Return a GeoTIFF. Each kind has its own folder, since a plan and a risk study may differ."""
    return folder / f"{kind}_rasters" / f"{name}.tif"


def study_mark(summary: dict[str, Any]) -> str:
    """Return a digest of all that decides a result. Saved files hold it, so it must not change."""
    checksums = {name: [x["sha256"] for x in found] for name, found in summary["inputs"].items()}
    identity = [summary["version"], summary["settings"], checksums]
    return hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()
