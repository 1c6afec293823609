import json
import os
import socket
from itertools import chain, repeat

import osmium
import pytest

from data_pipeline.download.area import check_area, size_km
from data_pipeline.download.options import DownloadOptions
from data_pipeline.download.roads import area_around, download_roads
from data_pipeline.errors import InputError
from tests.standin_town import BOUNDS, UNWANTED, write_town
from tests.standins import DATA_DATE, Reply, StandIn, closed_port_url, options_for

ROAD = {"type": "way", "id": 1, "nodes": [1, 2], "tags": {"highway": "primary"}}
NODES = [{"type": "node", "id": i, "lat": 49.4, "lon": 8.7 + i / 100} for i in (1, 2)]
REGION = (8.45, 49.25, 8.966, 49.566)  # Four pieces.
GOOD = json.dumps({"elements": [*NODES, ROAD]}).encode()


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("HAZVRP_CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def server(tmp_path, cache):
    with StandIn() as server:
        server.load_osm(write_town(tmp_path / "town.osm"))
        yield server


def elements_of(path):
    reader = StandIn()
    reader.load_osm(path)
    return reader.elements


@pytest.mark.parametrize("bounds", [BOUNDS, REGION], ids=["one", "pieces"])
def test_file_holds_every_tag_relation_and_site_once_and_in_order(server, bounds):
    download = download_roads(bounds, options=server.options())
    assert len(server.requests) == (1 if bounds == BOUNDS else 4)
    wanted = {key: value for key, value in server.elements.items() if key not in UNWANTED}
    assert elements_of(download.paths[0]) == wanted
    order = [("nwr".index(o.type_str()), o.id) for o in osmium.FileProcessor(download.paths[0])]
    assert order == sorted(set(order))
    assert download.date == DATA_DATE
    assert "OpenStreetMap" in download.source


def test_second_run_and_offline_use_the_cache_alone(server):
    with pytest.raises(InputError, match=r"--offline.*--roads"):
        download_roads(BOUNDS, options=server.options(offline=True))
    assert server.requests == []
    first = download_roads(BOUNDS, options=server.options())
    for offline in (False, True):
        again = download_roads(BOUNDS, options=server.options(offline=offline))
        assert (again.paths, again.date) == (first.paths, DATA_DATE)
    assert len(server.requests) == 1


def test_old_cached_roads_are_reported(server):
    old = {"osm3s": {"timestamp_osm_base": "2019-03-04T05:06:07Z"}, "elements": [*NODES, ROAD]}
    server.faults = iter([old])
    download_roads(BOUNDS, options=server.options())
    assert "2019-03-04" in download_roads(BOUNDS, options=server.options()).warnings[0]


@pytest.mark.parametrize("size", [5, -20])
def test_damaged_cache_file_is_downloaded_again(server, size):
    (path,) = download_roads(BOUNDS, options=server.options()).paths
    whole = path.read_bytes()
    path.write_bytes(whole[:size])
    assert download_roads(BOUNDS, options=server.options()).paths[0].read_bytes() == whole


@pytest.mark.parametrize(
    ("fault", "message", "attempts"),
    [
        (Reply(status=429), "429", 4),
        (Reply(status=504), "504", 4),
        (Reply(status=403), "403", 1),
        ({"elements": [*NODES, ROAD], "remark": "runtime error: Query timed out"}, "timed out", 4),
        ({"elements": []}, "no roads", 1),
        ({"elements": [ROAD]}, "incomplete", 4),
        ({"elements": [{"type": "node"}]}, "not OpenStreetMap", 4),
        ({"error": "nope"}, "not Overpass", 4),
        (Reply(b""), "empty", 4),
        (Reply(b"<html>Sign in to the hotel network</html>"), "not Overpass", 4),
        (Reply(GOOD, cut_at=40), "cut off", 4),
        (Reply(GOOD, cut_at=40, announce_length=False), "cut off", 4),
    ],
)
def test_endless_fault_ends_with_a_message_and_an_empty_cache(
    server, cache, fault, message, attempts
):
    server.faults = repeat(fault)
    with pytest.raises(InputError, match=f"{message}.*--roads"):
        download_roads(BOUNDS, options=server.options())
    assert len(server.requests) == attempts
    assert not [path for path in cache.rglob("*") if path.is_file()]


@pytest.mark.parametrize(("cut_at", "message"), [(None, "did not answer"), (40, "stalled")])
def test_silent_server_is_given_up_on(server, cut_at, message):
    server.faults = repeat(Reply(GOOD, cut_at=cut_at, stall=True))
    with pytest.raises(InputError, match=message):
        download_roads(BOUNDS, options=server.options(timeout_s=0.4, retries=0))


def test_transfer_has_a_deadline(server):
    with pytest.raises(InputError, match="took over"):
        download_roads(BOUNDS, options=server.options(max_transfer_s=1e-9))


@pytest.mark.parametrize(("change", "fetched"), [(None, 2), ("damaged", 3), ("old", 3)])
def test_broken_off_download_resumes_at_the_missing_piece(server, cache, change, fetched):
    server.faults = chain([None, None], repeat(Reply(status=504)))
    with pytest.raises(InputError, match="part 3 of 4; the cache keeps"):
        download_roads(REGION, options=server.options())
    first, _ = sorted(cache.rglob("*.pbf"))
    if change == "damaged":
        first.write_bytes(first.read_bytes()[:-20])
    elif change == "old":
        os.utime(first, (0, 0))
    server.faults, server.requests = iter(()), []
    (path,) = download_roads(REGION, options=server.options()).paths
    assert len(server.requests) == fetched
    assert elements_of(path).keys() == server.elements.keys() - UNWANTED
    assert list(cache.rglob("*.pbf")) == [path]


def test_ferries_and_fuel_stations_are_fetched(server):
    (path,) = download_roads(BOUNDS, options=server.options()).paths
    tags = {tag for item in elements_of(path).values() for tag in item.get("tags", {}).items()}
    assert {("route", "ferry"), ("amenity", "fuel")} <= tags


def test_redirect_is_followed(server):
    moved = Reply(status=307, headers={"Location": f"{server.url}/overpass/interpreter"})
    server.faults = iter([moved])
    assert download_roads(BOUNDS, options=server.options()).date == DATA_DATE


@pytest.mark.parametrize("area", [BOUNDS, "Altstadt"])
def test_no_network_says_how_to_use_a_file(cache, area):
    with pytest.raises(InputError, match=r"no connection.*--roads FILE"):
        download_roads(area, options=options_for(closed_port_url(), retries=0))


def test_second_address_of_a_server_is_tried_when_the_first_is_down(server, monkeypatch):
    resolve = socket.getaddrinfo
    ports = [int(url.rpartition(":")[2]) for url in (closed_port_url(), server.url)]

    def two_addresses(host, _, *rest):
        assert host == "localhost"
        return [address for port in ports for address in resolve("127.0.0.1", port, *rest)]

    monkeypatch.setattr(socket, "getaddrinfo", two_addresses)
    options = options_for(f"http://localhost:{ports[0]}", retries=0)
    assert download_roads(BOUNDS, options=options).date == DATA_DATE


@pytest.mark.parametrize("fails", [False, True])
def test_osmnx_and_the_working_folder_are_left_as_they_were(server, tmp_path, monkeypatch, fails):
    from osmnx import settings

    (folder := tmp_path / "work").mkdir()
    monkeypatch.chdir(folder)
    monkeypatch.setattr(settings, "requests_timeout", 77)
    before, getaddrinfo = repr(vars(settings)), socket.getaddrinfo
    if fails:
        server.faults = repeat(Reply(status=504))
        with pytest.raises(InputError):
            download_roads(BOUNDS, options=server.options())
    else:
        download_roads(BOUNDS, options=server.options())
    assert repr(vars(settings)) == before
    assert socket.getaddrinfo is getaddrinfo
    assert list(folder.iterdir()) == []


def test_area_leaves_room_for_detours():
    west, south, east, north = area_around([24.9, 24.91], [60.1, 60.11])
    for margin in (
        (west, 60.1, 24.9, 60.1),
        (24.91, 60.1, east, 60.1),
        (0, south, 0, 60.1),
        (0, 60.11, 0, north),
    ):
        assert 5 <= max(size_km(margin)) < 6.2


def test_region_of_200_km_passes_and_a_continent_is_refused_at_once(server):
    check_area(area_around([8, 10.8], [49, 50.8]), remedy="")
    with pytest.raises(InputError, match=r"limit is 100,000 km².*swapped"):
        download_roads(area_around([8.7, 49.4], [49.4, 8.7]), options=server.options())
    with pytest.raises(InputError, match="date line"):
        download_roads(area_around([179.9, -179.9], [-16.8, -16.8]), options=server.options())
    assert server.requests == []


@pytest.mark.parametrize(
    "change",
    [
        {"overpass_url": "localhost"},
        {"ghs_url": "http://localhost:x"},
        {"retries": -1},
        {"timeout_s": 0},
        {"country": "DE"},
        {"country": "../"},
    ],
)
def test_bad_option_is_named(change):
    with pytest.raises(InputError, match=next(iter(change))):
        DownloadOptions(**change)
