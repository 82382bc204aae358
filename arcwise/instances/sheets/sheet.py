"""Rows of cells as a file holds them, before any column has a meaning."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any, NamedTuple, TypeAlias

from arcwise.instances.frames import plain_columns
from arcwise.instances.limits import MOST_COLUMNS, check_count

#: The header is among this many rows at the top, not counting empty ones.
TITLE_ROWS = 50

Row: TypeAlias = Sequence[Any]
HeaderTest: TypeAlias = Callable[[Sequence[str]], bool]


class Merge(NamedTuple):
    """Merged cells: rows as the file numbers them, and columns from 0."""

    top: int
    left: int
    bottom: int
    right: int


@dataclass
class Sheet:
    source: str  # the file and, in a workbook, the sheet
    rows: Sequence[Row]
    numbers: Sequence[Any]  # of the rows, as the user sees them
    unit: str = "row"
    delimiter: str = ""  # of a text file, whose rows must be as long as its header
    point_is_usual: bool = False
    is_typed: bool = False  # cells came from Python, so text is text
    merges: Sequence[Merge] = ()
    columns: Sequence[list[Any]] | None = None  # of a table from Python, whose only row is its header
    index: Any = None  # of a DataFrame
    idle: Collection[str] = ()  # headings that are known to mean nothing here

    @classmethod
    def of(cls, title: str, data: Any) -> "Sheet":
        """From a DataFrame or a mapping of lists."""
        columns = plain_columns(title, data)
        numbers = range(-1, len(next(iter(columns.values()), ())))
        sheet = cls(title, [list(columns)], numbers, point_is_usual=True, is_typed=True)
        return replace(sheet, columns=list(columns.values()), index=getattr(data, "index", None))

    def in_rows(self, with_index: bool) -> "Sheet":
        """The same cells row by row, after a DataFrame's index if that is wanted."""
        if self.columns is None:
            return self
        index = [["", *self.index.tolist()]] if with_index and self.index is not None else []
        columns = [*index, *([name, *cells] for name, cells in zip(self.rows[0], self.columns, strict=True))]
        return replace(self, rows=list(zip(*columns, strict=True)), columns=None)

    def place(self, row: int) -> str:
        if self.columns is not None:
            return f"{self.source}, row {row - 1} (from 0)" if row else self.source
        return f"{self.source}: {self.unit} {self.numbers[row]}"

    def top_rows(self) -> Iterator[tuple[int, list[str]]]:
        """The rows that could be the header, as text."""
        filled = (at for at, row in enumerate(self.rows) if any(row) and any(headings(row)))
        for at in islice(filled, TITLE_ROWS):
            check_count(len(self.rows[at]), "columns", MOST_COLUMNS, self.place(at))
            yield at, headings(self.rows[at])


def headings(row: Row) -> list[str]:
    return ["" if cell is None else str(cell).strip() for cell in row]
