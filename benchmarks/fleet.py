"""A mixed fleet in Rhein-Neckar: two depots, three types, reloading, windows on half the stops.

python benchmarks/fleet.py [STRATEGY,...]

It times the whole command with an empty data cache, checks every plan with the tests' audit, and
simulates 10,000 rounds of uncertain demand in the demo's example.
"""

import csv
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from harness import CITIES
from printing import print_table

sys.path.append(str(Path(__file__).parents[1]))

FLEET = """\
type,depot,count,capacity,start,end,reload_minutes,fixed_cost,cost_per_km,weight_t,height_m,length_m
semi,depot,3,32000,05:00,17:00,45,120,1.2,40,4,16.5
semi,east,2,32000,05:00,17:00,45,120,1.2,40,4,16.5
rigid,depot,2,18000,06:00,17:00,30,80,0.9,26,3.5,10
rigid,east,2,18000,06:00,17:00,30,80,0.9,26,3.5,10
small,east,2,10000,06:00,16:00,20,50,0.7,16,3.2,8
"""
WINDOWS = ("06:00", "10:00"), ("08:00", "12:00"), ("10:00", "14:00"), ("12:00", "16:00")
ROUNDS = 10_000


def write_stops(path: Path) -> None:
    """Add a depot at the station nearest Heidelberg, and a window to every second station."""
    with CITIES["rhein-neckar"]["stops"].open(encoding="utf-8", newline="") as file:
        depot, *stations = csv.DictReader(file)
    nearest = min(stations, key=lambda x: np.hypot(float(x["lat"]) - 49.4, float(x["lon"]) - 8.67))
    east = nearest | {"id": "east", "name": "Depot east", "demand": "0"}
    for number, station in enumerate(stations[::2]):
        station["open"], station["close"] = WINDOWS[number % len(WINDOWS)]
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, [*depot, "open", "close"])
        writer.writeheader()
        writer.writerows([depot, east, *stations])


def run(name: str, files: dict[str, Path], flags: list[str], out: Path) -> list[list[object]]:
    """Return a row for each strategy of one study."""
    from tests.fleet_audit import FleetAudit

    flags = [*flags, *(f"--{setting}={path}" for setting, path in files.items()), f"--out={out}"]
    command = [Path(sys.executable).with_name("hazvrp"), "plan", "--service-minutes=20", *flags]
    environment = os.environ | {"HAZVRP_CACHE_DIR": str(out.with_suffix(".cache"))}
    began = time.perf_counter()
    with subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"plan failed for {name}")
    seconds = f"{time.perf_counter() - began:.0f}", f"{usage.ru_utime + usage.ru_stime:.0f}"
    audit = FleetAudit(out, stops=files["stops"], fleet=files["fleet"], roads=files["roads"])
    faults = audit.faults()
    print(*faults, sep="\n", end="\n" * bool(faults), file=sys.stderr)
    return [
        [
            name,
            f"`{strategy}`",
            len(own["plans"][0]["trips"]),
            f"{own['cost']:,.0f}",
            f"{own['harm']:.3f}",
            f"{worst_overflow(out, strategy):.2%}",
            sum(fault.startswith(strategy) for fault in faults),
            *seconds,
            f"{usage.ru_maxrss / 1024:,.0f}",
        ]
        for strategy, own in audit.summary["strategies"].items()
    ]


def worst_overflow(out: Path, strategy: str) -> float:
    """Return the largest share of simulated rounds in which one trip overflows."""
    summary, rng = json.loads((out / "plan.json").read_bytes()), np.random.default_rng(0)
    drawn = {
        stop["id"]: rng.normal(stop["demand"], stop.get("demand_sd", 0), ROUNDS).clip(0)
        for stop in summary["stops"]
    }
    return max(
        float(np.mean(sum(drawn[stop] for stop in route) > trip["capacity"]))
        for plan in summary["strategies"][strategy]["plans"]
        for route, trip in zip(plan["routes"], plan["trips"], strict=True)
    )


def main() -> None:
    """Print each strategy's figures, and those of the run that it was part of."""
    strategies = sys.argv[1] if len(sys.argv) > 1 else "people_game"
    with tempfile.TemporaryDirectory() as temporary:
        folder, demo = Path(temporary), CITIES["demo"]["stops"].parent
        own = {"stops": folder / "stops.csv", "fleet": folder / "fleet.csv"}
        write_stops(own["stops"])
        own["fleet"].write_text(FLEET, encoding="utf-8")
        example = {"stops": demo / "fleet-stops.csv", "fleet": demo / "fleet.csv"}
        rows = run("example", CITIES["demo"] | example, [], folder / "example")
        flags = [f"--strategies={strategies}"]
        rows += run("rhein-neckar", CITIES["rhein-neckar"] | own, flags, folder / "region")
    figures = ["Trips", "Cost", "Harm", "Worst overflow", "Faults"]
    print_table(["Study", "Strategy", *figures, "Seconds", "CPU seconds", "Peak MB"], rows)


if __name__ == "__main__":
    main()
