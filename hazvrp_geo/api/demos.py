"""A plan and an order for the bundled city, which need no files and no network."""

import shutil
from dataclasses import replace
from pathlib import Path
from typing import Any

from data_pipeline.messages import Message
from data_pipeline.progress import Progress, silent
from hazvrp_geo.api.running import start
from hazvrp_geo.api.studies import plan, prepare
from hazvrp_geo.io.extra_files import INPUTS_FOLDER
from hazvrp_geo.io.folder import staged_folder
from hazvrp_geo.io.result import Result
from hazvrp_geo.study.groups.order import BANS, THROUGH
from hazvrp_geo.study.kinds import SWITCH, File, argument
from hazvrp_geo.study.log import Log
from hazvrp_geo.study.settings import Study

DEMO_DATA = Path(__file__).parents[1] / "demo_data"
_CITY_FILES = {"roads": "roads.osm.pbf", "population": "population.tif"}
_PLAN_FILES = {"stops": "stops.csv"}
_ORDER_FILES = {"boundary": "la-serena.geojson", "shipments": "shipments.csv"}
_CAPACITY_LITRES = 32_000


def demo(
    *,
    order: bool = False,
    language: str = Study.language,
    out: File | None = None,
    progress: Progress = silent,
) -> Result:
    """Plan petrol deliveries to invented stations in Coquimbo and La Serena, Chile.

    Parameters
    ----------
    order
        Design bans on through traffic instead, with an invented boundary and shipments.
    language
        The language of the pages, such as "de".
    out
        A folder for the files, and for a copy of the inputs. Unset, none are written.
    progress
        Is told the name of each step, and the share of it done or None.

    Returns
    -------
    Result
        As from `plan`, or with `order` as from `designate`.

    Examples
    --------
    >>> demo(out="demo")  # doctest: +SKIP
    >>> demo(order=True, out="demo-order")  # doctest: +SKIP
    """
    order = argument("order", SWITCH, order)
    study = replace(demo_study(DEMO_DATA, order=order), language=language)
    start(study, out, progress)
    result = _design_order(study, progress) if order else _plan_deliveries(study, progress)
    if out is None:
        return result
    progress("Writing the results", None)
    warn = result.summary["warnings"].append
    with staged_folder(Path(out), owner="demo", notify=warn) as stage:
        shutil.copytree(DEMO_DATA, stage / INPUTS_FOLDER, copy_function=shutil.copyfile)
    # The saved study names the copies, so that it runs wherever the folder is moved.
    saved = replace(demo_study(Path(out) / INPUTS_FOLDER, order=order), language=language)
    result = replace(result, _companions=replace(result._companions, study=saved))
    result.save(out, notify=warn)
    return result


def demo_study(folder: Path, *, order: bool = False) -> Study:
    """Return the study of the demo's plan or of its order, whose inputs are in a folder."""
    names = _CITY_FILES | (_ORDER_FILES if order else _PLAN_FILES)
    files: dict[str, Any] = {setting: folder / name for setting, name in names.items()}
    if order:
        # Naming the form and the trips that it binds spares the searches for the others.
        return Study(form=BANS, binds=THROUGH, **files)
    return Study(capacity=_CAPACITY_LITRES, **files)


def _plan_deliveries(study: Study, progress: Progress) -> Result:
    town = prepare(study, progress=progress)
    invented = Message(
        "invented_stops",
        "The depot, stations and demands are invented; the streets and people are real.",
    )
    _credit(town.log, invented)
    return plan(town, progress=progress)


def _design_order(study: Study, progress: Progress) -> Result:
    # A plan does not wait for these to load.
    from hazvrp_geo.api.orders import designate_at, prepare_evaluator

    evaluator = prepare_evaluator(study, progress=progress)
    invented = Message(
        "invented_shipments",
        "The boundary and the shipments are invented; the streets and people are real.",
    )
    _credit(evaluator.log, invented)
    return designate_at(evaluator, progress=progress)


def _credit(log: Log, invented: Message) -> None:
    """Say where the demo's data come from, ahead of all other warnings."""
    log.warnings.insert(0, invented)
    log.origins["roads"][0]["source"] = Message(
        "demo_roads", "OpenStreetMap, by way of AequilibraE"
    )
    log.origins["population"][0]["source"] = Message(
        "demo_people", "AequilibraE's zones of Coquimbo and La Serena"
    )
