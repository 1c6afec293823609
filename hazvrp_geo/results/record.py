"""What a study found, as plain figures, layers and rasters."""

from dataclasses import dataclass, field, fields, is_dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from data_pipeline.grid import Raster

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

    from hazvrp_geo.assessment.individual_risk import IndividualRisk
    from hazvrp_geo.town.links import Links
    from hazvrp_geo.vrp.route import Plan

RESULT_FORMAT = 1


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Record:
    """The data of a `Result`, which adds the ways to save and show them."""

    summary: dict[str, Any]
    layers: "dict[str, GeoDataFrame]" = field(default_factory=dict)
    rasters: dict[str, Raster] = field(default_factory=dict)
    links: "Links | None" = None
    # For the workbench, which compares one run with another and starts a search from the last.
    _risks: "dict[str, IndividualRisk]" = field(default_factory=dict)
    _plans: "list[Plan]" = field(default_factory=list)


def plain(value: Any) -> Any:
    """Return typed results as the dicts and lists of a summary.

    A field that is None, and has None as its default, is optional and is left out.
    """
    if is_dataclass(value):
        given = ((each, getattr(value, each.name)) for each in fields(value))
        return {x.name: plain(v) for x, v in given if v is not None or x.default is not None}
    if isinstance(value, dict):
        return {name: plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return value.item() if isinstance(value, np.generic) else value
