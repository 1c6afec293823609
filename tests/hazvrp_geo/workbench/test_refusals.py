"""Every file here is in the test's own folder, and every server is one that the test started."""

import http.client
import json
import sqlite3
import threading
import zipfile
from contextlib import closing
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import urlsplit

import geopandas
import pytest
import rasterio
import shapely

from hazvrp_geo import InputError, Study
from hazvrp_geo.workbench import intake
from hazvrp_geo.workbench.guard import MOST_REQUEST_BYTES
from hazvrp_geo.workbench.server import Server
from tests.hazvrp_geo.workbench.user import EMPTY, serving, with_settings

POINT = {"type": "Feature", "properties": {}, "geometry": {"type": "Point", "coordinates": [9, 48]}}


@pytest.fixture(scope="module")
def user(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("study")) as own:
        yield own


@pytest.fixture(scope="module")
def stand_in():
    """The address of a server on loopback, and the requests that it has had."""
    requests = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            requests.append(self.path)
            self.send_error(404)

        do_HEAD = do_POST = do_GET

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield f"http://127.0.0.1:{server.server_port}", requests
        server.shutdown()


def status_of(user, method, path, headers=()):
    """Send the headers of a request, and none of its body."""
    address = urlsplit(user.address)
    with closing(http.client.HTTPConnection(address.hostname, address.port, timeout=60)) as link:
        link.putrequest(method, path.replace("/TOKEN/", address.path), skip_host=True)
        for name, value in ({"Host": address.netloc} | dict(headers)).items():
            link.putheader(name, value)
        link.endheaders()
        return link.getresponse().status


def refusal_of(user, *paths, **options):
    taken = user.drop(*paths, **options)
    assert taken["draft"]["settings"] == {}
    assert taken["unplaced"] == []
    return " ".join(taken["refusals"])


def vrt(source):
    return (
        '<VRTDataset rasterXSize="1" rasterYSize="1"><VRTRasterBand dataType="Float64" band="1">'
        f"<SimpleSource><SourceFilename>{source}</SourceFilename></SimpleSource>"
        "</VRTRasterBand></VRTDataset>"
    )


def test_it_listens_on_loopback_with_a_new_token_each_time(user, tmp_path):
    other = Server(tmp_path)
    other.socket.close()
    assert user.server.socket.getsockname()[0] == "127.0.0.1"
    tokens = {urlsplit(each.address).path.strip("/") for each in (user, other)}
    assert [len(token) for token in tokens] == [32, 32]


def test_a_port_in_use_is_bad_input(user, tmp_path):
    with pytest.raises(InputError, match="leave out --port"):
        Server(tmp_path, port=urlsplit(user.address).port)


@pytest.mark.parametrize("path", ["", "static/main.js", "api/start", "map/0123abcd", "upload/0/a"])
@pytest.mark.parametrize("start", ["/", "/wrong/", "/%C3%A9/"])
def test_every_address_needs_the_token(user, start, path):
    assert [status_of(user, x, start + path) for x in ("GET", "POST", "PUT")] == [403] * 3


def test_a_foreign_host_or_origin_is_refused(user, stand_in):
    own = urlsplit(user.address).netloc
    assert status_of(user, "GET", "/TOKEN/", {"Origin": f"http://{own}"}) == 200
    assert status_of(user, "GET", "/TOKEN/", {"Host": own.replace("127.0.0.1", "localhost")}) == 200
    for host in (own.replace("127.0.0.1", "town.example"), f"{own}.example", "127.0.0.1"):
        assert status_of(user, "GET", "/TOKEN/", {"Host": host}) == 403
    for origin in ("https://town.example", "null", stand_in[0]):
        assert status_of(user, "POST", "/TOKEN/api/start", {"Origin": origin}) == 403


def test_the_page_runs_only_its_own_scripts_and_keeps_its_address_to_itself(user):
    headers = user.http.get("").headers
    assert "script-src 'self';" in headers["content-security-policy"]
    assert headers["referrer-policy"] == "same-origin"


