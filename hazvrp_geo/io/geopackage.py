"""A result's layers as one GeoPackage."""

import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
import pyogrio
from geopandas import GeoDataFrame
from pyogrio.errors import DataLayerError, DataSourceError

from data_pipeline.native_paths import gdal_source, gdal_target
from hazvrp_geo.io.styles import STYLES_TABLE

# A GeoPackage has no lists, so such columns hold JSON text, and the layer's metadata names them.
# Files of the first release name none, and have these.
_FIRST_LISTS = {"routes": ["stops", "legs"], "legs": ["arcs"], "critical_roads": ["way_ids"]}
_STUDY, _LISTS, _CONTENTS = "HAZVRP_STUDY", "HAZVRP_LISTS", "HAZVRP_CONTENTS"
_WRITING = {
    # With no clock in the file, one seed gives the same bytes.
    "OGR_CURRENT_DATE": "2000-01-01T00:00:00.000Z",
    # The file is new, and is moved into place only when whole.
    "OGR_SQLITE_SYNCHRONOUS": "OFF",
    "OGR_SQLITE_JOURNAL": "MEMORY",
}


def write_geopackage(
    layers: Mapping[str, GeoDataFrame],
    path: Path,
    *,
    study: str,
    rasters: Iterable[str],
    styles: pd.DataFrame,
) -> None:
    """Write a new file, marked with its study and the names of that study's layers and rasters."""
    path.unlink(missing_ok=True)
    contents = json.dumps({"layers": list(layers), "rasters": list(rasters)})
    try:
        with _writing(), gdal_target(path) as target:
            for name, layer in layers.items():
                lists = {
                    column: [_as_text(each) for each in layer[column]]
                    for column in _list_columns(layer)
                }
                metadata = {_STUDY: study, _LISTS: json.dumps(list(lists)), _CONTENTS: contents}
                pyogrio.write_dataframe(
                    layer.assign(**lists),
                    target,
                    layer=name,
                    driver="GPKG",
                    # Older QGIS releases warn of any later version.
                    dataset_options={"VERSION": "1.2"},
                    layer_metadata=metadata,
                    promote_to_multi=False,
                )
            pyogrio.write_dataframe(styles, target, layer=STYLES_TABLE, driver="GPKG")
    except (DataLayerError, DataSourceError) as error:
        raise OSError(f"{path.name}: {error}") from error


def read_layer(path: Path, name: str) -> GeoDataFrame:
    """Return one layer as it was written."""
    with gdal_source(path) as source:
        layer = pyogrio.read_dataframe(source, layer=name)
    named = _metadata(path, name).get(_LISTS)
    for column in json.loads(named) if named else _FIRST_LISTS.get(name, []):
        layer[column] = layer[column].map(json.loads).astype(object)
    return layer


def study_of_geopackage(path: Path) -> str | None:
    """Return the mark that the file was written with."""
    return _metadata(path, "roads").get(_STUDY)


def contents_of_geopackage(path: Path) -> tuple[list[str], list[str]] | None:
    """Return the names of the result's layers and rasters. The first release recorded none."""
    named = _metadata(path, "roads").get(_CONTENTS)
    if not named:
        return None
    contents = json.loads(named)
    return contents["layers"], contents["rasters"]


def _metadata(path: Path, layer: str) -> dict[str, str]:
    with gdal_source(path) as source:
        return pyogrio.read_info(source, layer=layer)["layer_metadata"] or {}


def _list_columns(layer: GeoDataFrame) -> list[str]:
    nested = (list, tuple, dict, np.ndarray)
    texts = [column for column in layer.columns if layer[column].dtype == object]
    return [column for column in texts if any(isinstance(x, nested) for x in layer[column])]


def _as_text(value: object) -> str:
    return json.dumps(value, ensure_ascii=False, default=lambda array: array.tolist())


@contextmanager
def _writing() -> Iterator[None]:
    previous = {name: pyogrio.get_gdal_config_option(name) for name in _WRITING}
    pyogrio.set_gdal_config_options(_WRITING)
    try:
        yield
    finally:
        pyogrio.set_gdal_config_options(previous)
