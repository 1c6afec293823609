"""Keeps prepared data in the cache, under a digest of everything that it was made from."""

import contextlib
import hashlib
import json
import os
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from data_pipeline import messages
from data_pipeline.cache import atomic_file, cache_dir
from data_pipeline.errors import InputError

MAX_BYTES = 2 << 30
_REST = "_json"


def remembered(key: object, prepare: Callable[[], dict[str, Any]]) -> dict[str, Any]:
    """Return what `prepare` gave for this key before, or call it and keep the answer.

    The key must have a complete `repr`. The values are arrays, or else what JSON can hold. A
    damaged or unwritable cache only costs time.
    """
    try:
        folder = cache_dir() / "prepared"
    except (OSError, InputError):
        return prepare()
    path = folder / f"{hashlib.sha256(repr(key).encode()).hexdigest()}.npz"
    unusable = (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile)
    with contextlib.suppress(*unusable), path.open("rb") as stream, np.load(stream) as stored:
        values = {name: stored[name] for name in stored.files}
        values |= json.loads(values.pop(_REST).tobytes())
        if "warnings" in values:
            values["warnings"] = messages.restored(values["warnings"])
        with contextlib.suppress(OSError):  # A read-only cache can still be used.
            path.touch()
        return values
    values = prepare()
    arrays = {name: value for name, value in values.items() if isinstance(value, np.ndarray)}
    rest = {name: value for name, value in values.items() if name not in arrays}
    if "warnings" in rest:
        rest["warnings"] = messages.stored(rest["warnings"])
    arrays[_REST] = np.frombuffer(json.dumps(rest).encode(), dtype=np.uint8)
    with contextlib.suppress(OSError, InputError):
        folder.mkdir(parents=True, exist_ok=True)
        with atomic_file(path) as temporary, temporary.open("wb") as target:
            np.savez(target, allow_pickle=False, **arrays)
        _drop_oldest(folder)
    return values


def _drop_oldest(folder: Path) -> None:
    kept_bytes = 0
    with os.scandir(folder) as entries:
        files = [entry for entry in entries if entry.name.endswith(".npz")]
    # An entry asks the system for its size and time only once.
    for file in sorted(files, key=lambda file: -file.stat().st_mtime):
        kept_bytes += file.stat().st_size
        if kept_bytes > MAX_BYTES:
            Path(file).unlink()