def test_a_large_upload_is_refused_before_any_of_it_is_sent(user):
    upload, limit = "/TOKEN/upload/0123abcd/a.csv", user.call("start")["mostBytes"]
    assert status_of(user, "PUT", upload, {"Content-Length": limit + 1}) == 413
    assert status_of(user, "PUT", upload, {"Transfer-Encoding": "chunked"}) == 411
    too_long = {"Content-Length": MOST_REQUEST_BYTES + 1}
    assert status_of(user, "POST", "/TOKEN/api/check", too_long) == 413


def test_a_zip_that_unpacks_to_over_the_limit_is_refused(user, tmp_path, monkeypatch):
    monkeypatch.setattr(intake, "MOST_UPLOAD_BYTES", 1000)
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("stops.csv", "0" * 1001)
    batch = user.upload(tmp_path / "a.zip")
    assert "unpacks to over" in user.refusal("take_in", batch=batch, draft=EMPTY)["message"]


@pytest.mark.parametrize("name", ["..%2Fa.csv", "..%5Ca.csv", "C:a.csv", "NUL.csv", "a%00.csv"])
def test_an_upload_cannot_name_a_path(user, name):
    assert status_of(user, "PUT", f"/TOKEN/upload/0123abcd/{name}", {"Content-Length": 0}) == 400


