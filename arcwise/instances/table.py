"""Columns of user data, checked cell by cell so that an error can name its place."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import Any, TypeVar

import numpy as np

from arcwise.instances.errors import InputError, abridged
from arcwise.instances.network import Bools, Floats, Ints, Label, Ragged

T = TypeVar("T")

#: The largest cost, demand or length accepted, so that sums of their products stay finite.
LARGEST_NUMBER = 1e18


@dataclass
class Table:
    """Named columns of equal length. `place` says where a row came from, such as a file's line."""

    title: str
    columns: dict[str, list[Any]]
    place: Callable[[int], str] | None = None
    used: set[str] = field(default_factory=set)

    @classmethod
    def of(cls, title: str, data: Any) -> "Table":
        """Wrap a DataFrame or a mapping of lists or arrays."""
        if isinstance(data, Table):
            return data
        if not hasattr(data, "items"):
            raise InputError(f"{title}: expected a table with one list a column, not {type(data).__name__}")
        columns: dict[str, list[Any]] = {}
        for name, column in data.items():
            if str(name) in columns:
                raise InputError(f"{title}: column {name!r} appears twice")
            if column is not None:
                columns[str(name)] = _cells(column, f"{title}, column {name}")
        if len({len(column) for column in columns.values()}) > 1:
            sizes = ", ".join(f"{name} has {len(column)}" for name, column in columns.items())
            raise InputError(f"{title}: the columns differ in length: {sizes}")
        return cls(title, columns)

    def __len__(self) -> int:
        return len(next(iter(self.columns.values()), ()))

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def error(self, row: int, name: str, cause: str) -> InputError:
        place = self.place(row) if self.place else f"{self.title}, row {row} (from 0)"
        return InputError(f"{place}, {name}: {cause}")

    def parse(self, name: str, read: Callable[[Any], T]) -> list[T]:
        """Read each cell of a required column. `read` raises ValueError with the cause."""
        if name not in self.columns:
            found = abridged(self.columns, 12) or "none"
            raise InputError(f"{self.title}: column {name!r} is missing (found {found})")
        self.used.add(name)
        values = []
        for row, cell in enumerate(self.columns[name]):
            try:
                values.append(read(cell))
            except ValueError as cause:
                raise self.error(row, name, str(cause)) from None
        return values

    def amounts(self, name: str, default: Floats | None = None) -> Floats:
        """Finite numbers that are not negative. `default` stands in for the column or its empty cells."""
        if default is None:
            return np.array(self.parse(name, amount), float)
        if name not in self:
            return default
        given = np.array(self.parse(name, lambda cell: math.nan if cell is None else amount(cell)), float)
        return np.where(np.isnan(given), default, given)

    def limits(self, name: str) -> Floats:
        """Capacities: unlimited where the column or a cell is absent."""
        return np.array(self.parse(name, _limit), float) if name in self else np.full(len(self), np.inf)

    def flags(self, name: str, default: bool) -> Bools:
        return np.array(self.parse(name, _flag), bool) if name in self else np.full(len(self), default)

    def positions(self, name: str, count: int) -> Ints:
        return np.array(self.parse(name, lambda cell: position(cell, count)), np.int64)

    def position_lists(self, name: str, count: int) -> Ragged:
        return Ragged.of(self.parse(name, lambda cell: position_list(cell, count)))

    def unused(self) -> dict[str, list[Any]]:
        """The columns that nothing has read, with None in their empty cells."""
        return {
            name: [None if isinstance(cell, float) and math.isnan(cell) else cell for cell in column]
            for name, column in self.columns.items()
            if name not in self.used
        }


def _cells(column: Any, where: str) -> list[Any]:
    if hasattr(column, "isna"):  # pandas marks an empty cell with NaN or NA
        return [None if empty else cell for cell, empty in zip(column.tolist(), column.isna(), strict=True)]
    if isinstance(column, np.ndarray) and column.ndim > 0:
        return column.tolist()
    if isinstance(column, str | bytes | Mapping | np.ndarray) or not isinstance(column, Iterable):
        raise InputError(f"{where}: expected a list, not {type(column).__name__}")
    return [cell.tolist() if isinstance(cell, np.generic) else cell for cell in column]


def number(cell: Any) -> float:
    """Any real number but NaN."""
    if cell is None:
        raise ValueError("the value is missing or NaN")
    if type(cell) not in (float, int) and (isinstance(cell, bool) or not isinstance(cell, Real)):
        raise ValueError(f"{cell!r:.40} is not a number")
    try:
        value = float(cell)
    except OverflowError:
        raise ValueError("the number is too large") from None
    if math.isnan(value):
        raise ValueError("NaN is not a number")
    return value


def finite(cell: Any) -> float:
    value = number(cell)
    if math.isinf(value):
        raise ValueError(f"{cell} is not finite")
    return value


def amount(cell: Any) -> float:
    value = _limit(finite(cell))
    if value > LARGEST_NUMBER:
        raise ValueError(f"{value:g} is above the largest number accepted, {LARGEST_NUMBER:g}")
    return value


def _limit(cell: Any) -> float:
    value = math.inf if cell is None else number(cell)
    if value < 0:
        raise ValueError(f"{value:g} is negative")
    return value


def _flag(cell: Any) -> bool:
    if cell not in (0, 1):
        raise ValueError(f"{cell!r:.40} is neither true nor false")
    return bool(cell)


def whole(cell: Any) -> int:
    if type(cell) is int:
        return cell
    if not number(cell).is_integer():
        raise ValueError(f"{cell} is not a whole number")
    return int(cell)


def position(cell: Any, count: int) -> int:
    value = whole(cell)
    if not 0 <= value < count:
        raise ValueError(f"there is no position {value}: there are {count}, counted from 0")
    return value


def position_list(cell: Any, count: int) -> list[int]:
    if not isinstance(cell, list | tuple | np.ndarray):
        raise ValueError(f"{cell!r:.40} is not a list of positions")
    return [position(item, count) for item in cell]


def label(cell: Any) -> Label:
    """A node's name: text or a whole number."""
    if isinstance(cell, str):
        if not cell.strip():
            raise ValueError("the node's name is empty")
        return str(cell)
    try:
        return whole(cell)
    except ValueError:
        if cell is None:
            raise
        raise ValueError(f"{cell!r:.40} is no node name: use text or a whole number") from None
