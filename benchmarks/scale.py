"""Rhein-Neckar, and ten copies of it.

python benchmarks/scale.py [--large]
"""

import re
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from harness import CAPACITY, CITIES, in_fresh_process, peak_mb, write_random_stops
from printing import print_table

COPIES, COLUMNS = 10, 3
SHIFT_LON, SHIFT_LAT = 0.66, 0.28
ID_STEP = 10**11
# A junction in Mannheim; generated roads join its copies.
HUB = 8.454477, 49.521785


def write_tiled(source: Path, target: Path) -> Path:
    """Lay copies of a network side by side, and join each to its neighbours."""
    import osmium

    opl = target.with_name("one.opl")
    with osmium.SimpleWriter(osmium.io.File(str(opl), "opl,add_metadata=false")) as writer:
        osmium.apply(source, writer)
    lines = [line.split(" ") for line in opl.read_text(encoding="utf-8").splitlines()]
    nodes = [(int(x[0][1:]), x[1], float(x[2][1:]), float(x[3][1:])) for x in lines if x[0] < "o"]
    hub = min(nodes, key=lambda node: abs(node[2] - HUB[0]) + abs(node[3] - HUB[1]))[0]
    with opl.open("w", encoding="utf-8") as file:
        for copy in range(COPIES):
            east, north = SHIFT_LON * (copy % COLUMNS), SHIFT_LAT * (copy // COLUMNS)
            for node, tags, lon, lat in nodes:
                file.write(
                    f"n{node + copy * ID_STEP} {tags} x{lon + east:.7f} y{lat + north:.7f}\n"
                )
        for copy in range(COPIES):
            shift = copy * ID_STEP
            for name, tags, refs in (line for line in lines if line[0][0] == "w"):
                moved = ",".join(f"n{int(ref) + shift}" for ref in re.findall(r"\d+", refs))
                file.write(f"w{int(name[1:]) + shift} {tags} N{moved}\n")
        for copy in range(1, COPIES):
            ends = (hub + ID_STEP * x for x in (copy, copy - (1 if copy % COLUMNS else COLUMNS)))
            file.write("w{} Thighway=trunk Nn{},n{}\n".format(COPIES * ID_STEP + copy, *ends))
    with osmium.SimpleWriter(target) as writer:
        osmium.apply(opl, writer)
    return target


def measured(job: str, settings: dict[str, Any]) -> list[str]:
    """Return a job's directed edges, seconds and memory, after warming up on the demo."""
    import hazvrp_geo
    from hazvrp_geo import prepare

    hazvrp_geo.matrices(hazvrp_geo.Study(**CITIES["demo"]))
    study = hazvrp_geo.Study(**settings)
    if job == "prepare again":
        prepare(study)
    edges, began = "", time.perf_counter()
    with tempfile.TemporaryDirectory() as out:
        if job.startswith("prepare"):
            edges = f"{prepare(study).graph.permissions.arc_legal.sum():,}"
        else:
            getattr(hazvrp_geo, job)(study, out=out if job == "plan" else None)
        return [edges, f"{time.perf_counter() - began:.1f}", f"{peak_mb():,.0f}"]


def main() -> None:
    """Print each job. `--large` adds a wide radius, and 300 and 1,000 stops."""
    # With stops, only the roads round them would be prepared.
    region = CITIES["rhein-neckar"] | {"stops": None}
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        tiled = region | {"roads": write_tiled(region["roads"], folder / "tiled.osm.pbf")}

        def with_stops(files: dict[str, Any], count: int) -> dict[str, Any]:
            path = folder / f"{count}-{files['roads'].name}.csv"
            stops = in_fresh_process(write_random_stops, files, count - 1, 0, path)
            return files | {"stops": stops, "capacity": CAPACITY}

        jobs = [
            ("Prepare Rhein-Neckar", "prepare", region),
            ("Prepare ten copies of it", "prepare", tiled),
            ("Matrices of 100 stops on Rhein-Neckar", "matrices", with_stops(region, 100)),
            ("Matrices of 100 stops across the ten", "matrices", with_stops(tiled, 100)),
        ]
        if "--large" in sys.argv:
            jobs += [
                ("Prepare the ten again, from the cache", "prepare again", tiled),
                ("Prepare with a radius of 8 km", "prepare", region | {"radius_m": 8000}),
                ("Matrices of 1,000 stops", "matrices", with_stops(region, 1000)),
                *((f"`plan`, {n:,} stops", "plan", with_stops(region, n)) for n in (300, 1000)),
            ]
        rows = [[name, *in_fresh_process(measured, job, files)] for name, job, files in jobs]
    print_table(["Job", "Directed edges", "Seconds", "Peak MB"], rows)


if __name__ == "__main__":
    main()
