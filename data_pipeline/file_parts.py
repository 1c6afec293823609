"""Find every file that a GIS file is made of: its sidecars and, for a VRT, its sources."""

import re
import warnings
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from xml.etree import ElementTree

# A sidecar's ending follows the file's whole name (a.tif.msk) or replaces its suffix (a.tfw).
# GDAL takes either in any case. "-wal" holds the unsaved edits of a GeoPackage.
_ADDED = (".aux.xml", "-wal", ".aux", ".ovr", ".msk", ".prj", ".hdr")
_VECTOR_SIDECARS = {
    ".shp": (".shx", ".dbf", ".prj", ".cpg"),
    ".tab": (".dat", ".map", ".id", ".ind"),
    ".mif": (".mid",),
    ".gml": (".xsd", ".gfs"),
    ".csv": (".csvt", ".prj"),
}
_RASTER_SIDECARS = (".wld", ".prj", ".tab", ".hdr", ".aux", ".ovr", ".rrd")
_WITHOUT_RASTER_SIDECARS = {
    ".bz2", ".fgb", ".geojson", ".gpkg", ".gpx", ".graphml", ".gz", ".json", ".kml", ".kmz",
    ".osm", ".pbf", ".toml", ".tsv", ".txt", ".vrp", ".xlsm", ".xlsx", ".zip",
}  # fmt: skip
_SOURCE_TAGS = {"sourcefilename", "sourcedataset", "srcdatasource"}
_HEADER_BYTES = 1024

_Listing = Callable[[Path], dict[str, list[Path]]]


def file_parts(path: Path) -> list[Path]:
    """Return the file, then every other local file that changes what it means."""
    listing = cache(_files_by_lower_name)
    parts, seen = [path], {path.resolve()}
    for part in parts:  # The list grows, so that the parts of each part are found too.
        for found in _direct_parts(part, listing):
            if found.resolve() not in seen:
                seen.add(found.resolve())
                parts.append(found)
    return parts


def _direct_parts(path: Path, listing: _Listing) -> list[Path]:
    suffix = path.suffix.lower()
    replacing: tuple[str, ...] = ()
    named: list[Path] = []
    if suffix in _VECTOR_SIDECARS:
        replacing = _VECTOR_SIDECARS[suffix]
    elif suffix not in _WITHOUT_RASTER_SIDECARS and not _is_sidecar(suffix):
        # The world file of a.tif is a.tfw or a.tifw.
        replacing = (f".{suffix[1:2]}{suffix[-1:]}w", f"{suffix}w", *_RASTER_SIDECARS)
        if _is_vrt(path):
            named = _vrt_sources(path)
        elif suffix not in (".tif", ".tiff"):
            named = _listed_by_gdal(path)
    names = [path.name + ending for ending in _ADDED] + [path.stem + each for each in replacing]
    beside = listing(path.parent)
    return [file for name in names for file in beside.get(name.lower(), [])] + named


def _is_sidecar(suffix: str) -> bool:
    known = (_ADDED, _RASTER_SIDECARS, *_VECTOR_SIDECARS.values())
    return any(suffix in endings for endings in known)


def _files_by_lower_name(folder: Path) -> dict[str, list[Path]]:
    files = defaultdict(list)
    try:
        entries = sorted(folder.iterdir())
    except OSError:
        return {}
    for entry in entries:
        if _is_file(entry):
            files[entry.name.lower()].append(entry)
    return files


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:  # A name that is too long, or a file that we may not look at.
        return False


def _is_vrt(path: Path) -> bool:
    """Judge by content, as GDAL does."""
    try:
        with path.open("rb") as file:
            start = file.read(_HEADER_BYTES)
    except OSError:
        return False
    return b"<VRTDataset" in start or b"<OGRVRTDataSource" in start


def _vrt_sources(path: Path) -> list[Path]:
    """Read the sources from the XML, since GDAL would contact the server of a remote one."""
    content = path.read_bytes()
    try:
        text = content.decode("utf-8-sig")
    except UnicodeError:
        text = content.decode("cp1252", errors="replace")
    try:
        root = ElementTree.fromstring(text.strip())
    except ElementTree.ParseError:
        return _listed_by_gdal(path)  # Its parser accepts more.
    sources = []
    for element in root.iter():
        if element.tag.lower() in _SOURCE_TAGS and element.text:
            options = {key.lower(): value.lower() for key, value in element.attrib.items()}
            is_relative = options.get("relativetovrt") in ("1", "true", "yes")
            folder = path.resolve().parent if is_relative else Path()
            sources += _files_in_name(element.text.strip(), folder)
    return sources


def _files_in_name(name: str, folder: Path) -> list[Path]:
    """Return the files behind a GDAL name such as /vsizip/a.zip/b.tif or NETCDF:"a.nc":people."""
    bare = re.sub(r"^(vrt://|/vsi(zip|gzip|tar|7z)/)+|[{}]", "", name).partition("?")[0]
    # A colon separates the fields of a name, unless it follows a Windows drive letter.
    fields = re.split(r'"|(?<!\b[A-Za-z]):|:(?![\\/])', bare)
    for text in filter(None, (name, bare, *fields)):
        for spelling in (text, text.replace("\\", "/")):
            source = folder / spelling
            # A file inside an archive is found as the archive.
            for candidate in (source, *source.parents):
                if _is_file(candidate):
                    return [candidate]
    with suppress(OSError):
        if (folder / name).is_dir():  # An Esri grid is a folder.
            return _listed_by_gdal(folder / name)
    return []


def _listed_by_gdal(path: Path) -> list[Path]:
    """Return the files of a raster in one of the many formats that have several."""
    import rasterio
    from rasterio.errors import RasterioError

    try:
        with warnings.catch_warnings(action="ignore"), rasterio.open(path) as raster:
            return sorted(filter(_is_file, map(Path, raster.files)))
    except (RasterioError, OSError):
        return []  # The reader of this file reports what is wrong with it.
