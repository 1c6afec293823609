"""Reads and checks the user's small inputs first, so that no mistake waits for a long run."""

import shutil
import tempfile
import weakref
from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar, cast

from data_pipeline.errors import InputError
from data_pipeline.roads.model import Site
from data_pipeline.stops import Stops, read_stops
from data_pipeline.user_sites import read_user_sites
from data_pipeline.vectors import read_vector
from hazvrp_geo.study.kinds import in_memory
from hazvrp_geo.study.log import Log, Origin
from hazvrp_geo.study.settings import Study, files_of, input_files

if TYPE_CHECKING:
    from geopandas import GeoDataFrame


_Value = TypeVar("_Value")


class Scratch:
    """A temporary folder that is made when first needed, and lasts as long as this object."""

    def __init__(self) -> None:
        self.folder: Path | None = None

    def path(self, name: str) -> Path:
        """Return a path that no other call has been given."""
        if self.folder is None:
            self.folder = Path(tempfile.mkdtemp(prefix="hazvrp-"))
            weakref.finalize(self, shutil.rmtree, self.folder, ignore_errors=True)
        return Path(tempfile.mkdtemp(dir=self.folder)) / name


@dataclass(frozen=True, kw_only=True, eq=False)
class Inputs:
    """A study and its small inputs. `closures` and `sites` are keyed by file.

    `study` names files alone: data that were given in memory are saved in `scratch`.
    """

    study: Study
    stops: Stops | None
    closures: "dict[Path, GeoDataFrame]"
    sites: dict[Path, list[Site]]
    origins: dict[Path, Origin]
    scratch: Scratch = field(repr=False)

    def needed_stops(self) -> Stops:
        """Return the stops, for a question that has no answer without them."""
        if self.stops is None:
            raise InputError("There are no stops. Give a file with --stops.")
        return self.stops


def read_inputs(
    given: Study,
    log: Log,
    *,
    with_stops: bool = True,
    scratch: Scratch | None = None,
    earlier: Inputs | None = None,
) -> Inputs:
    """Record every input file, and read all but the roads and the population.

    Files that the `earlier` inputs hold are not read again.
    """
    scratch = scratch or Scratch()
    study = _saved_as_files(given, scratch)
    known, origins = earlier.origins if earlier else {}, {}
    for name, files in input_files(study).items():
        for path in files:
            origins[path] = log.add_file(name, path, known.get(path))

    def read(setting: str, attribute: str, reader: Callable[[], _Value]) -> _Value:
        deciding = (setting, "crs", "encoding")
        if earlier and all(getattr(earlier.study, x) == getattr(study, x) for x in deciding):
            return cast(_Value, getattr(earlier, attribute))
        return reader()

    def stops() -> Stops | None:
        if not with_stops or study.stops is None:
            return None
        return read_stops(study.stops, crs=study.crs, encoding=study.encoding)

    def closures() -> "dict[Path, GeoDataFrame]":
        return {path: read_vector(path, crs=study.crs) for path in files_of(study.avoid)}

    def sites() -> dict[Path, list[Site]]:
        return {path: read_user_sites(path, crs=study.crs) for path in files_of(study.sites)}

    inputs = Inputs(
        study=study,
        stops=read("stops", "stops", stops),
        closures=read("avoid", "closures", closures),
        sites=read("sites", "sites", sites),
        origins=origins,
        scratch=scratch,
    )
    log.warn(*(inputs.stops.warnings if inputs.stops else ()))
    for features in inputs.closures.values():
        log.warn(*features.attrs["warnings"])
    return inputs


def _saved_as_files(study: Study, scratch: Scratch) -> Study:
    def saved(data: Any, name: str) -> Any:
        if not in_memory(data):
            return data
        from data_pipeline.frames import save_as_file

        return save_as_file(data, scratch.path(f"{name}-{type(data).__name__}"), crs=study.crs)

    changes: dict[str, Any] = {}
    for each in fields(study):
        value = getattr(study, each.name)
        if in_memory(value):
            changes[each.name] = saved(value, each.name)
        elif isinstance(value, tuple) and any(map(in_memory, value)):
            changes[each.name] = [saved(x, f"{each.name}-{n}") for n, x in enumerate(value, 1)]
    return replace(study, **changes) if changes else study
