"""Writes named tables as one workbook or as a folder of CSV files."""

import io
import json
import math
import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

from arcwise.instances.errors import InputError
from arcwise.instances.files import PathLike, check_writable, naming, write_bytes, write_folder
from arcwise.instances.formats import delimited
from arcwise.instances.limits import check_count

Tables: TypeAlias = Mapping[str, Mapping[str, Sequence[Any]]]

_SHEET_ROWS, _CELL_LENGTH = 1_048_576, 32_767  # Excel's limits
_UNFIT_FOR_XML = re.compile("[\0-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4})")


def names_folder(path: PathLike) -> bool:
    return not Path(path).suffix or str(path).endswith(("/", os.sep)) or os.path.isdir(path)


def check_target(path: PathLike) -> None:
    if not names_folder(path) and Path(path).suffix.lower() != ".xlsx":
        raise InputError(f"{path}: several tables need an .xlsx workbook, or a folder for their CSV files")
    check_writable(path, folder=names_folder(path))


def write_tables(path: PathLike, tables: Tables) -> None:
    check_target(path)
    tables = {title: {name: _flat(cells) for name, cells in table.items()} for title, table in tables.items()}
    if names_folder(path):
        with naming(path):
            files = {f"{title}.csv": delimited.render(table) for title, table in tables.items()}
        write_folder(path, files)
    else:
        with naming(path):
            data = _workbook(tables)
        write_bytes(path, data)


def fields_table(fields: Mapping[str, Any]) -> dict[str, list[Any]]:
    return {"field": list(fields), "value": list(fields.values())}


def spaced(paths: Sequence[Sequence[int]]) -> list[str]:
    return [" ".join(map(str, path)) for path in paths]


def _flat(cells: Sequence[Any]) -> list[Any]:
    return [
        json.dumps(cell, ensure_ascii=False, default=str) if isinstance(cell, list | dict) else cell
        for cell in cells
    ]


def _workbook(tables: Tables) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    def cell(sheet: Any, value: Any) -> Any:
        if not isinstance(value, tuple):
            return value
        made = WriteOnlyCell(sheet, value[0])
        made.data_type = value[1]
        return made

    stored = {}  # all that can be refused is, before openpyxl opens its temporary files
    for title, table in tables.items():
        stored[title] = [[_stored(value) for value in (name, *cells)] for name, cells in table.items()]
        check_count(
            len(stored[title][0]), "rows", _SHEET_ROWS, f"{title} does not fit a sheet; write a folder"
        )
    book, data = Workbook(write_only=True), io.BytesIO()
    for title, columns in stored.items():
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "A2"
        for at, column in enumerate(tables[title].items(), 1):
            longest = max(len(str(value)) for value in (column[0], *column[1][:100]))
            sheet.column_dimensions[get_column_letter(at)].width = min(max(10, longest + 2), 60)
        for at, values in enumerate(zip(*columns, strict=True)):
            row = [cell(sheet, value) for value in values]
            for heading in () if at else row:
                heading.font = Font(bold=True)
            sheet.append(row)
    book.save(data)
    return data.getvalue()


def _stored(value: Any) -> Any:
    """A value, or its text and type where openpyxl would run text as a formula or round to 16 digits."""
    if value is None or isinstance(value, bool) or (type(value) is int and abs(value) < 10**15):
        return value
    if isinstance(value, float) and math.isfinite(value):
        return repr(float(value)), "n"
    text = _UNFIT_FOR_XML.sub(lambda found: f"_x{ord(found[0]):04X}_", str(value))
    if len(text) > _CELL_LENGTH:
        raise InputError(f"{text!r:.40} is too long for a workbook's cell; write a folder or .json")
    return text, "s"
