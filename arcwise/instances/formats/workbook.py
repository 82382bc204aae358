"""Reads the cells of .xlsx workbooks.

The XML is read here because openpyxl takes several times as long, and shows a formula that has no saved value
as an empty cell, which would pass for an unlimited capacity.
"""

import io
import posixpath
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from functools import cache, partial
from typing import Any
from xml.etree.ElementTree import Element, ParseError, TreeBuilder, XMLParser

from arcwise.instances.cells import Unreadable
from arcwise.instances.errors import InputError
from arcwise.instances.files import naming
from arcwise.instances.limits import MOST_CELLS, check_bytes, check_count
from arcwise.instances.sheets.sheet import Merge, Sheet

_DATE_FORMATS = {*range(14, 23), *range(27, 37), *range(45, 48), *range(50, 59)}  # built into Excel
_LITERAL = re.compile(r'"[^"]*"|\[[^]]*\]|[\\_*].')  # parts of a number format that are shown as they stand
_ESCAPE = re.compile("_x([0-9A-Fa-f]{4})_")
_RECALCULATE = "open the workbook in a spreadsheet program, recalculate all of it and save it"
_DAMAGE = (zipfile.BadZipFile, zlib.error, ParseError, EOFError, LookupError, ValueError, RuntimeError)


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04")


@contextmanager
def _reading(source: str) -> Iterator[None]:
    with naming(source):
        try:
            yield
        except InputError:
            raise
        except _DAMAGE as error:
            raise InputError(f"the workbook is damaged or cut short ({error!s:.80})") from None


class Workbook:
    """`sheets` has a function for each sheet's name, which reads that sheet."""

    def __init__(self, data: bytes, source: str) -> None:
        self.sheets: dict[str, Callable[[], Sheet]] = {}
        with _reading(source):
            self.archive = zipfile.ZipFile(io.BytesIO(data))
            check_bytes(
                sum(part.file_size for part in self.archive.infolist())
            )  # zipfile stops at these sizes
            books = self._parts("", "officeDocument") if "_rels/.rels" in self.archive.namelist() else {}
            book = next((part for part in books.values() if re.search(r"workbook\d*\.xml$", part)), None)
            if book is None:
                raise InputError(
                    "this is a zip archive but no .xlsx workbook; unpack it, or save it as .xlsx"
                )
            self.strings = [
                _text(item)
                for part in self._parts(book, "sharedStrings").values()
                for item in self._items(part)
            ]
            root, parts = self._root(book), self._parts(book, "worksheet")
            in_1904 = any(x.get("date1904") in ("1", "true") for x in root.iterfind("{*}workbookPr"))
            self.is_stale = any(map(_asks_for_calculation, root.iterfind("{*}calcPr")))
            self.epoch = datetime(1904, 1, 1) if in_1904 else datetime(1899, 12, 30)
            self.styles: dict[str | None, Callable[[float], Any]] = {}
            for part in self._parts(book, "styles").values():
                self._read_styles(self._root(part))
            for sheet in root.iterfind("{*}sheets/{*}sheet"):
                name, key = (
                    sheet.attrib["name"],
                    "".join(x for tag, x in sheet.items() if tag.endswith("}id")),
                )
                if key in parts:  # and not a chart
                    self.sheets[name] = cache(partial(self._sheet, parts[key], f"{source}, sheet {name!r}"))

    def _parts(self, owner: str, kind: str) -> dict[str, str]:
        """The parts of one kind that `owner` refers to, by their keys."""
        folder, name = posixpath.split(owner)
        return {
            link.attrib["Id"]: posixpath.normpath(posixpath.join(folder, link.attrib["Target"])).lstrip("/")
            for link in self._root(posixpath.join(folder, "_rels", f"{name}.rels"))
            if link.attrib["Type"].endswith(f"/{kind}")
        }

    def _growing(self, part: str) -> Iterator[Element]:
        """The root of a part, again after each piece of it is parsed."""
        builder = TreeBuilder()
        top, parser, last = builder.start("top", {}), XMLParser(target=builder), b""
        with self.archive.open(part) as file:
            while piece := file.read(2**14):
                if b"<!DOCTYPE" in (last[-20:] + piece).replace(b"\0", b""):  # entities multiply the size
                    raise ValueError("it declares a document type")
                parser.feed(last := piece)
                yield from top
        parser.close()
        yield top[0]

    def _root(self, part: str) -> Element:
        return list(self._growing(part))[-1]

    def _items(self, part: str, within: str = ".", rest: list[Element] | None = None) -> Iterator[Element]:
        """The children of one element, each dropped once it is read. `rest` receives the root."""
        parent = None
        for root in self._growing(part):
            if (parent := root.find(within)) is not None:
                yield from parent[:-1]
                del parent[:-1]
        yield from () if parent is None else parent
        if rest is not None:
            rest.append(root)

    def _read_styles(self, root: Element) -> None:
        """Keep the number formats that change what a cell means: dates, and leading zeros as in 007."""
        codes = {x.get("numFmtId"): x.get("formatCode", "") for x in root.iterfind("{*}numFmts/{*}numFmt")}
        for style, form in enumerate(root.iterfind("{*}cellXfs/{*}xf")):
            key = form.get("numFmtId", "0")
            code = _LITERAL.sub("", codes.get(key, ""))
            if re.search("[dmyhs]", code, re.IGNORECASE) or (not code and int(key) in _DATE_FORMATS):
                self.styles[str(style)] = self._date
            elif re.fullmatch("00{1,30}", code):
                self.styles[str(style)] = partial(_padded, len(code))

    def _date(self, days: float) -> Unreadable:
        moment = self.epoch + timedelta(seconds=round(days * 86400)) if 0 <= days < 2e6 else days
        return _date(str(moment).removesuffix(" 00:00:00"))

    def _sheet(self, part: str, source: str) -> Sheet:
        rows, numbers, number, count = [], [], 0, 0
        root: list[Element] = []
        with _reading(source):
            for element in self._items(part, "{*}sheetData", root):
                number = int(element.get("r") or number + 1)
                if row := self._row(element):
                    rows.append(row)
                    numbers.append(number)
                    if (count := count + len(row)) > MOST_CELLS:
                        check_count(count, "cells", MOST_CELLS)
            merges = [_merge(x.attrib["ref"]) for x in root[0].iterfind("{*}mergeCells/{*}mergeCell")]
        return Sheet(source, rows, numbers, merges=merges)

    def _row(self, element: Element) -> list[Any]:
        row: list[Any] = []
        value_tag, styles = element.tag[:-3] + "v", self.styles
        for cell in element:
            text, kind = cell.findtext(value_tag), cell.get("t", "n")
            placeholder = text == "0" or (text == "" and kind == "str")
            if self.is_stale and placeholder and (formula := cell.findtext("{*}f")) is not None:
                row.append(Unreadable(f"={formula}", f"the formula was never calculated; {_RECALCULATE}"))
            elif text and kind == "n":
                value = int(text) if text.isdecimal() else float(text)
                style = styles and styles.get(cell.get("s"))
                row.append(style(value) if style else value)
            else:
                row.append(self.strings[int(text)] if text and kind == "s" else _rare(cell, kind, text))
        if row and _column_of(element[-1], -1) != len(row) - 1:
            row = _spread(element, row)
        while row and row[-1] is None:
            row.pop()
        return row


