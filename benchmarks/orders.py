"""How good the town's order is in every city, and how long it takes.

python benchmarks/orders.py [towns] [quality] [heidelberg] [what-if] [--out DIR]

`--out` keeps the results, such as the map of Heidelberg for the manual.
"""

import argparse
import csv
import json
import math
import tempfile
import time
from collections.abc import Callable, Sequence
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np
from harness import CITIES, DATA, in_fresh_process, peak_mb, write_random_stops
from printing import print_table

# A rough outline of the built-up area. It is not the municipal boundary.
HEIDELBERG = [
    (8.615, 49.425), (8.640, 49.445), (8.690, 49.445), (8.730, 49.430), (8.765, 49.420),
    (8.760, 49.400), (8.715, 49.362), (8.660, 49.360), (8.615, 49.385), (8.615, 49.425),
]  # fmt: skip
WHAT_IFS = 5
# Rough outlines of more towns in the roads of Rhein-Neckar.
DRAWN_TOWNS = {
    "Mannheim": [
        (8.445, 49.500), (8.450, 49.545), (8.520, 49.545), (8.555, 49.500), (8.545, 49.455),
        (8.480, 49.445), (8.460, 49.478), (8.445, 49.500),
    ],
    "Ludwigshafen": [
        (8.365, 49.490), (8.385, 49.525), (8.428, 49.525), (8.440, 49.495), (8.455, 49.475),
        (8.445, 49.438), (8.385, 49.440), (8.365, 49.490),
    ],
    "Weinheim": [
        (8.628, 49.560), (8.645, 49.580), (8.680, 49.578), (8.695, 49.555), (8.685, 49.530),
        (8.645, 49.528), (8.628, 49.560),
    ],
    "Frankenthal": [
        (8.320, 49.540), (8.340, 49.562), (8.375, 49.560), (8.392, 49.535), (8.375, 49.510),
        (8.335, 49.512), (8.320, 49.540),
    ],
}  # fmt: skip
# Each random set has a depot and so many stops, in the town or within about 3 km of it.
RANDOM_SETS, STOPS_IN_A_SET, AROUND_DEG = 3, 20, 0.035


def run(settings: dict[str, Any], out: Path) -> dict[str, Any]:
    """Design an order with its files, and return its summary with the time and memory taken."""
    began, cpu = time.perf_counter(), time.process_time()
    import hazvrp_geo

    summary = hazvrp_geo.designate(hazvrp_geo.Study(**settings), out=out).summary
    seconds = {"wall_s": time.perf_counter() - began, "cpu_s": time.process_time() - cpu}
    return summary | seconds | {"peak_mb": peak_mb()}


def row_of(summary: dict[str, Any]) -> list[Any]:
    """Return the cells under `HEADING`."""
    order, floor = (summary["cases"][name] for name in ("order", "floor"))
    ratios = [each["risk_ratio"] for each in summary["carriers"]] or [1.0]
    return [
        len(summary["routes"]),
        len(summary["sections"]),
        f"{floor['objective']:.3f}",
        f"{order['objective']:.3f}",
        f"{summary['share_won'] or 0:.0%}",
        f"{min(ratios):.2f} to {max(ratios):.2f}",
        f"{order['against_km'] / order['length_km']:.1%}",
        *(f"{summary[name]:,.0f}" for name in ("wall_s", "cpu_s", "peak_mb")),
    ]


HEADING = [
    *("Study", "Form", "Routes", "Sections", "Best routing", "Order", "Share won"),
    *("Other carriers", "Last mile", "Seconds", "CPU seconds", "Peak MB"),
]


def town_settings(town: str, folder: Path) -> dict[str, Any]:
    """Return a town's roads and boundary, with the census's people on 100 m cells."""
    settings = {"population": DATA / "census-100m" / "people.tif"}
    if town not in DRAWN_TOWNS:
        boundary = DATA / "heidelberg" / "boundary.geojson"
        return settings | {"roads": CITIES["heidelberg"]["roads"], "boundary": boundary}
    boundary = folder / f"{town}.geojson"
    boundary.write_text(json.dumps({"type": "Polygon", "coordinates": [DRAWN_TOWNS[town]]}))
    return settings | {"roads": CITIES["rhein-neckar"]["roads"], "boundary": boundary}


