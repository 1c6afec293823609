"""What the benchmarks of the pipeline share: the real cities, and measuring in a fresh process."""

import csv
import multiprocessing
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

DATA = Path(os.environ.get("HAZVRP_BENCH_DATA", Path(__file__).parents[2] / "shared" / "data"))
CAPACITY = 32_000
CENSUS = {"population": DATA / "census-100m" / "people.tif"}
_DEMO = Path(__file__).parents[1] / "hazvrp_geo" / "demo_data"
_RASTERS = {
    "heidelberg": "worldpop_2020_1km_crop.tif",
    "comoros": "com_ppp_2020_UNadj.tif",
    "rhein-neckar": "deu_ppp_2020_1km_Aggregated.tif",
}
CITIES: dict[str, dict[str, Any]] = {
    "demo": {
        "roads": _DEMO / "roads.osm.pbf",
        "population": _DEMO / "population.tif",
        "stops": _DEMO / "stops.csv",
    },
    **{
        city: {
            "roads": DATA / city / f"{city}.osm.pbf",
            "population": DATA / city / raster,
            "stops": DATA / city / "stops.csv",
        }
        for city, raster in _RASTERS.items()
    },
}
FINEST_CITIES = CITIES | {city: CITIES[city] | CENSUS for city in ("heidelberg", "rhein-neckar")}


def peak_mb() -> float:
    """Return the most memory that this process has held so far, on Linux."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def plan_flags(files: dict[str, Any]) -> list[Any]:
    """Return the arguments of `hazvrp plan` for a city."""
    named = [part for name, path in files.items() for part in (f"--{name}", path)]
    return ["plan", *named, f"--capacity={CAPACITY}"]


class Usage(NamedTuple):
    """What a process took, and its exit status."""

    seconds: float
    cpu_seconds: float
    peak_mb: float
    status: int


def usage_of(command: list[Any], environment: dict[str, str] | None = None) -> Usage:
    """Run a program without showing its output."""
    began, silence = time.perf_counter(), subprocess.DEVNULL
    with subprocess.Popen(command, env=environment, stdout=silence, stderr=silence) as process:
        _, status, usage = os.wait4(process.pid, 0)
    seconds, cpu_seconds = time.perf_counter() - began, usage.ru_utime + usage.ru_stime
    return Usage(seconds, cpu_seconds, usage.ru_maxrss / 1024, os.waitstatus_to_exitcode(status))


def run_command(
    arguments: list[Any], out: Path, environment: dict[str, str] | None = None
) -> tuple[float, float]:
    """Return the seconds and peak MB of a whole command, with an empty data cache."""
    usage = command_usage(arguments, out, environment)
    return usage.seconds, usage.peak_mb


def command_usage(
    arguments: list[Any], out: Path, environment: dict[str, str] | None = None
) -> Usage:
    """Return all that a whole command took, with an empty data cache."""
    command = [Path(sys.executable).with_name("hazvrp"), *arguments, "--out", out]
    own = os.environ | {"HAZVRP_CACHE_DIR": str(out.with_suffix(".cache"))} | (environment or {})
    usage = usage_of(command, own)
    if usage.status:
        raise SystemExit(f"hazvrp {' '.join(map(str, arguments))} failed")
    return usage


def in_fresh_process(work: Callable[..., Any], *arguments: Any) -> Any:
    """Run a function in a new interpreter with an empty data cache."""
    with tempfile.TemporaryDirectory() as cache:
        # A fork server's children do not inherit this process's peak memory.
        context = multiprocessing.get_context("forkserver")
        with ProcessPoolExecutor(1, context, _use_cache, (cache,)) as pool:
            return pool.submit(work, *arguments).result()


def _use_cache(folder: str) -> None:
    os.environ["HAZVRP_CACHE_DIR"] = folder


def write_random_stops(files: dict[str, Any], count: int, seed: int, path: Path) -> Path:
    """Draw stops on main roads that a truck can serve. The outermost becomes the depot."""
    from scipy.sparse import csgraph

    from hazvrp_geo import Study, prepare

    town = prepare(Study(**files | {"stops": None}))
    segments, streets = town.graph.segments, town.graph.segments.streets
    part = csgraph.connected_components(town.graph.adjacency(), connection="strong")[1]
    connected = (part == np.bincount(part).argmax())[: 2 * len(segments) : 2]
    main = town.graph.permissions.by_piece(
        lambda x: x.highway in ("primary", "secondary", "tertiary")
    )
    in_town = town.roads.people > np.quantile(town.roads.people, 0.1)
    pieces = np.flatnonzero(connected[segments.of_piece] & main & in_town)
    rng = np.random.default_rng(seed)
    xy_m = streets.ends_m[rng.choice(pieces, count + 1, replace=False)].reshape(-1, 2, 2).mean(1)
    xy_m = xy_m[np.argsort(-np.hypot(*(xy_m - xy_m.mean(axis=0)).T))]
    rows = [
        (f"s{n}" if n else "depot", lat, lon, 1000 * rng.integers(3, 10) if n else 0)
        for n, (lon, lat) in enumerate(streets.unproject(xy_m).tolist())
    ]
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([("id", "lat", "lon", "demand"), *rows])
    return path
