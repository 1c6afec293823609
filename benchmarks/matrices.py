"""Rhein-Neckar's matrix of 101 stops: ours, SciPy's and Valhalla's.

python benchmarks/matrices.py [PYTHON]

PYTHON is an interpreter of 3.12 or later that has pyvalhalla; without it Valhalla is left out. No
side is charged for reading the roads or building its graph, except ours for contracting it. Each
time is the best of five.
"""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from harness import CITIES
from printing import print_table
from scipy.sparse import csgraph, csr_array

import hazvrp_geo
from hazvrp_geo.network.paths import Router
from hazvrp_geo.town.links import build_links
from hazvrp_geo.town.town import Town


def best_of_five(work: Callable[[], object]) -> tuple[float, float]:
    """Return the seconds on the clock and of CPU."""
    times = []
    for _ in range(5):
        began = time.perf_counter(), time.process_time()
        work()
        times.append((time.perf_counter() - began[0], time.process_time() - began[1]))
    return min(times)


def scipy_search(town: Town) -> Callable[[], object]:
    """Return a search between junctions on the same legal arcs. It knows no turns."""
    segments, legal = town.graph.segments, town.graph.permissions.arc_legal
    nodes, tail = np.unique(segments.arc_tail, return_inverse=True)
    head = np.searchsorted(nodes, segments.arc_head)
    weights = town.roads.link_weights.arcs
    graph = csr_array((weights[legal], (tail[legal], head[legal])), shape=(len(nodes),) * 2)
    stops = np.searchsorted(nodes, town.stop_nodes)
    return lambda: csgraph.dijkstra(graph, indices=stops)[:, stops]


def main() -> None:
    """Print each side's time."""
    files = CITIES["rhein-neckar"]
    town = hazvrp_geo.prepare(hazvrp_geo.Study(**files))

    def ours() -> object:
        return build_links(Router(town.graph, town.stop_nodes), town.roads, town.stops, town.study)

    times = {"Ours, with turns": best_of_five(ours), "SciPy": best_of_five(scipy_search(town))}
    if sys.argv[1:]:
        places = json.dumps(
            list(zip(town.stops.lat.tolist(), town.stops.lon.tolist(), strict=True))
        )
        with tempfile.TemporaryDirectory() as folder:
            script = Path(__file__).with_name("valhalla_matrix.py")
            printed = subprocess.check_output([sys.argv[1], script, files["roads"], folder, places])
        times |= json.loads(printed.splitlines()[-1])
    own_s = times["Ours, with turns"][0]
    rows = [
        [name, f"{s:.2f}", f"{cpu:.2f}", f"{s / own_s:.1f}"] for name, (s, cpu) in times.items()
    ]
    print_table(["Matrix", "Seconds", "CPU seconds", "Times ours"], rows)


if __name__ == "__main__":
    main()