def write_stop_sets(settings: dict[str, Any], folder: Path) -> list[Path]:
    """Write random sets of stops on the main roads in and round a town."""
    import shapely

    from data_pipeline.boundary import read_boundary

    area = read_boundary(settings["boundary"], crs=None)[0].buffer(AROUND_DEG)
    drawn = write_random_stops(settings | {"boundary": None}, 3000, 0, folder / "points.csv")
    with drawn.open() as file:
        points = [(float(row["lon"]), float(row["lat"])) for row in csv.DictReader(file)]
    near, paths = np.array(points)[shapely.contains_xy(area, points)], []
    for seed in range(RANDOM_SETS):
        chosen = np.random.default_rng(seed).choice(near, STOPS_IN_A_SET + 1, replace=False)
        rows = [
            (f"s{n}" if n else "depot", lat, lon, min(n, 1)) for n, (lon, lat) in enumerate(chosen)
        ]
        paths.append(folder / f"stops-{seed}.csv")
        with paths[-1].open("w", newline="") as file:
            csv.writer(file).writerows([("id", "lat", "lon", "demand"), *rows])
    return paths


def on_other_stops(settings: dict[str, Any], stops: Path, order: Path) -> tuple[float, float]:
    """Return the harm and the ratio of cost of a saved order, for trips to some stops."""
    from hazvrp_geo import Study
    from hazvrp_geo.api.orders import prepare_evaluator

    evaluator = prepare_evaluator(
        Study(**settings, stops=stops, order=order, skip_unreachable=True)
    )
    traffic = evaluator.score(evaluator.drawn or []).traffic
    return evaluator.baseline.harm(traffic) or math.inf, traffic.cost / evaluator.today.traffic.cost


