"""Lets GDAL and osmium open a path whatever letters it has."""

import locale
import re
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from data_pipeline.file_parts import file_parts

# pyogrio takes a path for a web address, and cuts it at these.
_CUTTING = re.compile(r"[!;?]")


def allow_any_letters() -> None:
    """Make Windows' C runtime take paths as UTF-8, in which osmium passes them to it.

    This lasts for the process, since another thread may be about to open a file.
    """
    if sys.platform == "win32":
        locale.setlocale(locale.LC_CTYPE, ".UTF-8")


@contextmanager
def gdal_source(path: Path) -> Iterator[Path]:
    """Yield a path from which pyogrio can read this file: its own, or else that of a link."""
    if not _is_cut(path):
        yield path
        return
    with _plain_folder() as folder:
        for part in file_parts(path):
            link = folder / _CUTTING.sub("_", part.name)
            try:
                link.symlink_to(part.absolute())
            except OSError:  # Windows lets few users make links.
                (shutil.copytree if part.is_dir() else shutil.copyfile)(part, link)
        yield folder / _CUTTING.sub("_", path.name)


@contextmanager
def gdal_target(path: Path) -> Iterator[Path]:
    """Yield a path to which pyogrio can write one file, which ends up at `path`."""
    if not _is_cut(path):
        yield path
        return
    with _plain_folder() as folder:
        written = folder / _CUTTING.sub("_", path.name)
        yield written
        shutil.copyfile(written, path)


def _is_cut(path: Path) -> bool:
    from pyogrio.util import vsi_path

    return bool(_CUTTING.search(str(path))) and vsi_path(str(path)) != str(path)


@contextmanager
def _plain_folder() -> Iterator[Path]:
    """Yield a temporary folder that pyogrio can name, even if the usual one has a "!"."""
    usual = Path(tempfile.gettempdir())
    parent = Path("/tmp") if sys.platform != "win32" and _is_cut(usual / "file") else usual
    with tempfile.TemporaryDirectory(prefix="hazvrp-", dir=parent) as folder:
        yield Path(folder)
