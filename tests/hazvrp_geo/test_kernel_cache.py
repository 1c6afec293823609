"""An installation in which Numba can write nowhere. Files block the folders, even for root."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
SCRIPT = """
import sys, tempfile
{before}
from hazvrp_geo.kernel_cache import ensure_kernel_cache
ensure_kernel_cache()
print("numba" in sys.modules)
from risk_models.trial import double
print(double(21))
"""


@pytest.fixture(scope="module")
def installation(tmp_path_factory):
    root = tmp_path_factory.mktemp("installation")
    for name in ("hazvrp_geo", "risk_models", "data_pipeline"):
        shutil.copytree(ROOT / name, root / name, ignore=shutil.ignore_patterns("__pycache__"))
    for folder in {source.parent for source in root.rglob("*.py")}:
        (folder / "__pycache__").touch()
    kernel = "import numba\ndouble = numba.njit(cache=True)(lambda x: 2 * x)\n"
    (root / "risk_models" / "trial.py").write_text(kernel)
    return root


@pytest.mark.skipif(os.name == "nt", reason="Windows takes the user's cache from no variable")
@pytest.mark.parametrize(
    ("has_own_cache", "before", "loads_numba"),
    [
        (True, "import numba", True),
        (False, "", False),
        (False, "tempfile.tempdir = 'risk_models/__pycache__'", True),
    ],
    ids=["own cache", "temporary folder", "nowhere"],
)
def test_kernels_run(installation, tmp_path, has_own_cache, before, loads_numba):
    blocked = str(installation / "risk_models" / "__pycache__")
    variables = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), blocked)
    variables["HAZVRP_CACHE_DIR"] = str(tmp_path) if has_own_cache else blocked
    variables |= {"PYTHONPATH": str(installation), "TMPDIR": str(tmp_path)}
    run = subprocess.run(
        [sys.executable, "-c", SCRIPT.format(before=before)],
        cwd=installation,
        env=os.environ | variables,
        capture_output=True,
        text=True,
    )
    assert run.stdout.split() == [str(loads_numba), "42"], run.stderr
    assert bool(list(tmp_path.rglob("*.nbi"))) == has_own_cache
