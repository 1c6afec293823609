"""Reads a saved result back."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from geopandas import GeoDataFrame
from rasterio.errors import NotGeoreferencedWarning, RasterioError

from data_pipeline.errors import InputError
from data_pipeline.grid import Raster
from hazvrp_geo.io import layout
from hazvrp_geo.io.geopackage import contents_of_geopackage, read_layer, study_of_geopackage
from hazvrp_geo.io.geotiffs import read_geotiff
from hazvrp_geo.results.record import RESULT_FORMAT, Record

_TOWN_LAYERS = ("roads", "barriers", "sites")
LAYERS = {
    "plan": (*_TOWN_LAYERS, "routes", "legs", "road_use", "stops", "critical_roads"),
    "risk": _TOWN_LAYERS,
    "designation": (*_TOWN_LAYERS, "order", "flows", "road_use"),
}
"""Each kind of result that has a map, and the layers that it always has."""

REMEDY = "Restore it from a copy, or run the study again."
# The errors of pyogrio and pyproj are RuntimeErrors.
_DAMAGE = (
    OSError,
    ValueError,
    LookupError,
    TypeError,
    AttributeError,
    RuntimeError,
    RasterioError,
    NotGeoreferencedWarning,
)


def read_result(folder: Path, kind: str) -> Record:
    """Return the plan, the risk study or the order in a folder, if its files belong together."""
    path = layout.summary_path(folder, kind)
    with _reading(path):
        summary = json.loads(path.read_bytes(), parse_constant=_refuse)
        if summary["format"] > RESULT_FORMAT:
            raise InputError(
                f"{path} has format {summary['format']}, and this release reads up to "
                f"{RESULT_FORMAT}. Upgrade hazvrp-geo to open it."
            )
        if summary["kind"] != kind:
            raise ValueError(f"it holds a result of {summary['kind']}")
        mark, names = layout.study_mark(summary), _raster_names(summary)

    path = layout.layers_path(folder, kind)
    with _reading(path):
        _check_mark(path, study_of_geopackage(path), mark, kind)
        layer_names, names = contents_of_geopackage(path) or (list(LAYERS[kind]), names)
        layers = {name: read_layer(path, name) for name in layer_names}
        _check_rows(layers, summary)
    if "routes" in layers:
        layers["routes"] = layers["routes"].drop(columns="label", errors="ignore")

    rasters: dict[str, Raster] = {}
    for name in names:
        path = layout.raster_path(folder, kind, name)
        with _reading(path):
            rasters[name], found = read_geotiff(path)
            _check_mark(path, found, mark, kind)
    return Record(summary=summary, layers=layers, rasters=rasters)


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    if not path.is_file():
        raise InputError(f"{path} is missing. {REMEDY}")
    try:
        yield
    except InputError:
        raise
    except _DAMAGE as error:
        reason = f"it has no {error}" if isinstance(error, KeyError) else str(error).rstrip(".")
        raise InputError(f"{path} is damaged: {reason}. {REMEDY}") from error


def _refuse(constant: str) -> None:
    raise ValueError(f"it holds {constant}")


def _raster_names(summary: dict[str, Any]) -> list[str]:
    names = ["population"]
    today = {"current": summary["current"]} if "current" in summary else {}
    for name, figures in (summary.get("strategies", {}) | today).items():
        names.append(f"individual_risk_{name}")
        if "fatality" in figures:
            names.append(f"fatality_risk_{name}")
    return names


def _check_mark(path: Path, found: str | None, mark: str, kind: str) -> None:
    if found != mark:
        raise InputError(
            f"{path} and {kind}.json are not from the same run, or one was edited. {REMEDY}"
        )


def _check_rows(layers: dict[str, GeoDataFrame], summary: dict[str, Any]) -> None:
    """Rows refer to one another by position, so one deleted in a GIS would shift the rest."""
    for name, column in (("roads", "segment"), ("legs", "leg")):
        if name in layers and layers[name][column].tolist() != list(range(len(layers[name]))):
            raise ValueError(f"rows of the layer {name} were removed or reordered")
    if summary["kind"] == "risk":
        expected = {"roads": summary["network"]["segments"]}
    elif summary["kind"] == "designation":
        flows = len(summary["cases"]) * len(summary["shipments"])
        expected = {"order": len(summary["sections"]), "flows": flows}
        if not set(layers["road_use"]["segment"]) <= set(layers["roads"]["segment"]):
            raise ValueError("the layer roads lacks roads that the shipments drive")
    else:
        plans = [plan for each in summary["strategies"].values() for plan in each["plans"]]
        expected = {name: len(summary[name]) for name in ("stops", "critical_roads")}
        expected["routes"] = sum(len(plan["routes"]) for plan in plans)
        expected["legs"] = 1 + max(map(max, layers["routes"]["legs"]))
        driven = {arc // 2 for arcs in layers["legs"]["arcs"] for arc in arcs}
        for name in ("roads", "road_use"):
            if not driven <= set(layers[name]["segment"]):
                raise ValueError(f"the layer {name} lacks roads that the routes drive")
    for name, rows in expected.items():
        if len(layers[name]) != rows:
            raise ValueError(f"the layer {name} has {len(layers[name])} rows instead of {rows}")
