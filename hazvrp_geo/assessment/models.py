"""Compares any traffic with a baseline under each risk model."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from hazvrp_geo.assessment.individual_risk import Incidents, aligned, spread_risk
from hazvrp_geo.assessment.limits import risk_excess
from hazvrp_geo.assessment.traffic import LoadTraffic, Traffic
from hazvrp_geo.study.groups.load import EVACUATION, LETHAL
from hazvrp_geo.study.settings import Study, base_rates_of
from hazvrp_geo.town.exposure import Exposure
from hazvrp_geo.town.models import RiskModel, models_of
from risk_models.arrays import Bools, Floats, Ints, distinct
from risk_models.people import harm, in_corridor, most_exposed_risk, ratio

COST_WEIGHT = 0.05
"""What the objective adds for the whole of the baseline's cost."""
_People = tuple[Floats, Floats]
"""Each group's people, and their risk with a column for each set of rates."""


@dataclass(frozen=True, kw_only=True)
class ModelFigures:
    """Ratios to the baseline under one model. None means up from nothing."""

    footprint: str
    rates: str
    societal_ratio: float | None
    most_exposed_ratio: float | None
    harm: float | None


@dataclass(frozen=True)
class ModelBaseline:
    """The baseline under one model: its number of the most exposed, T₀ and R₀."""

    count: float
    most_exposed_risk: float
    societal_risk: float


class ModelComparison:
    """`baselines` has each of the study's models that some load has a footprint for.

    It also has the evacuation under the base rates, whose limits hold whichever are `asked` for.
    """

    def __init__(self, baseline: Traffic, study: Study) -> None:
        loads = [load.town.models for load in baseline.loads]
        has_lethal = any(models.lethal for models in loads)
        self.asked = [
            model for model in models_of(study) if has_lethal or model.footprint == EVACUATION
        ]
        self.base = RiskModel(EVACUATION, base_rates_of(study))
        self._rate_sets, self._cost = loads[0].rate_sets, baseline.cost
        self.baselines: dict[RiskModel, ModelBaseline] = {}
        for model, people, risk in self._risks(baseline, dict.fromkeys([self.base, *self.asked])):
            count = study.exposed_share * float(in_corridor(risk, people).sum())
            top = most_exposed_risk(risk, people, count)
            self.baselines[model] = ModelBaseline(count, top, baseline.model_risk(model))
        self._known = WeakKeyDictionary[Traffic, dict[RiskModel, ModelFigures]]()
        self._known[baseline] = {model: _figures(model, 1.0, 1.0) for model in self.baselines}

    def figures(self, traffic: Traffic) -> dict[RiskModel, ModelFigures]:
        """Return the figures under each of `baselines`."""
        if traffic not in self._known:
            found = {}
            for model, people, risk in self._risks(traffic, self.baselines):
                before = self.baselines[model]
                societal_ratio = ratio(traffic.model_risk(model), before.societal_risk)
                top_ratio = ratio(
                    most_exposed_risk(risk, people, before.count), before.most_exposed_risk
                )
                found[model] = _figures(
                    model, top_ratio if before.count else societal_ratio, societal_ratio
                )
            self._known[traffic] = found
        return self._known[traffic]

    def worst_harm(self, traffic: Traffic) -> float:
        """Return the mean over the footprints of the highest harm over the rates."""
        figures, worst = self.figures(traffic), dict[str, float]()
        for model in self.in_objective:
            harm = figures[model].harm
            worst[model.footprint] = max(
                worst.get(model.footprint, 0.0), np.inf if harm is None else harm
            )
        return float(np.mean(list(worst.values()))) if worst else 1.0

    def objective(self, traffic: Traffic) -> float:
        """Return the worst harm of each footprint, averaged, and 0.05 × the share of added cost."""
        return self.worst_harm(traffic) + COST_WEIGHT * (traffic.cost / (self._cost or 1.0) - 1)

    def most_exposed_excess(self, traffic: Traffic) -> dict[str, float]:
        """Return by how much the limits on the most exposed are broken, for `Limits.breaches`."""
        excess: dict[str, float] = {}
        for model, figures in self.figures(traffic).items():
            if name := self.limit_on(model):
                rise = (
                    1.0
                    if figures.most_exposed_ratio is None
                    else risk_excess(figures.most_exposed_ratio, 1.0)
                )
                excess[name] = max(excess.get(name, rise), rise)
        return excess

    @property
    def in_objective(self) -> list[RiskModel]:
        """The models asked for, without those under which the baseline puts nobody at risk."""
        return [model for model in self.asked if self.baselines[model].most_exposed_risk]

    def groups(self, receptors_of: Sequence[RiskModel]) -> tuple[Ints, Bools]:
        """Return each model's footprint in the objective, or −1, and whether a limit binds it."""
        footprints = list(dict.fromkeys(model.footprint for model in self.in_objective))
        teams = [
            footprints.index(model.footprint) if model in self.in_objective else -1
            for model in receptors_of
        ]
        return np.array(teams), np.array([bool(self.limit_on(model)) for model in receptors_of])

    def limit_on(self, model: RiskModel) -> str | None:
        """Return the name of the limit that binds the most exposed under a model, if one does."""
        if model.footprint == LETHAL:
            return "most_exposed_deaths"
        return "most_exposed_risk" if model == self.base else None

    def _risks(
        self, traffic: Traffic, models: Collection[RiskModel]
    ) -> Iterator[tuple[RiskModel, Floats, Floats]]:
        """Yield each model with the people at risk, and the risk of each."""
        columns = [
            self._rate_sets.index(model.rates) for model in models if model.footprint == LETHAL
        ]
        people, risks = _risks_of_death(traffic.loads, columns)
        by_rates = iter(risks.T)
        for model in models:
            if model.footprint == LETHAL:
                yield model, people, np.ascontiguousarray(next(by_rates))
                continue
            column = self._rate_sets.index(model.rates)
            loads = [
                load.incidents._replace(expected=load.model_incidents[:, column])
                for load in traffic.loads
            ]
            found = traffic.individual_risk if model == self.base else spread_risk(loads)[0]
            yield model, found.people, found.risk


