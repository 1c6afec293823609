"""Gives the examples in docstrings a small study to work on, in a folder of their own."""

import pytest

from hazvrp_geo.cli.process import tune_process

# The tests are quicker for it too, and it must come before NumPy is imported.
tune_process()


@pytest.fixture(autouse=True)
def _example_study(request):
    if not isinstance(request.node, pytest.DoctestItem):
        return
    if not request.node.name.startswith("hazvrp_geo"):
        return
    import hazvrp_geo
    from tests.towns import Town

    folder, patch = (request.getfixturevalue(name) for name in ("tmp_path", "monkeypatch"))
    patch.chdir(folder)
    patch.setenv("HAZVRP_CACHE_DIR", str(folder / "cache"))
    town = Town(folder)
    town.way((0, 0), (0, 2000))
    town.way((0, 0), (2000, 0))
    town.way((0, 2000), (2000, 2000), (2000, 0))
    for stop, place in {"depot": (0, 0), "north": (0, 2000), "east": (2000, 0)}.items():
        town.stop(stop, place)
    request.node.dtest.globs.update(hazvrp_geo=hazvrp_geo, study=town.study())
