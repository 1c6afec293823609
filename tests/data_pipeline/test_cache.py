import hashlib
import zipfile

import numpy as np
import pytest
import rasterio

from data_pipeline.cache import atomic_file, cache_dir, checksum, file_parts
from data_pipeline.errors import InputError
from tests.standins import geotiff

PLACED = rasterio.Affine(0.1, 0, 8, 0, -0.1, 50)


def test_variable_overrides_the_cache_folder(monkeypatch, tmp_path):
    monkeypatch.setenv("HAZVRP_CACHE_DIR", str(tmp_path))
    assert cache_dir() == tmp_path
    monkeypatch.delenv("HAZVRP_CACHE_DIR")
    assert "hazvrp-geo" in cache_dir().parts


@pytest.mark.parametrize(
    ("name", "sidecar"),
    [
        *[("a.shp", f"a.{end}") for end in ("dbf", "PRJ", "Cpg")],
        *[("a.tif", f"a.{end}") for end in ("TFW", "tifw", "wld", "tab", "prj", "aux")],
        *[("a.tif", f"a.tif.{end}") for end in ("aux.xml", "ovr", "msk")],
        ("a.asc", "a.prj"),
        ("a.png", "a.pgw"),
        ("a.bil", "a.hdr"),
        ("a.tab", "a.dat"),
        ("a.mif", "a.mid"),
        ("a.gpkg", "a.gpkg-wal"),
    ],
)
def test_checksum_is_sha256_and_counts_sidecars(tmp_path, name, sidecar):
    (tmp_path / name).write_bytes(b"content")
    alone = checksum(tmp_path / name)
    assert alone == hashlib.sha256(b"content").hexdigest()
    (tmp_path / sidecar).write_bytes(b"edited")
    assert checksum(tmp_path / name) != alone


def test_files_that_only_share_the_name_are_no_parts(tmp_path):
    for name in ("a.tif", "a.csv", "a.dbf", "a.qml", "a.tif.bak", "ab.tfw"):
        (tmp_path / name).touch()
    assert file_parts(tmp_path / "a.tif") == [tmp_path / "a.tif"]


def write_vrt(path, source, relative=1):
    path.write_text(
        '<VRTDataset rasterXSize="2" rasterYSize="2">'
        "<GeoTransform>8,0.1,0,50,0,-0.1</GeoTransform>"
        '<VRTRasterBand dataType="Float64" band="1"><SimpleSource>'
        f'<SourceFilename relativeToVRT="{relative}">{source}</SourceFilename>'
        "</SimpleSource></VRTRasterBand></VRTDataset>"
    )
    return path


@pytest.mark.parametrize(
    ("source", "relative"),
    [
        ("tiles/a.tif", 1),
        ("tiles/inner.vrt", 1),
        ("{folder}/tiles/a.tif", 0),
        ("/vsizip/{folder}/tiles.zip/a.tif", 0),
        ("GTIFF_DIR:1:{folder}/tiles/a.tif", 0),
        ("vrt://{folder}/tiles/a.tif?bands=1", 0),
    ],
)
def test_checksum_of_a_vrt_changes_whenever_its_people_do(tmp_path, source, relative):
    (tmp_path / "tiles").mkdir()
    write_vrt(tmp_path / "tiles" / "inner.vrt", "a.tif")
    vrt = write_vrt(tmp_path / "all.vrt", source.format(folder=tmp_path), relative)
    checksums = set()
    for people in (1.0, 20.0):
        tile = geotiff(np.full((2, 2), people), "EPSG:4326", PLACED)
        (tmp_path / "tiles" / "a.tif").write_bytes(tile)
        with zipfile.ZipFile(tmp_path / "tiles.zip", "w") as archive:
            archive.writestr("a.tif", tile)
        with rasterio.open(vrt) as raster:
            assert raster.read(1).max() == people
        checksums.add(checksum(vrt))
    assert len(checksums) == 2


def test_sidecars_of_tiles_count_and_a_loop_of_vrts_ends(tmp_path):
    outer = write_vrt(tmp_path / "outer.vrt", "inner.vrt")
    write_vrt(tmp_path / "inner.vrt", "outer.vrt")
    assert [part.name for part in file_parts(outer)] == ["outer.vrt", "inner.vrt"]
    write_vrt(tmp_path / "inner.vrt", "a.tif")
    for name in ("a.tif", "a.tfw"):
        (tmp_path / name).touch()
    assert [part.name for part in file_parts(outer)][2:] == ["a.tif", "a.tfw"]


@pytest.mark.parametrize(
    ("driver", "name"), [("SAGA", "a.sdat"), ("ERS", "a.ers"), ("RST", "a.rst")]
)
def test_every_file_of_a_raster_with_several_is_a_part(tmp_path, driver, name):
    profile = {"width": 2, "height": 2, "count": 1, "dtype": "float32", "transform": PLACED}
    with rasterio.open(tmp_path / name, "w", driver=driver, crs="EPSG:4326", **profile) as raster:
        raster.write(np.ones((1, 2, 2), dtype="float32"))
    assert sorted(file_parts(tmp_path / name)) == sorted(tmp_path.iterdir())


def test_failed_write_keeps_the_old_file(tmp_path):
    path = tmp_path / "new" / "a.osm.pbf"

    def write(text, error=None):
        with atomic_file(path) as temporary:
            assert temporary.name.endswith(".osm.pbf")
            temporary.write_text(text)
            if error:
                raise error

    write("old")
    with pytest.raises(KeyboardInterrupt):
        write("half", KeyboardInterrupt)
    assert [file.read_text() for file in path.parent.iterdir()] == ["old"]


def test_unusable_cache_folder_names_the_variable(monkeypatch, tmp_path):
    (tmp_path / "file").touch()
    monkeypatch.setenv("HAZVRP_CACHE_DIR", str(tmp_path / "file"))
    with pytest.raises(InputError, match="HAZVRP_CACHE_DIR"), atomic_file(cache_dir() / "a"):
        pass
