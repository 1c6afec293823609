"""Find the rows and columns of a worksheet that its user cannot see."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import IO
from xml.etree import ElementTree

from data_pipeline.messages import Message

_NAMED = 8
_LEAST_SEEN_SIZE = 0.5  # In points for a row and in characters for a column.


@dataclass
class Hidden:
    """Numbers of rows and of columns, both from 1."""

    rows: set[int] = field(default_factory=set)
    columns: set[int] = field(default_factory=set)


def read_hidden(sheet_xml: IO[bytes]) -> Hidden:
    """Find what is filtered out, collapsed, hidden or of no size.

    openpyxl reports this only if it loads every cell of the workbook into memory.
    """
    hidden, row = Hidden(), 0
    for _, element in ElementTree.iterparse(sheet_xml):
        tag = element.tag.rpartition("}")[2]
        if tag == "row":
            row = int(float(element.get("r", row + 1)))
            if _is_unseen(element, "ht"):
                hidden.rows.add(row)
            element.clear()
        elif tag == "col" and _is_unseen(element, "width"):
            first = int(element.get("min", 1))
            hidden.columns.update(range(first, int(element.get("max", first)) + 1))
    return hidden


def hidden_warnings(
    where: str, hidden: Hidden, header: list[str], rows: Sequence[tuple[int, list[str]]]
) -> list[str]:
    """Name the hidden rows and columns that hold part of a table."""
    from openpyxl.utils import get_column_letter

    warnings: list[str] = []
    numbers = [str(number) for number, _ in rows if number in hidden.rows]
    if numbers:
        warnings.append(
            Message(
                "hidden_rows",
                "{where} has {count} hidden or filtered row, which was read like the others: "
                "{numbers}. To leave it out, delete it, or copy the visible rows to a new "
                "workbook.",
                "{where} has {count} hidden or filtered rows, which were read like the others: "
                "{numbers}. To leave them out, delete them, or copy the visible rows to a new "
                "workbook.",
                where=where,
                count=len(numbers),
                numbers=_listed(numbers),
            )
        )
    filled = {column for _, cells in rows for column, cell in enumerate(cells, 1) if cell}
    headings = dict(enumerate(header, 1))
    names = []
    for column in sorted(hidden.columns & filled):
        letter = get_column_letter(column)
        names.append(f"{letter} ({headings[column]!r})" if headings.get(column) else letter)
    if names:
        warnings.append(
            Message(
                "hidden_columns",
                "{where} has {count} hidden column, which was read like the others: {names}. To "
                "leave it out, delete it.",
                "{where} has {count} hidden columns, which were read like the others: {names}. To "
                "leave them out, delete them.",
                where=where,
                count=len(names),
                names=_listed(names),
            )
        )
    return warnings


def _is_unseen(element: ElementTree.Element, size: str) -> bool:
    return (
        element.get("hidden") in ("1", "true") or float(element.get(size) or 1) < _LEAST_SEEN_SIZE
    )


def _listed(names: list[str]) -> str:
    first, more = ", ".join(names[:_NAMED]), len(names) - _NAMED
    return (
        Message("some_of", "{names} and {more} more", names=first, more=more) if more > 0 else first
    )
