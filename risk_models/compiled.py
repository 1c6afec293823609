"""Numba's options for code that allocates nothing, chosen to compile and run quickly.

Such code needs no reference counts (`_nrt`), which would otherwise be updated for every array at
every call. Numba's cache misses edits in other files: a kernel calls only helpers of its own file.
"""

from collections.abc import Callable
from typing import TypeVar, cast

from numba import njit

_Function = TypeVar("_Function", bound=Callable[..., object])


def kernel(function: _Function) -> _Function:
    """Compile a function that Python calls. Other threads run meanwhile."""
    return _cached(function, nogil=True)


def brief_kernel(function: _Function) -> _Function:
    """Compile a function that ends sooner than another thread would give the GIL back."""
    return _cached(function, nogil=False)


def _cached(function: _Function, *, nogil: bool) -> _Function:
    options = {"cache": True, "nogil": nogil, "no_cfunc_wrapper": True, "_nrt": False}
    return cast(_Function, njit(error_model="numpy", **options)(function))  # type: ignore[call-overload]


def helper(function: _Function) -> _Function:
    """Compile a function that only compiled code calls; Python must not."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    return cast(_Function, njit(error_model="numpy", forceinline=True, **options)(function))  # type: ignore[call-overload]
