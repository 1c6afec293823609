"""Takes in dropped files, and works out which setting each is for."""

import re
import shutil
import zipfile
import zlib
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path, PureWindowsPath
from typing import Any

from data_pipeline.errors import InputError
from data_pipeline.shipments import read_shipments
from data_pipeline.stops import read_stops
from data_pipeline.study_file import read_study_file
from data_pipeline.tables.headings import heading_key
from data_pipeline.vectors import read_vector
from hazvrp_geo.study import kinds
from hazvrp_geo.study.questions import DESIGNATE, PLAN
from hazvrp_geo.study.settings import STUDY_FORMAT, Study, files_of
from hazvrp_geo.workbench import formats
from hazvrp_geo.workbench.draft import Draft
from hazvrp_geo.workbench.files import Files, checked_name, suits
from hazvrp_geo.workbench.form import (
    SETTINGS,
    UNFOLDED,
    Entry,
    FieldError,
    as_text,
    is_address,
    label_of,
    takes_files,
    takes_several,
)
from risk_models.materials import MATERIALS

MOST_UPLOAD_BYTES = 500_000_000
_MOST_IN_A_ZIP = 200
_BY_FORMAT = {formats.ROADS: "roads", formats.RASTER: "population", formats.WEATHER: "wind"}
_COMMAND = re.compile(rb"^#.*hazvrp (\w+) ")


@dataclass
class UploadResult:
    """The draft with the new files. `unplaced` files wait for the user to say what they are."""

    draft: Draft
    refusals: list[str] = field(default_factory=list)
    unplaced: list[dict[str, Any]] = field(default_factory=list)


def take_in(
    folder: Path, draft: Draft, files: Files, opening: Study, setting: str | None = None
) -> UploadResult:
    """Store the files that were dropped together. With a `setting`, all are for that."""
    intake = UploadResult(draft)
    for archive in [path for path in folder.iterdir() if path.suffix.lower() == ".zip"]:
        _unpack(archive)
    dropped, references = sorted(folder.iterdir()), {}
    studies = [path for path in dropped if path.suffix.lower() == ".toml"]
    if len(studies) > 1:
        raise InputError("Drop in one study file at a time.")
    for path in dropped:
        try:
            parts = _parts(path, dropped)
            if parts and path not in studies:
                references[path.name] = files.add(parts)
        except InputError as error:
            intake.refusals.append(files.without_folders(str(error)))
    if studies:
        try:
            intake.draft = _from_study_file(studies[0], references, draft, opening)
        except InputError as error:
            intake.refusals.append(str(error).replace(str(studies[0]), studies[0].name))
        return intake
    chosen: dict[str, list[str]] = {}
    for name, reference in references.items():
        role = setting or _likely_setting(name, files.folder / reference, draft)
        is_free = role is not None and (role not in chosen or takes_several(role))
        if role is not None and is_free and suits(role, name):
            chosen.setdefault(role, []).append(reference)
        elif setting and is_free:
            intake.refusals.append(f"{name} is not a kind of file for “{label_of(setting)}”.")
        else:
            roles = [each for each in SETTINGS if takes_files(each) and suits(each, name)]
            intake.unplaced.append({"reference": reference, "settings": roles})
    settings = draft.settings | chosen
    if "roads" in chosen:
        settings.pop("place", None)
    stops = None if "stops" in chosen else draft.stops
    intake.draft = replace(draft, settings=settings, stops=stops)
    return intake


def draft_of(study: Study, files: Files) -> Draft:
    """Return the draft of a study whose files are trusted."""
    settings: dict[str, Entry] = {}
    for name, declared in SETTINGS.items():
        value = getattr(study, name)
        if files_of(value):
            settings[name] = [files.trust(path) for path in files_of(value)]
        elif not is_address(name) and value != declared.default:
            settings[name] = as_text(value)
    is_order = study.stops is None and (study.boundary is not None or study.shipments is not None)
    is_order |= study.form != Study.form and study.order is None
    return Draft(question=DESIGNATE if is_order else PLAN, settings=settings)


