"""The files that leave the workbench: the report, the GIS files, and the study with its inputs."""

import tempfile
import zipfile
from dataclasses import replace
from pathlib import Path
from typing import Any

from data_pipeline.cache import atomic_file
from data_pipeline.file_parts import file_parts
from data_pipeline.progress import Progress
from data_pipeline.study_file import write_study_file
from hazvrp_geo.io import layout
from hazvrp_geo.study.settings import STUDY_FORMAT, Study
from hazvrp_geo.workbench.draft import Draft
from hazvrp_geo.workbench.form import SETTINGS
from hazvrp_geo.workbench.runner import StudyRunner

DOWNLOADS = {"report": "report.html", "gis": "results.zip", "study": "study.zip"}


def make_download(
    runner: StudyRunner, draft: Draft, what: str, language: str | None, progress: Progress
) -> Path:
    """Return one of a draft's `DOWNLOADS`, writing it if need be. No language means the study's."""
    path = download_path(runner, runner.key(draft), what, language)
    if what == "study":
        study = runner.study(draft)
        _pack_study(replace(study, language=language or study.language), draft.question, path)
    # A user's own catalogue may have been edited since the last download.
    elif language or not path.is_file():
        _write_results(runner, draft, path.parent, language, progress)
    return path


def download_path(runner: StudyRunner, key: str, what: str, language: str | None) -> Path:
    """Return where one of a run's `DOWNLOADS` is kept."""
    return runner.run_folder(key) / (language or "") / DOWNLOADS[what]


def _write_results(
    runner: StudyRunner, draft: Draft, folder: Path, language: str | None, progress: Progress
) -> None:
    result = runner.result(draft, progress)
    progress("Writing the files", None)
    with tempfile.TemporaryDirectory() as scratch:
        out = result.save(Path(scratch) / "results", language=language)
        with atomic_file(folder / DOWNLOADS["gis"]) as path, _new_zip(path) as archive:
            for file in sorted(filter(Path.is_file, out.rglob("*"))):
                archive.write(file, file.relative_to(out))
        with atomic_file(folder / DOWNLOADS["report"]) as path:
            path.write_bytes((out / layout.PAGE).read_bytes())


def _pack_study(study: Study, question: str, path: Path) -> None:
    """Write a zip of `study.toml` and its inputs."""
    packed: dict[str, Path] = {}

    def in_zip(value: Any) -> Any:
        if isinstance(value, tuple):
            return list(map(in_zip, value))
        if not isinstance(value, Path):
            return value
        parts = file_parts(value)
        if any(part.parent != value.parent for part in parts):
            return value.as_posix()  # A mosaic whose tiles lie in other folders stays where it is.
        folder = "inputs"
        while any(packed.get(f"{folder}/{part.name}", part) != part for part in parts):
            folder += "/more"
        packed.update({f"{folder}/{part.name}": part for part in parts})
        return f"{folder}/{value.name}"

    changed = [name for name, each in SETTINGS.items() if getattr(study, name) != each.default]
    values = {"format": STUDY_FORMAT} | {name: in_zip(getattr(study, name)) for name in changed}
    with tempfile.TemporaryDirectory() as scratch:
        write_study_file(Path(scratch) / "study.toml", values)
        settings = (Path(scratch) / "study.toml").read_bytes()
    with atomic_file(path) as temporary, _new_zip(temporary) as archive:
        command = f"# To run this study: hazvrp {question} study.toml\n"
        archive.writestr("study.toml", command.encode() + settings)
        for name, part in packed.items():
            archive.write(part, name)


def _new_zip(path: Path) -> zipfile.ZipFile:
    return zipfile.ZipFile(
        path, "w", zipfile.ZIP_DEFLATED, compresslevel=1, strict_timestamps=False
    )
