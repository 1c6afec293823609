"""The per-user cache: where it is, how files are told apart, and how they are written."""

import hashlib
import os
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeVar

import platformdirs

from data_pipeline.errors import InputError
from data_pipeline.file_parts import file_parts

__all__ = ["atomic_file", "cache_dir", "checksum", "file_parts", "new_folder", "when_free"]

_Value = TypeVar("_Value")
# A page's request or a virus scanner holds a file for moments. These pauses add up to 2.5 seconds.
_PAUSES_S = (0.01, 0.02, 0.04, 0.08, 0.16, 0.32, 0.64, 1.28)


def cache_dir() -> Path:
    """Return the cache folder, which need not exist yet. HAZVRP_CACHE_DIR overrides it."""
    if chosen := os.environ.get("HAZVRP_CACHE_DIR"):
        return Path(chosen).expanduser()
    return platformdirs.user_cache_path("hazvrp-geo", appauthor=False)


def checksum(path: Path) -> str:
    """Return the SHA-256 of a file's content, followed by that of its other parts."""
    digest = hashlib.sha256()
    try:
        for part in file_parts(Path(path)):
            with part.open("rb") as file:
                while block := file.read(1 << 20):
                    digest.update(block)
    except OSError as error:
        unread = error.filename or path
        raise InputError(f"Cannot read {unread}: {error.strerror}. Check the path.") from error
    return digest.hexdigest()


def new_folder(parent: Path, prefix: str) -> Path:
    """Make a folder with a random name and the permissions that its parent gives.

    On Windows, `tempfile.mkdtemp` retries for ever in a folder that it may not write to, and
    files that are moved out of its folder stay private to their owner.
    """
    folder = parent / f"{prefix}{uuid.uuid4().hex[:12]}"
    folder.mkdir()
    return folder


def when_free(action: Callable[[], _Value]) -> _Value:
    """Do something to a file, with patience: Windows refuses to replace one that is being read."""
    for pause_s in _PAUSES_S:
        with suppress(PermissionError):
            return action()
        time.sleep(pause_s)
    return action()


@contextmanager
def atomic_file(path: Path) -> Iterator[Path]:
    """Yield a path to write to, which becomes `path` only if the block succeeds.

    It does not exist yet and ends like `path`, for writers that go by the suffix.
    """
    path = Path(path)
    temporary = path.with_name(f".{uuid.uuid4().hex[:12]}-{path.name}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        temporary.touch()  # Fails here, with a plain reason, if the folder is read-only.
        temporary.unlink()
    except OSError as error:
        raise _unwritable(path, error) from error
    try:
        yield temporary
        try:
            with temporary.open("rb+") as file:
                os.fsync(file.fileno())
            when_free(lambda: temporary.replace(path))
        except OSError as error:
            raise _unwritable(path, error) from error
    finally:
        with suppress(OSError):
            temporary.unlink()


def _unwritable(path: Path, error: OSError) -> InputError:
    cached = path.is_relative_to(cache_dir())
    remedy = "set HAZVRP_CACHE_DIR to" if cached else "choose"
    return InputError(
        f"Cannot write {path}: {error.strerror}. Free some space, or {remedy} a writable folder."
    )
