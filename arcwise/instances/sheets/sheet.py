"""Rows of cells as a file holds them, before any column has a meaning."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple, TypeAlias

from arcwise.instances.limits import MOST_COLUMNS, check_count
from arcwise.instances.table import Table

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

    @classmethod
    def of(cls, title: str, data: Any) -> "Sheet":
        """From a DataFrame or a mapping of lists."""
        table = Table.of(title, data)
        rows = [list(table.columns), *zip(*table.columns.values(), strict=True)]
        numbers = ["of headings", *(f"{row} (from 0)" for row in range(len(table)))]
        return cls(title, rows, numbers, point_is_usual=True, is_typed=True)

    def place(self, row: int) -> str:
        return f"{self.source}: {self.unit} {self.numbers[row]}"

    def top_rows(self) -> Iterator[tuple[int, list[str]]]:
        """The rows that could be the header, as text."""
        filled = (at for at, row in enumerate(self.rows) if any(row) and any(headings(row)))
        for at in islice(filled, TITLE_ROWS):
            check_count(len(self.rows[at]), "columns", MOST_COLUMNS, self.place(at))
            yield at, headings(self.rows[at])


def headings(row: Row) -> list[str]:
    return ["" if cell is None else str(cell).strip() for cell in row]
