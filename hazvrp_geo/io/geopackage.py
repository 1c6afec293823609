"""A result's layers as one GeoPackage."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import pyogrio
from geopandas import GeoDataFrame
from pyogrio.errors import DataLayerError, DataSourceError

# A GeoPackage has no lists, so these columns hold JSON text.
_LISTS = {"routes": ("stops", "legs"), "legs": ("arcs",), "critical_roads": ("way_ids",)}
_STUDY = "HAZVRP_STUDY"


def write_geopackage(layers: Mapping[str, GeoDataFrame], path: Path, *, study: str) -> None:
    """Write a new file, marked with the study that it belongs to."""
    path.unlink(missing_ok=True)
    try:
        with _fixed_date():
            for name, layer in layers.items():
                lists = {
                    column: [json.dumps(each, ensure_ascii=False) for each in layer[column]]
                    for column in _LISTS.get(name, ())
                }
                pyogrio.write_dataframe(
                    layer.assign(**lists),
                    path,
                    layer=name,
                    driver="GPKG",
                    # Older QGIS releases warn of any later version.
                    dataset_options={"VERSION": "1.2"},
                    layer_metadata={_STUDY: study},
                    promote_to_multi=False,
                )
    except (DataLayerError, DataSourceError) as error:
        raise OSError(f"{path.name}: {error}") from error


def read_layer(path: Path, name: str) -> GeoDataFrame:
    """Return one layer as it was written."""
    layer = pyogrio.read_dataframe(path, layer=name)
    for column in _LISTS.get(name, ()):
        layer[column] = layer[column].map(json.loads).astype(object)
    return layer


def study_of_geopackage(path: Path) -> str | None:
    """Return the mark that the file was written with."""
    metadata = pyogrio.read_info(path, layer="roads")["layer_metadata"] or {}
    return metadata.get(_STUDY)


@contextmanager
def _fixed_date() -> Iterator[None]:
    """Keep the clock out of the file, so that one seed gives the same bytes."""
    previous = pyogrio.get_gdal_config_option("OGR_CURRENT_DATE")
    pyogrio.set_gdal_config_options({"OGR_CURRENT_DATE": "2000-01-01T00:00:00.000Z"})
    try:
        yield
    finally:
        pyogrio.set_gdal_config_options({"OGR_CURRENT_DATE": previous})
