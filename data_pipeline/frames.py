"""Saves frames, geometries and open rasters as files, so that one reader checks every input."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import geopandas
import pandas as pd
import rasterio
from pyogrio.errors import DataLayerError, DataSourceError
from rasterio.errors import RasterioError

from data_pipeline.coordinates import WGS84
from data_pipeline.errors import InputError
from data_pipeline.native_paths import gdal_target
from data_pipeline.tables import write_table


def save_as_file(data: Any, stem: Path, *, crs: str | None) -> Path:
    """Write data that are held in memory, and return the file: `stem` with a suitable suffix.

    Bare geometries are taken to be in `crs`, or else in degrees.
    """
    try:
        if hasattr(data, "geom_type") and not isinstance(data, pd.DataFrame | pd.Series):
            data = geopandas.GeoSeries([data], crs=crs or WGS84)
        if isinstance(data, geopandas.GeoSeries):
            data = geopandas.GeoDataFrame(geometry=data)
        if isinstance(data, geopandas.GeoDataFrame):
            return _save_features(_with_index(data), stem.with_suffix(".gpkg"), crs)
        if isinstance(data, pd.DataFrame):
            return _save_table(_with_index(data), stem.with_suffix(".csv"))
        return _save_raster(data, stem.with_suffix(".tif"))
    except InputError:
        raise
    except (RasterioError, DataLayerError, DataSourceError, ValueError, AttributeError) as error:
        raise InputError(
            f"{stem.name} cannot be read ({error}). Give a frame with distinct column names and "
            "an active geometry, or a raster that is still open."
        ) from error


def _with_index(frame: Any) -> Any:
    """Keep a named index as a column: it often holds the ids."""
    names: Sequence[Any] = frame.index.names
    named = all(name is not None and name not in frame.columns for name in names)
    return frame.reset_index(drop=not named).rename(columns=str)


def _save_table(frame: Any, path: Path) -> Path:
    cells = frame.astype(object).where(frame.notna(), None)
    write_table(path, list(frame.columns), cells.itertuples(index=False))
    return path


def _save_features(frame: Any, path: Path, crs: str | None) -> Path:
    if frame.crs is None and crs is None:
        raise InputError(
            f"{path.stem} has no coordinate system. Give it one with set_crs, such as 4326 for "
            "longitude and latitude."
        )
    frame = frame.set_crs(crs) if frame.crs is None else frame
    others = frame.select_dtypes("geometry").columns.drop(frame.geometry.name)
    # A column called fid would be taken for the file's own row key.
    options = {"FID": "hazvrp_row"}
    with gdal_target(path) as target:
        frame.drop(columns=others).to_file(target, driver="GPKG", layer_options=options)
    return path


def _save_raster(raster: Any, path: Path) -> Path:
    name = Path(raster.name)
    if type(raster) is rasterio.DatasetReader and name.is_file():
        return name
    profile = raster.meta | {"driver": "GTiff", "tiled": True, "bigtiff": "if_safer"}
    with rasterio.open(path, "w", **profile) as file:
        for _, window in file.block_windows(1):
            file.write(raster.read(window=window), window=window)
        file.scales, file.offsets = raster.scales, raster.offsets
        file.descriptions = raster.descriptions
    return path
