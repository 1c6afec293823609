"""The settings of the strategies and their report."""

from collections.abc import Sequence
from dataclasses import dataclass

from hazvrp_geo.study import kinds
from hazvrp_geo.study.kinds import Data, choice, number, setting, whole
from hazvrp_geo.study.registry import BASELINE, RECOMMENDED, STRATEGIES

_DRIVEN = [name for name, strategy in STRATEGIES.items() if strategy.driven]
GAME = "Strategies and report"


# fmt: off
@dataclass(frozen=True, kw_only=True)
class GameSettings:
    """The group "Strategies and report"."""

    strategies: Sequence[str] = setting((), kinds.choices(STRATEGIES), GAME,
        f"Compute only these, and {BASELINE}: {', '.join(STRATEGIES)}. Unset: all.")
    recommend: str | None = setting(None, choice(_DRIVEN), GAME,
        f"The strategy to recommend. Unset: {RECOMMENDED}, or else the first of --strategies.")
    budget: float = setting(0.15, kinds.SHARE, GAME,
        "How much the cost of driving may rise for the sake of safety: 0.15 or 15%.")
    exposed_share: float = setting(0.1, kinds.SHARE, GAME,
        "The most exposed people, as a share of those near the cheapest routes.")
    districts: Data = setting(None, kinds.FEATURES, GAME,
        "Polygons with names, for a table of who gains and who loses.")
    stretch_km: float = setting(5.0, number(0.001, 10_000), GAME,
        "The length of the worst stretch.")
    max_plans: int = setting(8, whole(1, 1000), GAME, "The most plans in the recommended mix.")
    rounds: int = setting(100, whole(1, 100_000), GAME, "The delivery rounds in rota.csv.")
    rounds_per_year: float | None = setting(None, kinds.POSITIVE, GAME,
        "Adds annual figures, and the risk of death against the Dutch criteria.")
    lethal_radius_m: float | None = setting(None, kinds.RADIUS, GAME,
        "With --lethal-share and --rounds-per-year, replaces the load's own fire or cloud.")
    lethal_share: float | None = setting(None, kinds.SHARE, GAME,
        "The share of people within the lethal radius who die.")
    seed: int = setting(0, whole(0, 2**53), GAME, "One seed gives one answer.")
