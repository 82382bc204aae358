"""From a sheet to a table: find the header, pick the columns and read their cells."""

import math
import re
from collections.abc import Sequence
from itertools import compress, zip_longest
from typing import Any

from arcwise.instances.cells import Unreadable, number, truth
from arcwise.instances.errors import InputError, abridged, remark
from arcwise.instances.files import naming
from arcwise.instances.limits import MOST_CELLS, check_count
from arcwise.instances.schema import ADDED, COLUMNS, kind_of
from arcwise.instances.sheets.headers import LABELS, NOT_NUMBERS, Header, Recipe, Rules
from arcwise.instances.sheets.numerals import is_number, read_numbers
from arcwise.instances.sheets.sheet import Sheet
from arcwise.instances.table import Table, fold

_OPTIONAL = ("capacity", "design_capacity", "reverse_unit_cost", "support", "through", "x", "y")
_INTEGER = re.compile(r"0|-?[1-9]\d{0,14}", re.ASCII)
_DECIMAL = re.compile(r"-?(0|[1-9]\d{0,14})(\.(0|\d{0,24}[1-9]))?(e[+-]\d\d)?", re.ASCII)


def is_header(headings: Sequence[str], title: str, rules: Rules) -> bool:
    """A header names the columns that say what a row is about, such as both ends of a link."""
    keys = COLUMNS[kind_of(title)][: 1 if title == "nodes" else 2]
    return sum(map(bool, headings)) >= len(keys) and all(map(Header(headings, title, rules).offers, keys))


class Layout:
    """A sheet whose header is found."""

    def __init__(self, sheet: Sheet, title: str, rules: Rules) -> None:
        self.sheet, self.title = sheet, title
        top = list(sheet.top_rows())
        if not top:
            raise InputError(f"{sheet.source}: the table is empty")
        names = COLUMNS[kind_of(title)]

        def merit(row: tuple[int, list[str]]) -> tuple[bool, int, int]:
            """Where no row is a header, the first of the fullest ones serves to tell what is missing."""
            fits, known = (
                is_header(row[1], title, rules),
                sum(map(Header(row[1], title, rules).offers, names)),
            )
            return fits, known if fits else sum(map(bool, row[1])), -row[0]

        self.at, headings = max(top, key=merit)
        self.header = Header(headings, title, rules)
        width = sum(map(bool, headings))
        for at, cells in top if is_header(headings, title, rules) else ():
            if at < self.at and (sum(map(is_number, cells)) > 1 or sum(map(bool, cells)) >= width > 1):
                remark(f"{sheet.place(at)} is above the header, and is left out")

    def table(self, names: Sequence[str], decimal: str | None) -> Table:
        """The columns `names` under our names, and all that these do not draw on under their own."""
        names = [name for name in names if name not in ADDED.get(kind_of(self.title), ())]
        recipes = self._recipes(names)
        used = sorted({at for recipe in recipes.values() for at in recipe.sources})
        raw = self._body(used)
        plain = {recipes[name].sources[0] for name in NOT_NUMBERS if name in recipes}
        numeric = {at for name in recipes if name not in NOT_NUMBERS for at in recipes[name][0]}
        cells = {at: raw.columns[str(at)] for at in plain}
        mark = read_numbers([(raw, str(at)) for at in sorted(numeric)], decimal, self.sheet.point_is_usual)

        table = Table(self.sheet.source, {}, raw.place)
        for name, recipe in recipes.items():
            table.headings[name] = " * ".join(raw.headings[str(at)] for at in recipe.sources) or name
            if name in LABELS:
                table.columns[name] = cells[recipe.sources[0]]
            elif name in ("support", "through"):
                table.columns[name] = list(
                    map(truth if name == "through" else _path, cells[recipe.sources[0]])
                )
            elif name in NOT_NUMBERS:
                table.columns[name] = cells[recipe.sources[0]]
            else:
                table.columns[name] = _product(raw, recipe, keep_empty=name in _OPTIONAL)
        has_point = mark == "." and self.sheet.point_is_usual
        ours = {fold(name) for name in names} | ({"capacity"} if self.title == "links" else set())
        for at, column in enumerate(raw.columns.values()):
            heading = self._heading(at)
            if at not in used and (heading or column.count(None) < len(column)):
                name = heading or f"column {at + 1}"
                name = f"input_{name}" if fold(name) in ours else name
                while name in table:
                    name += f" ({at + 1})"
                table.columns[name] = column if self.sheet.is_typed else _kept(column, has_point)
        return table

    def _heading(self, at: int) -> str:
        return self.header.headings[at] if at < len(self.header.headings) else ""

    def _recipes(self, names: Sequence[str]) -> dict[str, Recipe]:
        header, recipes = self.header, {}
        with naming(self.sheet.place(self.at)):
            for name in names:
                if recipe := header.recipe(name):
                    recipes[name] = recipe
                elif name not in _OPTIONAL:
                    forms = (
                        "" if name in LABELS else ", or give a number or a product such as 2.5*HEADING there"
                    )
                    raise InputError(
                        f"no column is known as {name}; name one with {header.flag(name)}=HEADING{forms}. "
                        f"The columns are {header.listing()}"
                    )
            ends = [name for name in recipes if name in LABELS]
            if len(ends) == 2 and recipes[ends[0]] == recipes[ends[1]]:
                raise InputError(f"one column is both {ends[0]} and {ends[1]}; name each with --column")
        return recipes

    def _body(self, used: list[int]) -> Table:
        """The rows below the header, in columns named by position, with None in the empty cells."""
        sheet, start = self.sheet, self.at + 1
        rows, width = sheet.rows[start:], len(self.header.headings)
        check_count(len(rows) * max([width, *map(len, rows)]), "cells", MOST_CELLS, sheet.source)
        columns = [
            self._trimmed(column) for column in zip_longest(*rows, fillvalue="" if sheet.delimiter else None)
        ]
        columns += [[None] * len(rows) for _ in range(width - len(columns))]
        kept: Sequence[int] = range(start, len(sheet.rows))
        if used and None in columns[used[0]]:
            filled = [any(columns[at][row] is not None for at in used) for row in range(len(rows))]
            notes = [
                sheet.numbers[start + row]
                for row in range(len(rows))
                if not filled[row] and any(column[row] is not None for column in columns)
            ]
            if notes:
                remark(f"{sheet.source}: left out, being empty in every column read: row {abridged(notes)}")
            kept, columns = list(compress(kept, filled)), [list(compress(x, filled)) for x in columns]
        if sheet.delimiter:
            self._check_lengths(kept, columns[width:])
        table = Table(
            sheet.source, {str(at): x for at, x in enumerate(columns)}, lambda row: sheet.place(kept[row])
        )
        table.headings = {str(at): f"column {self._heading(at)!r}" for at in used}
        for merge in sheet.merges:
            within = bool(kept) and sheet.numbers[self.at] < merge.top <= sheet.numbers[kept[-1]]
            if within and any(merge.left <= at <= merge.right for at in used):
                place = f"{sheet.source}: row {merge.top}, column {self._heading(merge.left)!r}"
                raise InputError(f"{place}: the cell is merged with others; give each cell its own value")
        return table

    def _trimmed(self, column: Sequence[Any]) -> list[Any]:
        if self.sheet.is_typed:
            return list(column)
        if set(map(type, column)) == {str} and "" not in (trimmed := list(map(str.strip, column))):
            return trimmed
        return [cell.strip() or None if type(cell) is str else cell for cell in column]

    def _check_lengths(self, kept: Sequence[int], beyond: list[list[Any]]) -> None:
        """A row of another length has lost a cell or split one, which shifts the cells after it."""
        sheet, width = self.sheet, len(self.header.headings)
        lengths = [len(sheet.rows[row]) for row in kept]
        if set(lengths) <= {width}:
            return
        named = max(at for at, heading in enumerate(self.header.headings) if heading) + 1
        may_split = sheet.delimiter == "," and len(set(lengths)) > 1
        for at, length in enumerate(lengths):
            place = f"{sheet.place(kept[at])}: {length} cells under a header of {width}"
            if length > width and (may_split or any(column[at] is not None for column in beyond)):
                raise InputError(f"{place}; put quotes around a cell that contains {sheet.delimiter!r}")
            if length < named:
                raise InputError(
                    f"{place}; the column {self._heading(length)!r} has none, not even an empty one"
                )


