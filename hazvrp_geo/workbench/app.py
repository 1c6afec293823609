"""The addresses that the page calls."""

import json
import re
import shutil
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import shapely
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import FileResponse, HTMLResponse, JSONResponse, Response
from starlette.routing import Mount, Route

from data_pipeline.errors import InputError
from hazvrp_geo.api.demos import DEMO_DATA, demo_study
from hazvrp_geo.study.settings import Study
from hazvrp_geo.workbench import pages, tasks
from hazvrp_geo.workbench.downloads import DOWNLOADS, download_path
from hazvrp_geo.workbench.draft import ADD, CLOSE, REMOVE, Draft, expect, shape_of
from hazvrp_geo.workbench.files import checked_name
from hazvrp_geo.workbench.form import SETTINGS, describe_form, takes_files, without_flags
from hazvrp_geo.workbench.formats import ADMITTED
from hazvrp_geo.workbench.intake import MOST_UPLOAD_BYTES, draft_of, take_in
from hazvrp_geo.workbench.jobs import CANCELLED, Job, Jobs
from hazvrp_geo.workbench.outcomes import REFERENCE, RESULT
from hazvrp_geo.workbench.runner import StudyRunner
from hazvrp_geo.workbench.scenarios import Scenarios
from hazvrp_geo.workbench.studies import problem_of, stops_of, value_of
from maps.catalogues import available

Body = dict[str, Any]
_KEY = re.compile(r"[0-9a-f]{8,40}")


