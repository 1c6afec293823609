"""GIS files in zipped folders, in the folders of a KML, and under awkward names."""

import tempfile
import zipfile

import geopandas
import pytest
import shapely

from data_pipeline.errors import InputError
from data_pipeline.frames import save_as_file
from data_pipeline.stops import read_stops
from data_pipeline.vectors import read_vector
from data_pipeline.zones import read_zones

WARD = geopandas.GeoDataFrame(
    {"name": ["Süd"], "mayor": ["x"]}, geometry=[shapely.box(9, 48, 9.001, 48.001)], crs=4326
)


def zipped(folder, *names):
    """Zip a Shapefile under each name, as macOS does."""
    WARD.to_file(folder / "ward.shp")
    with zipfile.ZipFile(folder / "wards.zip", "w") as archive:
        for name in names:
            archive.writestr(f"__MACOSX/{name}/._ward.shp", b"\0")
            for part in folder.glob("ward.*"):
                archive.write(part, f"{name}/{part.name}")
    return folder / "wards.zip"


@pytest.mark.parametrize("inside", ["town", "Straße/2024"])
def test_a_shapefile_in_a_zipped_folder(tmp_path, inside):
    path = zipped(tmp_path, inside)
    assert read_vector(path)["name"].tolist() == ["Süd"]
    zones = read_zones(path, crs=None, weighted=False)
    assert zones.names == ["Süd"]
    assert [warning.values["headings"] for warning in zones.warnings] == ["'mayor'"]


def test_two_zipped_folders_are_named(tmp_path):
    with pytest.raises(InputError, match=r"old/ward\.shp, new/ward\.shp"):
        read_vector(zipped(tmp_path, "old", "new"))


def test_the_folders_of_a_kml_are_one_table(tmp_path):
    def folder(name, lon, demand):
        return (
            f"<Folder><name>{name}s</name><Placemark><name>{name}</name><ExtendedData>"
            f'<Data name="demand"><value>{demand}</value></Data></ExtendedData>'
            f"<Point><coordinates>{lon},48</coordinates></Point></Placemark></Folder>"
        )

    folders = folder("depot", 9, 0) + "<Folder><name>none</name></Folder>" + folder("shop", 9.1, 5)
    path = tmp_path / "stops.kml"
    path.write_text(
        f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{folders}</Document></kml>'
    )
    stops = read_stops(path)
    assert (stops.ids, stops.demands.tolist(), stops.warnings) == (("depot", "shop"), [0, 5], ())


@pytest.mark.parametrize("name", ["ward.shp", "ward.gpkg", "wards.zip"])
def test_an_exclamation_mark_in_every_path(tmp_path, monkeypatch, name):
    zipped(tmp_path, "town")
    WARD.to_file(tmp_path / "ward.gpkg")
    folder = tmp_path / "Achtung! Şoför Ж"
    folder.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    for part in tmp_path.glob("ward*.*"):
        part.rename(folder / f"new!;{part.name}")
    assert read_vector(folder / f"new!;{name}")["name"].tolist() == ["Süd"]
    assert read_vector(save_as_file(WARD, folder / "saved", crs=None))["name"].tolist() == ["Süd"]
