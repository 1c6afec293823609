"""The terminal: results on standard output, progress and errors on standard error."""

import codecs
import io
import os
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager

from rich import progress as bars
from rich.console import Console

from data_pipeline.progress import Progress
from hazvrp_geo.cli import precompile

# Markup is off because stop and street names may hold square brackets.
console = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
errors = Console(markup=False, highlight=False, emoji=False, soft_wrap=True, stderr=True)

_PLAIN_SIGNS = {"−": "-", "–": "-", "×": "x", "²": "2", "“": '"', "”": '"', "’": "'"}


def prepare_streams() -> None:
    """Keep every letter in output that goes to a file, and every sign on any terminal."""
    codecs.register_error("plain_signs", _plain_signs)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # Windows would write a file or a pipe in its old code page.
            to_utf8 = not (stream.isatty() or os.environ.get("PYTHONIOENCODING"))
            stream.reconfigure(encoding="utf-8" if to_utf8 else None, errors="plain_signs")


def _plain_signs(error: UnicodeError) -> tuple[str, int]:
    """Stand in for the letters that an encoding lacks."""
    if not isinstance(error, UnicodeEncodeError):
        raise error
    lacking = error.object[error.start : error.end]
    return "".join(_PLAIN_SIGNS.get(letter, "?") for letter in lacking), error.end


@contextmanager
def progress_display(*, planning: bool = False) -> Iterator[Progress]:
    """Show each step as a live bar on a terminal, and as one line in a log.

    A first run that is `planning` compiles on two cores.
    """
    display = bars.Progress(
        bars.SpinnerColumn(),
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.TimeElapsedColumn(),
        console=errors,
        transient=True,
    )
    current: dict[str, bars.TaskID] = {}

    def report(step: str, done: float | None) -> None:
        if step not in current:
            while current:
                display.remove_task(current.popitem()[1])
            current[step] = display.add_task(step, total=None)
            if not errors.is_terminal:
                errors.print(f"{step}...")
        if done is not None:
            display.update(current[step], total=1.0, completed=done)

    with ExitStack() as stack:
        stack.enter_context(_compile_notice(stack if planning else None))
        if errors.is_terminal:
            stack.enter_context(display)
        yield report


def _compile_notice(cleanup: ExitStack | None) -> AbstractContextManager[object]:
    """Explain the wait when Numba first finds a kernel missing from its cache."""
    from numba.core import event

    class Notice(event.Listener):
        given = False

        def on_start(self, _: object) -> None:
            if not self.given:
                self.given = True
                errors.print("Compiling as it goes. This happens once, and can add 15 seconds.")
                if cleanup:
                    precompile.start(cleanup)

        def on_end(self, _: object) -> None:
            pass

    listener = Notice()
    if cleanup and precompile.is_first_run():
        listener.on_start(None)
    notice: AbstractContextManager[object] = event.install_listener("numba:compile", listener)
    return notice