def _unpack(archive: Path) -> None:
    """Replace a zip with its files. Their folders are dropped, and GDAL never sees the zip."""
    try:
        with zipfile.ZipFile(archive) as packed:
            members = [
                each
                for each in packed.infolist()
                if not each.is_dir() and not PureWindowsPath(each.filename).name.startswith(".")
            ]
            size = sum(each.file_size for each in members)
            if size > MOST_UPLOAD_BYTES or len(members) > _MOST_IN_A_ZIP:
                raise InputError(
                    f"{archive.name} unpacks to over {MOST_UPLOAD_BYTES // 10**6} MB or "
                    f"{_MOST_IN_A_ZIP} files. Unpack it, and drop in the files that you need."
                )
            for member in members:
                target = archive.with_name(checked_name(PureWindowsPath(member.filename).name))
                if target.exists():
                    raise InputError(f"Two files are called {target.name}. Rename one of them.")
                with packed.open(member) as source, target.open("wb") as file:
                    shutil.copyfileobj(source, file)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise InputError(f"{archive.name} is damaged or has a password. Zip it again.") from error
    archive.unlink()


def _parts(path: Path, dropped: list[Path]) -> list[Path]:
    """Return a file with its other parts, or nothing if it is itself a part of a Shapefile."""
    alike = [each for each in dropped if each.stem.lower() == path.stem.lower()]
    if path.suffix.lower() == ".shp":
        return [path, *(x for x in alike if x.suffix.lower() in formats.SHAPEFILE_PARTS)]
    if path.suffix.lower() not in formats.SHAPEFILE_PARTS:
        return [path]
    if not any(each.suffix.lower() == ".shp" for each in alike):
        raise InputError(f"{path.name} is one part of a Shapefile. Drop in all its parts together.")
    return []


def _likely_setting(name: str, path: Path, draft: Draft) -> str | None:
    """Judge a file by its name, then by its format, and last by what it holds."""
    found = formats.format_of(name)
    words = "_" + re.sub(r"[^a-z]+", "_", Path(name).stem.lower()) + "_"
    named = [x for x in SETTINGS if takes_files(x) and f"_{x}_" in words and suits(x, name)]
    if "stops" in named:
        return "stops"
    if named:
        return max(named, key=len)
    if found in _BY_FORMAT:
        return _BY_FORMAT[found]
    if draft.question == DESIGNATE and found == formats.GIS and _is_one_area(path):
        # A second area is more likely a zone to close, so the user is asked.
        return None if "boundary" in draft.settings else "boundary"
    if draft.question == DESIGNATE and found == formats.TABLE:
        with suppress(InputError):
            read_shipments(
                path, materials=MATERIALS, default=Study.material, crs=None, encoding=None
            )
            return "shipments"
    with suppress(InputError):
        read_stops(path)
        return "stops"
    return None


def _is_one_area(path: Path) -> bool:
    """Say whether a GIS file holds one polygon, and no rule that would make it an order."""
    try:
        features = read_vector(path)
    except InputError:
        return False
    has_rule = any(heading_key(str(column)) == "rule" for column in features.columns)
    return list(features.geom_type) in (["Polygon"], ["MultiPolygon"]) and not has_rule


def _from_study_file(path: Path, dropped: dict[str, str], draft: Draft, opening: Study) -> Draft:
    """Read an uploaded study file. Its paths are never opened: they only name dropped files."""
    earlier = [x for entry in draft.settings.values() if isinstance(entry, list) for x in entry]
    known = {reference.rpartition("/")[2]: reference for reference in earlier} | dropped
    settings: dict[str, Entry] = {}
    for name, given in read_study_file(path, [*SETTINGS, "format"]).items():
        if name == "format":
            kinds.argument(f"{path.name}: format", kinds.whole(1, STUDY_FORMAT), given)
            continue
        value = kinds.argument(f"{path.name}: {name}", SETTINGS[name].metadata["kind"], given)
        if is_address(name):
            if value != getattr(opening, name):
                raise InputError(
                    f"{path.name} sets {name}, which the page cannot. Delete that line, or start "
                    "the workbench with this study file."
                )
        elif files_of(value):
            settings[name] = [_dropped_as(name, each, known, path) for each in files_of(value)]
        elif value != SETTINGS[name].default:
            settings[name] = as_text(value)
    command = _COMMAND.match(path.read_bytes())
    question = command[1].decode() if command else ""
    return Draft(question=question if question in UNFOLDED else draft.question, settings=settings)


def _dropped_as(setting: str, path: Path, known: dict[str, str], study_file: Path) -> str:
    name = PureWindowsPath(path).name
    if name not in known:
        raise FieldError(
            setting,
            f"{study_file.name} names {name}, and the page cannot open a path. Drop in the study "
            "file together with the files that it names.",
        )
    return known[name]
