"""How one setting of a study is declared, and checked whether it comes as a value or as text."""

import math
import os
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from data_pipeline.errors import InputError
from data_pipeline.limits import MAX_RADIUS_M, MIN_RADIUS_M

File = str | os.PathLike[str]
Data = Any
"""A `File`, or the same data in memory: a frame, a geometry or an open raster."""
POPULATION_SERVICES = ("ghs", "worldpop")


@dataclass(frozen=True)
class Kind:
    """A type of setting. `convert` raises ValueError, saying what it expected, for a bad value.

    `options` are the words that a form offers.
    """

    metavar: str
    convert: Callable[[Any], Any]
    repeats: bool = False
    options: tuple[str, ...] = ()


def setting(default: Any, kind: Kind, group: str, text: str) -> Any:
    """Declare a field of the study, with what the command line needs to offer it."""
    return field(default=default, metadata={"kind": kind, "group": group, "help": text})


def flag_of(name: str) -> str:
    """Return the command-line flag of a setting."""
    return "--" + name.replace("_", "-")


def checked(name: str, kind: Kind, value: object) -> Any:
    """Return a setting in its proper type, or say what is wrong with it."""
    return argument(f"{name} ({flag_of(name)})", kind, value)


def argument(name: str, kind: Kind, value: object) -> Any:
    """Return a function's argument in its proper type, or say what is wrong with it."""
    try:
        return kind.convert(value)
    except (ValueError, TypeError, OverflowError) as error:
        shown = repr(str(value) if isinstance(value, Path) else value)
        if in_memory(value) or len(shown) > 200:
            shown = f"this {type(value).__name__}"
        raise InputError(f"{name} must be {error}, not {shown}.") from None


def number(low: float = 0, high: float = 1e15, *, positive: bool = False) -> Kind:
    """Return the kind of a number in a range; `positive` rules out zero."""
    lowest = "above 0" if positive else f"from {low:g}"
    expected = f"a number {lowest}" + (f" up to {high:g}" if high < 1e15 else "")

    def convert(value: Any) -> float:
        parsed = _float(value)
        if not low <= parsed <= high or (positive and parsed == 0):
            raise ValueError(expected)
        return parsed

    return Kind("NUMBER", convert)


def whole(low: int, high: int = 2**31) -> Kind:
    """Return the kind of a whole number in a range."""

    def convert(value: Any) -> int:
        parsed = _float(value)
        if not (low <= parsed <= high and parsed.is_integer()):
            raise ValueError(f"a whole number from {low} up to {high:,}")
        return int(parsed)

    return Kind("N", convert)


def choice(options: Iterable[str]) -> Kind:
    """Return the kind of one word from a list."""
    words = tuple(options)

    def convert(value: Any) -> str:
        if (word := str(value).strip().lower().replace("-", "_")) not in words:
            raise ValueError("one of " + ", ".join(words))
        return word

    return Kind("NAME", convert, options=words)


def choices(options: Iterable[str]) -> Kind:
    """Return the kind of several words from a list, which commas may separate."""
    one = choice(options)

    def convert(value: Any) -> tuple[str, ...]:
        words = [word for item in _several(value) for word in str(item).split(",") if word.strip()]
        return tuple(dict.fromkeys(map(one.convert, words)))

    return Kind("NAME,...", convert, repeats=True)


def rates(classes: Iterable[str]) -> Kind:
    """Return the kind of an incident rate for each of some road classes."""
    road_class, rate = choice(classes), number(high=1, positive=True)

    def convert(value: Any) -> tuple[tuple[str, float], ...]:
        items = value.items() if isinstance(value, Mapping) else _several(value)
        pairs = [item.split("=") if isinstance(item, str) else item for item in items]
        try:
            return tuple((road_class.convert(name), rate.convert(x)) for name, x in pairs)
        except (ValueError, TypeError):
            example = "like motorway=1e-7, with a class among " + ", ".join(classes)
            raise ValueError(example) from None

    return Kind("CLASS=RATE", convert, repeats=True)


