"""Long work in the background, which the page follows and can cancel."""

import logging
import secrets
import threading
from collections.abc import Callable
from concurrent.futures import CancelledError
from typing import Any

from data_pipeline.errors import InputError

RUNNING, DONE, FAILED, CANCELLED = "running", "done", "failed", "cancelled"
_MOST_KEPT = 20
_LONGEST_WAIT_S = 0.4


class Job:
    """`answer` is the latest of what it has to show, and `answers` counts them."""

    def __init__(self) -> None:
        self.id = secrets.token_hex(8)
        self.state, self.step, self.answers = RUNNING, "Starting", 0
        self.share: float | None = None
        self.answer: Any = None
        self.problem: Any = None
        self._news = threading.Condition()

    def progress(self, step: str, share: float | None) -> None:
        """Note a step, or stop the work if it has been cancelled."""
        if self.state == CANCELLED:
            raise CancelledError
        self.step, self.share = step, share

    def pause(self, seconds: float) -> None:
        """Wait, unless the job is cancelled meanwhile."""
        with self._news:
            self._news.wait_for(lambda: self.state != RUNNING, seconds)
        self.progress(self.step, self.share)

    def show(self, answer: Any) -> None:
        """Hand the page an answer. A later one replaces it."""
        with self._news:
            self.answer, self.answers = answer, self.answers + 1
            self._news.notify_all()

    def end(self, state: str, problem: Any = None) -> None:
        """End the job, unless it has ended."""
        with self._news:
            if self.state == RUNNING:
                self.state, self.problem = state, problem
            self._news.notify_all()

    def news(self, seen: int) -> dict[str, Any]:
        """Return the state after a short wait for an answer beyond those `seen`."""
        with self._news:
            self._news.wait_for(
                lambda: self.state != RUNNING or self.answers > seen, _LONGEST_WAIT_S
            )
            names = "state", "step", "share", "answers", "problem"
            found = {name: getattr(self, name) for name in names}
            return found | {"answer": self.answer if self.answers > seen else None}


class Jobs:
    """The jobs of every tab."""

    def __init__(self) -> None:
        self._jobs: dict[str, Job] = {}
        self._lock = threading.Lock()

    def start(self, work: Callable[[Job], None], explain: Callable[[InputError], Any]) -> Job:
        """Start some work. `explain` puts bad input into the page's words."""
        job = Job()

        def run() -> None:
            try:
                work(job)
            except CancelledError:
                job.end(CANCELLED)
            except InputError as error:
                job.end(FAILED, explain(error))
            except Exception as error:  # Without this the page would wait for ever.
                logging.getLogger(__name__).exception("A run failed.")
                message = f"The run failed ({error!r}). Nothing that you entered is lost."
                job.end(FAILED, {"field": None, "message": message})
            job.end(DONE)

        with self._lock:
            ended = [each.id for each in self._jobs.values() if each.state != RUNNING]
            for oldest in ended[:-_MOST_KEPT]:
                del self._jobs[oldest]
            self._jobs[job.id] = job
        threading.Thread(target=run, daemon=True).start()
        return job

    def get(self, job_id: str) -> Job | None:
        """Return a job of this server."""
        return self._jobs.get(job_id)

    def cancel_all(self) -> None:
        """Stop every job at its next report."""
        for job in list(self._jobs.values()):
            job.end(CANCELLED)
