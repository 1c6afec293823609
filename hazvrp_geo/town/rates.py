"""The town's own incident rates, as values on the pieces of its streets."""

import numpy as np

from data_pipeline.errors import InputError
from data_pipeline.messages import Message
from data_pipeline.road_rates import RoadRates
from hazvrp_geo.network.streets import Streets
from hazvrp_geo.study.log import Log, some_of
from hazvrp_geo.town.drawing import cover_of, report_covers
from risk_models.arrays import Floats


def own_rates(streets: Streets, rates: RoadRates, log: Log) -> tuple[Floats, Floats]:
    """Return each piece's rate, NaN where the town gives none, and its factor.

    Where rows overlap, the highest rate counts, and so does the highest factor.
    """
    rate_per_km, factor = np.full((2, len(streets.way)), np.nan)
    idle, covers = [], {}
    for row in rates.rows:
        if row.shape is None:
            unknown = streets.unknown_ways(row.way_ids)
            if len(unknown):
                raise InputError(
                    f"{row.where} names way {unknown[0]}, which is not among the roads for "
                    "trucks. Look the id up on openstreetmap.org, or delete the row."
                )
            pieces = np.flatnonzero(np.isin(streets.way_id, row.way_ids)[streets.way])
        else:
            covers[row.where] = cover_of(row.shape, streets)
            pieces = covers[row.where].pieces
        if not len(pieces):
            idle.append(row.where)
        elif row.rate_per_km is None:
            factor[pieces] = np.fmax(factor[pieces], row.factor)
        else:
            rate_per_km[pieces] = np.fmax(rate_per_km[pieces], row.rate_per_km)
    file = str(log.origins["road_rates"][0]["file"])
    report_covers(covers, streets, log, setting="road_rates", file=file)
    if idle:
        log.warn(
            Message(
                "idle_rates",
                "No road takes its rate from {idle}. Draw it on the road.",
                idle=some_of(idle),
            )
        )
    return rate_per_km, np.nan_to_num(factor, nan=1.0)