def _float(value: Any) -> float:
    try:
        return math.nan if isinstance(value, bool) else float(value)
    except (ValueError, TypeError):
        return math.nan


def _share(value: Any) -> float:
    in_percent = isinstance(value, str) and value.strip().endswith("%")
    share = _float(value.strip()[:-1]) / 100 if in_percent else _float(value)
    if not 0 <= share <= 1:
        raise ValueError("a share from 0 to 1, or a percentage such as 15%")
    return share


def _switch(value: Any) -> bool:
    word = str(value).strip().lower()
    if word not in ("true", "false", "yes", "no"):
        raise ValueError("true or false")
    return word in ("true", "yes")


def _function(value: Any) -> Any:
    if not callable(value):
        raise ValueError("a function")
    return value


def _text(value: Any) -> str:
    if not isinstance(value, str) or not value.strip():
        raise ValueError("text, in quotes in a study file")
    return value.strip()


def _language(value: Any) -> str:
    found = re.fullmatch(r"([a-z]{2,3})(?:[-_]([a-z]{2}|\d{3}))?", str(value).strip().lower())
    if not found:
        raise ValueError("the code of a language, such as de, es, fr or es_CL")
    return found[1] + (f"_{found[2].upper()}" if found[2] else "")


def _path(value: Any) -> Path:
    if not isinstance(value, str | os.PathLike) or not str(value).strip() or "\0" in str(value):
        raise ValueError("the path of a file")
    return Path(os.path.expanduser(value))  # noqa: PTH111 - pathlib's raises on "~name".


def in_memory(value: object) -> bool:
    """Say whether a value is a frame, a geometry or an open raster, without importing those."""
    return any(hasattr(type(value), name) for name in ("columns", "geom_type", "block_windows"))


def _features(value: Any) -> Any:
    if in_memory(value) and not hasattr(value, "block_windows"):
        return value
    try:
        return _path(value)
    except ValueError:
        raise ValueError("the path of a file, or a DataFrame or GeoDataFrame") from None


def _several(value: Any) -> list[Any]:
    is_list = isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)
    return list(value) if is_list and not in_memory(value) else [value]


def _roads(value: Any) -> Any:
    return value if hasattr(type(value), "is_multigraph") else _path(value)


def _population(value: Any) -> str | tuple[Any, ...]:
    items = _several(value)
    services = [x.lower() for x in items if isinstance(x, str) and x.lower() in POPULATION_SERVICES]
    if not items or (services and len(items) > 1):
        raise ValueError("ghs, worldpop, or one or more files")
    return services[0] if services else tuple(x if in_memory(x) else _path(x) for x in items)


def _way_ids(value: Any) -> tuple[int, ...]:
    words = [word for item in _several(value) for word in re.split(r"[\s,;]+", str(item)) if word]
    matches = [re.fullmatch(r"(?:way/|w)?(-?\d{1,18})", word) for word in words]
    if not all(matches):
        raise ValueError("OpenStreetMap way ids, such as 4711")
    return tuple(int(match[1]) for match in matches if match)


POSITIVE = number(positive=True)
RADIUS = number(MIN_RADIUS_M, MAX_RADIUS_M)
FUNCTION = Kind("", _function)
SHARE = Kind("SHARE", _share)
SWITCH = Kind("", _switch, options=("yes", "no"))
TEXT = Kind("TEXT", _text)
LANGUAGE = Kind("en|de|es|fr", _language)
CRS_CODE = Kind("CRS", lambda value: f"EPSG:{value}" if str(value).isdecimal() else _text(value))
FILE = Kind("FILE", _path)
FEATURES = Kind("FILE", _features)
SEVERAL_FEATURES = Kind("FILE", lambda value: tuple(map(_features, _several(value))), repeats=True)
ROADS = Kind("FILE", _roads)
POPULATION = Kind("FILE|ghs|worldpop", _population, repeats=True, options=POPULATION_SERVICES)
WAY_IDS = Kind("ID", _way_ids, repeats=True)
