"""Lines and words of the text formats that have no header row."""

import csv
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from arcwise.instances.errors import InputError
from arcwise.instances.limits import MOST_ROWS, check_count
from arcwise.instances.table import Table

# A no-break space separates words, unless it stands before a group of thousands.
_WORD = re.compile(r"(?:\S|(?<=\d)[\u00a0\u2009\u202f](?=\d{3}(?!\d)))+")
_GROUPS = re.compile(r"(?<![^\t])\d{1,3}( \d{3})+([.,]\d+)?(?![^\t])")


class Line(NamedTuple):
    number: int
    words: list[str]


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    """The lines that are not empty, without the spaces around them."""
    for number, found in enumerate(re.finditer(r"(?m)^.*$", _within_limit(text)), 1):
        if line := found[0].strip():
            yield number, line


def _within_limit(text: str) -> str:
    check_count(text.count("\n"), "lines", MOST_ROWS)
    return text


def split_words(line: str, delimiter: str | None = None) -> list[str]:
    """Split at white space or at a delimiter, without the empty cells that pad a spreadsheet's row."""
    if delimiter is None:
        if "\t" in line and " " in line:  # between tabs, a space may separate thousands
            line = _GROUPS.sub(lambda found: found[0].replace(" ", "\u00a0"), line)
        return line.split() if line.isascii() else _WORD.findall(line)
    line = line.strip(delimiter + " \t")
    quoted = '"' in line and len(line) < csv.field_size_limit()
    cells = next(csv.reader([line], delimiter=delimiter)) if quoted else line.split(delimiter)
    return [cell.strip() for cell in cells] if line else []


def table_of_lines(title: str, lines: Sequence[Line], names: Sequence[str], unused: int = 0) -> Table:
    for line in lines:
        if not len(names) <= len(line.words) <= len(names) + unused:
            raise InputError(
                f"line {line.number}: expected '{' '.join(names)}', found {len(line.words)} values; "
                "the line is cut short or the header's counts are wrong"
            )
        if len(line.words) != len(lines[0].words):  # a lost or split value would shift the others
            raise InputError(
                f"line {line.number}: {len(line.words)} values, but line {lines[0].number} has "
                f"{len(lines[0].words)}; a value is missing from one, or has a space in it"
            )
    columns = {name: [line.words[at] for line in lines] for at, name in enumerate(names)}
    return Table(title, columns, lambda row: f"line {lines[row].number}")
