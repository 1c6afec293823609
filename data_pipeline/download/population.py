"""Download the population rasters that cover an area."""

import math
import shutil
import warnings
import zipfile
import zlib
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from data_pipeline.cache import atomic_file
from data_pipeline.download.area import check_area, describe
from data_pipeline.download.options import Download, DownloadOptions
from data_pipeline.download.places import find_countries
from data_pipeline.download.transfer import (
    USER_AGENT,
    PassingError,
    RefusedError,
    announced_bytes,
    cached_path,
    check_status,
    describe_size,
    read_body,
    with_retries,
)
from data_pipeline.errors import InputError
from data_pipeline.grid import Bounds, transformer
from data_pipeline.messages import Message
from data_pipeline.progress import Progress, silent

if TYPE_CHECKING:
    from requests import Response

_REMEDY = "give a local file with --population FILE.tif"
_GHS_YEARS = range(1975, 2031, 5)
_GHS_WEST_M, _GHS_NORTH_M, _GHS_TILE_M = -18_041_000, 9_000_000, 1_000_000
_WORLDPOP_YEARS = range(2015, 2031)
# WorldPop is slow, so from this size on the user is told of the smaller source.
_LARGE_BYTES = 200_000_000


def download_population(
    source: str, bounds: Bounds, *, options: DownloadOptions, progress: Progress = silent
) -> Download:
    """Return cached rasters of people per cell from "ghs" or "worldpop". Bounds are WGS84."""
    if source not in ("ghs", "worldpop"):
        raise InputError(
            f"Unknown population source {source!r}. Use ghs or worldpop, or {_REMEDY}."
        )
    check_area(bounds, remedy=_REMEDY)
    return (_ghs if source == "ghs" else _worldpop)(bounds, options, progress)


def ghs_tiles(bounds: Bounds) -> list[str]:
    """Return the names of the GHS-POP tiles that a rectangle touches.

    >>> ghs_tiles((5.7, 43.3, 5.8, 43.4))
    ['R4_C19']
    """
    west, south, east, north = bounds
    lon, lat = np.meshgrid(np.linspace(west, east, 101), np.linspace(south, north, 101))
    to_mollweide = transformer("EPSG:4326", "ESRI:54009")
    x, y = to_mollweide.transform(lon.ravel(), lat.ravel())
    rows = (math.floor(each) + 1 for each in (_GHS_NORTH_M - y) / _GHS_TILE_M)
    columns = (math.floor(each) + 1 for each in (x - _GHS_WEST_M) / _GHS_TILE_M)
    return [f"R{row}_C{column}" for row, column in sorted(set(zip(rows, columns, strict=True)))]


def _ghs(bounds: Bounds, options: DownloadOptions, progress: Progress) -> Download:
    year = options.population_year
    if year not in _GHS_YEARS:
        raise InputError(f"GHS-POP has no year {year}. Choose 1975, 1980 and so on, up to 2030.")
    product = f"GHS_POP_E{year}_GLOBE_R2023A_54009_100"
    folder = f"{options.ghs_url.rstrip('/')}/GHS_POP_GLOBE_R2023A/{product}/V1-0/tiles"
    west, south, east, north = bounds
    central = ghs_tiles(((west + east) / 2, (south + north) / 2) * 2)
    paths, notes = [], []
    for tile in ghs_tiles(bounds):
        url = f"{folder}/{product}_V1_0_{tile}.zip"
        path = _fetch_raster(url, f"GHS-POP tile {tile}", bounds, options, progress)
        if path:
            paths.append(path)
        elif tile in central:
            raise InputError(
                f"GHS-POP tile {tile}, for {describe(bounds)}, is not at {url}. Open sea has no "
                f"tiles: check that latitude and longitude are not swapped, or {_REMEDY}."
            )
        else:
            # A mirror with a gap gives the same 404 as open sea, so nothing is assumed.
            notes.append(
                Message(
                    "missing_tile",
                    "The server has no GHS-POP tile {tile}, as is normal for open sea. That "
                    "part of the area is treated as unknown, not as empty.",
                    tile=tile,
                )
            )
    source = "GHS-POP R2023A, 100 m, European Commission JRC (CC BY 4.0)"
    return Download(paths=tuple(paths), source=source, date=str(year), warnings=tuple(notes))


def _worldpop(bounds: Bounds, options: DownloadOptions, progress: Progress) -> Download:
    year = options.population_year
    if year not in _WORLDPOP_YEARS:
        raise InputError(f"WorldPop has no year {year}. Choose one from 2015 to 2030.")
    countries = options.countries or find_countries(bounds, options=options, progress=progress)
    paths = []
    for code in countries:
        url = (
            f"{options.worldpop_url.rstrip('/')}/Global_2015_2030/R2025A/{year}/{code}/v1/100m/"
            f"constrained/{code.lower()}_pop_{year}_CN_100m_R2025A_v1.tif"
        )
        what, smaller = f"WorldPop for {code}", "use --population ghs"
        path = _fetch_raster(url, what, bounds, options, progress, smaller=smaller)
        if not path:
            raise InputError(
                f"WorldPop has no file for {code} at {url}. Name the countries with --country, "
                f"use --population ghs, or {_REMEDY}."
            )
        paths.append(path)
    named = ", ".join(countries)
    # A country's file marks foreign land just as it marks the sea.
    warning = Message(
        "one_country",
        "WorldPop was read for {named} only, so any land across a border counts as "
        "uninhabited. Near a border, leave out --country to have the neighbours added.",
        named=named,
    )
    return Download(
        paths=tuple(paths),
        source=f"WorldPop R2025A, 100 m, constrained (CC BY 4.0): {named}",
        date=str(year),
        warnings=(warning,) if options.countries else (),
    )


