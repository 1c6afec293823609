"""Orders for many shipments: how time and memory grow, and how good a region's order is.

python benchmarks/shipments.py [growth] [refusal] [region]
"""

import csv
import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from harness import CITIES, DATA, command_usage, in_fresh_process, write_random_stops
from printing import print_table

sys.path.append(str(Path(__file__).parents[1]))

HEADING = "from_lat", "from_lon", "to_lat", "to_lon", "trips"
STREETS, BLOCK_M = 5, 500
CAP_BYTES = 4 << 30


def write_table(path: Path, rows: Any) -> Path:
    """Write a table of shipments."""
    with path.open("w", newline="") as file:
        csv.writer(file).writerow(HEADING)
        csv.writer(file).writerows(rows)
    return path


def write_grid_town(folder: Path, count: int) -> list[Any]:
    """Write a grid of streets with a crowded centre, and shipments that share no end."""
    from tests.towns import Town

    town, width_m, rng = Town(folder), (STREETS - 1) * BLOCK_M, np.random.default_rng(0)
    town.grid(STREETS, BLOCK_M)
    town.density = lambda x, y: (
        200 + 8000 * np.exp(-((x - width_m / 2) ** 2 + (y - width_m / 2) ** 2) / BLOCK_M**2)
    )
    beside_m = BLOCK_M * rng.integers(STREETS, size=2 * count) + rng.uniform(-15, 15, 2 * count)
    ends_m = rng.permuted(np.column_stack([rng.uniform(0, width_m, 2 * count), beside_m]), axis=1)
    lon, lat = (degrees.round(7) for degrees in town.lon_lat(*ends_m.T))
    rows = zip(lat[:count], lon[:count], lat[count:], lon[count:], [1] * count, strict=True)
    return ["designate", *town.flags(), "--shipments", write_table(folder / "shipments.csv", rows)]


def growth(folder: Path) -> None:
    """Print ten and a hundred times the shipments on one small town."""
    rows = []
    # The first run compiles.
    for count in (300, 500, 5_000, 50_000):
        flags = in_fresh_process(write_grid_town, folder, count)
        usage = command_usage(flags, folder / f"grid-{count}")
        rows.append([f"{count:,}", *(f"{figure:,.0f}" for figure in usage[:3])])
    print_table(["Shipments", "Seconds", "CPU seconds", "Peak MB"], rows[1:])


def refusal(folder: Path) -> None:
    """Print the refusal of two million shipments, under a cap on memory."""
    flags = in_fresh_process(write_grid_town, folder, 2_000_000)
    began = time.perf_counter()
    ended = subprocess.run(
        [Path(sys.executable).with_name("hazvrp"), *flags, "--out", folder / "refused"],
        env=os.environ | {"HAZVRP_CACHE_DIR": str(folder / "cache")},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (CAP_BYTES, CAP_BYTES)),
        capture_output=True,
        text=True,
        check=False,
    )
    if "too many shipments" not in ended.stderr or "Traceback" in ended.stderr:
        raise SystemExit(f"The shipments were not refused:\n{ended.stderr}")
    print(f"Two million shipments were refused after {time.perf_counter() - began:.0f} s.")


def region(folder: Path) -> None:
    """Print Rhein-Neckar with 1,000 shipments between random points on its main roads."""
    files, rows = CITIES["rhein-neckar"], []
    with in_fresh_process(write_random_stops, files, 2000, 0, folder / "points.csv").open() as file:
        points = [(row["lat"], row["lon"]) for row in csv.DictReader(file)][1:]
    rng = np.random.default_rng(0)
    pairs = rng.permutation(len(points)).reshape(-1, 2)
    trips = [(*points[start], *points[end], rng.integers(1, 50)) for start, end in pairs]
    table = write_table(folder / "region.csv", trips)
    populations = {"1 km": files["population"], "100 m": DATA / "census-100m" / "people.tif"}
    for cells, population in populations.items():
        flags = ["--roads", files["roads"], "--population", population, "--shipments", table]
        usage = command_usage(["designate", *flags, "--form", "best"], folder / cells)
        summary = json.loads((folder / cells / "designation.json").read_bytes())
        order, floor = (summary["cases"][name]["harm"] for name in ("order", "floor"))
        rows.append([cells, summary["form"], len(summary["sections"]), f"{order:.3f}"])
        rows[-1] += [f"{floor:.3f}", f"{(1 - order) / (1 - floor):.0%}"]
        rows[-1] += [f"{figure:,.0f}" for figure in usage[:3]]
    harms = ["Order's harm", "Best routing's harm", "Share won"]
    print_table(["Cells", "Form", "Sections", *harms, "Seconds", "CPU seconds", "Peak MB"], rows)


def main() -> None:
    """Run the parts that were named, or all."""
    parts = {"growth": growth, "refusal": refusal, "region": region}
    with tempfile.TemporaryDirectory() as temporary:
        for name in sys.argv[1:] or parts:
            parts[name](Path(temporary))


if __name__ == "__main__":
    main()
