from itertools import repeat
from types import SimpleNamespace

import numpy as np
import pytest
import rasterio
import shapely
from pyproj import Transformer
from rasterio import Affine

from data_pipeline.download.population import download_population, ghs_tiles
from data_pipeline.errors import InputError
from data_pipeline.grid import Grid, local_crs
from data_pipeline.population import read_population
from tests.standins import Reply, StandIn, closed_port_url, geotiff, options_for

TOWN = (8.7, 49.4)
# One kilometre inside R4_C19, at the corner that it shares with three other tiles.
CORNER = Transformer.from_crs("ESRI:54009", 4326, always_xy=True).transform(958_000, 5_999_000)


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("HAZVRP_CACHE_DIR", str(tmp_path))
    return tmp_path


@pytest.fixture
def server(cache):
    with StandIn() as server:
        yield server


def around(lon, lat):
    return lon - 0.08, lat - 0.05, lon + 0.08, lat + 0.05


def on_grid(download, centre):
    grid = Grid.covering(local_crs(*centre), (-4000, -4000, 4000, 4000), 100)
    return read_population(download.paths, grid)


def country(west_of=None, east_of=None, people=1.0):
    """A raster over the whole area with values on one side of a border, as WorldPop's are."""
    lon = 8.5 + (np.arange(400) + 0.5) / 1000
    own = (lon < (west_of or 180)) & (lon > (east_of or -180))
    values = np.tile(np.where(own, people, -99999.0), (200, 1))
    return geotiff(values, "EPSG:4326", Affine(0.001, 0, 8.5, 0, -0.001, 49.5), nodata=-99999)


@pytest.mark.parametrize(
    ("place", "tile"),
    [((120.98, 14.6), "R8_C30"), ((-57.95, -34.92), "R14_C13"), ((5.75, 43.33), "R4_C19")],
)
def test_tile_names_of_known_places(place, tile):
    assert ghs_tiles(place * 2) == [tile]


def test_four_tiles_join_without_a_seam(server):
    for row, column in ((3, 19), (3, 20), (4, 19), (4, 20)):
        server.add_ghs_tile(row, column, near=CORNER, people_per_cell=5.0)
    shares = []
    download = download_population(
        "ghs",
        around(*CORNER),
        options=server.options(),
        progress=lambda _, done: shares.append(done),
    )
    population = on_grid(download, CORNER)
    assert (len(download.paths), download.date, download.warnings) == (4, "2025", ())
    assert population.people == pytest.approx(5.0, rel=0.005)  # Mollweide measures a sphere.
    assert population.known.min() == 1
    assert shares.count(1.0) == 4
    offline = download_population("ghs", around(*CORNER), options=server.options(offline=True))
    assert (offline, len(server.requests)) == (download, 4)


def test_absent_neighbour_tile_is_unknown_land_offline_too_and_is_asked_for_again(server):
    server.add_ghs_tile(4, 19, near=CORNER, people_per_cell=5.0)
    download = download_population("ghs", around(*CORNER), options=server.options())
    assert len(download.warnings) == 3
    assert "R3_C19" in download.warnings[0]
    known = on_grid(download, CORNER).known
    assert (known[-1, 0], known[0, 0], known[-1, -1]) == (1, 0, 0)
    assert (
        download_population("ghs", around(*CORNER), options=server.options(offline=True))
        == download
    )
    server.add_ghs_tile(3, 19, near=CORNER, people_per_cell=5.0)
    assert len(download_population("ghs", around(*CORNER), options=server.options()).paths) == 2


def test_failing_neighbour_tile_is_not_taken_for_sea(server):
    server.add_ghs_tile(4, 19, near=CORNER, people_per_cell=5.0)
    server.files[server.add_ghs_tile(4, 20, near=CORNER, people_per_cell=5.0)] = Reply(status=503)
    with pytest.raises(InputError, match=r"R4_C20.*503"):
        download_population("ghs", around(*CORNER), options=server.options())


def test_missing_central_tile_is_an_error(server):
    with pytest.raises(InputError, match=r"R4_C19.*--population FILE"):
        download_population("ghs", around(*TOWN), options=server.options())


