"""Opens saved results, and draws their map again without solving."""

import os
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from jinja2 import UndefinedError

from data_pipeline.errors import InputError
from hazvrp_geo.io.equilibrium import read_equilibrium
from hazvrp_geo.io.extra_files import EQUILIBRIUM_FILE, ExtraFiles
from hazvrp_geo.io.folder import staged_folder
from hazvrp_geo.io.layout import PAGE, layers_path, summary_path
from hazvrp_geo.io.loading import LAYERS, REMEDY, read_result
from hazvrp_geo.io.page import page_of
from hazvrp_geo.io.result import Result
from hazvrp_geo.io.saving import write_pages
from hazvrp_geo.study.kinds import FILE, FUNCTION, File, argument
from maps.page import kind_shown, language_shown

_EQUILIBRIUM = "equilibrium"
_PAGE_HEAD_BYTES = 1000
_MALFORMED = (LookupError, TypeError, ValueError, AttributeError, ArithmeticError, UndefinedError)


def load(folder: File, *, kind: str | None = None) -> Any:
    """Open saved results. It needs no input files.

    Parameters
    ----------
    folder
        One that a study or `solve` wrote, or the path of an `equilibrium.json`.
    kind
        Which to open where a folder holds several: "plan", "risk", "designation" or
        "equilibrium". Unset, it is the one that the folder's map shows, or else the first of those.

    Returns
    -------
    Result or Equilibrium
        The second for an `equilibrium.json`.

    Raises
    ------
    InputError
        If the files are missing, damaged or from a later release.

    Examples
    --------
    >>> _ = hazvrp_geo.plan(study, out="mine")
    >>> load("mine").summary["kind"], load("mine/equilibrium.json").ids
    ('plan', ('depot', 'north', 'east'))
    """
    path: Path = argument("folder", FILE, folder)
    if os.path.isfile(path) and path.suffix.lower() == ".json" and kind in (None, _EQUILIBRIUM):  # noqa: PTH113 - pathlib's can raise.
        return read_equilibrium(path)
    maps = [summary_path(path, each) for each in LAYERS]
    only_a_game = os.path.exists(path / EQUILIBRIUM_FILE) and not any(map(os.path.exists, maps))  # noqa: PTH110
    if kind == _EQUILIBRIUM or (kind is None and only_a_game):
        return read_equilibrium(path / EQUILIBRIUM_FILE)
    return _load_result(path, kind)


def redraw(
    folder: File,
    *,
    kind: str | None = None,
    language: str | None = None,
    notify: Callable[[str], None] = warnings.warn,
) -> Path:
    """Write a folder's `map.html` afresh from its saved result, without solving.

    Parameters
    ----------
    folder, kind
        As for `load`.
    language
        Such as "de". The drivers' files and the printed order are then written afresh too. Unset,
        the page keeps its language.
    notify
        Is told if the old page was edited, and has been kept under another name.

    Returns
    -------
    Path
        The page.

    Examples
    --------
    >>> _ = hazvrp_geo.risk(study, out="mine")
    >>> redraw("mine").name
    'map.html'
    """
    folder = Path(argument("folder", FILE, folder))
    argument("notify", FUNCTION, notify)
    result = _load_result(folder, kind)
    with staged_folder(folder, owner="map", notify=notify, redrawing=True) as stage:
        try:
            if language is None:
                page = page_of(result, language_shown(_beginning_of_page(folder)))
                (stage / PAGE).write_bytes(page.encode())
            else:
                write_pages(result, stage, language)
        except InputError:
            raise
        except _MALFORMED as error:
            saved = result.summary["kind"]
            raise InputError(
                f"{summary_path(folder, saved)} or {layers_path(folder, saved).name} is damaged "
                f"({type(error).__name__}: {error}). {REMEDY}"
            ) from error
    return folder / PAGE


def _load_result(folder: Path, wanted: str | None) -> Result:
    kind = _kind_in(folder, wanted)
    extras = ExtraFiles() if kind == "risk" else ExtraFiles.saved_in(folder, kind)
    return Result._of(read_result(folder, kind), extras)


def _kind_in(folder: Path, wanted: str | None) -> str:
    if wanted is not None and wanted not in list(LAYERS):
        raise InputError(f"kind (--kind) must be {' or '.join(LAYERS)}, not {wanted!r}.")
    remedy = "Give the folder that hazvrp plan, demo, evaluate, risk or designate wrote with --out."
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
    shown = kind_shown(_beginning_of_page(folder))
    return shown if shown in saved else saved[0]


def _beginning_of_page(folder: Path) -> str:
    with suppress(OSError), (folder / PAGE).open("rb") as file:
        return file.read(_PAGE_HEAD_BYTES).decode(errors="replace")
    return ""
