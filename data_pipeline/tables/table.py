"""A table whose columns are found by their usual spellings."""

import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from data_pipeline.errors import InputError
from data_pipeline.messages import Message
from data_pipeline.tables.numbers import decimal_marks, parse_numbers
from data_pipeline.tables.sheets import Sheet, check_row_lengths, read_sheet
from data_pipeline.tables.writing import unprotect

Columns = Mapping[str, Sequence[str]]
"""For each column, the headings that it may have besides its own name, best first."""

_MISSING = frozenset(["", "-", "–", "—", "na", "n/a", "#n/a", "nan", "null", "none"])
_TOTALS = frozenset(["total", "totals", "grandtotal", "sum", "summe", "gesamt", "toplam", "totale"])
_BRACKETS = re.compile(r"\(.*\)|\[.*\]", re.DOTALL)


def read_table(
    path: Path, columns: Columns, *, required: Collection[str] = (), encoding: str | None = None
) -> "Table":
    """Read a CSV or xlsx file. Letter case, accents, blanks and (units) in headings are ignored."""
    known = {spelling: name for name in columns for spelling in _spellings(name, columns)}

    def score(cells: list[str]) -> int:
        return len({known[key] for cell in cells for key in _keys(cell) if key in known})

    sheet = read_sheet(Path(path), score, encoding=encoding)
    # Pasting two exports together repeats the header.
    sheet = replace(sheet, rows=[row for row in sheet.rows if row[1] != sheet.header])
    table = Table(sheet, columns)
    table.require(*required)
    if score(sheet.header):
        check_row_lengths(sheet)
    for number, cells in sheet.rows if sheet.delimiter == " " else ():
        if len(cells) < len(sheet.header):
            raise InputError(
                f"{sheet.place(number)} lacks a value, and blanks do not show which. "
                "Separate the columns with commas or tabs."
            )
    return table


def is_heading(heading: str, columns: Columns) -> bool:
    """Tell whether a heading is a spelling of one of the columns."""
    return any(_keys(heading).intersection(_spellings(name, columns)) for name in columns)


def words(text: str) -> tuple[str, ...]:
    """Return the spellings in a list that is separated by blanks."""
    return tuple(text.split())


def heading_key(heading: str) -> str:
    """Reduce a heading to its plain letters and digits.

    >>> heading_key(" Längen-Grad ")
    'langengrad'
    """
    letters = unicodedata.normalize("NFKD", heading.casefold().replace("ı", "i"))
    return "".join(letter for letter in letters if letter.isalnum())


