"""Checks of the solver's Python arguments. Unlike a study's settings, none may come as text."""

import math
import os
import reprlib
from numbers import Integral, Real
from pathlib import Path

from data_pipeline.errors import InputError


def refusal(name: str, expected: str, value: object) -> InputError:
    """Return the error for an argument of the wrong type or range."""
    is_short = value is None or isinstance(value, str | bytes | Real) or _is_numpy_bool(value)
    shown = reprlib.repr(value) if is_short else f"a {type(value).__name__}"
    return InputError(f"{name} must be {expected}, not {shown}.")


def as_number(name: str, value: object) -> float:
    """Return a real number as a float."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise refusal(name, "a number", value)
    try:
        return float(value)
    except OverflowError:
        raise InputError(f"{name} is too large. Give a finite number.") from None


def as_positive(name: str, value: object) -> float:
    """Return a finite number above 0 as a float."""
    number = as_number(name, value)
    if not 0 < number < math.inf:
        raise refusal(name, "positive and finite", value)
    return number


def as_count(name: str, value: object, *, least: int) -> int:
    """Return a whole number from `least`. A float counts if it has no fraction."""
    is_whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not is_whole or int(value) < least:  # type: ignore[call-overload]
        raise refusal(name, f"a whole number from {least}", value)
    return int(value)  # type: ignore[call-overload,no-any-return]


def as_switch(name: str, value: object) -> bool:
    """Return True or False. Text is refused, because "no" would count as true."""
    is_zero_or_one = _is_numpy_bool(value) or (isinstance(value, Integral) and value in (0, 1))
    if not is_zero_or_one:
        raise refusal(name, "True or False", value)
    return bool(value)


def as_path(name: str, value: object) -> Path:
    """Return the path of a file or folder."""
    text = os.fspath(value) if isinstance(value, os.PathLike) else value
    if not isinstance(text, str) or "\0" in text:
        raise refusal(name, "a path", value)
    return Path(text)


def check_function(name: str, value: object) -> None:
    """Refuse anything that cannot be called."""
    if not callable(value):
        raise refusal(name, "a function", value)


def _is_numpy_bool(value: object) -> bool:
    # Found by name, since importing NumPy would slow `--help` down.
    return type(value).__module__ == "numpy" and type(value).__name__ in ("bool", "bool_")
