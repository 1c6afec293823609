import ast
from pathlib import Path

import pytest

import hazvrp_geo

ROOT = Path(__file__).parents[1]
PACKAGES = {"hazvrp_geo", "risk_models", "data_pipeline", "maps"}


def imported(folder):
    names = set()
    for path in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                names |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                names.add(node.module)
    return names


@pytest.mark.parametrize("package", sorted(PACKAGES - {"hazvrp_geo"}))
def test_only_hazvrp_geo_imports_the_other_packages(package):
    assert {name.split(".")[0] for name in imported(package)} & PACKAGES == {package}


def test_the_solver_knows_no_geography():
    ours = {name for name in imported("hazvrp_geo/vrp") if name.split(".")[0] in PACKAGES}
    outside = {name for name in ours if not name.startswith(("hazvrp_geo.vrp", "hazvrp_geo.study"))}
    assert outside == {"data_pipeline.errors", "risk_models.arrays"}


@pytest.mark.parametrize("name", hazvrp_geo.__all__)
def test_every_public_name_loads_and_is_documented(name):
    assert getattr(hazvrp_geo, name).__doc__
    assert f"`{name}" in (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
