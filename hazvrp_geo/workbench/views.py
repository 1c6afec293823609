"""What the page shows of outcomes: figures in words, and lines and pictures for the map."""

import json
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import shapely

from data_pipeline.grid import Raster
from data_pipeline.orders import BOUNDARY
from hazvrp_geo.assessment.baseline import Baseline
from hazvrp_geo.assessment.individual_risk import aligned
from hazvrp_geo.io.page import surface_of
from hazvrp_geo.io.result import Result
from hazvrp_geo.study.questions import PLAN
from hazvrp_geo.workbench.draft import CLOSE, Change, shape_of
from hazvrp_geo.workbench.outcomes import CaseView, Outcome
from hazvrp_geo.workbench.studies import EXTENT
from maps import numbers, palette
from maps.geometry import Frame, pack
from maps.payload import payload
from maps.surfaces import Surface, change_picture
from maps.wording import credits

_ROWS: tuple[tuple[str, str, Callable[[float], str]], ...] = (
    ("societal_risk", "Societal risk (people exposed)", numbers.figure),
    ("most_exposed_risk", "Risk of the most exposed", numbers.odds),
    ("most_exposed_people", "People counted as most exposed", numbers.about),
    ("expected_deaths", "Expected deaths", numbers.figure),
    ("cost", "Cost", numbers.figure),
    ("length_km", "Distance (km)", numbers.figure),
)
_UNLIKE = "Who gains and loses is not shown: the two differ in their roads, people or impact zone."


def backdrop_of(risk: Result) -> str:
    """Return the data that the report's scripts draw a town from, given its risk study."""
    surface = surface_of(risk.rasters["population"])
    data = payload(risk.summary, risk.layers, {"population": surface})
    data["credit"] = dict(credits(risk.summary)).get("Population", "")
    data["density"] = {"colours": palette.DENSITY_COLOURS, "breaks": palette.DENSITY_BREAKS_PER_KM2}
    data["changeColours"] = palette.CHANGE_COLOURS
    # The meridian comes first, so that `frame_of` need not parse the rest.
    return json.dumps({"meridian": data["meridian"]} | data, separators=(",", ":"))


def frame_of(baseline: Outcome) -> Frame:
    """Return the coordinates of a baseline's map."""
    return _frame(json.loads(baseline.backdrop[: baseline.backdrop.index(",")] + "}")["meridian"])


def drawing(
    frame: Frame, outcome: Outcome, side: CaseView | None, changes: Sequence[Change]
) -> dict[str, Any]:
    """Return a side's routes, with the order and the closures that they keep to."""
    order = []
    for each in outcome.order:
        rule, name = each["properties"]["rule"], each["properties"]["name"]
        if (rule, name) != (BOUNDARY, EXTENT):
            order.append({"rule": rule, "lines": _lines(frame, shape_of(each["geometry"]))})
    return {
        "routes": side and routes_of(frame, side),
        "order": order,
        "closed": closures_of(frame, changes),
        "risk": side is None,
    }


def routes_of(frame: Frame, side: CaseView) -> dict[str, Any]:
    """Return the roads in use, and their passes."""
    xy = frame.project(side.lon_lat) if len(side.counts) else np.zeros((0, 2))
    return {"lines": pack(xy, side.counts), "passes": side.passes.round(3).tolist()}


def closures_of(frame: Frame, changes: Sequence[Change]) -> list[dict[str, Any]]:
    """Return the closed streets and zones."""
    shapes = [shape_of(change.shape) for change in changes if change.action == CLOSE]
    return [{"zone": bool(shape.area), "lines": _lines(frame, shape)} for shape in shapes]


def comparison(frame: Frame, after: CaseView, before: CaseView, question: str) -> dict[str, Any]:
    """Return how one side differs from another.

    Each side's figures are those of its own run. The change for the most exposed is taken over
    the same number of people on both sides: that of `before`.
    """
    new, old = after.figures, before.figures
    most_exposed = after.risk.most_exposed_risk(old["most_exposed_people"])
    tiles = [
        _tile("risk of the most exposed", most_exposed, old["most_exposed_risk"]),
        _tile("societal risk", new["societal_risk"], old["societal_risk"]),
        _tile("cost", new["cost"], old["cost"]),
    ]
    rows = [
        {"name": name, "label": label, "values": [old[name], new[name]]}
        | {"texts": [words(x[name]) if x[name] else "0" for x in (old, new)]}
        for name, label, words in _ROWS
    ]
    found = {
        "tiles": tiles,
        "rows": rows,
        "per": "per delivery round" if question == PLAN else "over all trips",
    }
    if not _share_their_people(after, before):
        return found | {"note": _UNLIKE}
    later, earlier = aligned([after.risk, before.risk])
    baseline = Baseline(before.risk, old["societal_risk"], exposed_share=1.0)
    better, worse = baseline.better_and_worse_off(later.risk, earlier.risk, later.people)
    people = {"better": numbers.about(better), "worse": numbers.about(worse)}
    return found | {
        "people": people,
        "change": _picture(frame, after, before, baseline.least_change),
    }


@lru_cache(maxsize=8)
def _frame(meridian: float) -> Frame:
    return Frame(meridian)


def _lines(frame: Frame, shape: Any) -> dict[str, list[int]]:
    parts = shapely.get_parts(shape)
    return frame.lines(shapely.get_rings(parts) if shape.area else parts)


def _tile(label: str, value: float, reference: float) -> dict[str, str]:
    text = numbers.change(value, reference)
    # One street often moves a town's total by less than the 1% that the report rounds to.
    if reference and 0.0005 <= abs(value / reference - 1) < 0.0995:
        text = f"{value / reference - 1:+.1%}".replace("-", "−")
    tone = "same" if text == "0%" else "better" if value < reference else "worse"
    return {"label": label, "text": text, "tone": tone}


def _share_their_people(after: CaseView, before: CaseView) -> bool:
    if after.grid != before.grid:
        return False
    places = after.risk.places, before.risk.places
    _, first, second = np.intersect1d(*places, assume_unique=True, return_indices=True)
    return bool(np.allclose(after.risk.people[first], before.risk.people[second]))


def _picture(
    frame: Frame, after: CaseView, before: CaseView, least_change: float
) -> dict[str, Any] | None:
    """Return the picture of who gains and loses. A cell's periods are weighted by their people."""
    grid, (new, old) = before.grid, aligned([after.risk, before.risk])
    if not len(new.places):
        return None
    row, column = np.divmod(new.places % (grid.rows * grid.columns), grid.columns)
    top, left = int(row.min()), int(column.min())
    shape = int(row.max()) - top + 1, int(column.max()) - left + 1
    window = grid.window(top, left, shape)
    cells = (row - top) * shape[1] + column - left

    def surface(values: Any) -> Surface:
        summed = np.bincount(cells, values, shape[0] * shape[1])
        return surface_of(Raster(window, summed.reshape(shape).astype(np.float32)))

    people = np.bincount(cells, new.people)[cells]
    risks = [surface(part.risk * new.people / people) for part in (new, old)]
    return change_picture(risks[0], risks[1], surface(new.people), frame, least_change)
