"""Faults that Windows showed. These tests run on every system."""

import gzip
import io
import socket
import sys
import threading
from pathlib import Path

import geopandas
import pytest

import hazvrp_geo
from data_pipeline import windows_runtime
from data_pipeline.cache import atomic_file
from hazvrp_geo import InputError
from hazvrp_geo.cli.console import prepare_streams
from hazvrp_geo.io.folder import check_writable, staged_folder
from hazvrp_geo.workbench.server import Server
from tests.hazvrp_geo.orders.towns import three_ways
from tests.hazvrp_geo.workbench.user import serving
from tests.towns import Town


@pytest.fixture
def files(folder):
    town = Town(folder)
    boundary = geopandas.read_file(io.BytesIO(three_ways(town).read_bytes()))
    town.stop("depot", (-4000, 0))
    town.stop("Şoför", (4000, 0))
    boundary.to_file(folder.parent / "boundary.gpkg")
    moved = (folder.parent / "boundary.gpkg").rename(folder / "Sınır!.gpkg")
    return town.files() | {"boundary": moved}


def test_designate_and_load_in_a_folder_of_any_letters(folder, files, hazvrp):
    packed = folder / "дороги.osm.gz"
    packed.write_bytes(gzip.compress(files["roads"].read_bytes()))
    flags = [
        part for name, path in (files | {"roads": packed}).items() for part in (f"--{name}", path)
    ]
    out = folder / "Ergebnis ß!"
    status, printed = hazvrp(
        "designate", *flags, "--radius-m", 300, "--budget", "50%", "--out", out
    )
    assert status == 0, printed
    assert "Bypass" in (out / "order.geojson").read_text("utf-8")
    assert hazvrp_geo.load(out).summary["cases"]


def test_the_api_takes_frames_when_temp_has_any_letters(files):
    stops = geopandas.GeoDataFrame(
        {"id": ["depot", "a"], "demand": [0, 1]},
        geometry=geopandas.points_from_xy([8.96, 9.04], [48, 48]),
        crs=4326,
    )
    study = hazvrp_geo.Study(roads=files["roads"], population=files["population"], stops=stops)
    assert [stop["id"] for stop in hazvrp_geo.matrices(study).summary["stops"]] == ["depot", "a"]


def test_a_workbench_upload_in_a_folder_of_any_letters(folder, files):
    with serving(folder / "исследование") as user:
        dropped = user.drop(files["roads"], files["population"], files["stops"])
        draft = user.drop(files["boundary"], draft=dropped["draft"], setting="boundary")["draft"]
        assert sorted(draft["settings"]) == ["boundary", "population", "roads", "stops"]
        checked = user.call("check", draft=draft)
    assert [stop["id"] for stop in checked["stops"]] == ["depot", "Şoför"]


def test_a_folder_that_refuses_is_asked_once(tmp_path, monkeypatch):
    asked = []

    def refuse(path, *_):
        asked.append(path)
        raise PermissionError(13, "Access is denied")

    monkeypatch.setattr("os.mkdir", refuse)
    with pytest.raises(InputError, match="Access is denied"):
        check_writable(tmp_path)
    assert len(asked) == 1


def test_results_are_staged_in_a_folder_that_is_not_private(tmp_path):
    (tmp_path / "plain").mkdir()
    with staged_folder(tmp_path, owner="plan") as stage:
        assert stage.parent.stat().st_mode == (tmp_path / "plain").stat().st_mode


def test_a_file_is_replaced_once_its_reader_lets_go(tmp_path, monkeypatch):
    path, replace = tmp_path / "draft.json", Path.replace
    path.write_text("old")
    reader = path.open()

    def replace_unless_open(source, target):
        if not reader.closed:
            raise PermissionError(13, "Access is denied")
        return replace(source, target)

    if sys.platform != "win32":
        monkeypatch.setattr(Path, "replace", replace_unless_open)
    threading.Timer(0.2, reader.close).start()
    with atomic_file(path) as temporary:
        temporary.write_text("new")
    assert path.read_text() == "new"


def test_a_busy_port_is_called_busy(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as busy, pytest.raises(InputError, match="in use"):
        Server(tmp_path, port=busy.getsockname()[1])


@pytest.mark.parametrize(("chosen", "written"), [("", "−9% Ж".encode()), ("cp1252", b"-9% ?")])
def test_redirected_output_keeps_its_minus(monkeypatch, chosen, written):
    stream = io.TextIOWrapper(io.BytesIO(), encoding="cp1252", write_through=True)
    monkeypatch.setenv("PYTHONIOENCODING", chosen)
    monkeypatch.setattr(sys, "stdout", stream)
    prepare_streams()
    stream.write("−9% Ж")
    assert stream.buffer.getvalue() == written


@pytest.mark.parametrize(("has_runtime", "error"), [(False, InputError), (True, ImportError)])
def test_only_a_missing_runtime_is_blamed_on_the_runtime(monkeypatch, has_runtime, error):
    monkeypatch.setattr(windows_runtime, "_has_runtime", lambda: has_runtime)
    with pytest.raises(error), windows_runtime.missing_runtime_explained():
        raise ImportError("DLL load failed while importing _typeconv")
