"""Runs drafts, and remembers their outcomes and the prepared baselines."""

import hashlib
import json
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, Generic, TypeVar

import hazvrp_geo
from data_pipeline.errors import InputError
from data_pipeline.progress import Progress, silent
from hazvrp_geo.api.orders import designate_at, prepare_evaluator
from hazvrp_geo.io.result import Result
from hazvrp_geo.orders.evaluator import OrderEvaluator
from hazvrp_geo.strategies.fleet import check_fleet
from hazvrp_geo.study.log import Log
from hazvrp_geo.study.questions import DESIGNATE, PLAN, RISK
from hazvrp_geo.study.settings import Study
from hazvrp_geo.town.inputs import read_inputs
from hazvrp_geo.town.town import Town
from hazvrp_geo.workbench import amending, picking
from hazvrp_geo.workbench.answers import (
    order_preview,
    outcome_of,
    plan_preview,
    ready_for_clicks,
    sections_on,
)
from hazvrp_geo.workbench.draft import ADD, CLOSE, Draft
from hazvrp_geo.workbench.files import Files
from hazvrp_geo.workbench.outcomes import Outcome
from hazvrp_geo.workbench.studies import ORDER_FILE, order_of, study_of
from hazvrp_geo.workbench.views import backdrop_of

FOLDER = "hazvrp-workbench"
_WAIT_S = 0.05
_Value = TypeVar("_Value")


class _Recent(Generic[_Value]):
    """The few values that were last used."""

    def __init__(self, most: int) -> None:
        self._most, self._lock = most, threading.Lock()
        self._values: dict[str, _Value] = {}

    def get(self, key: str) -> _Value | None:
        with self._lock:
            if key in self._values:
                self._values[key] = self._values.pop(key)
            return self._values.get(key)

    def put(self, key: str, value: _Value) -> _Value:
        with self._lock:
            self._values.pop(key, None)
            self._values[key] = value
            for oldest in list(self._values)[: -self._most]:
                del self._values[oldest]
        return value


