"""Turns a draft into a `Study` of plain files, so that the command line can run the same."""

import json
from pathlib import Path
from typing import Any

from data_pipeline.errors import InputError
from data_pipeline.fleet import read_fleet
from data_pipeline.orders import BOUNDARY
from data_pipeline.stops import read_stops
from hazvrp_geo.study.questions import DESIGNATE
from hazvrp_geo.study.settings import Study
from hazvrp_geo.workbench import amending
from hazvrp_geo.workbench.amending import Feature
from hazvrp_geo.workbench.draft import CLOSE, Draft, StopRow, shape_of
from hazvrp_geo.workbench.files import Files
from hazvrp_geo.workbench.form import (
    SETTINGS,
    FieldError,
    field_named_in,
    from_text,
    is_address,
    takes_several,
    without_flags,
)
from hazvrp_geo.workbench.stops import stop_rows, write_stops

CLOSURES_FILE, STOPS_FILE, ORDER_FILE = "closures.geojson", "edited-stops.csv", "order.geojson"
EXTENT = "Where trucks drive"
"""The name of a boundary that only stands in for an order that has no sections."""


def value_of(name: str, draft: Draft, files: Files) -> Any:
    """Return one setting of a draft, or None if it is not set."""
    entry = draft.settings.get(name)
    if entry is None:
        return None
    if isinstance(entry, str):
        return from_text(name, entry)
    paths = [files.path(name, reference) for reference in entry]
    if len(paths) > 1 and not takes_several(name):
        raise FieldError(name, "Give one file.")
    return paths if takes_several(name) else paths[0]


def study_of(draft: Draft, files: Files, opening: Study) -> Study:
    """Return a draft's study. Its download addresses are those of the `opening` study."""
    values = {name: value_of(name, draft, files) for name in draft.settings}
    values |= {name: getattr(opening, name) for name in SETTINGS if is_address(name)}
    rows = draft.stops
    if rows is not None:
        made = files.make(STOPS_FILE, lambda path: write_stops(path, rows)) if rows else None
        values["stops"] = made and files.folder / made
    closed = [
        amending.feature({"name": change.name}, shape_of(change.shape))
        for change in draft.changes
        if change.action == CLOSE
    ]
    if closed:
        values["avoid"] = [*values.get("avoid", ()), _stored(CLOSURES_FILE, closed, files)]
    if draft.question == DESIGNATE and draft.order:
        values["order"] = _stored(ORDER_FILE, order_of(draft, files), files)
    return Study(**values)


def order_of(draft: Draft, files: Files) -> list[Feature]:
    """Return the order that a draft's changes have made."""
    try:
        fixed = json.loads(files.path("order", draft.order or "").read_bytes())["features"]
        order = amending.amended(fixed, draft.changes)
    except InputError:
        raise
    except (ValueError, LookupError, TypeError):
        raise InputError("Cannot read the order that these changes amend. Undo them.") from None
    if not amending.sections_of(order):
        return order
    extent = {"rule": BOUNDARY, "name": EXTENT}
    return [each for each in order if each["properties"] != extent]


def stops_of(draft: Draft, files: Files) -> list[StopRow]:
    """Return a draft's stops, as edited or as its file has them."""
    if draft.stops is not None or "stops" not in draft.settings:
        return draft.stops or []
    path, crs, encoding, fleet = (
        value_of(name, draft, files) for name in ("stops", "crs", "encoding", "fleet")
    )
    depots = [row.depot for row in read_fleet(fleet, encoding=encoding).rows] if fleet else []
    return stop_rows(read_stops(path, crs=crs, encoding=encoding, depot_ids=depots))


def problem_of(error: InputError, draft: Draft, files: Files) -> dict[str, str | None]:
    """Return an error in the page's words, with the field that it is about."""
    message = files.without_folders(str(error))
    names = {STOPS_FILE: "stops"}
    for setting, entry in draft.settings.items():
        if isinstance(entry, list):
            names |= {Path(reference).name: setting for reference in entry}
    # A message about a file starts with its name, and may name other settings as remedies.
    about_file = next((x for name, x in names.items() if message.startswith(name)), None)
    field = error.field if isinstance(error, FieldError) else about_file or field_named_in(message)
    return {"field": field, "message": without_flags(message)}


def _stored(name: str, features: list[Feature], files: Files) -> Path:
    return files.folder / files.make(name, lambda path: amending.write_features(path, features))
