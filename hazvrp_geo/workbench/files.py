"""The files that the page may name: those dropped into it, and those of the opening study."""

import hashlib
import os
import re
import shutil
from collections.abc import Callable, Sequence
from pathlib import Path

from data_pipeline.cache import new_folder
from data_pipeline.errors import InputError
from data_pipeline.file_parts import file_parts
from hazvrp_geo.study import kinds
from hazvrp_geo.workbench import formats
from hazvrp_geo.workbench.form import SETTINGS, FieldError, label_of

_REFERENCE = re.compile(r"(files|study)/[0-9a-f]{16}/[^/]+")
# Windows has names for devices, and takes a colon as a drive or a stream.
_UNSAFE_NAME = re.compile(
    r'[\x00-\x1f\\/:*?"<>|]|^[. ]|[. ]$|^(con|prn|aux|nul|com\d|lpt\d)\s*(\.|$)', re.IGNORECASE
)
_LONGEST_NAME_BYTES = 200


def checked_name(name: str) -> str:
    """Return the name of an upload, unless it could be taken for a path."""
    if not name or _UNSAFE_NAME.search(name) or len(os.fsencode(name)) > _LONGEST_NAME_BYTES:
        raise InputError(f"{name!r} cannot be the name of a file here. Rename it.")
    return name


def suits(setting: str, name: str) -> bool:
    """Say whether a setting's reader takes a file of this name as the format that was checked."""
    kind, found = SETTINGS[setting].metadata["kind"], formats.format_of(name)
    if kind is kinds.ROADS:
        return found == formats.ROADS
    other = formats.RASTER if kind is kinds.POPULATION else formats.WEATHER
    return found in (formats.TABLE, formats.GIS, other)


class Files:
    """Gives each file a reference, and turns nothing else into a path.

    A stored file lies in a folder that is named after its content, so it never changes under a
    saved scenario.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._trusted: dict[str, Path] = {}

    def trust(self, path: Path) -> str:
        """Return a reference to a file that was named by the person who started the server."""
        path = path.absolute()
        digest = hashlib.sha256(os.fsencode(path.resolve())).hexdigest()[:16]
        reference = f"study/{digest}/{path.name}"
        self._trusted[reference] = path
        return reference

    def add(self, parts: Sequence[Path]) -> str:
        """Copy a file in with its other parts, if its format is admitted."""

        def copy(path: Path) -> None:
            for part in parts:
                shutil.copyfile(part, path.with_name(part.name))
            formats.admit(path)

        return self.make(parts[0].name, copy)

    def make(self, name: str, write: Callable[[Path], object]) -> str:
        """Store the file that a function writes."""
        store = self.folder / "files"
        store.mkdir(parents=True, exist_ok=True)
        scratch = new_folder(store, ".")
        try:
            stage, digest = scratch / "new", hashlib.sha256()
            stage.mkdir()
            write(stage / name)
            for part in sorted(stage.iterdir()):
                with part.open("rb+") as file:
                    digest.update(os.fsencode(part.name))
                    digest.update(hashlib.file_digest(file, "sha256").digest())
                    os.fsync(file.fileno())
            home = store / digest.hexdigest()[:16]
            try:
                stage.rename(home)
            except OSError:
                if not (home / name).is_file():
                    raise
        finally:
            shutil.rmtree(scratch, ignore_errors=True)
        return f"files/{home.name}/{name}"

    def path(self, setting: str, reference: str) -> Path:
        """Return the file behind a reference that the page gave for a setting."""
        if reference in self._trusted:
            return self._trusted[reference]
        name = reference.rpartition("/")[2]
        if not _REFERENCE.fullmatch(reference) or _UNSAFE_NAME.search(name):
            raise FieldError(setting, "The page cannot name a path. Drop the file in instead.")
        if reference.startswith("study/"):
            raise FieldError(
                setting,
                f"{name} belongs to a study file that is not open. Drop it in, or start the "
                "workbench with that study file.",
            )
        path = self.folder / reference
        if not path.is_file() or not path.resolve().is_relative_to(self.folder.resolve()):
            raise FieldError(setting, f"{name} is no longer in the folder. Drop it in again.")
        if not suits(setting, name):
            raise FieldError(setting, f"{name} is not a kind of file for “{label_of(setting)}”.")
        return path

    def stamp(self, reference: str) -> list[tuple[int, int]]:
        """Return what shows that a file of the opening study has been edited."""
        path = self._trusted.get(reference)
        if path is None or not path.is_file():
            return []
        return [(part.stat().st_size, part.stat().st_mtime_ns) for part in file_parts(path)]

    def without_folders(self, message: str) -> str:
        """Return a message with files called by their names alone."""
        for path in list(self._trusted.values()):
            message = message.replace(str(path), path.name)
        store = re.escape(f"{self.folder / 'files'}{os.sep}")
        return re.sub(rf"{store}(\.\w+[\\/]new|[0-9a-f]{{16}})[\\/]", "", message)
