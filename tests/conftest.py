import ctypes
import gc
import os
import sys
from contextlib import suppress
from pathlib import Path

import pytest
from filelock import FileLock

# From glibc's malloc.h.
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3


def pytest_collection_finish():
    """Spare the tests the cost of one another: a thousand small studies run in one process."""
    gc.freeze()
    if sys.platform == "linux":
        # Freed memory is kept for the next test, which would have to fetch each page again.
        with suppress(OSError, AttributeError):
            ctypes.CDLL(None).mallopt(_M_TRIM_THRESHOLD, 512 << 20)
            ctypes.CDLL(None).mallopt(_M_MMAP_THRESHOLD, 32 << 20)


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """Keep every test out of the user's own cache and catalogues."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("HAZVRP_CACHE_DIR", str(tmp_path_factory.mktemp("cache")))
        patch.setenv("HAZVRP_LANGUAGES_DIR", str(tmp_path_factory.mktemp("languages")))
        yield


@pytest.fixture(scope="session")
def cities():
    """The folder of real cities, which is not part of the repository."""
    folder = Path(__file__).parents[2] / "shared" / "data"
    if not folder.is_dir():
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"no real data in {folder}")
    return folder


@pytest.fixture(scope="session")
def paper():
    """The instances printed by Aslan and Bell (2026)."""
    return Path(__file__).parent / "data" / "paper"


@pytest.fixture(scope="session")
def demo_folder(tmp_path_factory, private_cache):
    """The output of `hazvrp demo`. Do not change it: tests share it."""
    from hazvrp_geo import demo

    # Parallel workers each have a folder inside that of the whole run.
    base = tmp_path_factory.getbasetemp()
    shared = base.parent if os.environ.get("PYTEST_XDIST_WORKER") else base
    folder, done = shared / "demo", shared / "demo.done"
    with FileLock(shared / "demo.lock"):
        if not done.exists():
            demo(out=folder)
            done.touch()
    return folder


@pytest.fixture
def town(tmp_path):
    """An empty town to draw roads in."""
    from tests.towns import Town

    return Town(tmp_path)


@pytest.fixture
def hazvrp(monkeypatch, capsys):
    """Run the command; return its exit status and all that it printed."""
    from hazvrp_geo.cli.app import main

    def run(*arguments):
        monkeypatch.setattr("sys.argv", ["hazvrp", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, "".join(capsys.readouterr())

    return run
