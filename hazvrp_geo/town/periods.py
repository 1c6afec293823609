"""The periods of a study: how often trucks drive in each, and how far an incident then reaches."""

from dataclasses import dataclass

import numpy as np

from data_pipeline.errors import InputError
from data_pipeline.messages import Message
from data_pipeline.names import material_name
from data_pipeline.wind import Wind
from hazvrp_geo.network.streets import Streets
from hazvrp_geo.study.log import Log
from hazvrp_geo.study.settings import radius_m_of
from hazvrp_geo.town.day_share import DAY_ENDS_HOUR, DAY_STARTS_HOUR, day_share_of
from hazvrp_geo.town.inputs import Inputs
from risk_models.arrays import Bools
from risk_models.footprints import Disc, Footprint
from risk_models.materials import MATERIALS
from risk_models.wind import plume_of

DAY, NIGHT = "day", "night"
_FEWEST_WIND_HOURS = 6


@dataclass(frozen=True)
class Period:
    """`share` is that of the trips. `people` names the count that applies: DAY or NIGHT."""

    name: str
    share: float
    people: str
    footprint: Footprint


def periods_of(
    inputs: Inputs, streets: Streets, log: Log, *, radius_m: float | None = None
) -> tuple[Period, ...]:
    """Return day and night, or one period if no input tells them apart.

    With `radius_m`, the footprint is that disc, whatever the load and the wind.
    """
    study = inputs.study
    disc = Disc(radius_m or radius_m_of(study))
    footprints: tuple[Footprint, Footprint] = (disc, disc)
    if inputs.wind and not radius_m:
        footprints = _plumes(inputs, streets, log) or footprints
    has_day_people = study.day_population is not None or inputs.people_by_period
    if not has_day_people and footprints[0] is disc:
        if study.day_share is not None and not radius_m:
            log.warn(
                Message(
                    "day_share_ignored",
                    "--day-share changes nothing but the share of people indoors, without day "
                    "population or a toxic load's wind.",
                )
            )
        return (Period("any", 1.0, NIGHT, disc),)
    share = day_share_of(inputs)
    return (
        Period(DAY, share, DAY if has_day_people else NIGHT, footprints[0]),
        Period(NIGHT, 1 - share, NIGHT, footprints[1]),
    )


def daytime(wind: Wind, streets: Streets) -> Bools:
    """Return which hours of wind are by day in the town."""
    hours = wind.local_hours(lon=float(streets.unproject(streets.xy_m[:1])[0, 0]))
    return np.asarray((hours >= DAY_STARTS_HOUR) & (hours < DAY_ENDS_HOUR))


def _plumes(inputs: Inputs, streets: Streets, log: Log) -> tuple[Footprint, Footprint] | None:
    study, wind = inputs.study, inputs.wind
    cloud = MATERIALS[study.material].cloud
    if cloud is None or wind is None:
        log.warn(
            Message(
                "wind_ignored",
                "Wind changes nothing for {material}: its hazard is fire, in all directions.",
                material=material_name(study.material),
            )
        )
        return None
    by_day = daytime(wind, streets)
    for name, hours in ((DAY, by_day), (NIGHT, ~by_day)):
        if hours.sum() < _FEWEST_WIND_HOURS:
            raise InputError(
                f"{study.wind} has {hours.sum()} valid hours by {name}; it needs "
                f"{_FEWEST_WIND_HOURS}. Give hourly wind round the clock, with the time of each."
            )
    return (
        plume_of(cloud, wind.from_deg[by_day], wind.speed_mps[by_day], by_day=True),
        plume_of(cloud, wind.from_deg[~by_day], wind.speed_mps[~by_day], by_day=False),
    )
