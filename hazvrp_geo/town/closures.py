"""The town's own closed roads, as pieces of its streets."""

import numpy as np

from data_pipeline.errors import InputError
from data_pipeline.messages import Message, joined
from data_pipeline.names import feature_name
from hazvrp_geo.network.streets import Streets
from hazvrp_geo.study.log import Log
from hazvrp_geo.town.drawing import Cover, cover_of, report_covers
from hazvrp_geo.town.inputs import Inputs
from risk_models.arrays import Bools, Ints

Closures = dict[str, Bools]
"""For each reason, which pieces it closes."""


def find_closures(streets: Streets, inputs: Inputs, log: Log) -> Closures:
    """Return the pieces that `close_way` and `avoid` close."""
    closures: Closures = {}
    way_ids = np.array(inputs.study.close_way, dtype=np.int64)
    unknown = streets.unknown_ways(way_ids)
    if len(unknown):
        raise InputError(
            f"--close-way names way {', '.join(map(str, unknown))}, which is not among the roads "
            "for trucks. Look the id up on openstreetmap.org, or leave it out."
        )
    if len(way_ids):
        closures[_closed_by("--close-way")] = np.isin(streets.way_id, way_ids)[streets.way]
    for path, features in inputs.closures.items():
        covers: dict[str, Cover] = {
            joined([path.name, feature_name(row)]): cover_of(shape, streets)
            for row, shape in enumerate(features.geometry, 1)
        }
        report_covers(covers, streets, log, setting="avoid", file=path.name)
        covered = [cover.pieces for cover in covers.values()]
        idle = [str(row) for row, pieces in enumerate(covered, 1) if not len(pieces)]
        if idle:
            log.warn(
                Message(
                    "idle_closure",
                    "{name}: feature {idle} closes no road.",
                    name=path.name,
                    idle=", ".join(idle[:20]),
                )
            )
        closed = closures.setdefault(_closed_by(path.name), np.zeros(len(streets.way), bool))
        closed[np.concatenate(covered)] = True
    return closures


def _closed_by(source: str) -> Message:
    return Message("closed_by", "closed by {source}", source=source)


def edge_nodes(streets: Streets, closures: Closures) -> Ints:
    """Return the nodes at which a closure starts or ends partway along a way."""
    edges = np.zeros(len(streets.way), dtype=bool)
    for closed in closures.values():
        edges[1:] |= (closed[1:] != closed[:-1]) & (np.diff(streets.way) == 0)
    return streets.tail[edges]
