"""Read and write cost matrices: labelled by stop id, with row = from and column = to."""

import os
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from data_pipeline.demands import DEMAND_COLUMNS, read_demands
from data_pipeline.errors import InputError
from data_pipeline.messages import Message
from data_pipeline.tables import Table, memory, read_table, write_table
from data_pipeline.tables.numbers import format_number, parse_numbers
from data_pipeline.tables.sheets import Sheet, check_row_lengths, read_sheet
from data_pipeline.tables.table import file_decimal_mark
from data_pipeline.tables.writing import format_cell, unprotect, write_lines
from data_pipeline.text import without_folders

_Lookup = Callable[[str], int | None]

_NO_COST = frozenset(["-", "–", "—", "x", "X", "NA", "N/A", "n/a", "NaN", "nan"])


@dataclass(frozen=True, kw_only=True, eq=False)
class Matrices:
    """One instance of the link game, depot first."""

    ids: tuple[str, ...]
    normal: NDArray[np.float64]
    failed: NDArray[np.float64]
    demands: NDArray[np.float64]
    minutes: NDArray[np.float64] | None = None
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class _Matrix:
    """Values in the order of the stops, and the stop of each row as it was given."""

    name: str
    values: NDArray[np.float64]
    rows: list[int]


def read_matrices(
    normal: Any, failed: Any, demands: Any, *, minutes: Any = None, encoding: str | None = None
) -> Matrices:
    """Read and check the matrices, in the order of the demands with the depot first.

    Each input is a file, a frame or an array. Labels are matched by id; the rows and columns of
    an array follow the demands as they were given.
    """
    sources = {"normal": normal, "failed": failed}
    if minutes is not None:
        sources["minutes"] = minutes
    table = _demand_table(demands, list(sources.values()), encoding)
    order, ids, amounts = read_demands(table)
    table.name_ignored()
    given_order = np.argsort(order).tolist()
    warnings = table.warnings

    matrices = {}
    for name, source in sources.items():
        if is_file(source):
            matrices[name] = _read(Path(source), ids, encoding, warnings)
        else:
            matrices[name] = _from_memory(name, source, ids, given_order)
    if not all(is_file(x) or memory.is_labelled(x) for x in (demands, *sources.values())):
        _check_one_order(list(matrices.values()), given_order)
    if minutes is not None:
        np.fill_diagonal(matrices["minutes"].values, 0.0)
    checked = {name: _checked(x.name, ids, x.values, warnings) for name, x in matrices.items()}

    normal_costs, failed_costs = checked["normal"], checked["failed"]
    for i, j in np.argwhere(failed_costs < normal_costs)[:1]:
        swapped = not np.any(failed_costs > normal_costs)
        both = "files" if is_file(normal) and is_file(failed) else "matrices"
        raise InputError(
            f"{matrices['failed'].name}: the failed cost from {ids[i]!r} to {ids[j]!r} is "
            f"{failed_costs[i, j]:.12g}, below the normal cost of {normal_costs[i, j]:.12g} in "
            f"{matrices['normal'].name}. "
            + (f"The two {both} look swapped." if swapped else "Raise it to at least that.")
        )
    return Matrices(
        ids=ids,
        normal=normal_costs,
        failed=failed_costs,
        demands=amounts,
        minutes=checked.get("minutes"),
        warnings=without_folders(warnings, *filter(is_file, (demands, *sources.values()))),
    )


def is_file(source: object) -> bool:
    """Say whether an input is a path, as against values in memory."""
    return isinstance(source, str | os.PathLike)


def read_matrix(
    path: Path, ids: Sequence[str], *, encoding: str | None = None
) -> NDArray[np.float64]:
    """Return a matrix in the order of `ids`. A triangle stands for a symmetric matrix."""
    return _read(Path(path), ids, encoding, []).values


def write_matrix(path: Path, ids: Sequence[str], values: ArrayLike) -> None:
    """Write a matrix that `read_matrix` returns bit for bit."""
    matrix = np.asarray(values, dtype=float)
    if matrix.shape != (len(ids), len(ids)):
        raise ValueError(f"Expected {len(ids)} rows and columns, got {matrix.shape}.")
    labels = [format_cell(stop) for stop in ids]
    rows = (
        ",".join([label, *map(format_number, row.tolist())])
        for label, row in zip(labels, matrix, strict=True)
    )
    write_lines(path, [",".join(["id", *labels]), *rows])


