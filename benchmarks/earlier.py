"""The demo and the workbench's previews, in turn with those of an earlier checkout.

python benchmarks/earlier.py CHECKOUT [demo] [previews]

Both run with this Python's libraries. The machine's speed drifts, so the ratio is taken within each
pair of runs, and the two take turns to go first.
"""

import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from harness import usage_of
from printing import print_heading, print_row

OURS = Path(__file__).parents[1]
DEMO_PAIRS, PREVIEW_PAIRS = 10, 3
COMMAND = "from hazvrp_geo.cli.app import main; main()"
# Runs `workbench.py` with the process settings that `hazvrp serve` has in the same checkout.
AS_THE_COMMAND = (
    "from hazvrp_geo.cli.process import tune_process; tune_process(); "
    "import runpy; runpy.run_module('workbench', run_name='__main__')"
)


def environment_of(checkout: Path, folder: str) -> dict[str, str]:
    """Return the variables that run a checkout with an empty data cache, and keep its bytecode."""
    own = {"PYTHONPATH": str(checkout), "HAZVRP_CACHE_DIR": f"{folder}/cache"}
    return os.environ | own | {"PYTHONDONTWRITEBYTECODE": ""}


def demo_seconds(checkout: Path) -> dict[str, float]:
    """Return the time of `hazvrp demo`, from the start of the command to its last file."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-P", "-c", COMMAND, "demo", "--out", f"{folder}/out"]
        usage = usage_of(command, environment_of(checkout, folder))
    if usage.status:
        raise SystemExit(f"The demo of {checkout} failed")
    return {"The demo": usage.seconds, "Its CPU time": usage.cpu_seconds}


def preview_seconds(checkout: Path) -> dict[str, float]:
    """Return the median time from a click to the drawn preview, by the checkout's own script."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-c", AS_THE_COMMAND, "demo:designate", "demo:plan"]
        printed = subprocess.check_output(
            command, cwd=checkout / "benchmarks", env=environment_of(checkout, folder), text=True
        )
    print(printed, file=sys.stderr)
    rows = [line.split("|") for line in printed.splitlines() if line.startswith("| demo")]
    return {f"Preview of `{row[2].strip()}`": float(row[4]) for row in rows}


def compare(measure: Callable[[Path], dict[str, float]], earlier: Path, pairs: int) -> None:
    """Print a row for each figure that `measure` gives."""
    runs: dict[Path, list[dict[str, float]]] = {earlier: [], OURS: []}
    for pair in range(pairs):
        for checkout in (OURS, earlier) if pair % 2 else (earlier, OURS):
            runs[checkout].append(measure(checkout))
    for name in runs[OURS][0]:
        before, now = ([run[name] for run in runs[checkout]] for checkout in (earlier, OURS))
        ratios = [new / old for new, old in zip(now, before, strict=True)]
        medians = (f"{statistics.median(values):.2f}" for values in (before, now, ratios))
        print_row(name, pairs, *medians, f"{min(ratios):.2f} to {max(ratios):.2f}")


def main() -> None:
    """Compile both checkouts, and run the named jobs or both."""
    if len(sys.argv) < 2:
        raise SystemExit(__doc__)
    earlier = Path(sys.argv[1]).resolve()
    jobs = {"demo": (demo_seconds, DEMO_PAIRS), "previews": (preview_seconds, PREVIEW_PAIRS)}
    for checkout in (earlier, OURS):
        demo_seconds(checkout)
    print_heading("Job", "Pairs", "Earlier, s", "Now, s", "Median ratio", "Range of ratios")
    for name in sys.argv[2:] or jobs:
        measure, pairs = jobs[name]
        compare(measure, earlier, pairs)


if __name__ == "__main__":
    main()
