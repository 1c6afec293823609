"""A driver's sheet: one route, street by street, to print."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from maps.cases import Summary
from maps.templating import render
from maps.wording import loads

_SKETCH_PX = np.array([300.0, 210.0])
_SKETCH_MARGIN_PX = 14


@dataclass(frozen=True)
class Step:
    """What to do, the road that it leads onto, its first compass direction, and how far to go."""

    action: str
    road: str
    heading: str
    length_km: float
    caution: str = ""


def render_sheet(
    summary: Summary,
    route: dict[str, Any],
    *,
    strategy: str,
    stops: Sequence[dict[str, Any]],
    directions: Sequence[Sequence[Step]],
) -> str:
    """Return the sheet. `stops` starts with the depot; each leg's directions lead to the next."""
    plan = summary["strategies"][route["strategy"]]["plans"][route["plan"]]
    trip = plan["trips"][route["truck"]] if "trips" in plan else None
    return render(
        "sheet.html",
        route=route,
        trip=trip,
        strategy=strategy,
        recommended=route["strategy"] == summary["recommended"],
        material=loads(summary),
        un_number=summary["model"]["un_number"],
        truck=trip["size"] if trip else summary["model"]["truck"],
        hours=summary["settings"]["delivery_hours"],
        stops=stops,
        directions=directions,
        sketch=_sketch(route["geometry"], stops),
    )


def _sketch(line: Any, stops: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """Return the route and its stops in pixels, north up."""
    places = [(stop["road_lon"], stop["road_lat"]) for stop in stops]
    lon_lat = np.vstack([places, shapely.get_coordinates(line)])
    flat = ((lon_lat - lon_lat[0] + 180) % 360 - 180) * [math.cos(math.radians(places[0][1])), -1]
    low, high = flat.min(axis=0), flat.max(axis=0)
    scale = ((_SKETCH_PX - 2 * _SKETCH_MARGIN_PX) / np.maximum(high - low, 1e-6)).min()
    pixels = (flat - (low + high) / 2) * scale + _SKETCH_PX / 2
    path = shapely.simplify(shapely.linestrings(pixels[len(stops) :]), 0.3, preserve_topology=False)
    return {
        "size": _SKETCH_PX.tolist(),
        "line": " ".join(f"{x:.1f},{y:.1f}" for x, y in shapely.get_coordinates(path).tolist()),
        "stops": pixels[: len(stops)].round(1).tolist(),
    }
