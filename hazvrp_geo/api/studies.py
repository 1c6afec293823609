"""The studies on real roads: read, price the roads, build links, solve, measure, write."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields
from pathlib import Path
from typing import Any

from data_pipeline.carrier import read_carrier_routes
from data_pipeline.progress import Progress, silent
from data_pipeline.study_file import write_study_file
from hazvrp_geo.io.equilibrium import write_equilibrium
from hazvrp_geo.io.folder import check_writable, staged_folder
from hazvrp_geo.io.matrices import write_links, write_matrices
from hazvrp_geo.io.saving import write_evaluation, write_result
from hazvrp_geo.results.assembly import matrices_result, plan_result, risk_result
from hazvrp_geo.results.record import Result
from hazvrp_geo.strategies.choose import Strategies, choose_strategies, routing_problem
from hazvrp_geo.strategies.current import current_traffic
from hazvrp_geo.study.kinds import File
from hazvrp_geo.study.settings import STUDY_FORMAT, Study
from hazvrp_geo.town.sources import Sources
from hazvrp_geo.town.town import Scene, load_stops, prepare_scene, prepare_town

# The links of 250 stops already fill about a gigabyte.
MOST_STOPS_WITH_GEOMETRY = 250
_DEMO_DATA = Path(__file__).parents[1] / "demo_data"
_DEMO_FILES = {"roads": "roads.osm.pbf", "population": "population.tif", "stops": "stops.csv"}
_DEMO_CAPACITY = 32_000


def plan(study: Study, *, out: File | None = None, progress: Progress = silent) -> Result:
    """Find and measure the four strategies, and write the results to `out` if it is given."""
    sources = _start(study, out, progress)
    scene, strategies = _solve(sources)
    result = plan_result(scene, strategies)
    if out is not None:
        with _output(Path(out), "plan", sources) as stage:
            _write_plan(result, strategies, study, stage, Path(out))
    return result


def demo(*, out: File | None = None, progress: Progress = silent) -> Result:
    """Plan petrol deliveries to invented stations in Coquimbo and La Serena, Chile."""
    study = _demo_study(_DEMO_DATA)
    sources = _start(study, out, progress)
    sources.warn("The depot, stations and demands are invented; the streets and people are real.")
    sources.records["roads"][0]["source"] = "OpenStreetMap, by way of AequilibraE"
    sources.records["population"][0]["source"] = "AequilibraE's zones of Coquimbo and La Serena"
    scene, strategies = _solve(sources)
    result = plan_result(scene, strategies)
    if out is not None:
        with _output(Path(out), "demo", sources) as stage:
            (stage / "inputs").mkdir()
            for name in (*_DEMO_FILES.values(), "README.md"):
                shutil.copyfile(_DEMO_DATA / name, stage / "inputs" / name)
        # Written as a plan's, so that a later plan in this folder clears surplus drivers' sheets.
        with _output(Path(out), "plan", sources) as stage:
            _write_plan(result, strategies, _demo_study(Path(out) / "inputs"), stage, Path(out))
    return result


def evaluate(
    study: Study, routes: File, *, out: File | None = None, progress: Progress = silent
) -> Result:
    """Do as `plan` does, and score a carrier's routes beside the four strategies.

    `routes` holds sequences of stop ids, or lines in a GPX or GIS file. The summary gains
    `current` and `through_routing_test`.
    """
    sources, path = _start(study, out, progress), Path(routes)
    sources.add_file("routes", path)
    stops = load_stops(sources)
    problem = routing_problem(study, stops)
    driven = read_carrier_routes(path, stops.ids, crs=study.crs)
    scene = prepare_scene(sources, stops)
    current = current_traffic(scene, driven, str(path))
    strategies = choose_strategies(scene, problem)
    result = plan_result(scene, strategies, current)
    if out is not None:
        with _output(Path(out), "plan", sources) as stage:
            _write_plan(result, strategies, study, stage, Path(out))
            write_evaluation(result, stage)
    return result


def matrices(
    study: Study, *, out: File | None = None, all_links: bool = False, progress: Progress = silent
) -> Result:
    """Price the links between all stops; they are the result's `links`.

    Above 250 stops `links.geojson` runs to gigabytes, and is written only with `all_links`.
    """
    sources = _start(study, out, progress)
    scene = prepare_scene(sources, load_stops(sources))
    result = matrices_result(scene)
    if out is not None:
        with _output(Path(out), "matrices", sources) as stage:
            write_matrices(scene.links, stage)
            if all_links or len(scene.stops) <= MOST_STOPS_WITH_GEOMETRY:
                write_links(scene, stage / "links.geojson")
            else:
                sources.warn(
                    f"links.geojson was not written: for over {MOST_STOPS_WITH_GEOMETRY} stops it "
                    "runs to gigabytes. Add --all-links to write it all the same."
                )
            write_result(result, stage)
    return result


def risk(study: Study, *, out: File | None = None, progress: Progress = silent) -> Result:
    """Find the risk of one pass of every road. It needs no stops and no fleet."""
    sources = _start(study, out, progress)
    result = risk_result(prepare_town(sources))
    if out is not None:
        with _output(Path(out), "risk", sources) as stage:
            write_result(result, stage)
    return result


def _start(study: Study, out: File | None, progress: Progress) -> Sources:
    if out is not None:
        check_writable(Path(out))
    return Sources(study, progress)


def _solve(sources: Sources) -> tuple[Scene, Strategies]:
    stops = load_stops(sources)
    problem = routing_problem(sources.study, stops)
    scene = prepare_scene(sources, stops)
    return scene, choose_strategies(scene, problem)


def _demo_study(folder: Path) -> Study:
    files: dict[str, Any] = {setting: folder / name for setting, name in _DEMO_FILES.items()}
    return Study(capacity=_DEMO_CAPACITY, **files)


@contextmanager
def _output(out: Path, owner: str, sources: Sources) -> Iterator[Path]:
    sources.progress("Writing the results", None)
    with staged_folder(out, owner=owner, inputs=sources.files, notify=sources.warn) as stage:
        yield stage


def _write_plan(
    result: Result, strategies: Strategies, study: Study, stage: Path, out: Path
) -> None:
    write_result(result, stage)
    write_equilibrium(strategies.link_game, stage / "equilibrium.json")
    if result.links:
        write_matrices(result.links, stage)
    if study.roads is None or isinstance(study.roads, Path):
        values = {each.name: _for_toml(getattr(study, each.name), out) for each in fields(study)}
        chosen = {name: value for name, value in values.items() if value not in (None, [])}
        write_study_file(stage / "study-used.toml", {"format": STUDY_FORMAT} | chosen)


def _for_toml(value: Any, out: Path) -> Any:
    """Return a setting as a study file in `out` holds it."""
    if isinstance(value, tuple):
        return [_for_toml(item, out) for item in value]
    if not isinstance(value, Path):
        return value
    path, folder = value.resolve(), out.resolve()
    return (path.relative_to(folder) if path.is_relative_to(folder) else path).as_posix()
