"""Opens saved results, and draws their map again without solving."""

import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from jinja2 import UndefinedError

from data_pipeline.errors import InputError
from hazvrp_geo.io.folder import staged_folder
from hazvrp_geo.io.layout import PAGE, layers_path, summary_path
from hazvrp_geo.io.loading import LAYERS, REMEDY, read_result
from hazvrp_geo.io.page import page_of
from hazvrp_geo.results.record import Result
from hazvrp_geo.study.kinds import File
from maps.page import kind_shown

_PAGE_HEAD_BYTES = 1000
_MALFORMED = (LookupError, TypeError, ValueError, AttributeError, ArithmeticError, UndefinedError)


def load(folder: File, *, kind: str | None = None) -> Result:
    """Return the result that `plan`, `demo`, `evaluate` or `risk` saved. It needs no input files.

    Where a folder holds both, `kind` is "plan" or "risk". Unset, it is the one that the folder's
    map shows, or else the plan.
    """
    return read_result(Path(folder), _kind_in(Path(folder), kind))


def redraw(
    folder: File, *, kind: str | None = None, notify: Callable[[str], None] = warnings.warn
) -> Path:
    """Write a folder's `map.html` afresh from its saved result, and return the file's path.

    `kind` is as for `load`. A page that was edited is kept under another name, and `notify` is
    told.
    """
    folder = Path(folder)
    result = load(folder, kind=kind)
    try:
        page = page_of(result)
    except _MALFORMED as error:
        saved = result.summary["kind"]
        raise InputError(
            f"{summary_path(folder, saved)} or {layers_path(folder, saved).name} is damaged "
            f"({type(error).__name__}: {error}). {REMEDY}"
        ) from error
    # An owner of its own, since a run removes whatever else its owner wrote before.
    with staged_folder(folder, owner="map", notify=notify) as stage:
        (stage / PAGE).write_bytes(page.encode())
    return folder / PAGE


def _kind_in(folder: Path, wanted: str | None) -> str:
    if wanted is not None and wanted not in LAYERS:
        raise InputError(f"kind (--kind) must be plan or risk, not {wanted!r}.")
    remedy = "Give the folder that hazvrp plan, demo, evaluate or risk wrote with --out."
    try:
        if not folder.is_dir():
            what = "is not a folder" if folder.exists() else "does not exist"
            raise InputError(f"{folder} {what}. {remedy}")
        kinds = [wanted] if wanted else list(LAYERS)
        saved = [kind for kind in kinds if summary_path(folder, kind).exists()]
    except OSError as error:
        raise InputError(f"Cannot read {folder}: {error.strerror}. {remedy}") from error
    if not saved:
        names = " or ".join(summary_path(folder, kind).name for kind in kinds)
        raise InputError(f"{folder} holds no {names}. {remedy}")
    with suppress(OSError), (folder / PAGE).open("rb") as file:
        shown = kind_shown(file.read(_PAGE_HEAD_BYTES).decode(errors="replace"))
        if shown in saved:
            return shown
    return saved[0]
