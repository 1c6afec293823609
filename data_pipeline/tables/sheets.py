"""Split a CSV file or a workbook into rows of text, and find the header among them."""

import csv
import io
import re
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import islice, pairwise
from pathlib import Path
from typing import Any

from data_pipeline.archives import packed_texts
from data_pipeline.errors import InputError
from data_pipeline.limits import TABLE_BYTES, TABLE_ROWS, InputLimit
from data_pipeline.messages import Message
from data_pipeline.tables.hidden import Hidden, hidden_warnings, read_hidden
from data_pipeline.tables.numbers import Stored, as_cell
from data_pipeline.text import decode_text, read_bytes

Row = tuple[int, list[str]]
"""The number that an editor or a spreadsheet shows for a row, and its cells."""

HeaderScore = Callable[[list[str]], int]
"""How much a row looks like the header; 0 for not at all."""

_DELIMITERS = ",;\t| "
# KNMI puts a legend and a list of its stations above the header.
_HEADER_WITHIN_ROWS = 100
_BLANKS = " \t\r\n\xa0\u2009\u200b\u202f\u3000"
_PLACES = {
    "row": "{path}, row {number}",
    "line": "{path}, line {number}",
    "feature": "{path}, feature {number}",
    "position": "{path}, position {number}",
}
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


@dataclass(frozen=True, kw_only=True)
class Sheet:
    """A header and the rows below it, without empty rows and comments. `titles` are above it."""

    path: Path
    header: list[str]
    rows: list[Row]
    titles: tuple[Row, ...] = ()
    delimiter: str | None = None
    row_word: str = "row"
    sheet_name: str = ""
    warnings: tuple[str, ...] = ()

    def place(self, number: int) -> str:
        """Name a row in a message."""
        if self.sheet_name:
            text = "{path}, sheet {sheet!r}, row {number}"
            return Message("sheet_row", text, path=self.path, sheet=self.sheet_name, number=number)
        return Message(self.row_word, _PLACES[self.row_word], path=self.path, number=number)


def read_sheet(
    path: Path, score: HeaderScore, *, encoding: str | None = None, limit: InputLimit = TABLE_ROWS
) -> Sheet:
    """Read a table whose header is the best-scoring row near the top, else the first row."""
    start = read_bytes(path, 4)
    TABLE_BYTES.check(path, path.stat().st_size)
    if start == _OLD_EXCEL or path.suffix.lower() in (".ods", ".numbers", ".xlsb"):
        raise InputError(
            f"{path} is an old, protected or non-Excel workbook. Save it as .xlsx or CSV."
        )
    if packed := packed_texts(path):
        text, notes = _best_text(path, packed, score, encoding)
    elif start == b"PK\x03\x04":
        return _read_workbook(path, score, limit)
    else:
        text, notes = decode_text(path, read_bytes(path), encoding=encoding)
    delimiter = max(_DELIMITERS, key=lambda each: _top_score(text, each, score))
    try:
        rows = list(islice(_split(text, delimiter), _most_rows(limit)))
    except csv.Error as error:
        raise InputError(
            f"{path} is not a readable table ({error}). Look for an unclosed quotation mark."
        ) from error
    sheet = replace(
        _cut_at_header(path, rows, score, limit),
        delimiter=delimiter,
        row_word="line",
        warnings=notes,
    )
    if '"' in text:
        _check_quotes(sheet, delimiter)
    return sheet


def check_row_lengths(sheet: Sheet) -> None:
    """Refuse a CSV row that a stray delimiter has pushed into the wrong columns."""
    if sheet.delimiter is None:
        return
    named = max((i + 1 for i, cell in enumerate(sheet.header) if cell), default=0)
    shortest = min((len(cells) for _, cells in sheet.rows), default=0)
    for number, cells in sheet.rows:
        if len(cells) <= len(sheet.header):
            continue
        split_number = any(a.isdigit() and b.isdigit() for a, b in pairwise(cells))
        if any(cells[named:]) or (split_number and len(cells) > shortest):
            raise InputError(
                f"{sheet.place(number)} has {len(cells)} cells, but the header has {named}. "
                f"Put quotation marks round any name or number that holds {sheet.delimiter!r}."
            )


def _best_text(
    path: Path, packed: dict[str, bytes], score: HeaderScore, encoding: str | None
) -> tuple[str, tuple[str, ...]]:
    """Return the one file of an archive whose header fits best."""
    texts = {name: decode_text(path, data, encoding=encoding) for name, data in packed.items()}
    scores = {
        name: max(_top_score(text, delimiter, score) for delimiter in _DELIMITERS)
        for name, (text, _) in texts.items()
    }
    best = [name for name in texts if scores[name] == max(scores.values())]
    if len(best) > 1:
        raise InputError(f"{path} holds several tables: {', '.join(best)}. Unpack the one to use.")
    return texts[best[0]]


