"""Explains a library that cannot load because Windows lacks the Visual C++ runtime."""

import ctypes
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from data_pipeline.errors import InputError

# Numba needs it, and Python's own installer does not bring it.
_RUNTIME = "msvcp140.dll"


@contextmanager
def missing_runtime_explained() -> Iterator[None]:
    """Turn the failure of an import into a message, if the runtime is the cause."""
    try:
        yield
    except (ImportError, OSError) as error:
        if _has_runtime():
            raise
        raise InputError(
            f"This computer lacks Microsoft's Visual C++ runtime ({_RUNTIME}). Install the "
            "Microsoft Visual C++ Redistributable for x64 from Microsoft's site, and try again."
        ) from error


def _has_runtime() -> bool:
    if sys.platform == "win32":
        try:
            ctypes.WinDLL(_RUNTIME)
        except OSError:
            return False
    return True
