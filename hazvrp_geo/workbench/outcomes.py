"""What the workbench keeps of a run: enough to draw it, and to compare it with any other."""

import json
import zipfile
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from pyproj import CRS

from data_pipeline.cache import atomic_file
from data_pipeline.grid import Grid
from hazvrp_geo.assessment.individual_risk import IndividualRisk
from hazvrp_geo.assessment.traffic import Traffic
from hazvrp_geo.results.shapes import segment_lines
from hazvrp_geo.town.roads import PricedRoads
from hazvrp_geo.workbench.amending import Feature
from risk_models.arrays import Floats, Ints

RESULT, REFERENCE = "result", "reference"
_FIGURES = ("cost", "length_km", "societal_risk", "most_exposed_risk")
_FILE = "outcome.npz"


@dataclass(frozen=True, kw_only=True, eq=False)
class Side:
    """One way of driving. Line i of the roads in use has `counts[i]` points of `lon_lat`."""

    label: str
    figures: dict[str, float]
    grid: Grid
    burden: IndividualRisk
    lon_lat: Floats
    counts: Ints
    passes: Floats

    @classmethod
    def of(
        cls,
        label: str,
        figures: Mapping[str, Any],
        most_exposed_people: float,
        traffic: Sequence[Traffic],
        burden: IndividualRisk,
        roads: PricedRoads,
    ) -> "Side":
        """Return the side of the traffic of each load."""
        segments = roads.segments
        passes = np.zeros(len(segments))
        for each in traffic:
            own = np.zeros(len(segments))
            own[segments.of_piece[each.pieces]] = each.passes
            passes += own
        driven = np.flatnonzero(passes)
        lines = segment_lines(segments, driven) if len(driven) else []
        own_figures = {name: float(figures[name]) for name in _FIGURES}
        return cls(
            label=label,
            figures=own_figures | {"most_exposed_people": float(most_exposed_people)},
            grid=roads.exposure.grid,
            burden=burden,
            lon_lat=shapely.get_coordinates(lines),
            counts=shapely.get_num_coordinates(lines),
            passes=passes[driven],
        )


@dataclass(frozen=True, kw_only=True, eq=False)
class Outcome:
    """A run, or a `preview` of one.

    Attributes
    ----------
    sides
        The `RESULT`, and its own `REFERENCE`: the cheapest plan, or no order. A risk study has
        none, and lists its riskiest `streets`.
    plans
        The routes of the cheapest plan and of each recommended one, to start the next search from.
    backdrop
        The data of the map, as JSON. Only a baseline has it.
    """

    question: str
    headline: str = ""
    advice: str = ""
    warnings: list[str] = field(default_factory=list)
    preview: bool = False
    sides: dict[str, Side] = field(default_factory=dict)
    order: list[Feature] = field(default_factory=list)
    plans: list[list[dict[str, Any]]] = field(default_factory=list)
    streets: list[dict[str, Any]] = field(default_factory=list)
    backdrop: str = ""

    def save(self, folder: Path) -> None:
        """Write one file, whole or not at all."""
        texts: dict[str, Any] = vars(self) | {"sides": {}}
        arrays: dict[str, Any] = {}
        for name, side in self.sides.items():
            grid = vars(side.grid) | {"crs": side.grid.crs.to_wkt()}
            grid = {each.name: grid[each.name] for each in fields(Grid)}
            texts["sides"][name] = {"label": side.label, "figures": side.figures, "grid": grid}
            own = vars(side.burden) | {x: getattr(side, x) for x in ("lon_lat", "counts", "passes")}
            arrays |= {f"{name}.{part}": values for part, values in own.items()}
        encoded = np.frombuffer(json.dumps(texts).encode(), dtype=np.uint8)
        with atomic_file(folder / _FILE) as path:
            np.savez_compressed(path, texts=encoded, **arrays)

    @classmethod
    def saved_in(cls, folder: Path) -> "Outcome | None":
        """Return what `save` wrote. One that is missing or damaged can be worked out again."""
        try:
            with (folder / _FILE).open("rb") as file, np.load(file) as arrays:
                texts = json.loads(arrays["texts"].tobytes())
                sides = {name: _side(name, own, arrays) for name, own in texts["sides"].items()}
                return cls(**texts | {"sides": sides})
        except (OSError, ValueError, LookupError, TypeError, EOFError, zipfile.error, zlib.error):
            return None


def _side(name: str, texts: dict[str, Any], arrays: Any) -> Side:
    return Side(
        label=texts["label"],
        figures=texts["figures"],
        grid=Grid(**texts["grid"] | {"crs": CRS.from_wkt(texts["grid"]["crs"])}),
        burden=IndividualRisk(
            **{each.name: arrays[f"{name}.{each.name}"] for each in fields(IndividualRisk)}
        ),
        **{part: arrays[f"{name}.{part}"] for part in ("lon_lat", "counts", "passes")},
    )
