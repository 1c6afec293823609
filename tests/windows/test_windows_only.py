"""What only Windows' own Python can show. `make test-windows` runs these under Wine."""

import os
import shutil
import sys
from contextlib import suppress
from pathlib import Path

import pytest

from tests.windows.conftest import LETTERS, command

pytestmark = pytest.mark.skipif(sys.platform != "win32", reason="needs Windows, or Wine")


@pytest.fixture
def python():
    """This Python and its libraries, installed a second time in a folder of any letters."""
    home = Path(sys.prefix)
    second = home.with_name(LETTERS)

    def link(source, target):
        with suppress(FileExistsError):
            os.link(source, target)

    # Links to the libraries that this process has loaded cannot be deleted, and are used again.
    shutil.rmtree(second, ignore_errors=True)
    shutil.copytree(home, second, copy_function=link, dirs_exist_ok=True)
    yield second / Path(sys.executable).relative_to(home)
    shutil.rmtree(second, ignore_errors=True)


def test_the_demo_for_a_user_of_any_name(folder, python):
    done = command("demo", "--out", folder / "Döner", python=python)
    assert done.returncode == 0, done.stderr.decode()
    printed = done.stdout.decode()
    assert LETTERS in printed
    assert "?" not in printed
    assert (folder / "Döner" / "map.html").is_file()
