"""Write and read `equilibrium.json`."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from data_pipeline.errors import InputError
from data_pipeline.text import read_text
from hazvrp_geo.games.column_generation import Iteration
from hazvrp_geo.games.equilibrium import Equilibrium, UseHistory, WeightedPlan
from risk_models.arrays import Floats

FORMAT = 1


def equilibrium_record(result: Equilibrium) -> dict[str, Any]:
    """Return the content of the file, with stops named by their ids."""
    ids = result.ids

    def links(matrix: Floats, name: str) -> list[dict[str, Any]]:
        return [
            {"from": ids[tail], "to": ids[head], name: float(matrix[tail, head])}
            for tail, head in np.argwhere(matrix)
        ]

    return {
        "format": FORMAT,
        "method": result.method,
        "failures": result.failures,
        "worst_case_cost": result.worst_case_cost,
        "expected_cost": result.expected_cost,
        "lower_bound": result.lower_bound,
        "gap": result.gap,
        "gap_proved": result.gap_proved,
        "stops": list(ids),
        "plans": [
            {
                "probability": plan.probability,
                "routes": [[ids[stop] for stop in route] for route in plan.routes],
            }
            for plan in result.plans
        ],
        "link_use": links(result.link_use, "use"),
        "failure_probabilities": links(np.triu(result.failure_probability), "probability"),
        "history": [
            {"round": entry.number, "worst_case_cost": entry.value, "estimated_bound": entry.bound}
            for entry in result.history
        ],
        "use_history": [
            {"from": link.stops[0], "to": link.stops[1], "rounds": link.rounds, "use": link.use}
            for link in result.use_history
        ],
    }


def write_equilibrium(
    result: Equilibrium, path: Path, *, settings: dict[str, Any] | None = None
) -> None:
    """Write a result, and the settings that gave it, with one list entry to a line."""

    def dumps(value: Any) -> str:
        return json.dumps(value, ensure_ascii=False, allow_nan=False, default=np.generic.item)

    def field(name: str, value: Any) -> str:
        if isinstance(value, list) and value and isinstance(value[0], dict):
            return f' "{name}": [\n  ' + ",\n  ".join(map(dumps, value)) + "\n ]"
        return f' "{name}": {dumps(value)}'

    record = equilibrium_record(result) | {"settings": settings or {}}
    lines = ",\n".join(field(name, value) for name, value in record.items())
    path.write_text(f"{{\n{lines}\n}}\n", encoding="utf-8", newline="\n")


def read_equilibrium(path: str | Path) -> Equilibrium:
    """Open an `equilibrium.json` that this or an earlier version wrote."""
    text = read_text(Path(path))[0]
    try:
        record = json.loads(text)
        if record["format"] == FORMAT:
            return _from_record(record)
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{path} is not an equilibrium.json, or is damaged ({type(error).__name__}: {error}). "
            "Run solve again."
        ) from error
    raise InputError(
        f"{path} has format {record['format']!r}, and this version reads {FORMAT}. "
        "Upgrade hazvrp-geo."
    )


def _from_record(record: dict[str, Any]) -> Equilibrium:
    index = {stop: at for at, stop in enumerate(record["stops"])}

    def matrix(links: list[dict[str, Any]], name: str) -> Floats:
        values = np.zeros((len(index), len(index)))
        for link in links:
            values[index[link["from"]], index[link["to"]]] = link[name]
        return values

    failing = matrix(record["failure_probabilities"], "probability")
    return Equilibrium(
        ids=tuple(index),
        method=record["method"],
        failures=record["failures"],
        worst_case_cost=float(record["worst_case_cost"]),
        expected_cost=float(record["expected_cost"]),
        plans=tuple(
            WeightedPlan(
                float(plan["probability"]),
                tuple(tuple(index[stop] for stop in route) for route in plan["routes"]),
            )
            for plan in record["plans"]
        ),
        link_use=matrix(record["link_use"], "use"),
        failure_probability=failing + failing.T,
        lower_bound=float(record["lower_bound"]),
        gap_proved=record["gap_proved"],
        history=tuple(
            Iteration(entry["round"], entry["worst_case_cost"], entry["estimated_bound"])
            for entry in record["history"]
        ),
        use_history=tuple(
            UseHistory((link["from"], link["to"]), tuple(link["rounds"]), tuple(link["use"]))
            for link in record["use_history"]
        ),
    )
