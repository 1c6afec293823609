"""What one population source contributes to the grid."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from data_pipeline.messages import Message

UNIT_AREAS_M2 = {"count": None, "per_km2": 1e6, "per_ha": 1e4}
"""The area that a value refers to; None where it is the whole cell or polygon."""

NODATA_FROM = 1e9
"""No cell holds this many people: it is a nodata value such as 3.4e38 or 2**31 - 1."""

DENSITY_WORDS = re.compile(
    r"densi|(?<![a-z])(pop)?dens(?![a-z])|dichte|_pd_|"
    r"(?<![a-z])per.?(km|ha|sq)|/ ?(km|ha)",
    re.IGNORECASE,
)

# Only the densest districts on Earth pass this over a square kilometre.
_ABSURD_PER_KM2 = 80_000.0
_EMPTY_PER_KM2 = 100.0


@dataclass(frozen=True, kw_only=True, eq=False)
class Layer:
    """Arrays have the shape of the grid."""

    people: NDArray[np.float64]
    filled: NDArray[np.float64] | None
    """The share of each cell that has a value, which later sources must leave alone."""
    resolution_m: float
    """The width of the cells or zones in which most of its people were counted."""
    footprint: Any = None
    """For rasters, the polygon that they cover, in cell units."""
    known: NDArray[np.float64] | None = None
    """For other sources, the share of each cell that they cover."""
    warnings: tuple[str, ...] = ()


def density_warnings(
    path: Path | str, people: NDArray[np.float64], cell_m: float, units: str
) -> list[str]:
    """Warn of densities that suggest the wrong units."""
    step = max(round(1000 / cell_m), 1)
    strips = [people[row : row + step].sum(axis=0) for row in range(0, len(people), step)]
    squares = np.add.reduceat(np.array(strips), np.arange(0, people.shape[1], step), axis=1)
    square_km2 = min(step, people.shape[0]) * min(step, people.shape[1]) * cell_m**2 / 1e6
    peak_per_km2 = squares.max() / square_km2
    if peak_per_km2 > _ABSURD_PER_KM2:
        return [
            Message(
                "very_dense",
                "{path} gives up to {peak_per_km2:,.0f} people per km², which few cities "
                "reach. If it holds densities, set --population-units to per_km2 or per_ha.",
                path=path,
                peak_per_km2=peak_per_km2,
            )
        ]
    if units != "count" and 0 < peak_per_km2 < _EMPTY_PER_KM2:
        return [
            Message(
                "very_sparse",
                "{path} gives at most {peak_per_km2:.3g} people per km² when read as {units}. "
                "If it holds people per cell, set --population-units to count.",
                path=path,
                peak_per_km2=peak_per_km2,
                units=units,
            )
        ]
    return []
