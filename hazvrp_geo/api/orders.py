"""The question that a council asks: which roads to designate, or to ban."""

from data_pipeline.progress import Progress, silent
from data_pipeline.shipments import ASSUMED_FILE, shipments_as_csv
from hazvrp_geo.api.running import finish, inputs_of, start
from hazvrp_geo.assessment.comparison import assess
from hazvrp_geo.io.extra_files import ExtraFiles
from hazvrp_geo.io.result import Result
from hazvrp_geo.orders.cases import FLOOR, ORDER, TODAY
from hazvrp_geo.orders.choosing import find_order
from hazvrp_geo.orders.demand import gather_demand
from hazvrp_geo.orders.evaluator import OrderEvaluator
from hazvrp_geo.orders.trials import with_trials
from hazvrp_geo.results.order_record import order_record
from hazvrp_geo.study.kinds import File
from hazvrp_geo.study.log import Log
from hazvrp_geo.study.settings import Study
from hazvrp_geo.town.town import Town


def designate(
    study: Study | Town, *, out: File | None = None, progress: Progress = silent
) -> Result:
    """Design the town's order: a network of designated roads, or bans on through traffic.

    Carriers then drive what is cheapest for them, and the order is judged by that response. If
    the study has an `order`, that is scored instead. With `form="best"`, both forms are designed
    and the better one is returned.

    Parameters
    ----------
    study
        The settings, or a `Town` that `prepare` made from them. Traffic comes from `stops`,
        `shipments`, `stations` and `through_trips`. With none of them, it is assumed.
    out
        A folder for the files. Unset, none are written.
    progress
        Is told the name of each step, and the share of it done or None.

    Returns
    -------
    Result
        Its `summary` is that of `designation.json`. If no order helps, it has no sections.

    Raises
    ------
    InputError
        If an input or an argument cannot be used.

    Examples
    --------
    >>> cases = designate(study).summary["cases"]
    >>> round(cases["today"]["length_km"]), cases["order"]["harm"] <= 1
    (8, True)
    """
    log = start(study, out, progress)
    return designate_at(_evaluator(study, log), out=out, progress=progress)


def prepare_evaluator(study: Study | Town, *, progress: Progress = silent) -> OrderEvaluator:
    """Prepare a study's traffic once, to score many orders. See `OrderEvaluator`."""
    return _evaluator(study, start(study, None, progress))


def designate_at(
    evaluator: OrderEvaluator, *, out: File | None = None, progress: Progress = silent
) -> Result:
    """Do as `designate` does, on traffic that is already prepared."""
    log, inputs = evaluator.log.continued(progress), evaluator.demand.inputs
    found, today = with_trials(evaluator, find_order(evaluator, log), log), evaluator.today
    traffic = {TODAY: today.traffic, ORDER: found.order.traffic, FLOOR: found.floor.traffic}
    assessment = assess(
        evaluator.demand.towns,
        traffic,
        baseline_name=TODAY,
        chosen=ORDER,
        near_miss=found.near_miss,
        models=evaluator.models,
        log=log,
    )
    record = order_record(assessment, evaluator.demand, today, found, evaluator.models, log)
    assumed = [each for each in evaluator.demand.listed if each.assumed]
    copies = {ASSUMED_FILE: shipments_as_csv(assumed)} if assumed else {}
    extras = ExtraFiles(study=inputs.study, scratch=inputs.scratch, copies=copies)
    return finish(record, extras, out, log)


def _evaluator(study: Study | Town, log: Log) -> OrderEvaluator:
    network = study.network if isinstance(study, Town) else None
    demand = gather_demand(inputs_of(study, log), network, log)
    log.progress("Finding today's routes", None)
    return OrderEvaluator(demand, log.continued(silent))
