"""Compiles, on a second core, the kernels that a first plan needs last.

The command compiles the others as it goes, and then finds these in Numba's cache. If this process
fails or is late, the command compiles them itself.
"""

import gc
import subprocess
import sys
from contextlib import ExitStack, suppress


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

    from hazvrp_geo.vrp.search import compile_tabu_search

    compile_tabu_search()

    from hazvrp_geo.vrp.crossover import neighbours_in, recombined
    from risk_models.footprints import Disc
    from risk_models.individual import Receptors, SortedPieces, Stencil, risk_at, risk_surface

    road, incidents, disc = np.ones((1, 4)), np.ones(1), Stencil.of(Disc(1.0), 1.0)
    risk_surface((3, 3), road, incidents, disc)
    receptors = Receptors.of(np.ones((3, 3)), 1)
    receptors.risk(road, incidents, disc)
    receptors.per_incident(SortedPieces.of(road, 1), receptors.people, disc)
    recombined(((1,),), neighbours_in(((1,),))[None], np.ones((2, 2)), 1)
    risk_at(np.ones((1, 2)), road, incidents, disc)


if __name__ == "__main__":
    gc.disable()  # Collecting would add a fifth to this short life.
    _compile()