class StudyRunner:
    """Answers for one folder. One full run and one preview can be under way at a time.

    A full run prepares its study afresh, as the command line does, so the two agree to the last
    digit. Clicks and previews use the prepared baseline.
    """

    def __init__(self, folder: Path, opening: Study) -> None:
        self.folder, self.opening = folder.absolute() / FOLDER, opening
        self.files = Files(self.folder)
        self._outcomes = _Recent[Outcome](16)
        self._results = _Recent[Result](2)
        self._prepared = _Recent[Town | OrderEvaluator](2)
        self._last_plans = _Recent[Outcome](2)
        self._full, self._quick = threading.Lock(), threading.Lock()

    def key(self, draft: Draft) -> str:
        """Return a digest of all that decides a draft's outcome."""
        lists = [entry for _, entry in sorted(draft.settings.items()) if isinstance(entry, list)]
        stamps = [self.files.stamp(reference) for entry in lists for reference in entry]
        identity = [hazvrp_geo.__version__, draft.to_json(), stamps]
        return hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()[:20]

    def run_folder(self, key: str) -> Path:
        """Return where a run's files are kept."""
        return self.folder / "runs" / key

    def study(self, draft: Draft) -> Study:
        """Return the study that a draft stands for."""
        return study_of(draft, self.files, self.opening)

    def known(self, key: str) -> Outcome | None:
        """Return the outcome of an earlier run."""
        found = self._outcomes.get(key) or Outcome.saved_in(self.run_folder(key))
        return found and self._outcomes.put(key, found)

    def outcome(self, draft: Draft, progress: Progress) -> Outcome:
        """Return a draft's outcome, running it if need be."""
        key = self.key(draft)
        found = self.known(key)
        if found:
            return found
        with _turn(self._full, progress):
            return self.known(key) or self._run(draft, key, progress)[0]

    def result(self, draft: Draft, progress: Progress) -> Result:
        """Return a draft's whole result, running it again if it has been forgotten."""
        key = self.key(draft)
        with _turn(self._full, progress):
            return self._results.get(key) or self._run(draft, key, progress)[1]

    def preview(self, draft: Draft, baseline: Outcome, progress: Progress) -> Outcome | None:
        """Return a quick answer for a draft with changes, or None if only a full run can tell."""
        study, key = self.study(draft), self.key(draft.baseline())
        with _turn(self._quick, progress):
            prepared = self._baseline(draft, progress)
            try:
                if isinstance(prepared, OrderEvaluator):
                    return order_preview(prepared, study, order_of(draft, self.files))
                found = plan_preview(
                    prepared, study, self._last_plans.get(key) or baseline, progress
                )
            except InputError:
                return None
        return found and self._last_plans.put(key, found)

    def changed(self, draft: Draft, action: str, place: Any) -> Draft:
        """Return a draft with one more change, at a point or in a zone."""
        if draft.question == RISK or (draft.question == PLAN and action != CLOSE):
            raise InputError("That change does not apply to this question.")
        draft = self._with_order(draft, silent)
        with self._quick:
            prepared = self._baseline(draft, silent)
            town = prepared.demand.towns[0] if isinstance(prepared, OrderEvaluator) else prepared
            if action == CLOSE or not isinstance(prepared, OrderEvaluator):
                change = picking.closing(town, place)
            elif action == ADD:
                sections = sections_on(prepared, order_of(draft, self.files))
                change = picking.adding(prepared, sections, place)
            else:
                change = picking.removing(town, order_of(draft, self.files), place)
        if action == CLOSE and change in draft.changes:
            raise InputError("That is closed already.")
        return replace(draft, changes=(*draft.changes, change))

    def settled(self, draft: Draft, progress: Progress) -> Draft:
        """Return a draft whose changes amend its baseline's order, if they have no other."""
        return self._with_order(draft, progress) if draft.changes else draft

    def _with_order(self, draft: Draft, progress: Progress) -> Draft:
        if draft.question != DESIGNATE or draft.order:
            return draft
        order = self.outcome(draft.baseline(), progress).order
        fixed = self.files.make(ORDER_FILE, lambda path: amending.write_features(path, order))
        return replace(draft, order=fixed)

    def _baseline(self, draft: Draft, progress: Progress) -> Town | OrderEvaluator:
        bare = draft.baseline()
        key = self.key(bare)
        return self._prepared.get(key) or self._prepared.put(key, self._prepare(bare, progress))

    def _prepare(self, draft: Draft, progress: Progress) -> Town | OrderEvaluator:
        study = self.study(draft)
        if draft.question == DESIGNATE:
            return prepare_evaluator(study, progress=progress)
        check_fleet(read_inputs(study, Log()))
        return hazvrp_geo.prepare(study, progress=progress)

    def _run(self, draft: Draft, key: str, progress: Progress) -> tuple[Outcome, Result]:
        progress("Reading the inputs", None)
        if draft.question == RISK:
            result = hazvrp_geo.risk(self.study(draft), progress=progress)
            outcome = _risk_outcome(result)
        else:
            prepared = self._prepare(draft, progress)
            if isinstance(prepared, OrderEvaluator):
                result, town = designate_at(prepared, progress=progress), prepared.demand.towns[0]
            else:
                result, town = hazvrp_geo.plan(prepared, progress=progress), prepared
            outcome = outcome_of(prepared, result)
            if draft.question == PLAN:
                self._last_plans.put(self.key(draft.baseline()), outcome)
            elif draft.order:
                outcome = replace(outcome, order=order_of(draft, self.files))
            if not draft.changes:
                progress("Drawing the map", None)
                outcome = replace(outcome, backdrop=backdrop_of(hazvrp_geo.risk(town)))
                ready_for_clicks(prepared, outcome)
                self._prepared.put(key, prepared)
        return self._outcomes.put(key, outcome), self._results.put(key, result)


def _risk_outcome(result: Result) -> Outcome:
    network = result.summary["network"]
    return Outcome(
        question=RISK,
        headline=f"The risk of {network['length_km']:,.0f} km of road",
        advice="Darker roads put more people at risk for each km that a truck drives.",
        warnings=result.summary["warnings"],
        streets=[
            {"name": street["name"], "risk_per_km": street["risk_per_km"]}
            for street in network["riskiest_known_streets"]
        ],
        backdrop=backdrop_of(result),
    )


@contextmanager
def _turn(lock: threading.Lock, progress: Progress) -> Iterator[None]:
    """Hold a lock. Waiting for it is reported, so that it can be cancelled."""
    while not lock.acquire(timeout=_WAIT_S):
        progress("Waiting for the run before", None)
    try:
        yield
    finally:
        lock.release()
