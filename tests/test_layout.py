import ast
import pkgutil
from collections import Counter
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import hazvrp_geo
from hazvrp_geo.study.registry import BASELINE, STRATEGIES

ROOT = Path(__file__).parents[1]
PACKAGES = {"hazvrp_geo", "risk_models", "data_pipeline", "maps"}
LAYERS = [
    "study",
    "vrp",
    "games",
    "network",
    "town",
    "assessment",
    "tracks",
    "strategies",
    "orders",
    "results",
    "io",
    "api",
    "workbench",
    "cli",
]


def imported(folder):
    names = set()
    for path in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                names |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                assert not node.level, f"{path} has a relative import"
                names |= {f"{node.module}.{alias.name}" for alias in node.names}
    return names


def folders():
    return [x.name for x in pkgutil.iter_modules(hazvrp_geo.__path__) if x.ispkg]


@pytest.mark.parametrize("package", sorted(PACKAGES - {"hazvrp_geo"}))
def test_only_hazvrp_geo_imports_the_other_packages(package):
    assert {name.split(".")[0] for name in imported(package)} & PACKAGES == {package}


@pytest.mark.parametrize("folder", folders())
def test_each_folder_imports_only_those_above_it(folder):
    allowed = set(LAYERS[: LAYERS.index(folder) + 1])
    if folder in ("cli", "workbench"):
        allowed |= {*hazvrp_geo.__all__, "__version__"}
    ours = {
        x.split(".")[1] for x in imported(f"hazvrp_geo/{folder}") if x.startswith("hazvrp_geo.")
    }
    assert ours <= allowed


@pytest.mark.parametrize("folder", ["vrp", "games"])
def test_the_solvers_know_no_geography(folder):
    libraries = {name.split(".")[0] for name in imported(f"hazvrp_geo/{folder}")}
    assert not libraries & {"shapely", "geopandas", "pyproj", "rasterio", "maps"}


def test_the_network_knows_no_study():
    assert not [x for x in imported("hazvrp_geo/network") if x.startswith("hazvrp_geo.study")]


@pytest.mark.parametrize("folder", ["results", "io"])
def test_results_and_files_run_no_search(folder):
    searching = ("network.paths", "vrp.search", "strategies.dispatcher", "exposure_of")
    searching += ("orders.evaluator", "orders.router", "orders.search", "orders.trials")
    assert not [x for x in imported(f"hazvrp_geo/{folder}") if any(y in x for y in searching)]


def test_no_folder_shares_a_name_with_a_public_function():
    assert not set(folders()) & set(hazvrp_geo.__all__)


@pytest.mark.parametrize("name", sorted(set(STRATEGIES) - {BASELINE}))
def test_only_the_registry_spells_out_a_strategy(name):
    sources = [
        x for p in PACKAGES for x in (ROOT / p).rglob("*") if x.suffix in (".py", ".js", ".html")
    ]
    naming = [x.name for x in sources if f'"{name}"' in x.read_text(encoding="utf-8")]
    assert naming == ["registry.py"]


@pytest.mark.parametrize("name", hazvrp_geo.__all__)
def test_every_public_name_has_an_example_and_is_in_the_manual(name):
    assert "Examples\n" in getattr(hazvrp_geo, name).__doc__
    assert f"`{name}" in (ROOT / "docs" / "api.md").read_text(encoding="utf-8")


def modules():
    paths = (path for package in PACKAGES for path in (ROOT / package).rglob("*.py"))
    return {
        ".".join(path.relative_to(ROOT).with_suffix("").parts): ast.parse(path.read_bytes())
        for path in paths
    }


def test_no_modules_import_each_other_in_a_circle():
    trees, imports = modules(), {}
    for name, tree in trees.items():
        nodes = [node for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)]
        named = {f"{node.module}.{alias.name}" for node in nodes for alias in node.names}
        imports[name] = (named | {node.module for node in nodes}) & trees.keys()
    assert len(list(TopologicalSorter(imports).static_order())) == len(trees)


def test_no_class_name_is_used_twice():
    nodes = (node for tree in modules().values() for node in tree.body)
    counts = Counter(node.name for node in nodes if isinstance(node, ast.ClassDef))
    assert [name for name, count in counts.items() if count > 1] == []


def test_the_workbench_holds_no_solver():
    solvers = ("games.", "strategies.generation", "strategies.dispatcher", "orders.search")
    assert not [name for name in imported("hazvrp_geo/workbench") if any(map(name.count, solvers))]
