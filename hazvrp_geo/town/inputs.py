"""Reads and checks the user's small inputs first, so that no mistake waits for a long run."""

import shutil
import tempfile
import weakref
from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar, cast

from data_pipeline.errors import InputError
from data_pipeline.fleet import Fleet, read_fleet
from data_pipeline.memo import remembered
from data_pipeline.messages import Message
from data_pipeline.population.features import extra_periods
from data_pipeline.population.periods import PERIOD_COLUMNS
from data_pipeline.population.reading import has_day_counts
from data_pipeline.road_rates import RoadRates, read_road_rates
from data_pipeline.roads.model import Site
from data_pipeline.stops import Stops, read_stops
from data_pipeline.user_sites import read_user_sites
from data_pipeline.vectors import read_vector, unread_columns
from data_pipeline.wind import Wind, read_wind
from data_pipeline.zones import Zones, read_zones
from hazvrp_geo.study.kinds import in_memory
from hazvrp_geo.study.log import Log, Origin
from hazvrp_geo.study.settings import Study, files_of, input_files

if TYPE_CHECKING:
    from geopandas import GeoDataFrame


_Value = TypeVar("_Value")
_LABELS = ("id", "name", "Name")
# Cubic metres against litres, or tonnes against kilograms, are out by a thousand.
_MOST_DELIVERIES_A_TRUCK = 500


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

    `study` names files alone: data that were given in memory are saved in `scratch`. `origins` and
    `contents` spare a later question from reading the same files again. `people_by_period` says
    whether a file of people has a column or a band for the day.
    """

    study: Study
    stops: Stops | None
    fleet: Fleet | None
    closures: "dict[Path, GeoDataFrame]"
    sites: dict[Path, list[Site]]
    order: "GeoDataFrame | None"
    districts: Zones | None
    protected: Zones | None
    wind: Wind | None
    road_rates: RoadRates | None
    people_by_period: bool
    origins: dict[Path, Origin]
    contents: dict[object, Any] = field(repr=False)
    scratch: Scratch = field(repr=False)
    timetable_day_share: float | None = None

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

    def read(setting: str, reader: Callable[[Path], _Value]) -> dict[Path, _Value]:
        """Return what the reader makes of each of a setting's files."""
        found = {}
        for path in files_of(getattr(study, setting)):
            key = setting, path, study.crs, study.encoding, study.fleet
            contents[key] = before[key] if key in before else reader(path)
            found[path] = cast(_Value, contents[key])
            log.warn(*getattr(found[path], "warnings", ()))
        return found

    def one(setting: str, reader: Callable[[Path], _Value]) -> _Value | None:
        return next(iter(read(setting, reader).values()), None)

    before = earlier.contents if earlier else {}
    contents: dict[object, Any] = {}
    crs = study.crs
    stops = fleet = None
    if with_stops:
        fleet = one("fleet", partial(read_fleet, encoding=study.encoding))
        depot_ids = [row.depot for row in fleet.rows] if fleet else []
        reader = partial(read_stops, crs=crs, encoding=study.encoding, depot_ids=depot_ids)
        stops = one("stops", reader)
        if fleet and stops and study.fleet:
            fleet = fleet.in_unit(stops.demand_unit, of=study.fleet, to=study.stops)
        if stops:
            _warn_of_tiny_demands(stops, fleet, study, log)
    closures = read("avoid", partial(read_vector, crs=crs))
    for path, features in closures.items():
        log.warn(*features.attrs["warnings"], *unread_columns(path, features, read=_LABELS))
    sites = read("sites", partial(read_user_sites, crs=crs))
    has_extra_by_day = bool(one("extra_people", partial(extra_periods, crs=crs)))
    day_counts = read("population", lambda path: _has_day_counts(path, origins[path]))
    has_people_by_day = any(day_counts.values()) and study.population_column is None
    if not any(day_counts.values()):
        _warn_of_like_periods(log)
    return Inputs(
        study=study,
        stops=stops,
        fleet=fleet,
        closures=closures,
        sites={path: found.sites for path, found in sites.items()},
        order=one("order", partial(read_vector, crs=crs)),
        districts=one("districts", partial(read_zones, crs=crs, weighted=False)),
        protected=one("protected", partial(read_zones, crs=crs, weighted=True)),
        wind=one("wind", partial(read_wind, encoding=study.encoding)),
        road_rates=one("road_rates", partial(read_road_rates, crs=crs, encoding=study.encoding)),
        people_by_period=has_extra_by_day or has_people_by_day,
        origins=origins,
        contents=contents,
        scratch=scratch,
    )


def _has_day_counts(path: Path, origin: Origin) -> bool:
    """Look into a file once: a large table takes long to open."""
    key = "day counts", PERIOD_COLUMNS, path.suffix, origin["sha256"]
    try:
        return bool(remembered(key, lambda: {"found": has_day_counts(path)})["found"])
    except InputError:
        return False  # The reader of the people says what is wrong with the file.


def _warn_of_like_periods(log: Log) -> None:
    by_day = log.checksums("day_population")
    if by_day and by_day == log.checksums("population"):
        log.warn(
            Message(
                "day_is_night",
                "--day-population and --population are the same data, with no column or band "
                "called 'day'. So the day's people are the night's.",
            )
        )


def _warn_of_tiny_demands(stops: Stops, fleet: Fleet | None, study: Study, log: Log) -> None:
    capacity = min(row.capacity for row in fleet.rows) if fleet else study.capacity
    if capacity and 0 < stops.demands.max() < capacity / _MOST_DELIVERIES_A_TRUCK:
        log.warn(
            Message(
                "tiny_demands",
                "The largest demand is {demand:g}, and a truck carries {capacity:g}. Check that "
                "both are in the same unit.",
                demand=stops.demands.max(),
                capacity=capacity,
            )
        )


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
