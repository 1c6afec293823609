"""How every question starts and ends."""

from dataclasses import replace

from data_pipeline.errors import InputError
from data_pipeline.messages import stored
from data_pipeline.progress import Progress
from hazvrp_geo.io.extra_files import ExtraFiles
from hazvrp_geo.io.folder import check_writable
from hazvrp_geo.io.result import Result
from hazvrp_geo.io.translating import message_rows, usable_language
from hazvrp_geo.results.record import Record
from hazvrp_geo.study.kinds import FILE, FUNCTION, File, argument
from hazvrp_geo.study.log import Log
from hazvrp_geo.study.settings import Study
from hazvrp_geo.town.inputs import Inputs, read_inputs
from hazvrp_geo.town.preparing import prepare_town
from hazvrp_geo.town.town import Town


def start(study: Study | Town, out: File | None, progress: Progress) -> Log:
    """Check the arguments that all questions share, and return the log of this one."""
    if not isinstance(study, Study | Town):
        raise InputError(
            f"study must be a Study or a Town, not {type(study).__name__}. "
            "Make one with Study(...) or Study.from_file(...)."
        )
    argument("progress", FUNCTION, progress)
    usable_language((study.study if isinstance(study, Town) else study).language)
    if out is not None:
        check_writable(argument("out (--out)", FILE, out))
    return study.log.continued(progress) if isinstance(study, Town) else Log(progress)


def inputs_of(study: Study | Town, log: Log) -> Inputs:
    """Return the small inputs, which a question can check before the roads are read."""
    return study.inputs if isinstance(study, Town) else read_inputs(study, log)


def town_of(study: Study | Town, inputs: Inputs, log: Log) -> Town:
    """Return the town, preparing it if need be."""
    return study if isinstance(study, Town) else prepare_town(inputs, log)


def finish(record: Record, extras: ExtraFiles, out: File | None, log: Log) -> Result:
    """Return the result, after saving it if there is a folder."""
    record.summary["warning_codes"] = stored(log.warnings)
    record.summary["messages"] = message_rows(record.summary)
    result = Result._of(record, replace(extras, inputs=tuple(log.files)))
    if out is not None:
        log.progress("Writing the results", None)
        result.save(out, notify=log.warn)
    return result
