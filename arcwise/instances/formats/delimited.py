"""CSV and its kin: text with commas, semicolons, tabs, bars or spaces between the cells."""

import csv
import io
import json
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import islice, pairwise
from typing import Any

from arcwise.instances.errors import InputError, remark
from arcwise.instances.limits import MOST_CELLS, MOST_COLUMNS, MOST_ROWS, check_count
from arcwise.instances.sheets.sheet import TITLE_ROWS, HeaderTest, Sheet, headings

_DELIMITERS = ",;\t|"

# A spreadsheet runs text that starts like a formula. An apostrophe in front stops that.
_FORMULA = re.compile(r"'*\s*[=+@-]")


def parse(text: str, source: str, is_header: HeaderTest) -> Sheet:
    """Split by the delimiter under which `is_header` finds a header."""
    lines = text.count("\n")
    check_count(lines, "lines", MOST_ROWS)
    delimiter = find_delimiter(text, is_header) or _commonest(text[:10_000])
    if delimiter == " ":
        text = _spaced(text, is_header)
    check_count(text.count(delimiter), "cells", MOST_CELLS)
    try:
        rows = _split(text, delimiter)
    except InputError:  # perhaps only for spaces after a closing quote
        rows = _split(re.sub(f'" +(?=[{delimiter}\n]|$)', '"', text), delimiter)
    if len(rows) < lines + (not text.endswith("\n")):
        _check_line_breaks(rows, delimiter, source)
    if "'" in text:
        rows = [[x[1:] if x[:1] == "'" and _FORMULA.match(x) else x for x in row] for row in rows]
    return Sheet(source, rows, range(1, len(rows) + 1), delimiter=delimiter, point_is_usual=delimiter in ", ")


def find_delimiter(text: str, is_header: HeaderTest) -> str | None:
    for delimiter in _DELIMITERS:
        with suppress(csv.Error):
            rows = filter(any, _reader(text[:1_000_000], delimiter, strict=False))
            if any(is_header(headings(row[:MOST_COLUMNS])) for row in islice(rows, TITLE_ROWS)):
                return delimiter
    with suppress(csv.Error):
        lines = filter(any, _reader(_spaced(text[:1_000_000], is_header), " ", strict=False))
        for row, below in pairwise([*islice(lines, TITLE_ROWS + 1), None]):  # a sentence is no header
            if row and len(row) == len(below or row) and is_header(headings(row[:MOST_COLUMNS])):
                return " "
    return None


def _commonest(text: str) -> str:
    delimiter = max(_DELIMITERS, key=text.count)
    return " " if delimiter not in text and " " in text else delimiter


def _spaced(text: str, is_header: HeaderTest) -> str:
    """Lines with spaces between their values. One that starts with # or % is a comment, or the header."""
    lines, begun = [line.strip() for line in text.replace("\t", " ").split("\n")], False
    for at, line in enumerate(lines):
        if line.startswith(("#", "%")):
            words = line.lstrip("#% ").split()[:MOST_COLUMNS]
            named = at < TITLE_ROWS and not begun and is_header(words) and not is_header(["?"] * len(words))
            lines[at] = " ".join(words) * named
        else:
            begun |= bool(line)
    return "\n".join(lines)


def _reader(text: str, delimiter: str, strict: bool) -> Iterator[list[str]]:
    return csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=strict)


def _split(text: str, delimiter: str) -> list[list[str]]:
    rows: list[list[str]] = []
    try:
        rows.extend(_reader(text, delimiter, strict=True))
    except csv.Error as error:
        cause = "a quote is not closed, or text follows the closing quote"
        raise InputError(f"row {len(rows) + 1}: {cause} ({error})") from None
    return rows


def _check_line_breaks(rows: list[list[str]], delimiter: str, source: str) -> None:
    """Two stray quotes, such as ditto marks, make one cell of all that lies between them."""
    for number, row in enumerate(rows, 1):
        if any("\n" in cell and cell.count(delimiter) >= len(row) - 1 > 1 for cell in row):
            remark(f"{source}: row {number} has a quoted cell that spans lines and may hide a row")
            return


def render(columns: Mapping[str, Sequence[Any]]) -> bytes:
    """UTF-8 with a byte-order mark, without which Excel misspells names."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_cell, columns))
    writer.writerows(zip(*(map(_cell, column) for column in columns.values()), strict=True))
    return text.getvalue().encode("utf-8-sig")


def _cell(value: Any) -> Any:
    if value is None or type(value) in (int, float):
        return value
    if isinstance(value, bool):
        return json.dumps(value)
    text = str(value)
    if "\0" in text or len(text) >= csv.field_size_limit():
        raise InputError(f"a CSV cell cannot hold {text!r:.40}: it is too long or has a NUL; use .json")
    return inert(text)


def inert(text: str) -> str:
    return "'" + text if _FORMULA.match(text) else text
