"""Improves a mix of a few plans by choosing each leg's path afresh.

Column generation finds plans that are good together, and each may be poor alone. Here every leg
tries the paths that other plans took between the same two stops. The limits enter as an
augmented Lagrangian, so that one leg can give up budget for another to use.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from hazvrp_geo.games.groups import GroupGains, ScenarioGroups
from hazvrp_geo.strategies.dispatcher import Dispatcher
from hazvrp_geo.strategies.generation import Objective
from hazvrp_geo.strategies.plans import Mix, RoadLeg, RoadPlan
from risk_models import compiled
from risk_models.arrays import Floats, Ints, distinct

_Key = tuple[int, int, int]
"""A truck type, and the two stops of a leg."""

# The stiffness of the penalty in each sweep over the legs, in units of the objective.
_STIFFNESS = (3.0, 3.0, 10.0, 10.0, 30.0, 30.0)
# What a breach costs in the last sweeps, for each whole limit.
_FINES = (1.0, 5.0, 1e3)
_NO_GROUPS = ScenarioGroups(
    caps=np.ones(1),
    start=np.arange(2),
    team=np.zeros(1, dtype=np.int64),
    limited=np.zeros(1, dtype=bool),
    tail_limit=1.0,
)


@dataclass(frozen=True, eq=False)
class _Options:
    """The paths of one leg, with a row for each. `losses` has a column for each of `scenarios`.

    A scenario's `part` is twice its group if it is certain, and one more if it is in the tail.
    """

    legs: list[RoadLeg]
    linear: Floats
    usage: Floats
    scenarios: Ints
    losses: Floats
    highest: Floats
    part: Ints
    caps: Floats


class PathSearch:
    """Remembers the paths of the plans that it is shown."""

    def __init__(self, objective: Objective, dispatcher: Dispatcher) -> None:
        self.objective, self.dispatcher = objective, dispatcher
        self._paths: dict[_Key, dict[bytes, RoadLeg]] = {}
        self._options: dict[_Key, _Options] = {}

    def learn(self, plans: Iterable[RoadPlan]) -> None:
        """Add the paths of some plans."""
        for plan in plans:
            for key, leg in zip(_keys(plan), plan.legs, strict=True):
                known = self._paths.setdefault(key, {})
                if leg.arcs.tobytes() not in known:
                    known[leg.arcs.tobytes()] = leg
                    self._options.pop(key, None)

    def improve(self, mix: Mix, limit_prices: Floats) -> Mix | None:
        """Return the same orders and shares on better paths; None if none keep the limits."""
        self.learn(plan for _, plan in mix)
        descent = _Descent(self, mix, limit_prices)
        for stiffness in _STIFFNESS:
            descent.sweep(stiffness=stiffness)
        for fine in _FINES:
            moved = descent.sweep(fine=fine)
        if moved:
            descent.sweep(fine=_FINES[-1])
        return descent.best

    def options(self, key: _Key) -> _Options:
        """Return the known paths of a leg."""
        if key not in self._options:
            objective, legs = self.objective, list(self._paths[key].values())
            found = [objective.adversary.losses([leg]) for leg in legs]
            scenarios = distinct(np.concatenate([touched for touched, _ in found]))
            losses = np.zeros((len(legs), len(scenarios)))
            for row, (touched, own) in enumerate(found):
                losses[row, np.searchsorted(scenarios, touched)] = own
            linear = np.array([objective.linear(leg) for leg in legs])
            usage = objective.limits.usage(np.array([leg.totals for leg in legs]))
            groups = objective.groups or _NO_GROUPS
            group = groups.start.searchsorted(scenarios, side="right") - 1
            in_tail = scenarios != groups.start[group]
            caps = np.where(in_tail, groups.caps[scenarios], 1.0)
            self._options[key] = _Options(
                legs,
                linear,
                usage,
                scenarios,
                losses,
                losses.max(axis=0),
                2 * group + in_tail,
                caps,
            )
        return self._options[key]


class _Descent:
    """A mix whose legs change one at a time. `best` is the best so far that keeps the limits."""

    def __init__(self, path_search: PathSearch, mix: Mix, limit_prices: Floats) -> None:
        objective = self._objective = path_search.objective
        self._dispatcher, self._groups = path_search.dispatcher, objective.groups or _NO_GROUPS
        self._mix = list(mix)
        self._options = [[path_search.options(key) for key in _keys(plan)] for _, plan in mix]
        self._rows = [
            [_row_of(leg, options) for leg, options in zip(plan.legs, own, strict=True)]
            for (_, plan), own in zip(mix, self._options, strict=True)
        ]
        self._losses = np.zeros(len(objective.adversary.caps))
        for (share, _), own, rows in zip(mix, self._options, self._rows, strict=True):
            for options, row in zip(own, rows, strict=True):
                self._losses[options.scenarios] += share * options.losses[row]
        touched = np.zeros(len(self._losses), dtype=bool)
        for options in (each for own in self._options for each in own):
            touched[options.scenarios] = True
        self._touched = np.flatnonzero(touched)
        usages = [share * objective.limits.usage(plan.parts).sum(axis=0) for share, plan in mix]
        self._usage: Floats = np.sum(usages, axis=0)
        self._most, self._units = objective.limits.most, objective.limits.units
        self._multipliers = np.append(
            limit_prices * self._units, np.zeros(self._groups.limited.sum())
        )
        self._gains = GroupGains(*np.zeros((3, len(self._groups.team))))
        self._value: float
        self.best: Mix | None = None
        self._best_value = math.inf
        self._review()
        self._scale = self._value or 1.0

    def sweep(self, *, stiffness: float = 0.0, fine: float = 0.0) -> bool:
        """Give each leg its best path, pricing breaches softly or by a fine. Say if any moved."""
        stiffness, fine, moved = stiffness * self._scale, fine * self._scale, False
        for number, (share, _) in enumerate(self._mix):
            for place, options in enumerate(self._options[number]):
                if len(options.legs) == 1:
                    continue
                now = self._rows[number][place]
                certain, tail = self._bounds(options, share, now)
                usage = self._usage + share * (options.usage - options.usage[now])
                breach = self._breach(usage, tail)
                values = self._groups.gain(certain + tail) + share * options.linear
                values += fine * np.maximum(breach, 0.0).sum(axis=1)
                if stiffness:
                    pressure = np.maximum(self._multipliers + stiffness * breach, 0.0)
                    values += (pressure**2).sum(axis=1) / (2 * stiffness)
                row = int(values.argmin())
                if values[row] < values[now] - 1e-12 * self._scale and self._take(
                    number, place, row
                ):
                    self._losses[options.scenarios] += share * (
                        options.losses[row] - options.losses[now]
                    )
                    moved = True
                    self._usage = usage[row]
                    self._gains = self._gains._replace(certain=certain[row], tail=tail[row])
        if moved:
            self._review()
        breach = self._breach(self._usage, self._gains.tail)
        self._multipliers = np.maximum(self._multipliers + stiffness * breach, 0.0)
        return moved

    def _bounds(self, options: _Options, share: float, now: int) -> tuple[Floats, Floats]:
        """Return each group's certain loss, and a bound on its tail, for each path of a leg.

        For any threshold t, t + Σ cap × (loss − t)⁺ is at least the tail.
        """
        gains = self._gains
        change = np.zeros((len(options.legs), 2 * len(gains.threshold)))
        by_scenario = options.scenarios, options.highest, options.part, options.caps
        _add_changes(
            options.losses, *by_scenario, self._losses, gains.threshold, share, now, change
        )
        return gains.certain + change[:, ::2], gains.tail + change[:, 1::2]

    def _breach(self, usage: Floats, tail: Floats) -> Floats:
        """Return the share by which each limit is broken, those on the tails last."""
        of_tails = tail[..., self._groups.limited] / self._groups.tail_limit - 1
        return np.concatenate([(usage - self._most) / self._units, of_tails], axis=-1)

    def _take(self, number: int, place: int, row: int) -> bool:
        """Put a leg on another path, unless that makes its plan late."""
        share, plan = self._mix[number]
        legs = list(plan.legs)
        legs[place] = self._options[number][place].legs[row]
        changed = replace(plan, legs=tuple(legs))
        if not self._dispatcher.keeps_time(changed):
            return False
        self._mix[number], self._rows[number][place] = (share, changed), row
        return True

    def _review(self) -> None:
        """Find the adversary's thresholds and gain, and keep the mix if it is the best yet."""
        objective, groups = self._objective, self._groups
        self._gains = groups.gains(self._touched, self._losses[self._touched], self._gains)
        gain = float(groups.gain(self._gains.certain + self._gains.tail))
        self._value = gain + sum(share * objective.linear(plan) for share, plan in self._mix)
        limits = objective.limits
        usage = sum(share * limits.rounded_usage(plan.parts) for share, plan in self._mix)
        within = np.all(usage <= self._most + 1e-12 * self._units)
        within &= np.all(self._gains.tail[groups.limited] <= groups.tail_limit)
        if within and self._value < self._best_value:
            self.best, self._best_value = list(self._mix), self._value


def _keys(plan: RoadPlan) -> list[_Key]:
    return [(route.truck_type, *leg) for route in plan.routes for leg in route.legs]


def _row_of(leg: RoadLeg, options: _Options) -> int:
    return [other.arcs.tobytes() for other in options.legs].index(leg.arcs.tobytes())


@compiled.brief_kernel
def _add_changes(
    losses: Floats,
    scenarios: Ints,
    highest: Floats,
    part: Ints,
    caps: Floats,
    of_mix: Floats,
    thresholds: Floats,
    share: float,
    now: int,
    change: Floats,
) -> None:
    """Add what each path of `_Options` changes in each part, against the path taken `now`."""
    for place in range(len(scenarios)):
        threshold = thresholds[part[place] // 2] if part[place] % 2 else 0.0
        room = threshold - of_mix[scenarios[place]] + share * losses[now, place]
        # Most scenarios stay under their threshold on every path.
        if share * highest[place] > room:
            before = max(share * losses[now, place], room)
            for row in range(len(losses)):
                after = max(share * losses[row, place], room)
                change[row, part[place]] += caps[place] * (after - before)
