"""The periods of a study: how often trucks drive in each, and how far an incident then reaches."""

from dataclasses import dataclass

import numpy as np

from data_pipeline.errors import InputError
from data_pipeline.messages import Message
from data_pipeline.roads.hours import parse_delivery_hours
from data_pipeline.wind import Wind
from hazvrp_geo.study.log import Log
from hazvrp_geo.study.settings import Study, radius_m_of
from hazvrp_geo.town.inputs import Inputs
from risk_models.arrays import Bools
from risk_models.footprints import Disc, Footprint
from risk_models.materials import MATERIALS
from risk_models.wind import plume_of

DAY, NIGHT = "day", "night"
# Sunrise and sunset, on average over a year.
DAY_STARTS_HOUR, DAY_ENDS_HOUR = 6, 18
_FEWEST_WIND_HOURS = 6


@dataclass(frozen=True)
class Period:
    """`share` is that of the trips. `people` names the count that applies: DAY or NIGHT."""

    name: str
    share: float
    people: str
    footprint: Footprint


def day_share_of(study: Study) -> float:
    """Return the share of trips that are made by day."""
    if study.day_share is not None:
        return study.day_share
    minutes = parse_delivery_hours(study.delivery_hours).minutes
    by_day = parse_delivery_hours(f"{DAY_STARTS_HOUR}:00-{DAY_ENDS_HOUR}:00").minutes
    return (minutes & by_day).bit_count() / minutes.bit_count()


def periods_of(inputs: Inputs, log: Log, *, radius_m: float | None = None) -> tuple[Period, ...]:
    """Return day and night, or one period if no input tells them apart.

    With `radius_m`, the footprint is that disc, whatever the load and the wind.
    """
    study = inputs.study
    disc = Disc(radius_m or radius_m_of(study))
    footprints: tuple[Footprint, Footprint] = (disc, disc)
    if inputs.wind and not radius_m:
        footprints = _plumes(inputs, log) or footprints
    has_day_people = study.day_population is not None or inputs.extra_by_period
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
    share = day_share_of(study)
    return (
        Period(DAY, share, DAY if has_day_people else NIGHT, footprints[0]),
        Period(NIGHT, 1 - share, NIGHT, footprints[1]),
    )


def daytime(wind: Wind) -> Bools:
    """Return which hours of wind are by day."""
    return np.asarray((wind.hour_of_day >= DAY_STARTS_HOUR) & (wind.hour_of_day < DAY_ENDS_HOUR))


def _plumes(inputs: Inputs, log: Log) -> tuple[Footprint, Footprint] | None:
    study, wind = inputs.study, inputs.wind
    cloud = MATERIALS[study.material].cloud
    if cloud is None or wind is None:
        log.warn(
            Message(
                "wind_ignored",
                "Wind changes nothing for {material}: its hazard is fire, in all directions.",
                material=study.material,
            )
        )
        return None
    by_day = daytime(wind)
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
