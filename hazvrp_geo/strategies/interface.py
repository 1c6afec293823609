"""What every strategy is given, and what it hands back."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from hazvrp_geo.assessment.models import ModelComparison
from hazvrp_geo.assessment.traffic import Traffic
from hazvrp_geo.games.equilibrium import Equilibrium
from hazvrp_geo.strategies.critical import CriticalRoad
from hazvrp_geo.strategies.dispatcher import Dispatcher
from hazvrp_geo.strategies.plans import Mix, RoadPlan
from hazvrp_geo.study.log import Log
from hazvrp_geo.study.settings import Study
from hazvrp_geo.town.models import RiskModel


@dataclass(frozen=True, kw_only=True, eq=False)
class StrategyInput:
    """`known` holds good plans to start from, beside the cheapest.

    A strategy that is only `for_comparison` with the recommendation may give a rougher answer.
    """

    dispatcher: Dispatcher
    cheapest: RoadPlan
    known: list[RoadPlan]
    log: Log
    for_comparison: bool = False

    @property
    def study(self) -> Study:
        """The settings."""
        return self.dispatcher.town.study


class Compared(NamedTuple):
    """The traffic of the cheapest plan and of a mix, and the comparison with their figures."""

    before: Traffic
    after: Traffic
    models: ModelComparison


@dataclass(frozen=True, kw_only=True, eq=False)
class StrategyResult:
    """A strategy's mix, and what its search learned.

    Attributes
    ----------
    details
        A dataclass whose fields join the strategy's figures in the summary.
    found
        Every plan that the search met, for other strategies to choose from.
    trade_off
        The best mix of those plans at each of several budgets.
    near_miss
        The societal ratios of the affordable plan that does best under any one model.
    compared
        What the strategy has measured already, which spares the assessment that work.
    """

    mix: Mix
    details: Any = None
    found: list[RoadPlan] = field(default_factory=list)
    trade_off: dict[float, Mix] = field(default_factory=dict)
    critical: list[CriticalRoad] = field(default_factory=list)
    equilibrium: Equilibrium | None = None
    near_miss: dict[RiskModel, float] = field(default_factory=dict)
    compared: Compared | None = None
