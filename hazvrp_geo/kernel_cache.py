"""Gives Numba a folder for compiled code when none of its usual ones is writable."""

import atexit
import os
import shutil
import sys
import tempfile
import uuid
from pathlib import Path

import platformdirs

from data_pipeline.cache import cache_dir

_PACKAGES = ("hazvrp_geo", "risk_models", "data_pipeline")


def ensure_kernel_cache() -> None:
    """Let modules with compiled kernels be imported. Call this before the first of them is.

    Numba refuses to define a cached function unless it can write to NUMBA_CACHE_DIR, beside the
    source, or to the user's cache. If it can, nothing is changed.
    """
    if _numba_has_a_folder():
        return
    folder = _spare_folder()
    if folder is None:
        from numba.core.dispatcher import Dispatcher

        # Nothing can be written anywhere, so every run compiles afresh.
        Dispatcher.enable_caching = lambda self: None  # type: ignore[method-assign]
        return
    os.environ["NUMBA_CACHE_DIR"] = str(folder)
    if "numba" in sys.modules:
        from numba.core import config

        config.reload_config()


def _numba_has_a_folder() -> bool:
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    if chosen and _is_writable(Path(chosen)):
        return True
    if _is_writable(platformdirs.user_cache_path("numba", appauthor=False)):
        return True
    root = Path(__file__).parents[1]
    folders = {source.parent for name in _PACKAGES for source in (root / name).rglob("*.py")}
    return all(_is_writable(folder / "__pycache__") for folder in folders)


def _spare_folder() -> Path | None:
    lasting = cache_dir() / "kernels"
    if _is_writable(lasting):
        return lasting
    try:
        # Numba runs what it finds here, so the folder is private and has no fixed name.
        folder = tempfile.mkdtemp(prefix="hazvrp-kernels-")
    except OSError:
        return None
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


def _is_writable(folder: Path) -> bool:
    """Say whether a folder, or else the nearest one above it, takes a new file."""
    try:
        existing = next(each for each in (folder, *folder.absolute().parents) if each.exists())
        # os.access ignores the access lists of Windows, so only a trial is reliable.
        probe = existing / f".hazvrp-{uuid.uuid4().hex}"
        probe.touch()
        probe.unlink()
    except (OSError, StopIteration):
        return False
    return True
