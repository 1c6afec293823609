"""Valhalla's side of `matrices.py`, which runs this in an interpreter that has pyvalhalla.

Valhalla answers a request on one core, so it gets half of the rows on each of two threads.
"""

import json
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from valhalla import Actor, get_config

THREADS = 2
TRUCK = {
    "hazmat": True,
    "weight": 40,
    "axle_load": 11.5,
    "height": 4,
    "width": 2.55,
    "length": 16.5,
}


def timed(actors: list[Actor], stops: list[dict[str, float]]) -> tuple[float, float]:
    """Return the seconds on the clock and of CPU for the whole matrix."""
    request = {"targets": stops, "costing": "truck", "costing_options": {"truck": TRUCK}}

    def rows(part: int) -> object:
        return actors[part].matrix(request | {"sources": stops[part::THREADS], "verbose": False})

    began = time.perf_counter(), time.process_time()
    with ThreadPoolExecutor(THREADS) as pool:
        list(pool.map(rows, range(THREADS)))
    return time.perf_counter() - began[0], time.process_time() - began[1]


def main() -> None:
    """Build the tiles, and print the time of each of its two algorithms as JSON."""
    roads, folder, places = sys.argv[1], Path(sys.argv[2]), json.loads(sys.argv[3])
    config = get_config(tile_extract="", tile_dir=str(folder), verbose=False)
    config["service_limits"]["truck"]["max_matrix_location_pairs"] = len(places) ** 2
    (folder / "config.json").write_text(json.dumps(config))
    builder = Path(sys.executable).with_name("valhalla_build_tiles")
    # The builder looks for itself on the PATH.
    own = os.environ | {"PATH": f"{builder.parent}{os.pathsep}{os.environ['PATH']}"}
    command = [builder, "-c", folder / "config.json", roads]
    subprocess.run(command, check=True, capture_output=True, env=own)
    stops, times = [{"lat": lat, "lon": lon} for lat, lon in places], {}
    for algorithm in ("costmatrix", "timedistancematrix"):
        config["thor"]["source_to_target_algorithm"] = algorithm
        actors = [Actor(config) for _ in range(THREADS)]
        times[f"Valhalla, {algorithm}"] = min(timed(actors, stops) for _ in range(5))
    print(json.dumps(times))


if __name__ == "__main__":
    main()
