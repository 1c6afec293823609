"""Whether a game's estimated gap covers what other seeds and local factors find.

python benchmarks/honesty.py [CITY ...]

Each run is judged against its own cheapest plan, which sets its limits. A run is beaten by the
share that the best of the fifteen is below it; the target is at most its own gap plus 1 point.
"""

import sys

from harness import CAPACITY, CITIES
from printing import print_table

import hazvrp_geo
from hazvrp_geo.strategies.people_game import COST_WEIGHT

SEEDS = range(5)
LOCAL_FACTORS = (1.2, 5, 20)


def main() -> None:
    """Print, for each game, the range of its values and gaps, and the worst excess."""
    rows = []
    for city in sys.argv[1:] or ["demo", "heidelberg", "comoros"]:
        study = hazvrp_geo.Study(
            **CITIES[city], capacity=CAPACITY, strategies="road_game,people_game"
        )
        town = hazvrp_geo.prepare(study)
        runs: dict[str, list[tuple[float, float]]] = {"road_game": [], "people_game": []}
        for factor in LOCAL_FACTORS:
            for seed in SEEDS:
                found = hazvrp_geo.plan(town.what_if(seed=seed, local_factor=factor)).summary
                cheapest, road, people = found["strategies"].values()
                objective = people["harm"] + COST_WEIGHT * people["cost"] / cheapest["cost"]
                runs["road_game"].append((road["worst_stretch_people"], road["estimated_gap"]))
                runs["people_game"].append((objective, people["estimated_gap"]))
                print(city, factor, seed, *(own[-1] for own in runs.values()), file=sys.stderr)
        for name, own in runs.items():
            values, gaps = zip(*own, strict=True)
            excess = max(1 - min(values) / value - gap for value, gap in own)
            ranges = (
                f"{min(values):.4g} to {max(values):.4g}",
                f"{min(gaps):.1%} to {max(gaps):.1%}",
            )
            rows.append([city, f"`{name}`", *ranges, f"{100 * excess:+.1f}"])
    print_table(["Study", "Game", "Value", "Estimated gap", "Beaten beyond the gap, points"], rows)


if __name__ == "__main__":
    main()
