"""What the workbench keeps of a run: enough to draw it, and to compare it with any other."""

import json
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from pyproj import CRS

from data_pipeline.cache import atomic_file
from data_pipeline.grid import Grid
from hazvrp_geo.assessment.individual_risk import IndividualRisk
from hazvrp_geo.workbench.amending import Feature
from risk_models.arrays import Floats, Ints

RESULT, REFERENCE = "result", "reference"
_FIGURES = (
    "cost",
    "length_km",
    "societal_risk",
    "most_exposed_risk",
    "most_exposed_people",
    "expected_deaths",
)
_FILE = "outcome.npz"


@dataclass(frozen=True, kw_only=True, eq=False)
class CaseView:
    """One way of driving. Line i of the roads in use has `counts[i]` points of `lon_lat`."""

    label: str
    figures: dict[str, float]
    grid: Grid
    risk: IndividualRisk
    lon_lat: Floats
    counts: Ints
    passes: Floats

    @classmethod
    def of(
        cls,
        label: str,
        figures: Mapping[str, Any],
        grid: Grid,
        risk: IndividualRisk,
        lines: Any,
        passes: Floats,
    ) -> "CaseView":
        """Return the side whose roads in use are some lines."""
        return cls(
            label=label,
            figures={name: float(figures.get(name, 0.0)) for name in _FIGURES},
            grid=grid,
            risk=risk,
            lon_lat=shapely.get_coordinates(lines),
            counts=shapely.get_num_coordinates(lines),
            passes=passes,
        )


@dataclass(frozen=True, kw_only=True, eq=False)
class Outcome:
    """A run, or a `preview` of one.

    Attributes
    ----------
    headline, harmful, advice, remarks, high_risk, bars, cautions, folded
        Those of the report's `FirstScreen`.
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
    harmful: bool = False
    advice: str = ""
    remarks: list[str] = field(default_factory=list)
    high_risk: list[str] = field(default_factory=list)
    bars: dict[str, list[dict[str, Any]]] = field(default_factory=dict)
    cautions: list[str] = field(default_factory=list)
    folded: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    preview: bool = False
    sides: dict[str, CaseView] = field(default_factory=dict)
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
            own = vars(side.risk) | {x: getattr(side, x) for x in ("lon_lat", "counts", "passes")}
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


def _side(name: str, texts: dict[str, Any], arrays: Any) -> CaseView:
    return CaseView(
        label=texts["label"],
        figures=texts["figures"],
        grid=Grid(**texts["grid"] | {"crs": CRS.from_wkt(texts["grid"]["crs"])}),
        risk=IndividualRisk(
            **{each.name: arrays[f"{name}.{each.name}"] for each in fields(IndividualRisk)}
        ),
        **{part: arrays[f"{name}.{part}"] for part in ("lon_lat", "counts", "passes")},
    )
