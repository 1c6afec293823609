"""All that the page has entered: a question, settings, stops, and changes to the streets."""

import json
import math
from dataclasses import asdict, dataclass, field, replace
from typing import Any, TypeVar

import shapely

from data_pipeline.errors import InputError
from hazvrp_geo.study.questions import PLAN
from hazvrp_geo.workbench.form import SETTINGS, UNFOLDED, Entry, FieldError, is_address, takes_files

CLOSE, ADD, REMOVE = "close", "add", "remove"
StopRow = dict[str, str | float | None]
_Value = TypeVar("_Value")


@dataclass(frozen=True, kw_only=True)
class Change:
    """One click or zone. `shape` is GeoJSON, and an added section has its `entry` in the order."""

    action: str
    name: str
    shape: dict[str, Any]
    entry: dict[str, str] = field(default_factory=dict)

    @classmethod
    def from_json(cls, data: Any) -> "Change":
        """Return a change that the page sent."""
        data = expect(data, dict, "a change")
        if data.get("action") not in (CLOSE, ADD, REMOVE):
            raise InputError(f"A change must be one of {CLOSE}, {ADD} and {REMOVE}.")
        entry = expect(data.get("entry", {}), dict, "a section")
        return cls(
            action=data["action"],
            name=expect(data.get("name"), str, "a change's name"),
            # Written afresh, so that nothing but coordinates reaches a GIS reader.
            shape=geojson_of(shape_of(data.get("shape"))),
            entry={name: expect(text, str, "a section") for name, text in entry.items()},
        )


@dataclass(frozen=True, kw_only=True)
class Draft:
    """A study as the page holds it.

    Attributes
    ----------
    stops
        The stops once they have been edited on the map. They replace the setting.
    order
        The file of the order that `changes` amend. Unset, it is the baseline's.
    """

    question: str = PLAN
    settings: dict[str, Entry] = field(default_factory=dict)
    stops: list[StopRow] | None = None
    order: str | None = None
    changes: tuple[Change, ...] = ()

    @classmethod
    def from_json(cls, data: Any) -> "Draft":
        """Return a draft that the page sent, or that was saved."""
        data = expect(data, dict, "the study")
        question = expect(data.get("question"), str, "the question")
        if question not in UNFOLDED:
            raise InputError(f"The question must be one of {', '.join(UNFOLDED)}.")
        settings = expect(data.get("settings", {}), dict, "the settings")
        for name, entry in settings.items():
            _check_entry(name, entry)
        stops, order = data.get("stops"), data.get("order")
        changes = expect(data.get("changes", []), list, "the changes")
        return cls(
            question=question,
            settings={name: entry for name, entry in settings.items() if entry},
            stops=None if stops is None else list(map(_stop, expect(stops, list, "the stops"))),
            order=expect(order, str, "the order") if order is not None and changes else None,
            changes=tuple(map(Change.from_json, changes)),
        )

    def to_json(self) -> dict[str, Any]:
        """Return plain data."""
        return asdict(self)

    def baseline(self) -> "Draft":
        """Return this study before any change to the streets."""
        return replace(self, order=None, changes=())


def expect(value: object, kind: type[_Value], what: str) -> _Value:
    """Return a part of a request, if it is of the right type."""
    if not isinstance(value, kind):
        raise InputError(f"Cannot read {what}. Reload the page.")
    return value


def shape_of(geojson: object) -> Any:
    """Return a GeoJSON geometry in degrees as a shape."""
    shape = shapely.from_geojson(json.dumps(geojson), on_invalid="ignore")
    if shape is None or shape.is_empty or not (abs(shapely.get_coordinates(shape)) <= 360).all():
        raise InputError("Cannot read that shape. Draw it again.")
    return shape


def geojson_of(shape: Any) -> dict[str, Any]:
    """Return a shape as a GeoJSON geometry."""
    return dict(json.loads(shapely.to_geojson(shape)))


def _check_entry(name: str, entry: object) -> None:
    if name not in SETTINGS:
        raise InputError(f"A study has no setting {name!r}.")
    if is_address(name):
        raise InputError(
            f"The page cannot set {name}. Put it in the study file that you start the server with."
        )
    if isinstance(entry, list) and takes_files(name):
        if not all(isinstance(each, str) for each in entry):
            raise FieldError(name, "Drop the file in again.")
    else:
        expect(entry, str, name)


def _stop(row: object) -> StopRow:
    cells: StopRow = expect(row, dict, "a stop")
    for cell in cells.values():
        is_number = isinstance(cell, int | float) and math.isfinite(cell)
        if not (is_number or cell is None or isinstance(cell, str)):
            raise InputError("Cannot read a stop. Reload the page.")
    return cells
