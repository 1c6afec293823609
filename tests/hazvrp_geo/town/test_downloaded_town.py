"""A town from a list of stops alone, through the command line and a local stand-in."""

import json
import sys
from itertools import repeat

import numpy as np
import pytest
import shapely
from rasterio.transform import from_origin

from hazvrp_geo import Study, matrices, prepare
from hazvrp_geo.cli.app import main
from tests.standin_town import BOUNDS, LAT, LON, RULES, write_stops, write_town
from tests.standins import DATA_DATE, Reply, StandIn, closed_port_url, geotiff

OVERPASS = "/overpass/interpreter"


@pytest.fixture
def server(tmp_path, monkeypatch):
    monkeypatch.setenv("HAZVRP_CACHE_DIR", str(tmp_path / "cache"))
    with StandIn() as server:
        server.load_osm(write_town(tmp_path / "town.osm"))
        server.tile = server.add_ghs_tile(4, 19, near=(LON, LAT), people_per_cell=20.0)
        yield server


@pytest.fixture
def hazvrp(server, tmp_path, monkeypatch, capsys):
    """Run a command on the town's stops. Return its exit status and what it printed."""

    def run(command, *flags, url=server.url):
        services = ("overpass", "nominatim", "ghs", "worldpop")
        urls = [f"--{name}-url={url}/{name}" for name in services]
        common = ["--stops", write_stops(tmp_path / "stops.csv"), "--out", tmp_path / "out"]
        arguments = ["hazvrp", command, *common, *urls, "--retry-pause-s=0", *flags]
        monkeypatch.setattr(sys, "argv", list(map(str, arguments)))
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code or 0, " ".join("".join(capsys.readouterr()).split())

    return run


@pytest.fixture
def links(hazvrp, tmp_path):
    def compute(*flags):
        status, printed = hazvrp("matrices", *flags)
        assert status == 0, printed
        features = json.loads((tmp_path / "out" / "links.geojson").read_bytes())["features"]
        return features, (tmp_path / "out" / "failed.csv").read_text()

    return compute


def test_download_gives_the_same_links_as_the_file_and_every_rule_matters(links, tmp_path):
    downloaded = links()
    assert len(downloaded[0]) == 9 * 8
    assert downloaded == links("--roads", tmp_path / "town.osm")
    for rule in RULES:
        lacking, _ = links("--roads", write_town(tmp_path / "other.osm", without=rule))
        paths = [[link["geometry"] for link in each] for each in (lacking, downloaded[0])]
        assert paths[0] != paths[1], f"the town does not test its {rule} rule"


def test_plan_records_its_sources_and_runs_again_offline(hazvrp, server, tmp_path):
    plans = []
    for flags in ([], ["--offline"]):
        status, printed = hazvrp("plan", "--capacity=20000", *flags)
        assert status == 0, printed
        plans.append(json.loads((tmp_path / "out" / "plan.json").read_bytes()))
    assert [path for path, _ in server.requests] == [OVERPASS, server.tile]
    assert plans[0]["strategies"] == plans[1]["strategies"]
    for plan in plans:
        (roads,), (people,) = plan["inputs"]["roads"], plan["inputs"]["population"]
        assert (roads["date"], people["date"]) == (DATA_DATE, "2025")
        assert "OpenStreetMap" in roads["source"]
        assert "GHS-POP" in people["source"]


def test_matched_place_is_printed_and_recorded_on_every_run(hazvrp, server, tmp_path):
    server.places["Au"] = shapely.box(*BOUNDS)
    for flags in ([], ["--offline"]):
        status, printed = hazvrp("plan", "--capacity=50000", "--place=Au", *flags)
        assert status == 0, printed
        assert "Au, Testland" in printed
        assert "Au, Testland" in (tmp_path / "out" / "plan.json").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (Reply(status=429), "429"),
        (Reply(status=504), "504"),
        ({"elements": [], "remark": "runtime error: Query timed out"}, "timed out"),
        ({"elements": []}, "no roads"),
        (Reply(b'{"elements": []}', cut_at=5), "cut off"),
    ],
)
def test_failed_road_download_exits_cleanly(hazvrp, server, tmp_path, fault, message):
    server.faults = repeat(fault)
    status, printed = hazvrp("plan", "--capacity=20000")
    assert status == 2
    assert message in printed
    assert len(server.requests) <= 4
    assert not [path for path in (tmp_path / "cache").rglob("*") if path.is_file()]
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(("status", "message"), [(404, "tile R4_C19"), (200, "cut off")])
def test_failed_tile_keeps_the_old_results_and_spoils_no_later_run(
    hazvrp, links, server, tmp_path, monkeypatch, status, message
):
    expected, whole = links(), server.files[server.tile]
    before = {path: path.read_bytes() for path in (tmp_path / "out").iterdir()}
    monkeypatch.setenv("HAZVRP_CACHE_DIR", str(tmp_path / "empty"))
    server.files[server.tile] = Reply(whole, status=status, cut_at=len(whole) // 2)
    exit_status, printed = hazvrp("matrices")
    assert exit_status == 2
    assert message in printed
    assert {path: path.read_bytes() for path in (tmp_path / "out").iterdir()} == before
    server.files[server.tile] = whole
    assert links() == expected


def test_no_network_says_how_to_use_local_files(hazvrp, tmp_path):
    for flags, remedy in (
        ([], "--roads FILE"),
        (["--roads", tmp_path / "town.osm"], "--population FILE"),
    ):
        status, printed = hazvrp("matrices", *flags, url=closed_port_url())
        assert status == 2
        assert remedy in printed


def test_what_if_another_country_reads_that_countrys_people(server, tmp_path):
    corner = from_origin(LON - 0.2, LAT + 0.2, 0.002, 0.002)
    for code, people in (("FRA", 10.0), ("ITA", 30.0)):
        server.add_worldpop(code, geotiff(np.full((200, 200), people), "EPSG:4326", corner))
    files = {"roads": tmp_path / "town.osm", "stops": write_stops(tmp_path / "stops.csv")}
    town = prepare(
        Study(**files, population="worldpop", country="FRA", worldpop_url=f"{server.url}/worldpop")
    )
    first, second = (
        matrices(given).links.societal_risk for given in (town, town.what_if(country="ITA"))
    )
    assert second == pytest.approx(3 * first)
