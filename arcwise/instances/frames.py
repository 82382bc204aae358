"""Tables from Python as plain lists: DataFrames, Series, arrays and lists."""

from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import Any

import numpy as np

from arcwise.instances.errors import InputError, remark


def plain_columns(title: str, data: Any) -> dict[str, list[Any]]:
    """Columns of equal length with None in their empty cells. Named levels of an index are columns too."""
    if _is_series(data):
        data = data.to_frame()
    if not hasattr(data, "items"):
        raise InputError(f"{title}: expected a table with one list a column, not {type(data).__name__}")
    given: dict[str, Any] = {}
    for name, column in data.items():
        if str(name) in given:
            raise InputError(f"{title}: column {name!r} appears twice")
        if column is not None:
            given[str(name)] = column
    if any(map(_is_series, given.values())):
        index = _align(title, given)
        named = [(at, str(x)) for at, x in enumerate(index.names) if x is not None and str(x) not in given]
        given = {name: index.get_level_values(at) for at, name in named} | given
    columns = {name: _cells(column, f"{title}, column {name}") for name, column in given.items()}
    if len({len(column) for column in columns.values()}) > 1:
        sizes = ", ".join(f"{name} has {len(column)}" for name, column in columns.items())
        raise InputError(f"{title}: the columns differ in length: {sizes}")
    return columns


def _is_series(value: Any) -> bool:
    return hasattr(value, "to_frame") and hasattr(value, "index")


def _align(title: str, columns: dict[str, Any]) -> Any:
    """Put each Series in the order of the longest, and return that one's index."""
    series = {name: column for name, column in columns.items() if _is_series(column)}
    first = max(series, key=lambda name: len(series[name]))
    index = series[first].index
    for name, column in series.items():
        if column.index.equals(index):
            continue
        own = column.index
        if not (index.is_unique and own.is_unique and own.nlevels == index.nlevels and own.isin(index).all()):
            raise InputError(
                f"{title}: the Series {name!r} and {first!r} cannot be matched by their indexes; "
                "give them one index, or pass .to_numpy() to pair them by position"
            )
        if len(own) < len(index):
            remark(f"{title}: the Series {name!r} lacks {len(index) - len(own)} rows, which are left empty")
        if len(series) < len(columns):
            remark(f"{title}: the Series differ in order, and the lists are taken in that of {first!r}")
        columns[name] = column.astype(object).reindex(index)
    return index


def _cells(column: Any, where: str) -> list[Any]:
    if hasattr(column, "isna") and hasattr(column, "tolist"):
        cells = [None if empty else cell for cell, empty in zip(column.tolist(), column.isna(), strict=True)]
    elif isinstance(column, np.ndarray) and column.ndim > 0:
        cells = column.tolist()
    elif isinstance(column, str | bytes | Mapping | np.ndarray) or not isinstance(column, Iterable):
        raise InputError(f"{where}: expected a list, not {type(column).__name__}")
    else:
        cells = list(column)
    kinds = set(map(type, cells))
    if kinds <= {int, float, type(None)}:
        return [None if cell != cell else cell for cell in cells] if float in kinds else cells
    return list(map(plain_cell, cells))


def plain_cell(cell: Any) -> Any:
    """Python's own type for one of NumPy's, and None for each way to mark an empty cell."""
    if isinstance(cell, np.generic):
        cell = cell.tolist()
    if isinstance(cell, str):
        return cell if cell.strip() else None
    if isinstance(cell, float | Decimal):
        return None if (cell.is_nan() if isinstance(cell, Decimal) else cell != cell) else cell
    return None if type(cell).__name__ in ("NAType", "NaTType", "MaskedConstant") else cell
