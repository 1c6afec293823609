"""What only Windows' own Python can show. `make test-windows` runs these under Wine."""

import os
import shutil
import sys
import tempfile
from pathlib import Path

import pytest

from tests.windows.conftest import LETTERS, command

pytestmark = pytest.mark.skipif(sys.platform != "win32", reason="needs Windows, or Wine")


@pytest.fixture
def python():
    """This Python and its libraries, installed a second time in a folder of any letters."""
    home = Path(sys.prefix)
    with tempfile.TemporaryDirectory(dir=home.parent, ignore_cleanup_errors=True) as parent:
        shutil.copytree(home, Path(parent, LETTERS), copy_function=os.link)
        yield Path(parent, LETTERS, Path(sys.executable).relative_to(home))


def test_the_demo_for_a_user_of_any_name(folder, python):
    done = command("demo", "--out", folder / "Döner", python=python)
    assert done.returncode == 0, done.stderr.decode()
    printed = done.stdout.decode()
    assert LETTERS in printed
    assert "?" not in printed
    assert (folder / "Döner" / "map.html").is_file()
