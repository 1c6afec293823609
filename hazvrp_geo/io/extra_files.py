"""The files that are saved beside a result without being part of its figures or layers."""

import os
import shutil
from contextlib import suppress
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from data_pipeline.errors import InputError
from data_pipeline.shipments import ASSUMED_FILE
from data_pipeline.study_file import write_study_file
from hazvrp_geo.games.equilibrium import Equilibrium
from hazvrp_geo.io.equilibrium import write_equilibrium
from hazvrp_geo.io.matrices import MATRIX_FILES, write_links
from hazvrp_geo.study.settings import STUDY_FORMAT, Study, input_files
from hazvrp_geo.town.inputs import Scratch
from hazvrp_geo.town.links import LinkPaths

STUDY_FILE, EQUILIBRIUM_FILE, INPUTS_FOLDER = "study-used.toml", "equilibrium.json", "inputs"


@dataclass(frozen=True, kw_only=True, eq=False)
class ExtraFiles:
    """`inputs` are the user's files, and `copies` are files to write again as they were.

    Inputs that lie in `scratch` were given in memory, so they are saved with the study.
    """

    study: Study | None = None
    scratch: Scratch = field(default_factory=Scratch)
    inputs: tuple[Path, ...] = ()
    equilibrium: Equilibrium | None = None
    link_paths: LinkPaths | None = None
    copies: dict[str, bytes] = field(default_factory=dict)

    @classmethod
    def saved_in(cls, folder: Path, kind: str = "plan") -> "ExtraFiles":
        """Return those of a saved plan or order. Any that are missing or damaged are left out."""
        copies, study = {}, None
        for name in (EQUILIBRIUM_FILE, *MATRIX_FILES) if kind == "plan" else (ASSUMED_FILE,):
            with suppress(OSError):
                copies[name] = (folder / name).read_bytes()
        with suppress(InputError):
            study = Study.from_file(folder.resolve() / STUDY_FILE)
        named = input_files(study).values() if study else ()
        return cls(study=study, inputs=tuple(x for files in named for x in files), copies=copies)

    def write(self, stage: Path, out: Path) -> None:
        """Write the files into `stage`, whose content will move to `out`."""
        for name, content in self.copies.items():
            (stage / name).write_bytes(content)
        if self.equilibrium:
            write_equilibrium(self.equilibrium, stage / EQUILIBRIUM_FILE)
        if self.link_paths:
            write_links(self.link_paths, stage / "links.geojson")
        study = self.study
        if study and (study.roads is None or isinstance(study.roads, Path)):
            values = {
                x.name: self._for_toml(getattr(study, x.name), stage, out) for x in fields(study)
            }
            chosen = {name: value for name, value in values.items() if value not in (None, [])}
            write_study_file(stage / STUDY_FILE, {"format": STUDY_FORMAT} | chosen)

    def _for_toml(self, value: Any, stage: Path, out: Path) -> Any:
        """Return a setting as a study file in `out` holds it."""
        if isinstance(value, tuple):
            return [self._for_toml(item, stage, out) for item in value]
        if not isinstance(value, Path):
            return value
        if value.parent.parent == self.scratch.folder:
            (stage / INPUTS_FOLDER).mkdir(exist_ok=True)
            shutil.copyfile(value, stage / INPUTS_FOLDER / value.name)
            return f"{INPUTS_FOLDER}/{value.name}"
        try:
            return Path(os.path.relpath(value.resolve(), out.resolve())).as_posix()
        except ValueError:  # No relative path leads to another drive.
            return value.resolve().as_posix()
