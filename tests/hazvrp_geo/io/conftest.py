import shutil

import pytest

from tests.maps.awkward import evaluate_awkward_town


@pytest.fixture(scope="package")
def saved(tmp_path_factory):
    """A result and its folder, which tests share. Its input files are gone."""
    folder = tmp_path_factory.mktemp("saved")
    _, result = evaluate_awkward_town(folder / "inputs", folder / "out", radius_m=800)
    shutil.rmtree(folder / "inputs")
    return result, folder / "out"


@pytest.fixture
def folder(saved, tmp_path):
    """A copy of that folder to change."""
    return shutil.copytree(saved[1], tmp_path / "copy")
