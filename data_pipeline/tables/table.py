"""A table whose columns are found by their usual spellings."""

import re
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from data_pipeline.errors import InputError
from data_pipeline.limits import TABLE_ROWS, InputLimit
from data_pipeline.messages import Message
from data_pipeline.names import with_label
from data_pipeline.tables.headings import Columns, Headings, heading_key, is_heading, words
from data_pipeline.tables.ignored import ignored_columns
from data_pipeline.tables.numbers import decimal_marks, parse_numbers
from data_pipeline.tables.sheets import Sheet, check_row_lengths, read_sheet
from data_pipeline.tables.units import Unit, unit_key
from data_pipeline.tables.writing import unprotect

__all__ = [
    "Columns", "Table", "file_decimal_mark", "find_sheet", "heading_key", "is_heading",
    "read_table", "words",
]  # fmt: skip

_MISSING = frozenset(["", "-", "–", "—", "na", "n/a", "#n/a", "nan", "null", "none"])
_TOTALS = frozenset(["total", "totals", "grandtotal", "sum", "summe", "gesamt", "toplam", "totale"])
_WITH_UNIT = re.compile(r"([-+−]?[\d.,'’\s]*\d(?:[eE][-+]?\d+)?)\s*([^\d\s.,'’].*)")


def read_table(
    path: Path,
    columns: Columns,
    *,
    required: Collection[str] = (),
    encoding: str | None = None,
    limit: InputLimit = TABLE_ROWS,
) -> "Table":
    """Read a CSV or xlsx file."""
    table = Table(find_sheet(path, columns, encoding=encoding, limit=limit), columns)
    table.require(*required)
    return table


def find_sheet(
    path: Path, columns: Columns, *, encoding: str | None = None, limit: InputLimit = TABLE_ROWS
) -> Sheet:
    """Return the rows below the one that has the headings of most columns."""
    known = [Headings(*column) for column in columns.items()]

    def score(cells: list[str]) -> int:
        texts = [cell for cell in cells if any(map(str.isalpha, cell))]
        return sum(any(column.rank(text) is not None for text in texts) for column in known)

    sheet = read_sheet(Path(path), score, encoding=encoding, limit=limit)
    # Pasting two exports together repeats the header.
    sheet = replace(sheet, rows=[row for row in sheet.rows if row[1] != sheet.header])
    if not score(sheet.header):
        return sheet
    check_row_lengths(sheet)
    for number, cells in sheet.rows if sheet.delimiter == " " else ():
        if len(cells) < len(sheet.header):
            raise InputError(
                f"{sheet.place(number)} lacks a value, and blanks do not show which. "
                "Separate the columns with commas or tabs."
            )
    return sheet


