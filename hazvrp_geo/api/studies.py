"""The questions about real roads: prepare a town, solve, measure, write."""

from dataclasses import replace

from data_pipeline.carrier import read_carrier_routes
from data_pipeline.messages import Message
from data_pipeline.progress import Progress, silent
from data_pipeline.threads import meanwhile
from hazvrp_geo.api.running import finish, inputs_of, start, town_of
from hazvrp_geo.assessment.comparison import assess
from hazvrp_geo.io.extra_files import ExtraFiles
from hazvrp_geo.io.result import Result
from hazvrp_geo.results.plan_record import plan_record
from hazvrp_geo.results.record import Record
from hazvrp_geo.results.town_record import matrices_record, risk_record
from hazvrp_geo.strategies.choose import choose_strategies
from hazvrp_geo.strategies.fleet import check_fleet
from hazvrp_geo.strategies.interface import StrategyResult
from hazvrp_geo.strategies.plans import traffic_of
from hazvrp_geo.strategies.timetable_share import check_day_share, with_timetables_day_share
from hazvrp_geo.study.kinds import FILE, SWITCH, File, argument
from hazvrp_geo.study.log import Log
from hazvrp_geo.study.registry import BASELINE, CURRENT, STRATEGIES
from hazvrp_geo.study.settings import Study, recommended_of
from hazvrp_geo.town.checks import check_destination_roads, check_link_turns, check_routes
from hazvrp_geo.town.inputs import Inputs, read_inputs
from hazvrp_geo.town.links import LinkPaths
from hazvrp_geo.town.road_network import RoadNetwork
from hazvrp_geo.town.settling import settle
from hazvrp_geo.town.town import Town
from hazvrp_geo.tracks.current import CurrentRoutes, current_traffic
from risk_models.arrays import Ints

# The links of 250 stops already fill about a gigabyte.
MOST_STOPS_WITH_GEOMETRY = 250


def prepare(study: Study, *, progress: Progress = silent) -> Town:
    """Read a study's inputs once, to ask many questions of them.

    Parameters
    ----------
    study
        The settings.
    progress
        Is told the name of each step, and the share of it done or None.

    Returns
    -------
    Town
        Every function that takes a `Study` takes this too.

    Raises
    ------
    InputError
        If an input or an argument cannot be used.

    Examples
    --------
    >>> town = prepare(study)
    >>> plan(town.what_if(material="lpg")).summary["model"]["radius_m"]
    1600.0
    """
    log = start(study, None, progress)
    town = town_of(study, inputs_of(study, log), log)
    return replace(town, log=log.continued(silent))


def plan(study: Study | Town, *, out: File | None = None, progress: Progress = silent) -> Result:
    """Find and measure the strategies for a study's stops, and recommend one.

    Parameters
    ----------
    study
        The settings, or a `Town` that `prepare` made from them.
    out
        A folder for the files. Unset, none are written.
    progress
        Is told the name of each step, and the share of it done or None.

    Returns
    -------
    Result
        Its `summary` is that of `plan.json`.

    Raises
    ------
    InputError
        If an input or an argument cannot be used.

    Examples
    --------
    >>> summary = plan(study).summary
    >>> best = summary["strategies"][summary["recommended"]]
    >>> round(best["length_km"]), best["harm"] <= 1
    (8, True)
    """
    log = start(study, out, progress)
    inputs = inputs_of(study, log)
    check_fleet(inputs)
    return finish(*_plan(_timed_town(study, inputs, log), log), out, log)


def evaluate(
    study: Study | Town, routes: File, *, out: File | None = None, progress: Progress = silent
) -> Result:
    r"""Do as `plan` does, and score a carrier's routes beside the strategies.

    Parameters
    ----------
    study
        The settings, or a `Town` that `prepare` made from them.
    routes
        A file of sequences of stop ids, or of lines in GPX or a GIS format.
    out
        A folder for the files. Unset, none are written.
    progress
        Is told the name of each step, and the share of it done or None.

    Returns
    -------
    Result
        Its `summary` gains `current` and `through_routing_test`.

    Raises
    ------
    InputError
        If an input or an argument cannot be used.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("today.csv").write_text("north\neast")
    >>> round(evaluate(study, "today.csv").summary["current"]["length_km"])
    8
    """
    log, path = start(study, out, progress), argument("routes (--routes)", FILE, routes)
    inputs = inputs_of(study, log)
    log.add_file("routes", path)
    check_fleet(inputs)
    driven = read_carrier_routes(
        path, inputs.needed_stops().ids, crs=inputs.study.crs, warn=log.warn
    )
    town = _timed_town(study, inputs, log)
    return finish(*_plan(town, log, current_traffic(town, driven, str(path), log)), out, log)