def _split(text: str, delimiter: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    number = 1
    for raw in reader:
        cells = [cell.strip(_BLANKS) for cell in raw]
        if any(cells):
            yield number, cells
        number = reader.line_num + 1


def _is_comment(cells: list[str]) -> bool:
    # "#12" may be an id, and a row with a number in it may be a stop.
    return bool(re.match(r"#(?!\d)", cells[0])) and not any(
        re.match(r"[-+]?\.?\d", c) for c in cells[1:]
    )


def _top_score(text: str, delimiter: str, score: HeaderScore) -> int:
    try:
        top = islice(_split(text[:2_000_000], delimiter), _HEADER_WITHIN_ROWS)
        best = max((score(cells) for _, cells in top), default=0)
    except csv.Error:
        return 0
    # Blanks also split "Stop id,Stop name" and titles, so any true delimiter beats them.
    return min(best, 1) if delimiter == " " else best if best > 1 else 0


def _most_rows(limit: InputLimit) -> int:
    """Return how many rows are read, with the header and what stands above it."""
    return _HEADER_WITHIN_ROWS + limit.most + 1


def _cut_at_header(path: Path, rows: list[Row], score: HeaderScore, limit: InputLimit) -> Sheet:
    if not rows:
        raise InputError(f"{path} is empty. Check that it is the right file and was saved.")
    scores = [score(cells) for _, cells in rows[:_HEADER_WITHIN_ROWS]]
    at = scores.index(max(scores))
    body = [row for row in rows[at + 1 :] if not _is_comment(row[1])]
    if len(body) > limit.most or len(rows) == _most_rows(limit):
        raise limit.refusal(path)
    return Sheet(path=path, header=rows[at][1], rows=body, titles=tuple(rows[:at]))


def _check_quotes(sheet: Sheet, delimiter: str) -> None:
    """Refuse a quotation mark that has swallowed the rows after it."""
    per_row = max(len(sheet.header) - 1, 1)
    for number, cells in sheet.rows:
        if any(
            ("\n" in cell or "\r" in cell)
            and cell.count(delimiter) >= per_row
            and re.search(rf"{re.escape(delimiter)}-?\d", cell)
            for cell in cells
        ):
            raise InputError(
                f"{sheet.place(number)} opens a quotation mark that runs into the next rows. "
                "Close it or remove it."
            )


def _read_workbook(path: Path, score: HeaderScore, limit: InputLimit) -> Sheet:
    visible, hidden = _worksheets(path, _most_rows(limit))
    sheets = {title: rows for title, rows in visible.items() if rows}
    scores = {
        title: max(score(cells) for _, cells in rows[:_HEADER_WITHIN_ROWS])
        for title, rows in sheets.items()
    }
    best = [title for title in sheets if scores[title] == max(scores.values())]
    sheet = _cut_at_header(path, sheets[best[0]] if best else [], score, limit)
    notes: tuple[str, ...] = ()
    if len(best) > 1:
        notes = (
            Message(
                "like_sheets",
                "{path} has like tables on the sheets {best}. Only {other_best!r} was read; "
                "move another to the front to use it instead.",
                path=path,
                best=", ".join(map(repr, best)),
                other_best=best[0],
            ),
        )
    name, where = best[0] if len(sheets) > 1 else "", str(path)
    if name:
        where = Message("sheet", "{path}, sheet {sheet!r},", path=path, sheet=name)
    notes += tuple(hidden_warnings(where, hidden[best[0]], sheet.header, sheet.rows))
    return replace(sheet, sheet_name=name, warnings=notes)


def _worksheets(path: Path, most_rows: int) -> tuple[dict[str, list[Row]], dict[str, Hidden]]:
    """Return the rows of each visible sheet, and what is hidden on it."""
    import openpyxl

    sheets: dict[str, list[Row]] = {}
    hidden: dict[str, Hidden] = {}
    try:
        with path.open("rb") as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They concern styles and drop-down lists.
            for sheet in openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets:
                if sheet.sheet_state == "visible":
                    sheet.reset_dimensions()  # Some programs record too small a size.
                    rows = enumerate(([_shown(cell) for cell in row] for row in sheet.rows), 1)
                    filled = (row for row in rows if any(row[1]))
                    sheets[sheet.title] = list(islice(filled, most_rows))
                    with sheet._get_source() as sheet_xml:
                        hidden[sheet.title] = read_hidden(sheet_xml)
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise.
        raise InputError(
            f"{path} is not a readable Excel workbook ({error}). Save it again as .xlsx or CSV."
        ) from error
    return sheets, hidden


def _shown(cell: Any) -> str:
    text = as_cell(cell.value)
    if not isinstance(text, Stored):
        return text.strip(_BLANKS)
    # The format 000 is how a spreadsheet shows the number 7 as the id 007.
    if text.isdigit() and re.fullmatch("00+", cell.number_format or ""):
        return Stored(text.zfill(len(cell.number_format)))
    return text
