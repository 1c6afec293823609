import os
import subprocess
import sys
import tempfile

import pytest

LETTERS = "Müller Straße! Iğdır Жуков"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A folder with German, Turkish and Russian letters, which holds TEMP and the cache too."""
    home = tmp_path / LETTERS
    (home / "temp").mkdir(parents=True)
    for name in ("TMPDIR", "TEMP", "TMP"):
        monkeypatch.setenv(name, str(home / "temp"))
    monkeypatch.setattr(tempfile, "tempdir", None)
    monkeypatch.setenv("HAZVRP_CACHE_DIR", str(home / "cache"))
    return home


def command(*arguments, python=sys.executable, **environment):
    """Run hazvrp in a process of its own, with its output redirected."""
    program = [python, "-c", "from hazvrp_geo.cli.app import main; main()", *map(str, arguments)]
    return subprocess.run(
        program, env=os.environ | environment, stdin=subprocess.DEVNULL, capture_output=True
    )
