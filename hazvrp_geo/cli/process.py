"""Settings of the whole process, which a command may change and a library must not."""

import atexit
import ctypes
import gc
import os
import sys
from contextlib import suppress

_OBJECTS_BETWEEN_COLLECTIONS = 700_000
_M_ARENA_MAX = -8  # From glibc's malloc.h.


def tune_process() -> None:
    """Make the run quicker and smaller. Its results stay the same."""
    # Our own threads keep the cores busy, and the linear algebra's would spin beside them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # A study makes millions of small objects and few cycles.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    if sys.platform == "linux":
        # glibc keeps what a thread frees for that thread, which adds a third to a region's memory.
        with suppress(OSError, AttributeError):
            ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)