def matrices(
    study: Study | Town,
    *,
    out: File | None = None,
    all_links: bool = False,
    progress: Progress = silent,
) -> Result:
    """Price the link between each pair of stops.

    Parameters
    ----------
    study
        The settings, or a `Town` that `prepare` made from them.
    all_links
        Write `links.geojson` even above 250 stops, where it runs to gigabytes.
    out
        A folder for the files. Unset, none are written.
    progress
        Is told the name of each step, and the share of it done or None.

    Returns
    -------
    Result
        Its `links` hold the matrices.

    Raises
    ------
    InputError
        If an input or an argument cannot be used.

    Examples
    --------
    >>> matrices(study).links.length_km.round().tolist()
    [[0.0, 2.0, 2.0], [2.0, 0.0, 4.0], [2.0, 4.0, 0.0]]
    """
    log, all_links = start(study, out, progress), argument("all_links", SWITCH, all_links)
    inputs = inputs_of(study, log)
    inputs.needed_stops()
    town = town_of(study, inputs, log)
    _find_links(town, log, every_link=True)
    paths = None
    if all_links or len(town.stops) <= MOST_STOPS_WITH_GEOMETRY:
        paths = LinkPaths(town.links, town.router, town.roads.link_weights)
    elif out is not None:
        log.warn(
            Message(
                "links_not_written",
                "links.geojson was not written: for over {most_stops_with_geometry} stops it "
                "runs to gigabytes. Add --all-links to write it all the same.",
                most_stops_with_geometry=MOST_STOPS_WITH_GEOMETRY,
            )
        )
    return finish(matrices_record(town, log), ExtraFiles(link_paths=paths), out, log)


def risk(study: Study | Town, *, out: File | None = None, progress: Progress = silent) -> Result:
    """Find the risk of one pass of every road. It needs no stops and no fleet.

    Parameters
    ----------
    study
        The settings, or a `Town` that `prepare` made from them.
    out
        A folder for the files. Unset, none are written.
    progress
        Is told the name of each step, and the share of it done or None.

    Returns
    -------
    Result
        Its layer `roads` has the risk of each segment.

    Raises
    ------
    InputError
        If an input or an argument cannot be used.

    Examples
    --------
    >>> round(risk(study).summary["network"]["max_people_in_circle"], -1)
    2010.0
    """
    log = start(study, out, progress)
    if isinstance(study, Town):
        return finish(risk_record(study, log), ExtraFiles(), out, log)
    # A study that names no roads means those round its stops.
    inputs = read_inputs(study, log, with_stops=study.roads is None and study.place is None)
    network = RoadNetwork.read(inputs.study, inputs.stops, log, everywhere=True)
    (town,) = settle(network, [replace(inputs, stops=None)], log)
    return finish(risk_record(town, log), ExtraFiles(), out, log)


def _find_links(town: Town, log: Log, *, every_link: bool = False) -> None:
    log.progress("Finding the links between stops", None)
    if len(town.links.ids) > 1:
        check_destination_roads(log, town.stops, town.router, town.roads)
        check_link_turns(log, town.router, town.roads, every_link=every_link)


def _check_plans(town: Town, outcomes: dict[str, StrategyResult], log: Log) -> None:
    """Check each route that has a driver's sheet, on the roads as its own truck sees them."""
    by_type: dict[int, list[list[Ints]]] = {}
    plans = [plan for name, x in outcomes.items() if STRATEGIES[name].driven for _, plan in x.mix]
    for plan in plans:
        for route, legs in zip(plan.routes, plan.legs_by_route(), strict=True):
            by_type.setdefault(route.truck_type, []).append([leg.arcs for leg in legs])
    for truck_type, routes in by_type.items():
        own = town.by_type[truck_type] if town.by_type else None
        check_routes(log, (own or town).graph, routes)


def _timed_town(study: Study | Town, inputs: Inputs, log: Log) -> Town:
    return with_timetables_day_share(town_of(study, inputs, log), log)


def _plan(town: Town, log: Log, current: CurrentRoutes | None = None) -> tuple[Record, ExtraFiles]:
    study = town.study
    # Neither needs the other, and the risk models leave the GIL free for most of their time.
    with meanwhile(lambda: town.models):
        _find_links(town, log)
    outcomes = choose_strategies(town, log)
    _check_plans(town, outcomes, log)
    games = [outcome.equilibrium for outcome in outcomes.values() if outcome.equilibrium]
    extras = ExtraFiles(
        study=study, scratch=town.inputs.scratch, equilibrium=next(iter(games), None)
    )
    traffic = {name: traffic_of(outcome.mix, town) for name, outcome in outcomes.items()}
    if current:
        traffic[CURRENT] = current.traffic
    chosen = recommended_of(study)
    check_day_share(town, outcomes[chosen].mix, log)
    models = None
    if compared := outcomes[chosen].compared:
        traffic[BASELINE], traffic[chosen], models = compared
    assessment = assess(
        [town],
        traffic,
        baseline_name=BASELINE,
        chosen=chosen,
        near_miss=outcomes[chosen].near_miss,
        log=log,
        models=models,
    )
    return plan_record(assessment, outcomes, current, log), extras
