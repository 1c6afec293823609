import json
import signal
from pathlib import Path

import pytest

from data_pipeline.errors import InputError
from hazvrp_geo.io.folder import MANIFEST, check_writable, staged_folder

OLD = {"a.csv": "old a", "gpx/1.gpx": "old 1", "gpx/2.gpx": "old 2"}
NEW = {"a.csv": "new a", "gpx/1.gpx": "new 1", "sheets/1.html": "new sheet"}


def run(out, files, *, owner="plan", error=None, **options):
    with staged_folder(out, owner=owner, **options) as stage:
        for name, text in files.items():
            (stage / name).parent.mkdir(exist_ok=True)
            (stage / name).write_text(text)
        if error:
            raise error


def snapshot(folder):
    return {
        p.relative_to(folder).as_posix(): p.is_file() and p.read_text() for p in folder.rglob("*")
    }


def results(folder):
    return {name: text for name, text in snapshot(folder).items() if text and name != MANIFEST}


def test_only_our_own_unchanged_stale_files_are_removed(tmp_path):
    run(tmp_path, OLD | {"edited.csv": "ours", "input.csv": "ours", "gone/x": "ours"})
    run(tmp_path, {"solved.json": "other command"}, owner="solve")
    (tmp_path / "edited.csv").write_text("edited")
    (tmp_path / "gpx" / "notes.txt").write_text("mine")
    run(tmp_path, NEW, inputs=[tmp_path / "input.csv"])
    kept = {"edited.csv": "edited", "input.csv": "ours", "gpx/notes.txt": "mine"}
    assert results(tmp_path) == NEW | kept | {"solved.json": "other command"}
    assert not (tmp_path / "gone").exists()


def test_foreign_or_edited_file_in_the_way_is_kept_and_reported(tmp_path):
    told = []
    for text in ("mine", "edited"):
        (tmp_path / "a.csv").write_text(text)
        run(tmp_path, {"a.csv": "new"}, notify=told.append)
    assert results(tmp_path) == {"a.csv": "new", "a.kept-1.csv": "mine", "a.kept-2.csv": "edited"}
    assert [message.split()[-1] for message in told] == ["a.kept-1.csv.", "a.kept-2.csv."]


def test_another_commands_result_is_replaced_without_fuss(tmp_path):
    run(tmp_path, {"a.csv": "old"}, owner="matrices")
    run(tmp_path, {"a.csv": "new"})
    run(tmp_path, {}, owner="matrices")
    assert results(tmp_path) == {"a.csv": "new"}


def test_identical_foreign_file_never_becomes_ours(tmp_path):
    (tmp_path / "a.csv").write_text("same")
    run(tmp_path, {"a.csv": "same"}, inputs=[tmp_path / "a.csv"])
    run(tmp_path, {})
    assert results(tmp_path) == {"a.csv": "same"}


def test_input_is_never_overwritten(tmp_path):
    run(tmp_path, OLD)
    before = snapshot(tmp_path)
    with pytest.raises(InputError, match="overwrite the input"):
        run(tmp_path, NEW, inputs=[tmp_path / "gpx" / ".." / "a.csv"])
    assert snapshot(tmp_path) == before


def test_failed_run_creates_nothing(tmp_path):
    check_writable(tmp_path / "new" / "out")
    with pytest.raises(KeyboardInterrupt):
        run(tmp_path / "new" / "out", NEW, error=KeyboardInterrupt)
    assert snapshot(tmp_path) == {}


@pytest.mark.parametrize("failing", range(8))
@pytest.mark.parametrize("interrupt", [False, True])
def test_failure_or_ctrl_c_at_any_rename_restores_everything(
    tmp_path, monkeypatch, failing, interrupt
):
    run(tmp_path, OLD)
    before, calls, replace = snapshot(tmp_path), iter(range(99)), Path.replace

    def flaky(source, target):
        if next(calls) == failing:
            if not interrupt:
                raise PermissionError("open in Excel")
            signal.raise_signal(signal.SIGINT)
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", flaky)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt if interrupt else InputError):
            run(tmp_path, NEW)
    finally:
        signal.signal(signal.SIGINT, handler)
    assert snapshot(tmp_path) == before


def test_damaged_manifest_removes_nothing(tmp_path):
    out = tmp_path / "out"
    run(out, {"a.csv": "old"})
    (tmp_path / "outside").write_text("old")
    entry = json.loads((out / MANIFEST).read_text())["files"]["a.csv"]
    for text in (
        "{",
        json.dumps({"files": {"../outside": entry, str(tmp_path / "outside"): entry}}),
    ):
        (out / MANIFEST).write_text(text)
        run(out, {})
        assert results(out) == {"a.csv": "old"}
        assert (tmp_path / "outside").exists()


def test_file_where_a_folder_should_be(tmp_path):
    (tmp_path / "gpx").write_text("mine")
    with pytest.raises(InputError, match="gpx is not a folder"):
        check_writable(tmp_path / "gpx" / "out")
    with pytest.raises(InputError, match="gpx"):
        run(tmp_path, NEW)
    assert snapshot(tmp_path) == {"gpx": "mine"}