def test_a_zip_cannot_name_a_path(user, tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("../../../stops.csv", "id")
    (reference,) = user.drop(tmp_path / "a.zip")["draft"]["settings"]["stops"]
    folder = user.server.workbench.runner.folder
    assert list(folder.parent.rglob("stops.csv")) == [folder / reference]


@pytest.mark.parametrize(
    "path", ["static/..%2Fapp.py", "static/index.html", "report/..", "map/..", "download/../study"]
)
def test_only_listed_files_are_served(user, path):
    assert status_of(user, "GET", f"/TOKEN/{path}") == 404


def test_a_setting_cannot_name_a_path(user, bypassed):
    outside = bypassed.write_stops()
    climbing = f"files/{'0' * 16}/../../../../{outside.parent.name}/stops.csv"
    for entry in (str(outside), [str(outside)], [climbing], [f"study/{'0' * 16}/stops.csv"]):
        draft = with_settings(EMPTY, stops=entry)
        checked = user.call("check", draft=draft)
        assert checked["stops"] == []
        assert checked["problems"][0]["field"] == "stops"
        assert user.problem("run", draft=draft) == checked["problems"][0]
    for name, text in (("population", str(outside)), ("crs", f"+init={outside}:1")):
        assert user.problem("run", draft=with_settings(EMPTY, **{name: text}))["field"] == name
    change = {"action": "close", "name": "", "shape": POINT["geometry"]}
    draft = EMPTY | {"question": "designate", "order": str(outside), "changes": [change]}
    assert "cannot name a path" in user.refusal("keep", draft=draft, name="A")["message"]
    assert "not the name" in user.refusal("open_scenario", id="../last-draft")["message"]


def test_an_uploaded_study_file_opens_no_path(user, bypassed, tmp_path):
    outside, study = bypassed.write_stops(), tmp_path / "study.toml"
    for path in (outside.as_posix(), f"../../../../{tmp_path.name}/stops.csv"):
        study.write_text(f'stops = "{path}"')
        assert "cannot open a path" in refusal_of(user, study)
    (reference,) = user.drop(study, outside)["draft"]["settings"]["stops"]
    assert reference.startswith("files/")


def test_only_the_opening_study_names_a_download_address(user, stand_in, tmp_path):
    address, requests = stand_in
    offered = [each["name"] for each in user.call("start")["fields"]]
    for name in ("overpass_url", "nominatim_url", "ghs_url", "worldpop_url"):
        assert name not in offered
        draft = with_settings(EMPTY, offline="yes", **{name: address})
        assert f"cannot set {name}" in user.refusal("run", draft=draft)["message"]
        (tmp_path / "study.toml").write_text(f'{name} = "{address}"')
        assert f"sets {name}" in refusal_of(user, tmp_path / "study.toml")
    assert requests == []
    urls = dict.fromkeys(("overpass_url", "nominatim_url", "ghs_url", "worldpop_url"), address)
    with serving(tmp_path, Study(**urls)) as starter:
        starter.problem("look", draft=with_settings(EMPTY, place="Sample", retries="0"))
    assert "Sample" in requests.pop()
    requests.clear()


@pytest.mark.parametrize(
    "suffix", [".vrt", ".tif", ".gpkg", ".shp", ".geojson", ".epw", ".csv", ".osm", ".tif.ovr"]
)
def test_a_vrt_is_refused_whatever_it_is_called(user, bypassed, stand_in, tmp_path, suffix):
    address, requests = stand_in
    for source in (bypassed.write_population(), f"/vsicurl/{address}/people.tif"):
        (tmp_path / f"a{suffix}").write_text(vrt(source))
        assert refusal_of(user, tmp_path / f"a{suffix}", setting="population").startswith("a.")
    assert requests == []


def test_a_file_is_read_only_as_the_format_that_was_checked(user, bypassed):
    roads = user.drop(bypassed.write_roads())["draft"]["settings"]["roads"]
    problem = user.problem("run", draft=with_settings(EMPTY, population=roads))
    assert problem["message"] == "roads.osm is not a kind of file for “Population”."


def test_a_geotiff_that_names_its_overviews_is_refused(user, bypassed, stand_in):
    address, requests = stand_in
    path = bypassed.write_population()
    with rasterio.open(path, "r+") as raster:
        raster.update_tags(ns="OVERVIEWS", OVERVIEW_FILE=f"/vsicurl/{address}/small.tif")
    assert "can refer to other files" in refusal_of(user, path)
    assert requests == []


def test_geojson_names_no_address(user, stand_in, tmp_path):
    (address, requests), path = stand_in, tmp_path / "avoid.geojson"
    link = {"type": "link", "properties": {"href": f"{address}/crs", "type": "proj4"}}
    for crs in (link, {"type": "name", "properties": {"name": f"{address}/crs"}}):
        path.write_text(json.dumps({"type": "FeatureCollection", "crs": crs, "features": [POINT]}))
        assert "can refer to other files" in refusal_of(user, path)
    path.write_text(json.dumps(POINT | {"geometry": POINT["geometry"] | {"crs": link}}))
    (reference,) = user.drop(path)["draft"]["settings"]["avoid"]
    assert address not in (user.server.workbench.runner.folder / reference).read_text()
    assert requests == []


def test_gis_files_are_taken_unless_they_can_open_others(user, tmp_path):
    frame = geopandas.GeoDataFrame(geometry=[shapely.Point(9, 48)], crs=4326)
    frame.to_file(tmp_path / "avoid.gpkg")
    frame.to_file(tmp_path / "sites.shp")
    parts = list(tmp_path.glob("sites.*"))
    taken = user.drop(tmp_path / "avoid.gpkg", *parts)
    assert (set(taken["draft"]["settings"]), taken["refusals"]) == ({"avoid", "sites"}, [])

    with closing(sqlite3.connect(tmp_path / "avoid.gpkg", isolation_level=None)) as file:
        file.execute("PRAGMA writable_schema = ON")
        statement = f"CREATE VIRTUAL TABLE other USING VirtualOGR('{tmp_path / 'sites.shp'}')"
        row = "INSERT INTO sqlite_master VALUES ('table', 'other', 'other', 0, ?)"
        file.execute(row, [statement])
    assert "can refer to other files" in refusal_of(user, tmp_path / "avoid.gpkg")
    (tmp_path / "sites.prj").write_text(f"+proj=longlat +nadgrids={tmp_path / 'grid.gsb'}")
    assert "can refer to other files" in refusal_of(user, *parts)


@pytest.mark.parametrize(
    "draft",
    [
        None,
        EMPTY | {"question": []},
        EMPTY | {"settings": {"capacity": 3}},
        EMPTY | {"stops": [{"id": []}]},
        EMPTY | {"changes": [{"action": "close", "name": "", "shape": "x"}]},
    ],
)
def test_a_garbled_draft_gets_a_message(user, draft):
    assert "Cannot read" in user.refusal("run", draft=draft)["message"]
