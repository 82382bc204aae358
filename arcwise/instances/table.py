"""Columns of user data, checked cell by cell so that an error can name its place."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from arcwise.instances.cells import (
    LARGEST_NUMBER,
    Unreadable,
    amount,
    label,
    limit,
    position,
)
from arcwise.instances.cells import finite as finite
from arcwise.instances.cells import fold as fold
from arcwise.instances.errors import InputError, abridged, remark
from arcwise.instances.network import Floats, Ints, Label

T = TypeVar("T")


@dataclass
class Table:
    """Named columns of equal length. `place` says where a row came from, such as a file's line."""

    title: str
    columns: dict[str, list[Any]]
    place: Callable[[int], str] | None = None
    used: set[str] = field(default_factory=set)
    headings: dict[str, str] = field(default_factory=dict)  # what the user calls a column, where it differs
    version: int | None = None  # of the format, if the table's file states one
    firm: set[str] = field(default_factory=set)  # columns that the user has named as ours
    idle: set[str] = field(default_factory=set)  # columns that stay unused, whatever their name
    consulted: set[str] = field(default_factory=set)  # columns that are kept, and that other tables refer to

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
        return name in self.columns and name not in self.idle

    def respell(self, names: Iterable[str]) -> "Table":
        """Let `Fixed Cost` stand for an absent `fixed_cost`, and so on."""
        for name in names:
            found = [other for other in self.columns if fold(other) == fold(name) and other in self]
            if name in self.columns:
                continue
            if len(found) > 1:
                raise InputError(
                    f"{self.title}: the columns {abridged(map(repr, found))} could each be {name}"
                )
            if found:
                self.columns[name], self.headings[name] = self.columns.pop(found[0]), found[0]
        return self

    def where(self, row: int, name: str) -> str:
        place = self.place(row) if self.place else f"{self.title}, row {row} (from 0)"
        return f"{place}, {self.headings.get(name, name)}"

    def error(self, row: int, name: str, cause: str) -> InputError:
        return InputError(f"{self.where(row, name)}: {cause}")

    def parse(self, name: str, read: Callable[[Any], T]) -> list[T]:
        """Read each cell of a required column. `read` raises ValueError with the cause."""
        if name not in self.columns:
            found = abridged(self.columns, 12) or "none"
            raise InputError(f"{self.title}: column {name!r} is missing (found {found})")
        values = self.peek(name, read)
        self.used.add(name)
        return values

    def peek(self, name: str, read: Callable[[Any], T]) -> list[T]:
        """Read a column that is still kept as it stands."""
        values = []
        for row, cell in enumerate(self.columns[name]):
            try:
                values.append(read(cell))
            except ValueError as cause:
                raise self.error(
                    row, name, cell.cause if isinstance(cell, Unreadable) else str(cause)
                ) from None
        return values

    def filled(self, name: str, read: Callable[[Any], Any], default: Any) -> list[Any]:
        """Read a column that may be absent or have empty cells."""
        if name not in self:
            return [default] * len(self)
        return self.parse(name, lambda cell: default if cell is None else read(cell))

    def added(self, name: str, read: Callable[[Any], Any], default: Any) -> Any:
        """The array of a column that version 2 added, if the table's version and all its cells allow."""
        defaults = np.full(len(self), default)
        if name not in self:
            return defaults
        binding = self.version == 2 or name in self.firm
        try:
            values = np.array(self.filled(name, read, default), defaults.dtype)
        except InputError as misfit:
            if binding:
                raise
            remark(f"{misfit}; so the column stays unused")
            return defaults
        if self.version == 1 and not binding:
            self.used.discard(name)
            if not np.array_equal(values, defaults, equal_nan=True):
                remark(
                    f"{self.title}: the column {name!r} stays unused in version 1; state version 2 to use it"
                )
            return defaults
        return values

    def amounts(self, name: str, default: Floats | None = None) -> Floats:
        """Finite numbers that are not negative. `default` stands in for the column or its empty cells."""
        if (values := self._sound_numbers(name)) is not None:
            return values
        if default is None:
            return np.array(self.parse(name, amount), float)
        if name not in self:
            return default
        given = np.array(self.parse(name, lambda cell: math.nan if cell is None else amount(cell)), float)
        return np.where(np.isnan(given), default, given)

    def limits(self, name: str) -> Floats:
        """Capacities: unlimited where the column or a cell is absent."""
        if (values := self._sound_numbers(name)) is not None:
            return values
        return np.array(self.parse(name, limit), float) if name in self else np.full(len(self), np.inf)

    def _sound_numbers(self, name: str) -> Floats | None:
        """A column that needs no look at single cells, as most do not."""
        cells = self.columns.get(name)
        if not cells or not set(map(type, cells)) <= {int, float}:
            return None
        try:
            values = np.array(cells, float)
        except OverflowError:
            return None
        self.used.add(name)
        return values if ((values >= 0) & (values <= LARGEST_NUMBER)).all() else None

    def labels(self, name: str) -> list[Label]:
        cells = self.columns.get(name, [])
        kinds = set(map(type, cells))
        if kinds == {int} or (kinds == {str} and all(map(str.strip, cells))):
            self.used.add(name)
            return cells
        return self.parse(name, label)

    def positions(self, name: str, count: int) -> Ints:
        return np.array(self.parse(name, lambda cell: position(cell, count)), np.int64)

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