def _asks_for_calculation(settings: Element) -> bool:
    """Programs that cannot calculate save 0 for a formula, and leave one of these marks."""
    done = (settings.get(name, "1") in ("1", "true") for name in ("calcOnSave", "calcCompleted"))
    return settings.get("fullCalcOnLoad") in ("1", "true") or not all(done)


def _column_of(cell: Element, otherwise: int) -> int:
    reference = cell.get("r")
    return _column(reference.rstrip("0123456789")) if reference else otherwise


def _spread(element: Element, values: list[Any]) -> list[Any]:
    """Put back the empty cells that a file leaves out."""
    row: list[Any] = []
    at = -1
    for cell, value in zip(element, values, strict=True):
        at = _column_of(cell, at + 1)
        if at < len(row):
            raise ValueError(f"the cell {cell.get('r')} is out of order")
        if value is not None:
            row += [None] * (at - len(row))
            row.append(value)
    return row


def _rare(cell: Element, kind: str, text: str | None) -> Any:
    if kind == "inlineStr" and len(cell) and len(cell[-1]):
        return _text(cell[-1])
    if kind == "str" and text is not None:
        return _unescaped(text)
    if not text:
        formula = cell.findtext("{*}f")
        cause = f"the formula has no saved value; {_RECALCULATE}"
        return None if formula is None else Unreadable(f"={formula}", cause)
    if kind == "b":
        return text in ("1", "true")
    return _date(text) if kind == "d" else Unreadable(text, f"the cell shows the error {text}")


def _text(item: Element) -> str:
    """Plain text or runs of it, without the phonetic guides."""
    if len(item) == 1 and (text := item[0].text) and len(item[0]) == 0:
        return _unescaped(text)
    pieces = [
        x.text if x.tag.endswith("}t") else x.findtext("{*}t") for x in item if x.tag[-2:] in ("}t", "}r")
    ]
    return _unescaped("".join(filter(None, pieces)))


def _unescaped(text: str) -> str:
    return _ESCAPE.sub(lambda found: chr(int(found[1], 16)), text) if "_x" in text else text


def _date(text: str) -> Unreadable:
    return Unreadable(
        text, f"the cell holds the date or time {text}; format it as a number or text, and retype it"
    )


def _padded(digits: int, value: float) -> Any:
    return f"{value:0{digits}}" if type(value) is int else value


@cache
def _column(letters: str) -> int:
    if not re.fullmatch("[A-Z]{1,3}", letters):
        raise ValueError(f"there is no column {letters}")
    return sum((ord(letter) - 64) * 26**power for power, letter in enumerate(reversed(letters))) - 1


def _merge(reference: str) -> Merge:
    corners = re.findall(r"([A-Z]+)(\d+)", reference)
    return Merge(int(corners[0][1]), _column(corners[0][0]), int(corners[-1][1]), _column(corners[-1][0]))
