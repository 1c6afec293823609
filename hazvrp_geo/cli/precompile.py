"""Compiles, on a second core, about half of the kernels that a first plan needs.

The command compiles the others as it goes, and then finds these in Numba's cache. If this process
fails or is late, the command compiles them itself.
"""

import gc
import subprocess
import sys
from contextlib import ExitStack, suppress
from pathlib import Path


def is_first_run() -> bool:
    """Say whether the slowest kernel has never been cached, which shows before any is needed."""
    from hazvrp_geo.vrp.tabu import tabu_search

    folder = tabu_search.stats.cache_path  # type: ignore[attr-defined]
    return folder is not None and not any(Path(folder).glob("tabu.*"))


def start(cleanup: ExitStack) -> None:
    """Run this module in a process that ends with `cleanup` at the latest."""
    with suppress(OSError):
        silence = subprocess.DEVNULL
        command = [sys.executable, "-P", "-m", __name__]
        process = subprocess.Popen(command, stdin=silence, stdout=silence, stderr=silence)
        cleanup.enter_context(process)
        cleanup.callback(process.terminate)


def _compile() -> None:
    import numpy as np

    from risk_models.societal import mean_along

    road, incidents = np.ones((1, 4)), np.ones(1)
    mean_along(np.ones((3, 3)), road)

    from risk_models.roadside import RoadTable, SparseCells, near_pieces

    row, column = np.nonzero(near_pieces((3, 3), road, 1.0))
    cells, table = (
        SparseCells.of(row, column, 3),
        RoadTable(0.0, road),
    )
    cells.per_incident(road, np.ones((9, 1)), table)
    cells.risk(road, incidents[:, None], table)

    from hazvrp_geo.vrp.search import compile_tabu_search

    compile_tabu_search()

    from hazvrp_geo.games.groups import ScenarioGroups

    one = np.zeros(1, dtype=np.int64)
    groups = ScenarioGroups(
        caps=incidents, start=np.arange(2), team=one, limited=one > 0, tail_limit=1.0
    )
    groups.tails(one, incidents)

    from hazvrp_geo.vrp.crossover import neighbours_in, recombined
    from risk_models.footprints import Disc
    from risk_models.individual import Receptors, SortedPieces, Stencil, risk_at, risk_surface

    disc = Stencil.of(Disc(1.0), 1.0)
    risk_surface((3, 3), road, incidents, disc)
    receptors = Receptors.of(np.ones((3, 3)), 1)
    receptors.risk(road, incidents[:, None], disc)
    receptors.per_incident(SortedPieces.of(road, 1), receptors.people, disc)
    recombined(((1,),), neighbours_in(((1,),))[None], np.ones((2, 2)), 1)
    risk_at(np.ones((1, 2)), road, incidents, disc)


if __name__ == "__main__":
    gc.disable()  # Collecting would add a fifth to this short life.
    _compile()