def given_back(settings: dict[str, Any], summary: dict[str, Any], order: Path) -> tuple[float, int]:
    """Return how far a saved order's objective differs, and its routes that earn no place.

    A route earns its place if, without it, the objective rises by 0.01, a limit is broken, nothing
    is gained any more, or a through trip must leave the network.
    """
    from hazvrp_geo import Study
    from hazvrp_geo.api.orders import prepare_evaluator

    evaluator, idle = prepare_evaluator(Study(**settings, order=order)), 0
    sections = evaluator.drawn or []
    objective = evaluator.objective(evaluator.score(sections))
    for route in summary["routes"]:
        kept = [row for number, row in enumerate(sections, 1) if number not in route["sections"]]
        case = evaluator.score(kept)
        through = compress(case.paths, evaluator.demand.through)
        has_gap = any(case.against[path // 2].any() for path in through)
        is_worse = evaluator.objective(case) > min(objective + 0.01, 1.0)
        idle += not (has_gap or is_worse or evaluator.breaches(case))
    return abs(objective - summary["cases"]["order"]["objective"]), idle


def town_rows(town: str, folder: Path) -> list[list[Any]]:
    """Design the best form of a town's order and then the other, and try both on other stops."""
    folder.mkdir(exist_ok=True)
    settings = town_settings(town, folder)
    best = run(settings | {"form": "best"}, folder / "best")
    other = run(settings | {"form": best["other_form"]["form"]}, folder / "other")
    stop_sets, rows = write_stop_sets(settings, folder), []
    if town not in DRAWN_TOWNS:
        stop_sets.append(CITIES["heidelberg"]["stops"])
    for name, summary in (("best", best), ("other", other)):
        saved, case = folder / name / "order.geojson", summary["cases"]["order"]
        harms, costs = zip(*(on_other_stops(settings, x, saved) for x in stop_sets), strict=True)
        gap, idle = given_back(settings, summary, saved)
        worst = [
            max(model["societal_ratio"] for model in case["models"] if model["footprint"] == kind)
            for kind in ("lethal", "evacuation")
        ]
        rows.append(
            [
                town,
                summary["form"] + " (best)" * (name == "best"),
                summary["binds"],
                *(len(summary[part]) for part in ("routes", "sections", "signs")),
                *(f"{ratio:.3f}" for ratio in (case["objective"], *worst)),
                *(" ".join(f"{ratio:.2f}" for ratio in ratios) for ratios in (harms, costs)),
                idle,
                f"{gap:.0e}",
                f"{summary['cpu_s']:.0f}",
            ]
        )
    return rows


def towns(folder: Path, names: Sequence[str] = ("Heidelberg", *DRAWN_TOWNS)) -> None:
    """Print both forms for each town, with assumed traffic."""
    rows = [row for town in names for row in in_fresh_process(town_rows, town, folder / town)]
    heading = [
        *("Town", "Form", "Binds", "Routes", "Sections", "Signs", "Objective", "Deaths"),
        *("Evacuation", "Harm, other stops", "Cost, other stops", "Idle routes", "Given back"),
        "CPU seconds",
    ]
    print_table(heading, rows)


def quality(folder: Path) -> None:
    """Print both forms on the stops of every city."""
    rows = []
    for city, files in CITIES.items():
        for form in ("network", "bans"):
            summary = in_fresh_process(run, files | {"form": form}, folder / f"{city}-{form}")
            rows.append([city, form, *row_of(summary)])
    print_table(HEADING, rows)


def write_through_traffic(settings: dict[str, Any], path: Path) -> Path:
    """Write the assumed through trips, with a fifth of them as LPG."""
    from dataclasses import replace

    from data_pipeline.shipments import shipments_as_csv
    from hazvrp_geo import Study
    from hazvrp_geo.api.orders import prepare_evaluator

    shipments = []
    for material, trips in (("petrol", 800), ("lpg", 200)):
        evaluator = prepare_evaluator(Study(**settings, material=material, through_trips=trips))
        shipments += [replace(x, name=f"{x.name}, {material}") for x in evaluator.demand.shipments]
    path.write_bytes(shipments_as_csv(shipments))
    return path


def heidelberg(folder: Path) -> None:
    """Print both forms for through traffic of petrol and LPG."""
    boundary = folder / "heidelberg.geojson"
    boundary.write_text(json.dumps({"type": "Polygon", "coordinates": [HEIDELBERG]}))
    settings = CITIES["heidelberg"] | {"stops": None, "boundary": boundary}
    table = in_fresh_process(write_through_traffic, settings, folder / "through.csv")
    rows = []
    for form in ("network", "bans"):
        own = settings | {"shipments": table, "form": form}
        summary = in_fresh_process(run, own, folder / f"through-{form}")
        rows.append(["heidelberg, through", form, *row_of(summary)])
    print_table(HEADING, rows)


def slowest_what_ifs(files: dict[str, Any]) -> list[float]:
    """Return the most CPU seconds to score a ban, a changed network and a closed street."""
    from hazvrp_geo import InputError, Study
    from hazvrp_geo.api.orders import prepare_evaluator

    evaluator = prepare_evaluator(Study(**files))
    blocks, segments = evaluator.blocks, np.concatenate(evaluator.today.paths) // 2
    block = np.append(blocks.of_chain, -1)[blocks.chains.of_segment][segments]
    network = evaluator.section_builder.sections(
        np.isin(np.arange(len(blocks)), block), "designated"
    )
    rng, slowest = np.random.default_rng(0), [0.0] * 3
    for _ in range(WHAT_IFS):
        ban = evaluator.section_builder.section(rng.choice(block[block >= 0], 1), "no_through")
        dropped = network[rng.integers(len(network))]
        questions = [
            ([ban], None),
            ([each for each in network if each is not dropped], None),
            (network, rng.choice(segments, 1)),
        ]
        for kind, (sections, closed) in enumerate(questions):
            began = time.process_time()
            try:
                evaluator.baseline.figures(evaluator.score(sections, closed=closed).traffic)
            except InputError:
                continue  # The closure cuts a stop off.
            slowest[kind] = max(slowest[kind], time.process_time() - began)
    return slowest


def what_if(_: Path) -> None:
    """Print the time of the workbench's questions."""
    rows = [
        [city, *(f"{each:.2f}" for each in in_fresh_process(slowest_what_ifs, CITIES[city]))]
        for city in ("demo", "rhein-neckar")
    ]
    print_table(["Study", "Add a ban", "Take out a section", "Close a street"], rows)


def main() -> None:
    """Run the parts that were named, or all."""
    parts: dict[str, Callable[[Path], None]] = {
        "towns": towns,
        "quality": quality,
        "heidelberg": heidelberg,
        "what-if": what_if,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=", ".join(parts))
    parser.add_argument("--out", type=Path)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        folder = arguments.out or Path(temporary)
        folder.mkdir(parents=True, exist_ok=True)
        for name in arguments.parts or parts:
            parts[name](folder)


if __name__ == "__main__":
    main()
