"""What a study returns."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from data_pipeline.grid import Grid

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

    from hazvrp_geo.town.links import Links

RESULT_FORMAT = 1


@dataclass(frozen=True, eq=False)
class Raster:
    """Values on a local metric grid."""

    grid: Grid
    values: NDArray[np.float32]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result:
    """The outcome of a study. In a notebook it shows its map.

    Attributes
    ----------
    summary
        The figures, as in `plan.json`, `risk.json`, `matrices.json` or `evaluation.json`.
    layers
        WGS84 GeoDataFrames by name, as in the GeoPackage.
    rasters
        Population and individual risk by name.
    links
        The matrices between the stops, if there are stops and the result was not loaded.
    """

    summary: dict[str, Any]
    layers: "dict[str, GeoDataFrame]" = field(default_factory=dict)
    rasters: dict[str, Raster] = field(default_factory=dict)
    links: "Links | None" = None

    def __repr__(self) -> str:
        return f"<Result of {self.summary['kind']}: layers {', '.join(self.layers) or 'none'}>"

    def _repr_html_(self) -> str | None:
        """Return the map for a notebook, or None for matrices, which have none."""
        if not self.layers:
            return None
        from hazvrp_geo.io.page import page_of
        from maps.page import notebook_frame

        return notebook_frame(page_of(self))
