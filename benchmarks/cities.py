"""The strategies in every city, on its finest people, and the time of `plan`.

python benchmarks/cities.py [CITY | random-N ...]

Every route is also held against the raw OpenStreetMap file, by the audit of the tests.
"""

import json
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from harness import FINEST_CITIES, in_fresh_process, plan_flags, run_command, write_random_stops
from printing import print_table

sys.path.append(str(Path(__file__).parents[1]))

RATIOS = "cost", "societal_risk", "most_exposed_risk", "top_percent_risk", "worst_stretch_people"


def count_faults(files: dict[str, Any], out: Path) -> tuple[int, int]:
    """Return the number of routes, and of faults in them."""
    from tests.audit import Audit

    audit, plan = Audit(files["roads"]), json.loads((out / "plan.json").read_bytes())
    places = {stop["id"]: [stop["road_lon"], stop["road_lat"]] for stop in plan["stops"]}
    routes = json.loads((out / "routes.geojson").read_bytes())["features"]
    faults = {
        fault
        for route in routes
        for fault in audit.faults(
            route["geometry"]["coordinates"],
            "petrol",
            stops=[places[stop] for stop in route["properties"]["stops"]],
        )
    }
    print(*faults, sep="\n", end="\n" * bool(faults), file=sys.stderr)
    return len(routes), len(faults)


def worst_harm(figures: dict[str, Any]) -> float:
    """Return the mean over the footprints of the highest harm over the rates."""
    return float(np.reshape([model["harm"] for model in figures["models"]], (2, -1)).max(1).mean())


def main() -> None:
    """Print the strategies as ratios to the cheapest plan, and then the runs."""
    figures, checks, runs = [], [], []
    with tempfile.TemporaryDirectory() as temporary:
        folder, demo = Path(temporary), FINEST_CITIES["demo"]
        for city in sys.argv[1:] or FINEST_CITIES:
            files = FINEST_CITIES.get(city)
            if files is None:
                draw = demo, 20, int(city.removeprefix("random-")), folder / f"{city}.csv"
                files = demo | {"stops": in_fresh_process(write_random_stops, *draw)}
            seconds, mb = run_command(plan_flags(files), folder / city)
            routes, faults = in_fresh_process(count_faults, files, folder / city)
            runs.append([city, f"{seconds:.1f}", f"{mb:,.0f}", routes, faults])
            plan = json.loads((folder / city / "plan.json").read_bytes())
            strategies = plan["strategies"]
            for name, own in list(strategies.items())[1:]:
                ratios = [f"{own[x] / strategies['cheapest'][x]:.2f}" for x in RATIOS]
                counts = [f"{own[f'people_{x}_off'] / 1000:,.0f}" for x in ("better", "worse")]
                figures.append(
                    [
                        city,
                        f"`{name}`",
                        len(own["plans"]),
                        f"{worst_harm(own):.2f}",
                        *ratios,
                        *counts,
                    ]
                )
            best = strategies["people_game"]
            harms = [best[x]["worst_harm"] for x in ("before_thinning", "best_single_plan")]
            harms += [best["harm"], *(variant["harm"] for variant in plan["sensitivity"][1:])]
            local = [
                f"{x['local_km'] / x['length_km']:.1%}" for x in (strategies["cheapest"], best)
            ]
            checks.append([city, *(f"{x:.2f}" for x in harms), " to ".join(local)])
    measures = ["Worst harm", "Cost", "Societal", "Top 10%", "Top 1%", "Worst 5 km", "Gain", "Lose"]
    print_table(["Study", "Strategy", "Plans", *measures], figures)
    harm = ["Any number of plans", "One plan", "Harm", "Half radius", "Twice radius"]
    print_table(["Study", *harm, "Local km"], checks)
    print_table(["Study", "Seconds", "Peak MB", "Routes", "Faults"], runs)


if __name__ == "__main__":
    main()
