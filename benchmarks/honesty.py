"""Whether a game's estimated gap covers what other seeds and local factors find.

python benchmarks/honesty.py [CITY ...]

Each run has its own cheapest plan, which sets its limits and the scale of its harm. So every mix
is valued by each run's own objective, and can beat that run only if it keeps that run's limits.
The target is that none does by more than the run's gap plus 1 point.
"""

import sys
from typing import NamedTuple

from harness import CAPACITY, CITIES
from printing import print_table

import hazvrp_geo
from hazvrp_geo.assessment.baseline import Baseline
from hazvrp_geo.assessment.models import ModelComparison
from hazvrp_geo.strategies import people_game, road_game
from hazvrp_geo.strategies.choose import choose_strategies
from hazvrp_geo.strategies.fleet import dispatcher_for
from hazvrp_geo.strategies.generation import Objective
from hazvrp_geo.strategies.interface import StrategyInput
from hazvrp_geo.strategies.plans import Mix, traffic_of
from hazvrp_geo.strategies.stretches import Stretches
from hazvrp_geo.town.town import Town

SEEDS = range(5)
LOCAL_FACTORS = (1.2, 5, 20)
# A mix that spends another run's budget to the last cent is not refused for rounding.
ROUNDING = 1e-4


class Run(NamedTuple):
    """One game's answer, and the problem that it answered."""

    mix: Mix
    gap: float
    objective: Objective


def play(town: Town) -> dict[str, Run]:
    """Return both games of a study."""
    outcomes, roads = choose_strategies(town, town.log), town.roads
    ((_, cheapest),) = mix = outcomes.pop("cheapest").mix
    dispatcher = dispatcher_for(town, town.log)
    given = StrategyInput(dispatcher=dispatcher, cheapest=cheapest, known=[], log=town.log)
    before = traffic_of(mix, town)
    baseline, models = Baseline.of(before, town.study), ModelComparison(before, town.study)
    objectives = {
        "road_game": road_game.objective_of(given, Stretches(roads, town.study.stretch_km)),
        "people_game": people_game.objective_of(given, baseline, models),
    }
    return {x: Run(y.mix, y.details.estimated_gap, objectives[x]) for x, y in outcomes.items()}


def beaten_by(run: Run, mixes: list[Mix]) -> float:
    """Return the share of a run's value that the best mix within its limits saves."""
    limits, values = run.objective.limits, [run.objective.value(run.mix)]
    for mix in mixes:
        usage = sum(share * limits.rounded_usage(plan.parts) for share, plan in mix)
        if (usage <= limits.most + ROUNDING * limits.units).all():
            values.append(run.objective.value(mix))
    return 1 - min(values) / values[0]


def main() -> None:
    """Print, for each game, the range of its gaps, and how far a run is beaten."""
    rows = []
    for city in sys.argv[1:] or ["demo", "heidelberg", "comoros"]:
        study = hazvrp_geo.Study(
            **CITIES[city], capacity=CAPACITY, strategies="road_game,people_game"
        )
        town = hazvrp_geo.prepare(study)
        played = [play(town.what_if(seed=x, local_factor=y)) for y in LOCAL_FACTORS for x in SEEDS]
        for name in played[0]:
            runs = [each[name] for each in played]
            beaten = [beaten_by(run, [x.mix for x in runs]) for run in runs]
            gaps = [run.gap for run in runs]
            excess = max(share - gap for share, gap in zip(beaten, gaps, strict=True))
            cells = f"{min(gaps):.1%} to {max(gaps):.1%}", f"{max(beaten):.1%}"
            rows.append([city, f"`{name}`", *cells, f"{100 * excess:+.1f}"])
    print_table(["Study", "Game", "Estimated gap", "Beaten by", "Beyond its gap, points"], rows)


if __name__ == "__main__":
    main()
