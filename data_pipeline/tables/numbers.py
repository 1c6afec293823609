"""Numbers as people type them: decimal points or commas, with or without digit groups."""

import math
import re
from collections.abc import Callable, Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from data_pipeline.errors import InputError
from data_pipeline.messages import Message

TWO_READINGS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
"""1.234 and 1,234 are a little over one in some countries and over a thousand in others."""

_PLAIN = re.compile(r"[+-]?(?:\d+([.,])?\d*|([.,])\d+)(?:[eE][+-]?\d+)?")
# Groups of two before the last are the Indian style: 1,00,000.
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([., '])(?:(?:\d{3}\1)*|(?:\d\d\1)+)\d{3}(?:([.,])\d*)?")
_SIGNS = str.maketrans("−–\xa0\u202f\u2009’．，－", "--   '.,-")
_NOT_PLAIN = str.maketrans("", "", "0123456789.,eE+-\n")
_OTHER_MARK = {".": ",", ",": "."}
_ANGLE = re.compile(
    r"""([NSEW]?)\s*([+-]?)(\d+(?:\.\d*)?(?:E[+-]?\d+)?|\.\d+)\s*
    (?:[°º]\s*(?:(\d+(?:\.\d+)?)\s*['′]\s*(?:(\d+(?:\.\d+)?)\s*(?:["″”]|'')\s*)?)?)?([NSEW]?)""",
    re.VERBOSE,
)


class Stored(str):
    """The text of a cell that a workbook or GIS file stores as a number: it has one reading."""

    __slots__ = ()


def as_cell(value: object) -> str:
    """Return the text of a value from a workbook or a GIS file."""
    if isinstance(value, float | np.floating):
        return "" if math.isnan(value) else Stored(repr(float(value)).removesuffix(".0"))
    if isinstance(value, int | np.integer) and not isinstance(value, bool):
        return Stored(value)
    return "" if value is None else str(value).strip()


def format_number(value: float) -> str:
    """Return the shortest text that reads back as exactly this value in any dialect.

    >>> [format_number(value) for value in (12.0, 0.1, 1.234)]
    ['12', '0.1', '1.2340']
    """
    text = repr(value)
    if len(text) > 8:
        return text
    if TWO_READINGS.fullmatch(text):
        return text + "0"
    return "" if text == "nan" else text.removesuffix(".0")


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """Return the decimal marks that these cells prove to be in use."""
    readings = (_read(cell.translate(_SIGNS)) for cell in cells if not isinstance(cell, Stored))
    return {reading[1] for reading in readings if reading and reading[1]}


def parse_numbers(
    cells: Sequence[str],
    *,
    where: Callable[[int], str],
    file_mark: Callable[[], str | None],
    warnings: list[str],
) -> NDArray[np.float64]:
    """Return the values of cells that share one style; NaN for an empty cell.

    A cell such as 1.234 follows the decimal mark that the other cells prove, failing that
    `file_mark()`, and is otherwise refused. `where` names the cell at an index.
    """
    if (plain := _parse_plain(cells)) is not None:
        return plain
    values = np.full(len(cells), np.nan)
    marks: set[str] = set()
    doubtful: dict[int, str] = {}
    for index, cell in enumerate(cells):
        if isinstance(cell, Stored) or cell.lower() in ("inf", "-inf"):
            values[index] = float(cell)
        elif TWO_READINGS.fullmatch(text := cell.translate(_SIGNS)):
            doubtful[index] = text
        elif reading := _read(text):
            values[index] = reading[0]
            marks.update(reading[1])
        elif cell:
            raise InputError(f"{where(index)}: {cell!r} is not a number. Type digits only.")
    if not doubtful:
        return values

    mark = next(iter(marks)) if len(marks) == 1 else None if marks else file_mark()
    # Beside 800, the zeros of 1.500 look like thousands, whatever the rest of the file does.
    padded = [i for i, text in doubtful.items() if text[-4] == mark and text.endswith("0")]
    if not marks and padded and np.any((values >= 100) & (values < 1000)):
        mark = None
    for index, text in doubtful.items():
        whole, fraction = text[:-4] + text[-3:], f"{text[:-4]}.{text[-3:]}"
        if mark is None:
            raise InputError(
                f"{where(index)}: {text!r} could mean {whole} or {float(fraction):g}. Remove the "
                f"thousands separators, or add a decimal place to fractions ({text}0)."
            )
        values[index] = float(fraction if text[-4] == mark else whole)
    if not marks and padded:
        warnings.append(
            Message(
                "padded_number",
                "{where}: {cells!r} was read as {values:g}. If it means thousands, remove the "
                "separators.",
                where=where(padded[0]),
                cells=cells[padded[0]],
                values=values[padded[0]],
            )
        )
    return values


def parse_degrees(cell: str, hemispheres: str) -> float | None:
    """Return an angle in degrees, or None. `hemispheres` is "NS" or "EW".

    >>> parse_degrees("49,5", "NS"), parse_degrees("8°30'W", "EW"), parse_degrees("8 E", "NS")
    (49.5, -8.5, None)
    """
    match = _ANGLE.fullmatch(cell.translate(_SIGNS).replace(",", ".").upper())
    if not match:
        return None
    before, sign, degrees, minutes, seconds, after = match.groups(default="0")
    letter = before + after
    if letter and (sign or letter not in tuple(hemispheres)):
        return None
    if max(float(minutes), float(seconds)) >= 60:
        return None
    angle = float(degrees) + float(minutes) / 60 + float(seconds) / 3600
    return -angle if sign == "-" or letter == hemispheres[1] else angle


def _read(text: str) -> tuple[float, str] | None:
    """Return the value and the decimal mark it proves, if the text has exactly one reading."""
    if TWO_READINGS.fullmatch(text):
        return None
    if match := _PLAIN.fullmatch(text):
        return float(text.replace(",", ".")), match[1] or match[2] or ""
    if (match := _GROUPED.fullmatch(text)) and match[1] != match[2]:
        value = float(text.replace(match[1], "").replace(",", "."))
        return value, match[2] or _OTHER_MARK.get(match[1], "")
    return None


def _parse_plain(cells: Sequence[str]) -> NDArray[np.float64] | None:
    """Convert at once the million cells of a large matrix, if they leave no room for doubt."""
    joined = "\n".join(cells)
    if joined.translate(_NOT_PLAIN) or ("." in joined and "," in joined):
        return None
    marked = (cell for cell in cells if "." in cell or "," in cell)
    if ("." in joined or "," in joined) and not any(decimal_marks([cell]) for cell in marked):
        return None
    try:
        return np.array([float(cell.replace(",", ".") or "nan") for cell in cells], dtype=float)
    except ValueError:
        return None
