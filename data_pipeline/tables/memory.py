"""Arrays, Series and DataFrames in place of the files of a link game."""

from collections.abc import Mapping
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from data_pipeline.demands import DEMAND_COLUMNS
from data_pipeline.errors import InputError
from data_pipeline.tables.numbers import as_cell
from data_pipeline.tables.sheets import Sheet
from data_pipeline.tables.table import Table


def cell_text(value: object) -> str:
    """Return a label or a value as a file would hold it; empty if it is missing."""
    return "" if value is pd.NA else as_cell(value)


def is_labelled(values: object) -> bool:
    """Say whether values name their stops, as frames and dicts do and arrays do not."""
    return isinstance(values, pd.DataFrame | pd.Series | Mapping)


def labelled_rows(frame: pd.DataFrame) -> pd.DataFrame:
    """Return a matrix with its row labels as the index, where `read_csv` left them in a column."""
    has_label_column = frame.shape[1] == frame.shape[0] + 1
    if has_label_column and isinstance(frame.index, pd.RangeIndex):
        return frame.iloc[:, 1:].set_axis(frame.iloc[:, 0])
    return frame


def as_floats(name: str, values: Any, dimensions: int) -> NDArray[np.float64]:
    """Return a copy of an array of numbers, with NaN where one is missing or masked."""
    try:
        array = np.asarray(values, dtype=object if isinstance(values, list | tuple) else None)
    except ValueError:
        array = np.zeros(())
    if array.ndim != dimensions:
        wanted = "a square array, a DataFrame" if dimensions == 2 else "a flat array, a Series"
        shape = f" of shape {array.shape}" if array.ndim else ""
        given = "None" if values is None else f"a {type(values).__name__}{shape}"
        raise InputError(f"{name} must be {wanted} or the path of a file, not {given}.")
    if array.dtype.kind in "iuf":
        floats = array.astype(np.float64)
    else:
        floats = np.empty(array.shape)
        for position, value in np.ndenumerate(array):
            floats[position] = _number(name, position, value)
    if np.ma.isMaskedArray(values):
        floats[np.ma.getmaskarray(values)] = np.nan
    return floats


def demand_table(demands: Any, ids: list[str] | None) -> Table:
    """Return demands as a file's table. A plain array takes `ids`, or else numbers from 0."""
    if isinstance(demands, Mapping):
        demands = pd.Series(dict(demands), dtype=object)
    if isinstance(demands, pd.Series):
        frame = demands.to_frame("demand")
    elif isinstance(demands, pd.DataFrame):
        frame = demands
    else:
        amounts = as_floats("demands", demands, 1)
        if ids is not None and len(ids) != len(amounts):
            raise InputError(
                f"demands has {len(amounts)} values, but the matrix has {len(ids)} rows. "
                "Give one for each stop, and 0 for the depot."
            )
        frame = pd.DataFrame({"demand": amounts}, index=ids)

    table = _table(frame)
    has_own_index = not isinstance(frame.index, pd.RangeIndex)
    if "id" not in table and (has_own_index or "name" not in table):
        table = _table(frame.assign(id=list(frame.index)))
    return table


def _table(frame: pd.DataFrame) -> Table:
    rows = [list(map(cell_text, row)) for row in frame.itertuples(index=False, name=None)]
    sheet = Sheet(
        path=Path("demands"),
        header=list(map(cell_text, frame.columns)),
        rows=list(enumerate(rows)),
        delimiter=",",
        row_word="position",
    )
    return Table(sheet, DEMAND_COLUMNS)


def _number(name: str, position: tuple[int, ...], value: object) -> float:
    if value is None or value is pd.NA:
        return np.nan
    if isinstance(value, bool | np.timedelta64) or not isinstance(value, Real):
        raise InputError(f"{name} holds {value!r} at position {list(position)}. Give a number.")
    return float(value)
