"""Look into the zip and gzip files in which tables and GIS files are delivered."""

import gzip
import zipfile
import zlib
from pathlib import Path, PurePosixPath

from data_pipeline.errors import InputError
from data_pipeline.text import read_bytes

_TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
# Seventy years of hourly weather take a third of this.
_MOST_UNPACKED_BYTES = 300_000_000
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError)


def files_in_zip(path: Path, suffixes: tuple[str, ...]) -> list[str]:
    """Return the names of a zip's files of some kinds; none if it is no zip."""
    try:
        with zipfile.ZipFile(path) as archive:
            names = archive.namelist()
    except _DAMAGE:
        return []
    # macOS adds a hidden twin of each file.
    shown = (name for name in names if not PurePosixPath(name).name.startswith("."))
    return [name for name in shown if name.lower().endswith(suffixes)]


def packed_texts(path: Path) -> dict[str, bytes]:
    """Return the content of a gzip file, or of each text file in a zip. Other files have none."""
    start, texts, room = read_bytes(path, 2), {}, _MOST_UNPACKED_BYTES
    try:
        if start == b"\x1f\x8b":
            with gzip.open(path) as packed:
                texts[path.stem] = packed.read(room)
            room -= len(texts[path.stem])
        for name in files_in_zip(path, _TEXT_SUFFIXES) if start == b"PK" else ():
            with zipfile.ZipFile(path) as archive, archive.open(name) as member:
                texts[name] = member.read(room)
            room -= len(texts[name])
    except _DAMAGE as error:
        raise InputError(f"{path} is damaged or has a password. Unpack it yourself.") from error
    if not room:
        raise InputError(
            f"{path} unpacks to over {_MOST_UNPACKED_BYTES // 10**6} MB. Unpack it yourself."
        )
    return texts
