"""Replace the results in a folder all together or not at all, and lose nobody's files."""

import hashlib
import json
import shutil
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path

from data_pipeline.cache import file_parts, new_folder
from data_pipeline.errors import InputError

MANIFEST = ".hazvrp-files.json"

_Manifest = dict[str, dict[str, str]]
"""For each file that a run wrote, by its path within the folder: its owner and SHA-256."""

_Move = tuple[Path, Path]


def check_writable(out: Path) -> None:
    """Refuse a folder that results cannot be written to. Nothing is created."""
    _make_workspace(Path(out)).rmdir()


@contextmanager
def staged_folder(
    out: Path,
    *,
    owner: str,
    inputs: Sequence[Path] = (),
    notify: Callable[[str], None] | None = None,
    redrawing: bool = False,
) -> Iterator[Path]:
    """Yield an empty folder whose files move into `out` if the block succeeds.

    Files that an earlier run of `owner` wrote, and this one did not, are removed unless they
    were edited since or are among `inputs`. A file in the way that no run wrote, or that was
    edited, is renamed to `NAME.kept-1.EXT`, and `notify` is told.

    `redrawing` removes nothing, and a file that it replaces keeps its owner.
    """
    out = Path(out)
    workspace = _make_workspace(out)
    stage, old = workspace / "new", workspace / "old"
    with ExitStack() as after_cleaning:
        try:
            stage.mkdir()
            yield stage
            moves = _plan_moves(stage, old, out, owner, inputs, redrawing=redrawing)
            _apply(moves, after_cleaning.enter_context(_interrupts_postponed()))
            shutil.rmtree(old, ignore_errors=True)
        except OSError as error:
            raise InputError(
                f"Cannot write the results to {out}: {error}. Close any program that has them "
                "open, free some space, or choose another folder with --out."
            ) from error
        finally:
            # Files still in `old` are previous results that could not be put back.
            stranded = any(path.is_file() for path in old.rglob("*"))
            shutil.rmtree(stage if stranded else workspace, ignore_errors=True)
    for source, target in moves:
        if target.is_relative_to(old):
            _remove_empty_parents(source, out)
        elif notify and not source.is_relative_to(stage):
            notify(f"{source} was not written by hazvrp, or was edited. It is now {target.name}.")


def _make_workspace(out: Path) -> Path:
    """Create a hidden folder on the file system of `out`, so that moves are renames."""
    try:
        home = next(folder for folder in (out, *out.absolute().parents) if _exists(folder))
        if not home.is_dir():
            raise InputError(f"{home} is not a folder. Choose another folder with --out.")
        return new_folder(home, ".hazvrp-")
    except OSError as error:
        raise InputError(
            f"Cannot write to {out}: {error.strerror}. Choose another folder with --out."
        ) from error


def _plan_moves(
    stage: Path, old: Path, out: Path, owner: str, inputs: Sequence[Path], *, redrawing: bool
) -> list[_Move]:
    """Return the renames that publish the stage, and add the new manifest to it."""
    manifest = _read_manifest(out)
    ours = {
        name: entry for name, entry in manifest.items() if _digest(out / name) == entry["sha256"]
    }
    protected = [part for path in inputs for part in file_parts(Path(path)) if part.exists()]
    names = sorted(p.relative_to(stage).as_posix() for p in stage.rglob("*") if p.is_file())

    def is_input(path: Path) -> bool:
        return path.exists() and any(path.samefile(each) for each in protected)

    moves: list[_Move] = []
    outdated = [name for name in ours if name not in names and ours[name]["owner"] == owner]
    for name in () if redrawing else outdated:
        if not is_input(out / name):
            moves.append((out / name, old / name))
        del ours[name]  # A result that was used as an input is the user's from now on.
    for name in names:
        target, digest = out / name, _digest(stage / name) or ""
        new_owner = manifest[name]["owner"] if redrawing and name in manifest else owner
        if target.is_dir():
            raise InputError(f"{target} is a folder. Rename it, or choose another --out.")
        if _digest(target) == digest:
            if name in ours:
                ours[name]["owner"] = new_owner
            continue
        if is_input(target):
            raise InputError(
                f"The results would overwrite the input {target}. Choose another folder with --out."
            )
        if _exists(target):
            moves.append((target, old / name if name in ours else _spare_name(target)))
        moves.append((stage / name, target))
        ours[name] = {"owner": new_owner, "sha256": digest}

    (stage / MANIFEST).write_text(json.dumps({"files": ours}, indent=1, sort_keys=True) + "\n")
    if _exists(out / MANIFEST):
        moves.append((out / MANIFEST, old / MANIFEST))
    return [*moves, (stage / MANIFEST, out / MANIFEST)]


def _apply(moves: list[_Move], interrupts: list[int]) -> None:
    """Make every move, or undo those made. No move has an existing file as its target."""
    begun: list[_Move] = []
    created: list[Path] = []
    try:
        for source, target in moves:
            for folder in reversed(target.parents):
                if not folder.is_dir():
                    folder.mkdir()
                    created.append(folder)
            begun.append((source, target))
            source.replace(target)
        if interrupts:
            raise InterruptedError("the run was interrupted")
    except BaseException:
        for source, target in reversed(begun):
            if _exists(target) and not _exists(source):
                target.replace(source)
        for folder in reversed(created):
            with suppress(OSError):
                folder.rmdir()
        raise


@contextmanager
def _interrupts_postponed() -> Iterator[list[int]]:
    """Collect Ctrl-C and termination signals, so that they cannot cut a rollback short."""
    received: list[int] = []
    numbers = [
        number
        for number in signal.Signals
        if number.name in ("SIGINT", "SIGTERM", "SIGHUP")
        and signal.getsignal(number) not in (None, signal.SIG_IGN)
        and threading.current_thread() is threading.main_thread()
    ]
    previous = {n: signal.signal(n, lambda number, _: received.append(number)) for n in numbers}
    try:
        yield received
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
        if received:
            signal.raise_signal(received[0])


def _read_manifest(out: Path) -> _Manifest:
    """Return the manifest. A damaged one proves nothing, so every file is then kept."""
    try:
        files = json.loads((out / MANIFEST).read_bytes())["files"]
        return {
            name: {"owner": str(entry["owner"]), "sha256": str(entry["sha256"])}
            for name, entry in files.items()
            if not Path(name).anchor and ".." not in Path(name).parts
        }
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return {}


def _digest(path: Path) -> str | None:
    if not path.is_file():
        return None
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _exists(path: Path) -> bool:
    return path.exists() or path.is_symlink()


def _spare_name(path: Path) -> Path:
    names = (path.with_name(f"{path.stem}.kept-{number}{path.suffix}") for number in count(1))
    return next(name for name in names if not _exists(name))


def _remove_empty_parents(path: Path, out: Path) -> None:
    with suppress(OSError):
        for folder in path.relative_to(out).parents[:-1]:
            (out / folder).rmdir()
