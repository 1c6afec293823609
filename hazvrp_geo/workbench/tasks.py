"""What the page can ask for that takes time. Each task hands its job one or more answers."""

from typing import Any

from data_pipeline.errors import InputError
from hazvrp_geo.study.groups.downloads import DOWNLOADS
from hazvrp_geo.study.groups.inputs import INPUTS
from hazvrp_geo.study.questions import RISK
from hazvrp_geo.workbench import views
from hazvrp_geo.workbench.downloads import make_download
from hazvrp_geo.workbench.draft import Draft
from hazvrp_geo.workbench.form import SETTINGS, without_flags
from hazvrp_geo.workbench.jobs import Job
from hazvrp_geo.workbench.outcomes import REFERENCE, RESULT, Outcome
from hazvrp_geo.workbench.runner import StudyRunner
from hazvrp_geo.workbench.scenarios import Scenario
from hazvrp_geo.workbench.studies import stops_of
from maps.numbers import figure
from maps.payload import RISK_KM

# Leaves the processor to the browser while it draws a preview, and to a next click.
_PAUSE_BEFORE_FULL_RUN_S = 1.0


def look(runner: StudyRunner, draft: Draft, job: Job) -> None:
    """Show the town's roads and people, so that stops can be placed before any run."""
    names = {x.name for x in SETTINGS.values() if x.metadata["group"] in (INPUTS, DOWNLOADS)}
    round_the_stops = not {"roads", "place"} & draft.settings.keys()
    names |= {"crs", "stops", "encoding"} if round_the_stops else {"crs"}
    settings = {name: entry for name, entry in draft.settings.items() if name in names}
    town = Draft(question=RISK, settings=settings, stops=draft.stops if round_the_stops else None)
    runner.outcome(town, job.progress)
    job.show({"map": runner.key(town)})


def run(runner: StudyRunner, draft: Draft, against: str, job: Job) -> None:
    """Show a draft's outcome, after a preview if it has changes and is new."""
    baseline = runner.outcome(draft.baseline(), job.progress)
    draft = runner.settled(draft, job.progress)
    if draft.changes and draft.question != RISK and not runner.known(runner.key(draft)):
        job.progress("Finding the new routes", None)
        preview = runner.preview(draft, baseline, job.progress)
        if preview:
            job.show(_view(runner, draft, preview, baseline, against))
            job.progress("Checking with a full run", None)
            job.pause(_PAUSE_BEFORE_FULL_RUN_S)
    job.show(_view(runner, draft, runner.outcome(draft, job.progress), baseline, against))


def store(runner: StudyRunner, draft: Draft, job: Job) -> None:
    """Put a kept scenario's outcomes on disk, so that it opens at once after a restart."""
    draft = runner.settled(draft, job.progress)
    for each in (draft.baseline(), draft)[: 1 + bool(draft.changes)]:
        runner.outcome(each, job.progress).save(runner.run_folder(runner.key(each)))


def compare(runner: StudyRunner, first: Scenario, second: Scenario, job: Job) -> None:
    """Show two scenarios side by side, the second against the first."""
    question = first.draft.question
    if question != second.draft.question:
        raise InputError("These two answer different questions. Choose two plans, or two orders.")
    halves, sides = [], []
    for scenario in (first, second):
        draft = runner.settled(scenario.draft, job.progress)
        baseline, outcome = (runner.outcome(x, job.progress) for x in (draft.baseline(), draft))
        frame, side = views.frame_of(baseline), outcome.sides.get(RESULT)
        halves.append(
            {
                "name": scenario.name,
                "map": runner.key(draft.baseline()),
                "stops": stops_of(draft, runner.files),
                "drawing": views.drawing(frame, outcome, side, draft.changes),
            }
        )
        sides.append(side)
    before, after = sides
    found = views.comparison(frame, after, before, question) if before and after else None
    job.show({"halves": halves, "comparison": found})


def download(runner: StudyRunner, draft: Draft, what: str, language: str | None, job: Job) -> None:
    """Write a file, and hand over its address."""
    settled = runner.settled(draft, job.progress)
    path = make_download(runner, settled, what, language, job.progress)
    query = f"?language={language}" if language else ""
    job.show({"address": f"download/{runner.key(settled)}/{what}{query}", "name": path.name})


def _view(
    runner: StudyRunner, draft: Draft, outcome: Outcome, baseline: Outcome, against: str
) -> dict[str, Any]:
    def worded(text: str) -> str:
        return without_flags(runner.files.without_folders(text))

    frame, after = views.frame_of(baseline), outcome.sides.get(RESULT)
    view = {
        "map": runner.key(draft.baseline()),
        "order": draft.order,
        "preview": outcome.preview,
        "headline": worded(outcome.headline),
        "harmful": outcome.harmful,
        "advice": worded(outcome.advice),
        "remarks": list(map(worded, outcome.remarks)),
        "highRisk": outcome.high_risk,
        "bars": outcome.bars,
        "cautions": list(map(worded, outcome.cautions)),
        "folded": list(map(worded, outcome.folded)),
        "warnings": list(map(worded, outcome.warnings)),
        "drawing": views.drawing(frame, outcome, after, draft.changes),
        "streets": [[x["name"], figure(RISK_KM * x["risk_per_km"])] for x in outcome.streets],
    }
    if after is None:
        return view
    before = baseline.sides[against if draft.changes else REFERENCE]
    labels = [before.label, after.label]
    if draft.changes:
        labels = ["Before" if against == RESULT else before.label, "With your changes"]
    return view | {
        "labels": labels,
        "before": views.routes_of(frame, before),
        "comparison": views.comparison(frame, after, before, draft.question),
    }
