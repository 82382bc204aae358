"""Lines and words of the text formats that have no header row."""

import csv
import re
from collections.abc import Iterator

from arcwise.instances.limits import MOST_ROWS, check_count

# A no-break space separates words, unless it stands before a group of thousands.
_WORD = re.compile(r"(?:\S|(?<=\d)[\u00a0\u2009\u202f](?=\d{3}(?!\d)))+")
_GROUPS = re.compile(r"(?<![^\t])\d{1,3}( \d{3})+([.,]\d+)?(?![^\t])")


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