@pytest.mark.parametrize("source", ["ghs", "worldpop"])
@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (lambda body: Reply(status=429), "429"),
        (lambda body: Reply(status=504), "504"),
        (lambda body: Reply(b""), "cut off"),
        (lambda body: Reply(b"<html>Maintenance</html>"), "is not a"),
        (lambda body: Reply(body, cut_at=len(body) - 50), "cut off"),
        (lambda body: Reply(body, cut_at=len(body) - 50, announce_length=False), "cut off"),
    ],
)
def test_fault_leaves_an_empty_cache_and_the_next_run_works(server, cache, source, fault, message):
    paths = {
        "ghs": server.add_ghs_tile(4, 19, near=TOWN, people_per_cell=5.0),
        "worldpop": server.add_worldpop("DEU", country()),
    }
    reply, options = fault(server.files[paths[source]]), server.options(country="deu")
    server.faults = repeat(reply)
    with pytest.raises(InputError, match=f"4 attempt.*{message}.*--population FILE"):
        download_population(source, around(*TOWN), options=options)
    assert len(server.requests) == 4
    assert not [path for path in cache.rglob("*") if path.is_file()]
    server.faults = iter([reply])
    assert on_grid(download_population(source, around(*TOWN), options=options), TOWN).people.all()


def test_interrupt_leaves_an_empty_cache(server, cache):
    def interrupt(_, done):
        if done:
            raise KeyboardInterrupt

    server.add_ghs_tile(4, 19, near=TOWN, people_per_cell=5.0)
    with pytest.raises(KeyboardInterrupt):
        download_population("ghs", around(*TOWN), options=server.options(), progress=interrupt)
    assert not [path for path in cache.rglob("*") if path.is_file()]


@pytest.mark.parametrize("source", ["ghs", "worldpop"])
def test_no_network_says_how_to_use_a_file(cache, source):
    with pytest.raises(InputError, match=r"no connection.*--population FILE"):
        download_population(source, around(*TOWN), options=options_for(closed_port_url()))


@pytest.mark.parametrize(
    ("free_gb", "message"), [(10, r"1.5 GB would take .* hours"), (1, "1.5 GB.*only 1.0 GB free")]
)
def test_size_of_a_large_file_is_told_before_it_is_fetched(server, monkeypatch, free_gb, message):
    monkeypatch.setattr("shutil.disk_usage", lambda _: SimpleNamespace(free=free_gb * 10**9))
    headers = {"Content-Length": 1_500_000_000, "Accept-Ranges": "bytes"}
    server.add_worldpop("USA", Reply(bytes(100_000), headers=headers))
    steps = []

    def crawl(step, done):
        steps.append((step, done))
        server.clock.sleep(200 if done else 0)

    options = server.options(country="USA")
    with pytest.raises(InputError, match=f"1 attempt.*{message}.*--population ghs"):
        download_population("worldpop", around(*TOWN), options=options, progress=crawl)
    step, done = steps[1]
    assert done is None
    assert "1.5 GB" in step
    assert "--population ghs" in step


def test_only_the_window_needed_is_checked_and_each_run_checks_its_own(server):
    whole = country()
    with rasterio.MemoryFile(whole) as memory, memory.open() as raster:
        start = int(raster.get_tag_item("BLOCK_OFFSET_0_0", "TIFF", bidx=1))
    server.add_worldpop("DEU", whole[:start] + b"\xff" * 20 + whole[start + 20 :])
    options = server.options(country="DEU")
    (path,) = download_population("worldpop", around(*TOWN), options=options).paths
    assert len(server.requests) == 1
    server.add_worldpop("DEU", whole)
    download_population("worldpop", around(8.7, 49.48), options=options)
    assert path.read_bytes() == whole


def test_worldpop_adds_the_country_across_a_border(server):
    server.countries = {
        "DEU": shapely.box(8.68, 40, 20, 60),
        "FRA": shapely.box(0, 40, 8.68, 60),
        "ESP": shapely.box(-9, 30, 0, 40),
    }
    server.add_worldpop("DEU", country(east_of=8.68))
    server.add_worldpop("FRA", country(west_of=8.68))
    download = download_population("worldpop", around(*TOWN), options=server.options())
    people = on_grid(download, TOWN).people
    assert download.source.endswith("DEU, FRA")
    assert people == pytest.approx(people.mean(), rel=0.002)
    assert (
        download_population("worldpop", around(*TOWN), options=server.options(offline=True))
        == download
    )

    named = download_population("worldpop", around(*TOWN), options=server.options(country="DEU"))
    assert "across a border" in named.warnings[0]


@pytest.mark.parametrize(
    ("source", "change", "message"),
    [
        ("worldpop", {}, "No country"),
        ("worldpop", {"country": "XXX"}, "no file for XXX"),
        ("worldpop", {"population_year": 2000}, "no year 2000"),
        ("ghs", {"population_year": 2023}, "no year 2023"),
        ("ghs", {"offline": True}, "--offline"),
        ("census", {}, "ghs or worldpop"),
    ],
)
def test_refusals(server, source, change, message):
    with pytest.raises(InputError, match=message):
        download_population(source, around(*TOWN), options=server.options(**change))
