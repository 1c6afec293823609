"""A master for an adversary that must spread its weight over thousands of scenarios.

A row for each scenario would be slow. Here each row is one whole reply w of the adversary,
and is added when a mix violates it (Künzi-Bay and Mayer, 2006). Each team of `ScenarioGroups` has
a variable t with the rows t ≥ certain + w·loss, and each limit has the rows w·loss ≤ limit.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from hazvrp_geo.games.groups import ScenarioGroups, tail_of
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


class _Reply(NamedTuple):
    """One group's certain loss, and the weights that give its tail."""

    certain_slot: Ints
    certain: float
    slots: Ints
    weights: Floats
    tail: float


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
        self._members: list[tuple[Ints, Ints, Floats]] = []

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
        group = np.searchsorted(self._groups.start, self._scenario_at, side="right") - 1
        is_certain = self._scenario_at == self._groups.start[group]
        self._members = []
        for number in range(len(self._groups.team)):
            slots = np.flatnonzero(group == number)
            tail = slots[~is_certain[slots]]
            self._members.append(
                (slots[is_certain[slots]], tail, self._caps[self._scenario_at[tail]])
            )
        self._last: tuple[bytes, list[_Reply]] = b"", []

    def _replies_to(self, probabilities: Floats) -> list[_Reply]:
        if self._last[0] != probabilities.tobytes():
            losses, replies = self._losses.expected(probabilities), []
            for certain, tail, caps in self._members:
                places, weights = tail_of(losses[tail], caps)
                slots = tail[places]
                replies.append(
                    _Reply(
                        certain,
                        float(losses[certain].sum()),
                        slots,
                        weights,
                        float(weights @ losses[slots]),
                    )
                )
            self._last = probabilities.tobytes(), replies
        return self._last[1]

    def _evaluate(self, probabilities: Floats) -> tuple[float, float]:
        by_group = [reply.certain + reply.tail for reply in self._replies_to(probabilities)]
        gain = float(self._groups.gain(np.array(by_group)))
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
        if not self._rows:
            return np.zeros((len(columns), 0))
        slots, weights = (np.concatenate(part) for part in zip(*self._rows, strict=True))
        starts = np.cumsum([0, *(len(row) for row, _ in self._rows[:-1])])
        # One column at a time, since the replies together can be long.
        losses = (self._losses.submatrix(np.array([column]), slots)[0] for column in columns)
        return np.array([np.add.reduceat(of_one * weights, starts) for of_one in losses])

    def _push_violated(self, probabilities: Floats, threshold: float) -> bool:
        groups, rows = self._groups, len(self._rows)
        claimed = self._unit * np.array(self._highs.getSolution().col_value[: groups.teams])
        for team, limited, reply in zip(
            groups.team.tolist(), groups.limited, self._replies_to(probabilities), strict=True
        ):
            if (
                team >= 0
                and reply.certain + reply.tail
                > claimed[team] * (1 + _LOOSER * self._tolerance) + 1e-8 * self._unit
            ):
                weights = np.append(np.ones(len(reply.certain_slot)), reply.weights)
                self._push_reply(np.append(reply.certain_slot, reply.slots), weights, team)
            if limited and reply.tail > groups.tail_limit * (1 + self._tolerance):
                self._push_reply(reply.slots, reply.weights, None)
        return len(self._rows) > rows

    def _push_reply(self, slots: Ints, weights: Floats, team: int | None) -> None:
        """Add the row of a team's variable, or else of a limit."""
        variables = np.flatnonzero(self._column_at >= 0)
        entries = self._scaled(self._losses.submatrix(self._column_at[variables], slots) @ weights)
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