def write_demands(path: Path, ids: Sequence[str], demands: ArrayLike) -> None:
    """Write the demands that go with the matrices."""
    write_table(path, ["id", "demand"], zip(ids, np.asarray(demands, float), strict=True))


def _demand_table(demands: Any, matrices: list[Any], encoding: str | None) -> Table:
    if is_file(demands):
        table = read_table(Path(demands), DEMAND_COLUMNS, required=["demand"], encoding=encoding)
        if "name" not in table:
            table.require("id")
        return table
    ids = None
    frames = [matrix for matrix in matrices if isinstance(matrix, pd.DataFrame)]
    if frames:
        ids = list(map(memory.cell_text, memory.labelled_rows(frames[0]).index))
    return memory.demand_table(demands, ids)


def _from_memory(name: str, source: Any, ids: Sequence[str], given_order: list[int]) -> _Matrix:
    if isinstance(source, pd.DataFrame):
        source, find = memory.labelled_rows(source), _lookup(ids)
        row_labels = list(map(memory.cell_text, source.index))
        column_labels = list(map(memory.cell_text, source.columns))
        rows = _indexes(row_labels, find, lambda _: f"{name}, index")
        columns = _indexes(column_labels, find, lambda _: f"{name}, columns")
    else:
        rows = columns = given_order
    values = memory.as_floats(name, source, 2)
    if values.shape != (len(rows), len(columns)):
        raise InputError(
            f"{name} has shape {values.shape}, but the demands list {len(ids)} stops. "
            "Give one row and one column for each stop, the depot included."
        )
    return _completed(name, ids, values, rows, columns)


def _check_one_order(matrices: list[_Matrix], given_order: list[int]) -> None:
    """Refuse an array beside inputs in different orders: it could follow any one of them."""
    for matrix in matrices:
        if matrix.rows != given_order:
            raise InputError(
                f"{matrix.name} lists the stops in another order than the other inputs, so the "
                "order of the unlabelled array is in doubt. Label every input, or use one order."
            )