class Table:
    """The rows of one file. `"lat" in table` tells whether a column was found."""

    def __init__(self, sheet: Sheet, columns: Columns) -> None:
        self.path = sheet.path
        self.header = sheet.header
        self.warnings = list(sheet.warnings)
        self._sheet = sheet
        self._rows = list(sheet.rows)
        self._headings = {name: Headings(name, column) for name, column in columns.items()}
        found = {name: self._find(name) for name in columns}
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
        self._headings[name] = self._headings[column]

    def name_ignored(self, *, has_settings: bool = False) -> None:
        """Warn of the columns that hold something and are not read.

        In a table that `has_settings`, those that look like one get a warning of their own.
        """
        samples = {}
        for at, heading in enumerate(self.header):
            if at in self._positions.values():
                continue
            filled = (cells[at] for _, cells in self._rows if at < len(cells) and cells[at])
            # A first column with no heading holds the row numbers that pandas and R write.
            if (sample := next(filled, "")) and (heading or at):
                samples[heading or f"#{at + 1}"] = sample
        settings = list(self._headings) if has_settings else []
        self.warnings += ignored_columns(self.path, samples, settings=settings)

    def heading(self, column: str) -> str:
        """Return a column's heading as typed."""
        return self.header[self._positions[column]]

    def where(self, row: int) -> str:
        """Name the row at this index in a message, with its id if it has one."""
        place = self._sheet.place(self._rows[row][0])
        label = self._cell(row, "id") or self._cell(row, "name")
        return with_label(place, label)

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

    def unit(self, column: str) -> Unit | None:
        """Return the unit that a column's heading or its cells name."""
        return self._without_units(column, self.text(column))[1]

    def heading_unit(self, column: str) -> Unit | None:
        """Return the unit that a column's heading names, and refuse one that is not known."""
        if column not in self:
            return None
        heading, headings = self.heading(column), self._headings[column]
        quantity, notes = headings.column.quantity, headings.notes(heading)
        # "cost_per_mile (EUR)" names one unit in two parts.
        if len(notes) == 2 and (joined := quantity.unit(" ".join(notes))):
            return joined
        known = [unit for note in notes if (unit := quantity.unit(note))]
        unknown = [note for note in notes if not quantity.unit(note)]
        if not unknown:
            return known[0] if known else None
        if quantity.unknown == "base" and not known:
            return Unit(unknown[0], unit_key(unknown[0]).removesuffix("s"), 1.0)
        if quantity.unknown == "refused" and not (known and known[0].text in heading):
            raise InputError(
                f"{self.path}: column {heading!r} names {unknown[0]!r}, which is not a unit that "
                f"can be converted. Give it in {quantity.examples}, and correct the heading."
            )
        self._warn_once(
            Message(
                "remark_in_heading",
                "{path}: {remark!r} in the heading {heading!r} is no known unit, and changed none "
                "of the numbers.",
                path=self.path,
                remark=unknown[0],
                heading=heading,
            )
        )
        return known[0] if known else None

    def numbers(self, column: str, *, missing: Collection[str] = ()) -> NDArray[np.float64]:
        """Return a column's finite numbers in the base of its unit, and NaN where empty.

        Cells that are `missing`, in small letters, count as empty too.
        """
        values, unit = self.numbers_and_unit(column, missing=missing)
        if unit and unit.factor != 1:
            # Twelve digits drop the noise of the product, so that 380 cm is exactly 3.8 m.
            values = np.array([float(f"{value:.12g}") for value in values * unit.factor])
        if column in self:
            self._warn_if_unusual(column, values)
        return values

    def numbers_and_unit(
        self, column: str, *, missing: Collection[str] = ()
    ) -> tuple[NDArray[np.float64], Unit | None]:
        """Return a column's finite numbers as they stand, and the unit that they are in."""
        empty = _MISSING.union(missing)
        typed = ["" if cell.lower() in empty else cell for cell in self.text(column)]
        cells, unit = self._without_units(column, typed)

        def where(row: int) -> str:
            return self._where_in(row, column)

        values = parse_numbers(
            cells, where=where, file_mark=self._decimal_mark, warnings=self.warnings
        )
        for row in np.flatnonzero(np.isinf(values)).tolist():
            raise InputError(f"{where(row)}: {cells[row]!r} is infinite. Give a finite number.")
        return values, unit

    def drop_total_row(self, column: str, *, empty: Collection[str]) -> None:
        """Leave out a last row that holds the sum of `column` and has nothing in `empty`.

        The label alone proves nothing: Total is also a brand of fuel.
        """
        last = len(self) - 1
        if last < 1 or column not in self or any(self._cell(last, name) for name in empty):
            return
        if any(heading_key(cell) in _TOTALS for cell in self._rows[last][1]):
            *values, total = self.numbers_and_unit(column)[0]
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

    def _where_in(self, row: int, column: str) -> str:
        return Message(
            "cell", "{row}, column {heading!r}", row=self.where(row), heading=self.heading(column)
        )

    def _warn_once(self, warning: Message) -> None:
        if warning not in self.warnings:
            self.warnings.append(warning)

    def _without_units(self, column: str, cells: list[str]) -> tuple[list[str], Unit | None]:
        """Return the cells without the unit that may follow each number, and the column's unit."""
        of_heading, bare = self.heading_unit(column), list(cells)
        named = self._units_in_cells(column, cells)
        if not named:
            return bare, of_heading
        unit = of_heading or next(iter(named.values()))[1]
        # A bare 4 below "12 ft" may be in feet or in metres. Amounts have no unit of ours.
        needs_unit = of_heading is None and unit.factor != 1
        needs_unit &= self._headings[column].column.quantity.unknown != "base"
        for row, cell in enumerate(cells):
            bare[row], given = named.get(row, (cell, None))
            if given:
                agrees = (given.base, given.factor) == (unit.base, unit.factor)
            else:
                agrees = not (needs_unit and cell.strip("0"))
            if not agrees:
                raise InputError(
                    f"{self._where_in(row, column)}: {cell!r} is not in {unit.text} like the rest "
                    "of the column. Use one unit throughout."
                )
        return bare, unit

    def _units_in_cells(self, column: str, cells: list[str]) -> dict[int, tuple[str, Unit]]:
        """Return the number and the unit of each cell that ends in one, by row."""
        found = {}
        for row, cell in enumerate(cells):
            if match := _WITH_UNIT.fullmatch(cell):
                quantity, key = self._headings[column].column.quantity, unit_key(match[2])
                if key and key in quantity.units:
                    found[row] = match[1], Unit(match[2], *quantity.units[key])
        return found

    def _warn_if_unusual(self, column: str, values: NDArray[np.float64]) -> None:
        low, high = self._headings[column].column.usual
        unusual = np.flatnonzero((values > 0) & ((values < low) | (values > high)))
        if len(unusual):
            self._warn_once(
                Message(
                    "unusual_value",
                    "{where}: {value:g} is unusual for {column}, which mostly lies between {low:g} "
                    "and {high:g}. If it is in another unit, name that in the heading, in "
                    "brackets.",
                    where=self.where(int(unusual[0])),
                    value=values[unusual[0]],
                    column=column,
                    low=low,
                    high=high,
                )
            )

    def _find(self, name: str) -> int | None:
        ranks = [self._headings[name].rank(heading) for heading in self.header]
        matches = {at: rank for at, rank in enumerate(ranks) if rank is not None}
        if not matches:
            return None
        best = [at for at, rank in matches.items() if rank == min(matches.values())]
        # A heading with nothing after the name goes before one that ends in a unit.
        best = [at for at in best if self._headings[name].is_whole(self.header[at])] or best
        if len(best) > 1 and any(
            len({*(c[at] for at in best if at < len(c))}) > 1 for _, c in self._rows
        ):
            raise InputError(
                f"{self.path} has more than one column for {name}: "
                f"{', '.join(repr(self.header[at]) for at in best)}. Rename all but one."
            )
        others = sorted(set(matches) - set(best))
        if others and matches[best[0]] > 0:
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
