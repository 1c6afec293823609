"""A master for an adversary that must spread its weight over thousands of scenarios.

A row for each scenario would be slow. Here each row is one whole reply w of the adversary,
and is added when a mix violates it (Künzi-Bay and Mayer, 2006). Each team of `ScenarioGroups` has
a variable t with the rows t ≥ certain + w·loss, and each limit has the rows w·loss ≤ limit.
"""

import math
from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from hazvrp_geo.games.groups import GroupGains, ScenarioGroups, Tails
from hazvrp_geo.games.losses import DenseLosses
from hazvrp_geo.games.master import Column, Master, Prices
from risk_models.arrays import Bools, Floats, Ints

T = TypeVar("T")
# The share by which a reply must beat a limit to become a row.
_VIOLATION = 2e-4
# A mix's value is computed exactly, so the objective's rows may be so many times looser.
_LOOSER = 4
# Rows slow every step, so beyond this many the half that have bound least recently are dropped.
_MOST_ROWS = 160


class PooledMaster(Master[T]):
    """A master whose mixes keep the tails of the limited groups within their limit."""

    def __init__(
        self,
        groups: ScenarioGroups,
        *,
        limits: Sequence[float] | Floats,
        tolerance: float = _VIOLATION,
    ) -> None:
        super().__init__(groups.caps, total=1 / groups.teams, limits=limits)
        self._groups, self._tolerance = groups, tolerance
        self._losses: DenseLosses = DenseLosses()
        self._last_gains: GroupGains | None = None

    def priced(self, prices: Prices) -> Floats:
        """See `Master`. A tail's weight beyond its certain scenario's is the price of its limit."""
        weights, first = prices.scenario_prices, self._groups.start[:-1]
        beyond = np.maximum(np.add.reduceat(weights, first) - 2 * weights[first], 0.0)
        return super().priced(prices) - float(beyond.sum()) * self._groups.tail_limit

    def _tabulate(self) -> None:
        known = len(self._costs)
        super()._tabulate()
        if known == len(self.columns):
            return
        # The table holds the losses now, and a second copy would be as large.
        nothing = np.zeros(0, dtype=np.int64), np.zeros(0)
        self.columns[known:] = [
            Column(new.cost, *nothing, new.usage, new.plan) for new in self.columns[known:]
        ]
        self._scenarios = np.flatnonzero(self._slot_of >= 0)
        self._slots = self._slot_of[self._scenarios].astype(np.int64)
        self._last: dict[bytes, Tails] = {}

    def _reply_to(self, probabilities: Floats) -> Tails:
        """Return the tails of a mix. Their places are those of `_slots`."""
        key = probabilities.tobytes()
        if key not in self._last:
            losses = self._losses.expected(probabilities).take(self._slots)
            self._last = {key: self._groups.tails(self._scenarios, losses, self._last_gains)}
            self._last_gains = self._last[key].gains
        return self._last[key]

    def _evaluate(self, probabilities: Floats) -> tuple[float, float]:
        certain, tail, _ = self._reply_to(probabilities).gains
        gain = float(self._groups.gain(certain + tail))
        return float(probabilities @ self._costs) + gain, float(
            probabilities @ np.abs(self._costs)
        ) + gain

    def _restart(self, unit: float) -> None:
        super()._restart(unit)
        for _ in range(1, self._groups.teams):
            self._highs.addCol(
                self._total, 0.0, math.inf, 0, np.zeros(0, dtype=np.int32), np.zeros(0)
            )
            self._note_variables(np.array([-1]))
        self._rows: list[tuple[Ints, Floats]] = []
        self._idle_solves: Ints = np.zeros(0, dtype=np.int64)

    def _solve_lazily(self, permitted: Bools) -> Floats | None:
        if len(self._rows) > _MOST_ROWS:
            dropped = self._idle_solves > np.sort(self._idle_solves)[_MOST_ROWS // 2]
            rows = 1 + len(self.limits) + np.flatnonzero(dropped)
            self._highs.deleteRows(len(rows), rows.astype(np.int32))
            self._rows = [self._rows[row] for row in np.flatnonzero(~dropped)]
            self._idle_solves = self._idle_solves[~dropped]
        self._idle_solves += 1
        return super()._solve_lazily(permitted)

    def _row_entries(self, columns: Ints) -> Floats:
        entries = np.empty((len(columns), len(self._rows)))
        for row, (slots, weights) in enumerate(self._rows):
            entries[:, row] = self._losses.weighted(columns, slots, weights)
        return entries

    def _push_violated(self, probabilities: Floats, threshold: float) -> bool:
        groups, rows = self._groups, len(self._rows)
        claimed = self._unit * np.array(self._highs.getSolution().col_value[: groups.teams])
        allowed = claimed * (1 + _LOOSER * self._tolerance) + 1e-8 * self._unit
        (certain, tail, _), first, places, weights = self._reply_to(probabilities)
        for group, team in enumerate(groups.team.tolist()):
            own = slice(first[group], first[group + 1])
            if team >= 0 and certain[group] + tail[group] > allowed[team]:
                slots, with_certain = self._slots[places[own]], weights[own].copy()
                if (slot := self._slot_of[groups.start[group]]) >= 0:
                    slots, with_certain = np.append(slot, slots), np.append(1.0, with_certain)
                self._push_reply(slots, with_certain, team)
            if groups.limited[group] and tail[group] > groups.tail_limit * (1 + self._tolerance):
                self._push_reply(self._slots[places[own]], weights[own].copy(), None)
        return len(self._rows) > rows

    def _push_reply(self, slots: Ints, weights: Floats, team: int | None) -> None:
        """Add the row of a team's variable, or else of a limit."""
        variables = np.flatnonzero(self._column_at >= 0)
        entries = self._scaled(self._losses.weighted(self._column_at[variables], slots, weights))
        most = self._groups.tail_limit / self._unit if team is None else 0.0
        if team is not None:
            variables, entries = np.append(team, variables), np.append(-1.0, entries)
        self._highs.addRow(-math.inf, most, len(variables), variables.astype(np.int32), entries)
        self._rows.append((slots, weights))
        self._idle_solves = np.append(self._idle_solves, 1)

    def _duals(self) -> Prices:
        duals = np.maximum(-np.array(self._highs.getSolution().row_dual)[1:], 0.0)
        limit_duals, row_duals = np.split(duals, [len(self.limits)])
        self._idle_solves[row_duals > 0] = 0
        prices = np.zeros(len(self._caps))
        for row in np.flatnonzero(row_duals):
            slots, weights = self._rows[row]
            prices[self._scenario_at[slots]] += row_duals[row] * weights
        return Prices(prices, limit_duals * self._unit / self._limit_units)
