"""The per-user cache: where it is, how files are told apart, and how they are written."""

import hashlib
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import platformdirs

from data_pipeline.errors import InputError
from data_pipeline.file_parts import file_parts

__all__ = ["atomic_file", "cache_dir", "checksum", "file_parts"]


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
            temporary.replace(path)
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
