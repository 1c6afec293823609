"""Read a capacitated routing problem in the VRPLIB format."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist
from vrplib.parse import parse_vrplib

from data_pipeline.errors import InputError
from data_pipeline.limits import MAX_STOPS
from data_pipeline.text import read_text

_TYPES = ("CVRP", "ACVRP", "DCVRP")
# Anything else could be a rule that we would break without knowing, so it is refused.
_KNOWN = frozenset(
    "name comment type dimension capacity vehicles distance service_time edge_weight_type "  # noqa: SIM905
    "edge_weight_format node_coord_type display_data_type node_coord display_data demand depot "
    "edge_weight".split()
)
# What the commonest refused parts mean, by a word in their key.
_MEANINGS = {
    "time_window": "time windows",
    "release": "release times",
    "backhaul": "backhauls",
    "linehaul": "backhauls",
    "pickup": "pickups",
    "prize": "prizes",
    "group": "groups of customers",
    "reload": "reloading",
    "vehicles_": "trucks that differ",
}
_ROUNDINGS: dict[str, Callable[[NDArray[np.float64]], NDArray[np.float64]]] = {
    "EUC_2D": lambda distance: np.floor(distance + 0.5),
    "CEIL_2D": np.ceil,
    "FLOOR_2D": np.floor,
}


@dataclass(frozen=True, kw_only=True, eq=False)
class VrpInstance:
    """A VRPLIB file, depot first. Ids are its node numbers.

    A route's distances and `service_times` together may not exceed `longest_route`.
    """

    name: str
    ids: tuple[str, ...]
    cost: NDArray[np.float64]
    demands: NDArray[np.float64]
    capacity: float
    vehicles: int | None
    service_times: NDArray[np.float64] | None
    longest_route: float | None


def read_vrp(path: Path, *, rounded: bool = True) -> VrpInstance:
    """Read an instance. EUC_2D distances are rounded, as TSPLIB defines them, if `rounded`."""
    text = _without_free_text(read_text(Path(path))[0])
    try:
        fields: dict[str, Any] = parse_vrplib(text, compute_edge_weights=False)
    except (ValueError, RuntimeError, TypeError, IndexError) as error:
        raise InputError(
            f"{path} is not a VRPLIB file that can be read: {str(error).rstrip('.')}. It needs "
            "lines such as 'CAPACITY : 100', then sections, with distances from 2D coordinates "
            "or as a FULL_MATRIX or LOWER_ROW."
        ) from error
    try:
        _check_variant(fields)
        _check_nothing_dropped(text)
        return _instance(Path(path).stem, text, fields, rounded)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _without_free_text(text: str) -> str:
    """Drop names and comments, in which the parser would take 'EOF' for the end of the file."""
    return re.sub(r"(?im)^[ \t]*(NAME|COMMENT)[ \t]*:.*$", "", text)


def _check_variant(fields: dict[str, Any]) -> None:
    """Refuse, all at once, every part of the problem that the solver does not model."""
    refused = []
    kind = str(fields.get("type", "CVRP")).upper()
    if kind not in _TYPES:
        refused.append(f"TYPE {kind} is not supported (only {', '.join(_TYPES)})")
    for key in sorted(fields.keys() - _KNOWN):
        meanings = [f" ({text})" for word, text in _MEANINGS.items() if word in key]
        refused.append(f"{key.upper()} is not supported{''.join(meanings[:1])}")
    depots = np.size(fields.get("depot", 0))
    if depots > 1:
        refused.append(f"DEPOT_SECTION names {depots} depots, and exactly one is supported")
    if refused:
        raise InputError(
            f"{'; '.join(refused)}. Ignoring that could give a wrong plan. "
            "Remove it to solve for capacity, fleet size and route length alone."
        )
    if not isinstance(fields.get("depot", np.zeros(1)), np.ndarray):
        raise InputError("DEPOT is not supported as one line. Name the node in a DEPOT_SECTION.")
    for name in ("dimension", "capacity", "edge_weight_type", "demand"):
        if name not in fields:
            raise InputError(f"{name.upper()} is missing. Add it.")
    for name in ("dimension", "capacity", "vehicles", "distance"):
        whole = name in ("dimension", "vehicles")
        if not isinstance(fields.get(name, 0), int if whole else int | float):
            raise InputError(f"{name.upper()} must be one {'whole ' * whole}number.")
    if not 2 <= fields["dimension"] <= MAX_STOPS:
        raise InputError(f"DIMENSION must be from 2 to {MAX_STOPS:,}, not {fields['dimension']}.")


def _check_nothing_dropped(text: str) -> None:
    """Refuse what the parser would pass over: a repeated line, and anything after EOF."""
    text = re.sub(r"(?m)^[ \t]*#.*$", "", text)
    before, _, after = text.partition("EOF")
    keys = Counter(key.upper() for key in re.findall(r"(?m)^[ \t]*(\w+)[ \t]*:", before))
    for key, count in keys.items():
        if count > 1:
            raise InputError(f"{key} is given {count} times. Keep one.")
    late = re.search(r"(?m)^[ \t]*(\w+_SECTION|\w+(?=[ \t]*:))", after)
    if late:
        raise InputError(f"{late[1]} comes after EOF, and would be ignored. Move or remove it.")


def _instance(name: str, text: str, fields: dict[str, Any], rounded: bool) -> VrpInstance:
    size = fields["dimension"]
    depots = np.ravel(fields.get("depot", 0)).tolist()
    if len(depots) != 1 or depots[0] not in range(size):
        raise InputError(f"DEPOT_SECTION must name exactly one of the nodes 1 to {size}.")
    depot = int(depots[0])
    order = [depot, *(node for node in range(size) if node != depot)]

    def section(key: str, *width: int) -> NDArray[np.float64]:
        values = _numbers(fields, key, (size, *width))
        return values[np.argsort(_node_numbers(text, key, size))][order]

    kind = str(fields["edge_weight_type"])
    if kind == "EXPLICIT":
        cost = _numbers(fields, "edge_weight", (size, size))[np.ix_(order, order)]
    elif kind in _ROUNDINGS and "edge_weight" not in fields:
        points = section("node_coord", 2)
        cost = cdist(points, points)
        if rounded or kind != "EUC_2D":
            cost = _ROUNDINGS[kind](cost)
    else:
        raise InputError(
            f"EDGE_WEIGHT_TYPE {kind} is not supported here. Use {', '.join(_ROUNDINGS)} with "
            "coordinates, or EXPLICIT with an EDGE_WEIGHT_SECTION."
        )
    np.fill_diagonal(cost, 0.0)

    service = fields.get("service_time")
    if isinstance(service, int | float):
        service = np.array([0.0, *[service] * (size - 1)])
    elif service is not None:
        service = section("service_time")
    return VrpInstance(
        name=name,
        ids=tuple(str(node + 1) for node in order),
        cost=cost,
        demands=section("demand"),
        capacity=float(fields["capacity"]),
        vehicles=fields.get("vehicles"),
        service_times=service,
        longest_route=float(fields.get("distance", 0)) or None,  # Some files write 0 for no limit.
    )


def _numbers(fields: dict[str, Any], key: str, shape: tuple[int, ...]) -> NDArray[np.float64]:
    try:
        values = np.array(fields[key], dtype=np.float64)
    except (KeyError, ValueError):
        values = np.zeros(0)
    if values.shape != shape or not np.isfinite(values).all():
        raise InputError(
            f"{key.upper()}_SECTION must give {(*shape, 1)[1]} number(s) for each of the "
            f"{shape[0]} nodes, one node to a line. Check it against DIMENSION."
        )
    return values


def _node_numbers(text: str, key: str, size: int) -> list[int]:
    """Return the node that each line of a section is about, which the parser throws away."""
    lines = re.split(rf"(?i){key}_SECTION.*", text)[-1].splitlines()
    firsts = [words[0] for line in lines if (words := line.split()) and words[0][0] != "#"]
    numbers = [int(word) if word.isdecimal() else 0 for word in firsts[:size]]
    if sorted(numbers) != list(range(1, size + 1)):
        raise InputError(f"{key.upper()}_SECTION must list each of the nodes 1 to {size} once.")
    return numbers