class Workbench:
    """The server's side of the page. `opening` is the study file that it was started with."""

    def __init__(self, folder: Path, opening: Study | None) -> None:
        self.runner = StudyRunner(folder, opening or Study())
        self.scenarios, self.jobs = Scenarios(self.runner.folder), Jobs()
        self._opening = opening and draft_of(opening, self.runner.files)
        self._demo = draft_of(demo_study(DEMO_DATA), self.runner.files)
        self._order_demo = draft_of(demo_study(DEMO_DATA, order=True), self.runner.files)
        self.scenarios.tidy()

    def app(self, token: str) -> Starlette:
        """Return the application, with every address under the token."""
        calls = (
            *(self.start, self.check, self.take_in, self.change),
            *(self.look, self.run, self.compare, self.download, self.news, self.cancel),
            *(self.list_scenarios, self.keep, self.open_scenario, self.delete_scenario),
        )
        routes = [
            Route("/", lambda _: HTMLResponse(pages.main_page())),
            *(Route(f"/api/{x.__name__}", self._endpoint(x), methods=["POST"]) for x in calls),
            Route("/upload/{batch}/{name:path}", self._upload, methods=["PUT"]),
            Route("/map/{key}", self._map),
            Route("/download/{key}/{what}", self._file),
            Route("/{folder}/{name}", _asset),
        ]
        return Starlette(routes=[Mount(f"/{token}", routes=routes)])

    def start(self, _: Body) -> Body:
        """Return the form, and the drafts that the page can start from."""
        drafts = {
            "opening": self._opening,
            "last": self.scenarios.last_draft(),
            "demo": self._demo,
            "orderDemo": self._order_demo,
        }
        limits = {"mostBytes": MOST_UPLOAD_BYTES, "admitted": ADMITTED, "languages": available()}
        starts = {name: draft and draft.to_json() for name, draft in drafts.items()}
        return describe_form() | limits | starts | {"folder": str(self.runner.folder)}

    def check(self, body: Body) -> Body:
        """Remember a draft, and return its stops and what is wrong in any field."""
        draft, files = _draft(body), self.runner.files
        errors, stops = [], []
        for name in draft.settings:
            try:
                value_of(name, draft, files)
            except InputError as error:
                errors.append(error)
        try:
            stops = stops_of(draft, files)
            if draft.settings or draft.stops:
                self.scenarios.remember(draft)
        except InputError as error:
            errors.append(error)
        return {"stops": stops, "problems": [problem_of(each, draft, files) for each in errors]}

    def take_in(self, body: Body) -> Body:
        """Put the files of one batch of uploads into a draft."""
        folder, setting = self._incoming(body.get("batch")), body.get("setting")
        if setting is not None and not (str(setting) in SETTINGS and takes_files(setting)):
            raise InputError("That field takes no file.")
        if not folder.is_dir():
            raise InputError("No file came. Drop it in again.")
        try:
            found = take_in(folder, _draft(body), self.runner.files, self.runner.opening, setting)
        finally:
            shutil.rmtree(folder, ignore_errors=True)
        refusals = list(map(without_flags, found.refusals))
        return vars(found) | {"draft": found.draft.to_json(), "refusals": refusals}

    def change(self, body: Body) -> Body:
        """Return a draft with one more change, at a point or in a zone."""
        place = shape_of(body.get("place"))
        if place.geom_type != "Point":
            place = shapely.make_valid(place, method="structure", keep_collapsed=False)
            if not place.area:
                raise InputError("That zone encloses nothing. Give it at least three corners.")
        action = _one_of(body.get("action"), CLOSE, ADD, REMOVE)
        return {"draft": self.runner.changed(_draft(body), action, place).to_json()}

    def look(self, body: Body) -> Body:
        """Start drawing the town."""
        return self._started(partial(tasks.look, self.runner, _draft(body)), _draft(body))

    def run(self, body: Body) -> Body:
        """Start a run."""
        draft, against = _draft(body), _one_of(body.get("against", RESULT), RESULT, REFERENCE)
        return self._started(partial(tasks.run, self.runner, draft, against), draft)

    def compare(self, body: Body) -> Body:
        """Start comparing two scenarios."""
        first, second = (self.scenarios.get(str(body.get(x))) for x in ("first", "second"))
        return self._started(partial(tasks.compare, self.runner, first, second), first.draft)

    def download(self, body: Body) -> Body:
        """Start writing a file to download."""
        draft, what = _draft(body), _one_of(body.get("what"), *DOWNLOADS)
        language = _one_of(body["language"], *available()) if body.get("language") else None
        return self._started(partial(tasks.download, self.runner, draft, what, language), draft)

    def news(self, body: Body) -> Body:
        """Return a job's progress, and any new answer."""
        job = self.jobs.get(str(body.get("job")))
        return job.news(expect(body.get("seen", 0), int, "seen")) if job else {"state": CANCELLED}

    def cancel(self, body: Body) -> Body:
        """Stop a job."""
        job = self.jobs.get(str(body.get("job")))
        if job:
            job.end(CANCELLED)
        return {}

    def list_scenarios(self, _: Body) -> Body:
        """Return the scenarios, and why any others cannot be opened."""
        scenarios, faults = self.scenarios.all()
        rows = [
            {"id": x.id, "name": x.name, "question": x.draft.question}
            | {"changes": len(x.draft.changes)}
            for x in scenarios
        ]
        return {"scenarios": rows, "faults": faults}

    def keep(self, body: Body) -> Body:
        """Save a scenario at once. Its outcome follows when it is ready."""
        draft = _draft(body)
        self.runner.study(draft)
        runs = [self.runner.key(each) for each in (draft, draft.baseline())]
        scenario = self.scenarios.keep(expect(body.get("name"), str, "the name"), draft, runs)
        return self._started(partial(tasks.store, self.runner, draft), draft) | {"id": scenario.id}

    def open_scenario(self, body: Body) -> Body:
        """Return a scenario's draft."""
        return {"draft": self.scenarios.get(str(body.get("id"))).draft.to_json()}

    def delete_scenario(self, body: Body) -> Body:
        """Take a scenario off the list."""
        self.scenarios.delete(str(body.get("id")))
        return {}

    def _started(self, work: Callable[[Job], None], draft: Draft) -> Body:
        explain = partial(problem_of, draft=draft, files=self.runner.files)
        return {"job": self.jobs.start(work, explain).id}

    def _endpoint(self, call: Callable[[Body], Body]) -> Callable[[Request], Awaitable[Response]]:
        async def endpoint(request: Request) -> Response:
            body = None
            with suppress(ValueError, RecursionError, ClientDisconnect):
                body = json.loads(await request.body())
            try:
                answer = await run_in_threadpool(call, expect(body, dict, "the request"))
            except (InputError, OSError) as error:
                return self._refusal(error)
            return JSONResponse(answer)

        return endpoint

    def _refusal(self, error: InputError | OSError) -> Response:
        if isinstance(error, OSError):
            error = InputError(
                f"Cannot write in {self.runner.folder}: {error.strerror}. Free some space, or "
                "start the workbench in a folder that you may write to."
            )
        return JSONResponse({"problem": problem_of(error, Draft(), self.runner.files)}, 400)

    def _incoming(self, batch: object) -> Path:
        if not _KEY.fullmatch(str(batch)):
            raise InputError("Cannot read that upload. Drop the file in again.")
        return self.runner.folder / "incoming" / str(batch)

    async def _upload(self, request: Request) -> Response:
        try:
            folder = self._incoming(request.path_params["batch"])
            path = folder / checked_name(request.path_params["name"])
            folder.mkdir(parents=True, exist_ok=True)
            try:
                with path.open("wb") as file:
                    async for block in request.stream():
                        file.write(block)
            except ClientDisconnect:
                path.unlink()
        except (InputError, OSError) as error:
            return self._refusal(error)
        return JSONResponse({})

    def _map(self, request: Request) -> Response:
        key = request.path_params["key"]
        outcome = self.runner.known(key) if _KEY.fullmatch(key) else None
        if not (outcome and outcome.backdrop):
            raise HTTPException(404)
        return HTMLResponse(pages.map_page(outcome.backdrop))

    def _file(self, request: Request) -> Response:
        key, what = request.path_params["key"], request.path_params["what"]
        language = request.query_params.get("language")
        if _KEY.fullmatch(key) and what in DOWNLOADS and language in (None, *available()):
            path = download_path(self.runner, key, what, language)
            if path.is_file():
                return FileResponse(path, filename=path.name)
        raise HTTPException(404)


def _asset(request: Request) -> Response:
    found = pages.asset(request.path_params["folder"], request.path_params["name"])
    if not found:
        raise HTTPException(404)
    return FileResponse(found[0], media_type=found[1])


def _draft(body: Body) -> Draft:
    return Draft.from_json(body.get("draft"))


def _one_of(value: object, *words: str) -> str:
    if value not in words:
        raise InputError(f"Expected one of {', '.join(words)}. Reload the page.")
    return str(value)