def _fetch_raster(
    url: str,
    what: str,
    bounds: Bounds,
    options: DownloadOptions,
    progress: Progress,
    *,
    smaller: str = "",
) -> Path | None:
    """Return the cached GeoTIFF for a URL, or None if the server says that there is none.

    `smaller` says how to get a smaller file instead.
    """
    path = cached_path("population", url, f"-{Path(url).stem}.tif")
    # Only offline runs trust an earlier 404, which may have been the server's mistake.
    absent = path.with_suffix(".absent")
    # An earlier run checked only its own area.
    if path.is_file() and _is_readable(path, bounds):
        return path
    if options.offline and absent.is_file():
        return None

    def attempt() -> Path | None:
        import requests

        progress(f"Asking for {what}", None)
        headers = {"User-Agent": USER_AGENT}
        with requests.get(url, headers=headers, timeout=options.timeout_s, stream=True) as response:
            if response.status_code == 404:
                with atomic_file(absent) as marker:
                    marker.touch()
                return None
            check_status(response)
            size_bytes = announced_bytes(response)
            size = describe_size(size_bytes) if size_bytes else "size not stated"
            if smaller and (size_bytes or 0) >= _LARGE_BYTES:
                size += f"; this can take hours, so you may prefer to stop and {smaller}"
            step = f"Downloading {what} ({size})"
            progress(step, None)
            with atomic_file(path) as temporary:
                _save(response, temporary, url, step, options, progress)
                if not _is_readable(temporary, bounds, to_the_end=size_bytes is None):
                    raise PassingError("the download was cut off, or is not a GeoTIFF")
        return path

    remedy = f"{smaller}, or {_REMEDY}" if smaller else _REMEDY
    return with_retries(
        attempt, what=what, url=url, remedy=remedy, options=options, progress=progress
    )


def _save(
    response: "Response",
    path: Path,
    url: str,
    step: str,
    options: DownloadOptions,
    progress: Progress,
) -> None:
    import requests

    size_bytes = announced_bytes(response) or 0
    try:
        free_bytes = shutil.disk_usage(path.parent).free
        if size_bytes > free_bytes:
            raise RefusedError(
                f"it is {describe_size(size_bytes)}, but {path.parent} has only "
                f"{describe_size(free_bytes)} free (HAZVRP_CACHE_DIR sets another folder)"
            )
        with path.open("wb") as file:
            file.writelines(read_body(response, step=step, options=options, progress=progress))
        if url.endswith(".zip"):
            _unzip_in_place(path)
    except requests.RequestException:  # These are OSErrors too.
        raise
    except OSError as error:
        raise RefusedError(f"{path.parent} is not writable ({error.strerror})") from error


def _unzip_in_place(path: Path) -> None:
    try:
        with atomic_file(path) as unpacked, zipfile.ZipFile(path) as archive:
            (name,) = (name for name in archive.namelist() if name.lower().endswith(".tif"))
            with archive.open(name) as source, unpacked.open("wb") as target:
                shutil.copyfileobj(source, target)
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, ValueError) as error:
        raise PassingError("the download was cut off, or is not a zipped raster") from error


def _is_readable(path: Path, bounds: Bounds, *, to_the_end: bool = False) -> bool:
    """Read the cells over an area. A whole country can have billions, so the rest are left.

    `to_the_end` adds the last cell, which shows whether a file of unknown size was cut off.
    """
    import rasterio
    from rasterio.errors import RasterioError

    try:
        with (
            warnings.catch_warnings(action="ignore"),
            rasterio.open(path, driver="GTiff") as raster,
        ):
            if not raster.crs:
                return False
            raster.read(1, window=_window(raster, bounds))
            if to_the_end:
                last_cell = (raster.height - 1, raster.height), (raster.width - 1, raster.width)
                raster.read(1, window=last_cell)
    except RasterioError:
        return False
    return True


def _window(raster: Any, bounds: Bounds) -> tuple[tuple[int, int], tuple[int, int]]:
    """Return the ranges of a raster's rows and columns that lie over an area in WGS84."""
    to_raster = transformer("EPSG:4326", raster.crs.to_wkt())
    west, south, east, north = to_raster.transform_bounds(*bounds)
    corners = [raster.index(west, north), raster.index(east, south)]
    # The reader of population takes one more cell on every side.
    top, left = np.clip(np.min(corners, axis=0) - 1, 0, raster.shape).tolist()
    bottom, right = np.clip(np.max(corners, axis=0) + 2, 0, raster.shape).tolist()
    return (top, bottom), (left, right)