class Table:
    """The rows of one file. `"lat" in table` tells whether a column was found."""

    def __init__(self, sheet: Sheet, columns: Columns) -> None:
        self.path = sheet.path
        self.header = sheet.header
        self.warnings = list(sheet.warnings)
        self._sheet = sheet
        self._rows = list(sheet.rows)
        found = {name: self._find(name, columns) for name in columns}
        self._positions = {name: at for name, at in found.items() if at is not None}

    def __len__(self) -> int:
        return len(self._rows)

    def __contains__(self, column: str) -> bool:
        return column in self._positions

    def require(self, *columns: str) -> None:
        """Refuse a table that lacks one of these columns."""
        if missing := [name for name in columns if name not in self]:
            raise self.lacks(" or ".join(map(repr, missing)) + " column")

    def lacks(self, what: str) -> InputError:
        """Return the error for a missing column."""
        found = ", ".join(repr(cell[:40]) for cell in self.header[:15] if cell) or "nothing"
        return InputError(
            f"{self.path} has no {what}; its header reads {found}. Add or rename the column."
        )

    def rename(self, column: str, name: str) -> None:
        """Make a column known by another name."""
        self._positions[name] = self._positions.pop(column)

    def heading(self, column: str) -> str:
        """Return a column's heading as typed."""
        return self.header[self._positions[column]]

    def where(self, row: int) -> str:
        """Name the row at this index in a message, with its id if it has one."""
        place = self._sheet.place(self._rows[row][0])
        label = self._cell(row, "id") or self._cell(row, "name")
        return f"{place} ({label})" if label else place

    def text(self, column: str) -> list[str]:
        """Return a column as typed; all empty if the table lacks it."""
        return [self._cell(row, column) for row in range(len(self))]

    def as_dict(self) -> dict[str, list[str]]:
        """Return every named column as typed, by its heading."""
        return {
            heading: [unprotect(cells[at]) if at < len(cells) else "" for _, cells in self._rows]
            for at, heading in enumerate(self.header)
            if heading and heading != "geometry"
        }

    def numbers(self, column: str, *, units: Collection[str] = ()) -> NDArray[np.float64]:
        """Return a column's finite numbers, NaN where empty. One of `units` may follow them."""
        cells = ["" if cell.lower() in _MISSING else cell for cell in self.text(column)]

        def where(row: int) -> str:
            return f"{self.where(row)}, column {self.heading(column)!r}"

        first_unit = None
        for row, cell in enumerate(cells if units else ()):
            if (match := re.fullmatch(r"(.*\d)\s*([^\W\d]\w*)", cell)) and (
                unit := match[2].lower()
            ) in units:
                first_unit = first_unit or unit
                if unit != first_unit:
                    raise InputError(
                        f"{where(row)}: {cell!r} is not in {first_unit} like the rows above. "
                        "Use one unit throughout."
                    )
                cells[row] = match[1]
        values = parse_numbers(
            cells, where=where, file_mark=self._decimal_mark, warnings=self.warnings
        )
        for row in np.flatnonzero(np.isinf(values)).tolist():
            raise InputError(f"{where(row)}: {cells[row]!r} is infinite. Give a finite number.")
        return values

    def drop_total_row(self, column: str, *, empty: Collection[str]) -> None:
        """Leave out a last row that holds the sum of `column` and has nothing in `empty`.

        The label alone proves nothing: Total is also a brand of fuel.
        """
        last = len(self) - 1
        if last < 1 or column not in self or any(self._cell(last, name) for name in empty):
            return
        if any(heading_key(cell) in _TOTALS for cell in self._rows[last][1]):
            *values, total = self.numbers(column)
            if np.isclose(np.nansum(values), total):
                self.warnings.append(
                    Message(
                        "total_row", "{where} is a total and was left out.", where=self.where(last)
                    )
                )
                self._rows.pop()

    def _cell(self, row: int, column: str) -> str:
        cells, at = self._rows[row][1], self._positions.get(column)
        return unprotect(cells[at]) if at is not None and at < len(cells) else ""

    def _find(self, name: str, columns: Columns) -> int | None:
        keys = [_keys(cell) for cell in self.header]
        matches = [
            found
            for spelling in _spellings(name, columns)
            if (found := [at for at, each in enumerate(keys) if spelling in each])
        ]
        if not matches:
            return None
        best = matches[0]
        if len(best) > 1 and any(
            len({*(c[at] for at in best if at < len(c))}) > 1 for _, c in self._rows
        ):
            raise InputError(
                f"{self.path} has more than one column for {name}: "
                f"{', '.join(repr(self.header[at]) for at in best)}. Rename all but one."
            )
        others = sorted({at for found in matches for at in found} - set(best))
        if others and name not in _keys(self.header[best[0]]):
            self.warnings.append(
                Message(
                    "rival_columns",
                    "{path}: column {heading!r} was taken as {name}, not {other_heading!r}. "
                    "To choose, head the right one {name!r}.",
                    path=self.path,
                    heading=self.header[best[0]],
                    name=name,
                    other_heading=self.header[others[0]],
                )
            )
        return best[0]

    def _decimal_mark(self) -> str | None:
        columns = (name for name in self._positions if name not in ("id", "name"))
        marks = decimal_marks(cell for name in columns for cell in self.text(name))
        return file_decimal_mark(self._sheet.delimiter, marks)


def file_decimal_mark(delimiter: str | None, proven: set[str]) -> str | None:
    """Return a file's decimal mark, given the marks proven by its other columns."""
    if len(proven) > 1:
        return None
    if not proven:
        return "." if delimiter == "," else None
    # Semicolons come from decimal-comma countries, where coordinates with points are pasted in.
    return None if (delimiter, proven) == (";", {"."}) else next(iter(proven))


def _spellings(name: str, columns: Columns) -> list[str]:
    return list(dict.fromkeys(heading_key(each) for each in (name, *columns[name])))


def _keys(heading: str) -> set[str]:
    return {heading_key(heading), heading_key(_BRACKETS.sub("", heading))}
