"""Runs independent steps on several cores, while the caller's thread reports their progress."""

import os
import threading
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent import futures
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from queue import SimpleQueue
from typing import Any, TypeVar

from data_pipeline.progress import Progress

_Item = TypeVar("_Item")
_Value = TypeVar("_Value")
# A large step may hold several surfaces in memory.
_MOST_AT_ONCE = 4
_REPORT_EVERY_S = 0.05
# By process and size, since a forked process has none of its parent's threads.
_idle_pools = defaultdict[tuple[int, int], list[ThreadPoolExecutor]](list)


class BorrowedThreads(Executor):
    """A pool whose threads serve again later: PROJ and GDAL load their tables in each new one."""

    def __init__(self, count: int) -> None:
        self._idle = _idle_pools[os.getpid(), count]
        self._submitted: list[Future[Any]] = []
        try:
            self._pool = self._idle.pop()
        except IndexError:
            self._pool = ThreadPoolExecutor(count)

    def submit(self, fn: Callable[..., _Value], /, *args: Any, **kwargs: Any) -> Future[_Value]:
        """Start a step, as soon as a thread is free."""
        future = self._pool.submit(fn, *args, **kwargs)
        self._submitted.append(future)
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Wait for the steps, and give the threads back."""
        for future in self._submitted if cancel_futures else ():
            future.cancel()
        if wait:
            futures.wait(self._submitted)
            self._idle.append(self._pool)


@contextmanager
def meanwhile(step: Callable[[], object]) -> Iterator[None]:
    """Run a step on another core during a block, and wait for it at the block's end."""
    with BorrowedThreads(1) as pool:
        running = pool.submit(step)
        yield
        running.result()


def in_parallel(
    work: Callable[[_Item], _Value], items: Iterable[_Item], *, large: bool = True
) -> list[_Value]:
    """Return the work on each item, for short steps that report no progress.

    Steps that are not `large` in memory use every core.
    """
    items, cores = list(items), os.cpu_count() or 1
    if len(items) == 1:
        return [work(items[0])]
    with BorrowedThreads(min(cores, _MOST_AT_ONCE) if large else cores) as pool:
        return list(pool.map(work, items))


def side_by_side(steps: Sequence[Callable[[Progress], _Value]], progress: Progress) -> list[_Value]:
    """Return what each step returns.

    Progress is reported for one step after another, whatever the order in which they run. If
    reporting it fails, or the user interrupts, each step stops at its next report.
    """
    reports: list[SimpleQueue[tuple[str, float | None]]] = [SimpleQueue() for _ in steps]
    stopped = threading.Event()

    def report(number: int, name: str, done: float | None) -> None:
        if stopped.is_set():
            raise CancelledError
        reports[number].put((name, done))

    pool = BorrowedThreads(os.cpu_count() or 1)
    try:
        running = [pool.submit(step, partial(report, n)) for n, step in enumerate(steps)]
        values = []
        for future, queue in zip(running, reports, strict=True):
            while not (future.done() and queue.empty()):
                futures.wait([future], _REPORT_EVERY_S)
                while not queue.empty():
                    progress(*queue.get())
            values.append(future.result())
        return values
    finally:
        stopped.set()
        pool.shutdown(cancel_futures=True)