def _figures(
    model: RiskModel, top_ratio: float | None, societal_ratio: float | None
) -> ModelFigures:
    return ModelFigures(
        footprint=model.footprint,
        rates=model.rates,
        societal_ratio=societal_ratio,
        most_exposed_ratio=top_ratio,
        harm=harm(top_ratio, societal_ratio),
    )


def _risks_of_death(loads: Sequence[LoadTraffic], columns: list[int]) -> _People:
    """Return the risk of death under some sets of rates. Loads on the same cells add up."""
    by_cells: dict[object, list[tuple[Ints, Floats, Floats]]] = {}
    for load in loads if columns else ():
        lethal, ends_m = load.town.models.lethal, load.incidents.ends_m
        if lethal is None:
            continue
        exposure, incidents = lethal.people, lethal.scale * load.model_incidents[:, columns]
        if isinstance(exposure, Exposure):
            found = aligned(
                [spread_risk([Incidents(exposure, ends_m, rates)])[0] for rates in incidents.T]
            )
            part = (
                found[0].places,
                found[0].people,
                np.column_stack([by_rates.risk for by_rates in found]),
            )
            by_cells.setdefault((exposure.grid.bounds_m, exposure.grid.cell_m), []).append(part)
            continue
        for group, table in zip(exposure.groups, exposure.tables, strict=True):
            cells, risk = group.cells.risk(exposure.grid.cells(ends_m), incidents, table)
            by_cells.setdefault(id(group.cells), []).append(
                (cells, group.share * group.people[cells].astype(float), risk)
            )
    summed = [_summed(parts) for parts in by_cells.values()]
    people = np.concatenate([np.zeros(0), *(part[0] for part in summed)])
    return people, np.vstack([np.zeros((0, len(columns))), *(part[1] for part in summed)])


def _summed(parts: list[tuple[Ints, Floats, Floats]]) -> _People:
    if len(parts) == 1:
        return parts[0][1:]
    places = distinct(np.concatenate([part[0] for part in parts]))
    people, risk = np.zeros(len(places)), np.zeros((len(places), parts[0][2].shape[1]))
    for cells, cell_people, cell_risk in parts:
        rows = np.searchsorted(places, cells)
        people[rows] = cell_people
        risk[rows] += cell_risk
    return people, risk