def _read(path: Path, ids: Sequence[str], encoding: str | None, warnings: list[str]) -> _Matrix:
    find = _lookup(ids)

    def score(cells: list[str]) -> int:
        # Capped, so that a row of small costs never outscores a header with a wrong label.
        matched = len({find(cell) for cell in cells} - {None})
        return min(matched, max(2, (len(ids) + 1) // 2))

    sheet = read_sheet(path, score, encoding=encoding)
    warnings.extend(sheet.warnings)
    sheet, label_at = _find_labels(sheet, find, ids)
    check_row_lengths(sheet)
    width = max(at for at, cell in enumerate(sheet.header) if cell) + 1
    headings = sheet.header[label_at + 1 : width]
    padded = [cells + [""] * (width - len(cells)) for _, cells in sheet.rows]
    columns = _indexes(headings, find, lambda _: f"{path}, header")
    rows = _indexes(
        [cells[label_at] for cells in padded], find, lambda row: sheet.place(sheet.rows[row][0])
    )

    def where(at: int) -> str:
        row, column = divmod(at, len(columns))
        link = f"from {ids[rows[row]]!r} to {ids[columns[column]]!r}"
        return f"{sheet.place(sheet.rows[row][0])}, {link}"

    cells = ["" if c in _NO_COST else c for row in padded for c in row[label_at + 1 : width]]
    values = parse_numbers(
        cells,
        where=where,
        file_mark=lambda: file_decimal_mark(sheet.delimiter, set()),
        warnings=warnings,
    )
    return _completed(str(path), ids, values.reshape(len(rows), len(columns)), rows, columns)


def _lookup(ids: Sequence[str]) -> _Lookup:
    """Match labels exactly or, where that leaves no doubt, in another case or as 7.0 for 7."""

    def loosely(label: str) -> str:
        if re.fullmatch(r"\d+([.,]0+|(\.\d+)?[eE]\+\d+)", label):
            return f"{float(label.replace(',', '.')):.15g}"
        return label.casefold()

    exact = {stop: at for at, stop in enumerate(ids)}
    counts = Counter(map(loosely, ids))
    loose = {loosely(stop): at for stop, at in exact.items() if counts[loosely(stop)] == 1}

    def find(cell: str) -> int | None:
        label = unprotect(cell)
        return exact[label] if label in exact else loose.get(loosely(label))

    return find


def _find_labels(sheet: Sheet, find: _Lookup, ids: Sequence[str]) -> tuple[Sheet, int]:
    """Return the sheet with a corner cell in its header, and the column of its row labels."""
    header = sheet.header
    matched = [at for at, cell in enumerate(header) if find(cell) is not None]
    longest = max((len(cells) for _, cells in sheet.rows), default=0)
    if matched[:1] == [0] and longest > len(header):  # R leaves the corner cell out.
        return replace(sheet, header=["", *header]), 0
    if not sheet.rows or not any(matched) or (matched[0] == 0 and header[0].isdigit()):
        raise InputError(
            f"{sheet.path} is not a matrix labelled with the stops {', '.join(ids[:3])} and so "
            "on. Put the ids in the first row, after a corner cell, and in the first column."
        )

    def labels_in(at: int) -> int:
        return sum(at < len(cells) and find(cells[at]) is not None for _, cells in sheet.rows)

    before = range(next(at for at in matched if at))
    return sheet, max(reversed(before), key=labels_in)


def _indexes(labels: list[str], find: _Lookup, where: Callable[[int], str]) -> list[int]:
    indexes: dict[int, None] = {}
    for at, label in enumerate(labels):
        index = find(label)
        if index is None:
            raise InputError(
                f"{where(at)}: {label!r} is not the id of a stop in the demands. "
                "Use the same ids in every input, and delete other rows and columns."
            )
        if index in indexes:
            raise InputError(f"{where(at)}: stop {label!r} appears twice. Keep one of them.")
        indexes[index] = None
    return list(indexes)


def _completed(
    name: str, ids: Sequence[str], values: NDArray[np.float64], rows: list[int], columns: list[int]
) -> _Matrix:
    """Fill an empty diagonal and the empty half of a triangle, and refuse any other gap."""
    matrix = np.full((len(ids), len(ids)), np.nan)
    matrix[np.ix_(rows, columns)] = values
    diagonal = np.eye(len(ids), dtype=bool)
    matrix[diagonal & np.isnan(matrix)] = 0.0
    empty = np.isnan(matrix)
    # A matrix with any link given both ways is no triangle: a gap in it is a mistake.
    if not np.any(~empty & ~empty.T & ~diagonal):
        matrix = np.where(empty, matrix.T, matrix)
    for i, j in np.argwhere(np.isnan(matrix))[:1]:
        if i not in rows or j not in columns:
            kind, stop = ("column", ids[j]) if j not in columns else ("row", ids[i])
            raise InputError(
                f"{name} has no {kind} for stop {stop!r}. "
                "Add it, or take the stop out of every input."
            )
        raise InputError(
            f"{name} has no cost from {ids[i]!r} to {ids[j]!r}. Fill in every cell, or exactly "
            "one triangle if costs are the same both ways."
        )
    return _Matrix(name, matrix, rows)


def _checked(
    name: str, ids: Sequence[str], costs: NDArray[np.float64], warnings: list[str]
) -> NDArray[np.float64]:
    diagonal = costs.diagonal()
    # One value all down the diagonal, such as 9999, only says "never".
    if np.any(diagonal != diagonal[0]):
        at = np.flatnonzero(diagonal)[0]
        raise InputError(
            f"{name}: the cost from {ids[at]!r} to itself is {diagonal[at]:g}, not 0. "
            "Check that each row and column has the right label."
        )
    np.fill_diagonal(costs, 0.0)
    for i, j in np.argwhere((costs < 0) | np.isinf(costs))[:1]:
        raise InputError(
            f"{name}: the cost from {ids[i]!r} to {ids[j]!r} is {costs[i, j]:g}. "
            "Give a finite cost of 0 or more."
        )
    if len(ids) > 2 and costs.any() and not np.any((costs > 0) & (costs.T > 0)):
        warnings.append(
            Message(
                "triangle",
                "{name} holds a triangle of zeros, so costs were taken as equal both ways.",
                name=name,
            )
        )
        return costs + costs.T
    return costs