def _product(raw: Table, recipe: Recipe, keep_empty: bool) -> list[Any]:
    if len(recipe.sources) == 1 and recipe.factor == 1:
        return raw.columns[str(recipe.sources[0])]

    def read(cell: Any) -> float | None:
        return None if cell is None and keep_empty else number(cell)

    factors: list[list[Any]] = [
        [recipe.factor] * len(raw),
        *(raw.parse(str(at), read) for at in recipe.sources),
    ]
    return [None if None in row else math.prod(row) for row in zip(*factors, strict=True)]


def _path(cell: Any) -> Any:
    """A list of positions, from `3 4`, `3;4`, `[3, 4]` or a lone number."""
    if type(cell) in (int, float):
        return [cell]
    if not isinstance(cell, str):
        return cell
    words = re.findall(r"[^\s,;|]+", cell.strip("[]()"))
    return list(map(int, words)) if all(map(_INTEGER.fullmatch, words)) else cell


def _kept(column: list[Any], has_point: bool) -> list[Any]:
    """An unknown column: numbers where each cell plainly is one, and otherwise as it was written."""
    if not set(map(type, column)) <= {str, type(None)}:
        column = [str(cell) if isinstance(cell, Unreadable) else cell for cell in column]
        if not all(cell is None or isinstance(cell, str) for cell in column):
            return column
    filled = set(column) - {None}
    if all(map(_INTEGER.fullmatch, filled)):
        return [cell and int(cell) for cell in column]
    if has_point and all(map(_DECIMAL.fullmatch, filled)):
        return [cell and float(cell) for cell in column]
    return [cell and cell == "true" for cell in column] if filled <= {"true", "false"} else column
