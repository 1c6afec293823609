"""A result's rasters as GeoTIFFs."""

import warnings
from pathlib import Path

import numpy as np
import rasterio
from pyproj import CRS
from rasterio.errors import NotGeoreferencedWarning
from rasterio.io import MemoryFile
from rasterio.transform import Affine

from data_pipeline.grid import Grid, Raster

_OF_ALL_TRIPS = "chance of being exposed, not of death, summed over all trips"
_MEANINGS = {
    **{f"individual_risk_{case}.": _OF_ALL_TRIPS for case in ("today", "order", "floor")},
    "population": "people per cell; nodata is unknown, not empty",
    "individual_risk": "chance per delivery round of being exposed, not of death",
    "fatality_risk": "chance of death per year",
    "risk_change": "individual risk after, less individual risk before",
}
_STUDY = "HAZVRP_STUDY"


def write_geotiff(raster: Raster, path: Path, *, study: str) -> None:
    """Write one band, described by the file's name and marked with its study."""
    grid = raster.grid
    profile = {
        "driver": "GTiff",
        "width": grid.columns,
        "height": grid.rows,
        "count": 1,
        "dtype": "float32",
        "nodata": np.nan,
        "crs": grid.crs,
        "transform": Affine(grid.cell_m, 0, grid.west_m, 0, -grid.cell_m, grid.north_m),
    }
    meaning = next((x for start, x in _MEANINGS.items() if path.name.startswith(start)), path.stem)
    # Python writes the bytes, since GDAL only logs a full disk.
    with MemoryFile() as memory:
        with memory.open(**profile, tiled=True, compress="deflate", zlevel=1) as file:
            file.set_band_description(1, meaning)
            file.update_tags(**{_STUDY: study})
            file.write(raster.values, 1)
        path.write_bytes(memory.read())


def read_geotiff(path: Path) -> tuple[Raster, str | None]:
    """Return the raster, and the mark that it was written with."""
    strict = warnings.catch_warnings(action="error", category=NotGeoreferencedWarning)
    with strict, rasterio.open(path, driver="GTiff") as file:
        grid = Grid(
            crs=CRS.from_user_input(file.crs),
            west_m=file.transform.c,
            north_m=file.transform.f,
            cell_m=file.transform.a,
            rows=file.height,
            columns=file.width,
        )
        return Raster(grid, file.read(1)), file.tags().get(_STUDY)
