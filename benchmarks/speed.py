"""Whole runs, beside the time that OSMnx needs to load the same roads.

python benchmarks/speed.py [region] [demo] [what-if] [wind]
"""

import json
import statistics
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from harness import CAPACITY, CENSUS, CITIES, in_fresh_process, peak_mb, plan_flags, run_command
from printing import print_table

REPEATS = 3


def osmnx_load(pbf: Path, xml: Path) -> tuple[float, float]:
    """Return OSMnx's seconds and peak MB. It reads no PBF, and is not charged for converting."""
    import osmium
    import osmnx

    with osmium.SimpleWriter(xml) as writer:
        osmium.apply(pbf, writer)
    began = time.perf_counter()
    osmnx.graph_from_xml(xml)
    return time.perf_counter() - began, peak_mb()


def region(folder: Path) -> None:
    """Print Rhein-Neckar's plans against OSMnx."""
    files = CITIES["rhein-neckar"] | CENSUS
    load_s, load_mb = in_fresh_process(osmnx_load, files["roads"], folder / "roads.osm")
    rows = [["OSMnx, loading the roads", f"{load_s:.1f}", "1.00", f"{load_mb:,.0f}", "", ""]]
    for name, flags in (("all five", []), ("people game", ["--strategies=people_game"])):
        out = folder / name
        seconds, mb = run_command([*plan_flags(files), *flags], out)
        found = json.loads((out / "plan.json").read_bytes())["strategies"]
        value = f"{found['link_game']['worst_case_cost']:,.1f}" if "link_game" in found else ""
        figures = f"{seconds:.1f}", f"{seconds / load_s:.2f}", f"{mb:,.0f}"
        rows.append([f"`plan`, {name}", *figures, f"{found['people_game']['harm']:.3f}", value])
    print_table(["Job", "Seconds", "Of OSMnx's", "Peak MB", "Harm", "Link game"], rows)


def demo(folder: Path) -> None:
    """Print the demo's first run, which compiles, and the median of the next three."""
    kernels = {"NUMBA_CACHE_DIR": str(folder / "kernels")}
    runs = [run_command(["demo"], folder / f"demo-{n}", kernels)[0] for n in range(1 + REPEATS)]
    print_table(
        ["First run, s", "Later, s"], [[f"{runs[0]:.1f}", f"{statistics.median(runs[1:]):.1f}"]]
    )


def what_if(folder: Path) -> None:
    """Print how long a prepared demo takes to give new matrices with one driven way closed."""
    import hazvrp_geo

    study = hazvrp_geo.Study(**CITIES["demo"], capacity=CAPACITY, strategies="cheapest")
    town = hazvrp_geo.prepare(study)
    driven = hazvrp_geo.plan(town).layers["road_use"]["way_id"].unique()
    seconds, worst = [], 0.0
    for way in np.random.default_rng(0).choice(driven, 20, replace=False).tolist():
        change = {"close_way": [way], "skip_unreachable": True}
        began = time.perf_counter()
        links = hazvrp_geo.matrices(town.what_if(**change)).links
        seconds.append(time.perf_counter() - began)
        fresh = hazvrp_geo.matrices(hazvrp_geo.Study(**vars(study) | change)).links
        worst = max(worst, float(np.abs(links.failed_cost - fresh.failed_cost).max()))
    figures = f"{statistics.median(seconds):.2f}", f"{max(seconds):.2f}", f"{worst:.1g}"
    print_table(["Median, s", "Slowest, s", "Largest difference from a fresh run"], [figures])


def wind(folder: Path) -> None:
    """Print a chlorine plan on Rhein-Neckar without wind, and with an invented year of it."""
    rng, hours = np.random.default_rng(0), range(8760)
    direction, speed = rng.normal(230, 70, len(hours)) % 360, 3.2 * rng.weibull(1.8, len(hours))
    lines = [f"{hour % 24:02}:00,{direction[hour]:.0f},{speed[hour]:.1f}" for hour in hours]
    (folder / "wind.csv").write_text("\n".join(["time,direction,speed", *lines]))
    flags: list[Any] = [*plan_flags(CITIES["rhein-neckar"]), "--material=chlorine"]
    still = run_command(flags, folder / "still")[0]
    windy = run_command([*flags, "--wind", folder / "wind.csv"], folder / "windy")[0]
    print_table(
        ["No wind, s", "With wind, s", "Ratio"],
        [[f"{still:.1f}", f"{windy:.1f}", f"{windy / still:.2f}"]],
    )


def main() -> None:
    """Run the named jobs, or all."""
    jobs = {"region": region, "demo": demo, "what-if": what_if, "wind": wind}
    with tempfile.TemporaryDirectory() as folder:
        run_command(["demo"], Path(folder) / "compiled")
        for name in sys.argv[1:] or jobs:
            jobs[name](Path(folder))


if __name__ == "__main__":
    main()
