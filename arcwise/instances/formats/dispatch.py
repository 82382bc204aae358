"""`read` and `write`: each picks the format for a path."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from arcwise.instances.collector import collector_paused
from arcwise.instances.decoding import decode
from arcwise.instances.errors import InputError, unknown
from arcwise.instances.files import PathLike, naming, plain_name, read_bytes, write_text
from arcwise.instances.formats import delimited, dow, instance_json, tables, tntp
from arcwise.instances.formats.table_output import names_folder
from arcwise.instances.formats.table_sources import Shelf, header_test, table_files, title_of
from arcwise.instances.formats.workbook import is_workbook
from arcwise.instances.instance import Instance, Tabular
from arcwise.instances.samples import sample_path
from arcwise.instances.sheets.headers import Rules
from arcwise.instances.sheets.options import Options

_WRITERS = {".dow": dow.render, ".json": instance_json.render}


def read(
    path: PathLike,
    *,
    problem: str | None = None,
    directed: bool | None = None,
    links: "PathLike | Tabular | None" = None,
    commodities: "PathLike | Tabular | None" = None,
    nodes: "PathLike | Tabular | None" = None,
    columns: Mapping[str, str | float | None] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Instance:
    """Read a .dow, JSON or TNTP file, a workbook, a folder of CSV files, or one table of links.

    `sample:NAME` stands for an instance that ships with the package. For tables and TNTP, `problem` and
    `directed` say what the files do not; `links`, `commodities` and `nodes` name a sheet or a file, or are
    DataFrames; and `columns` gives one of our columns as a heading, a number or a product, as in
    `{"unit_cost": "probability * consequence", "fixed_cost": 0}`. `encoding` names a code page, and `decimal`
    ("point" or "comma") settles numbers such as 1,234. What is assumed or left out is told in warnings.
    """
    given = {"links": links, "commodities": commodities, "nodes": nodes}
    given = {title: table for title, table in given.items() if table is not None}
    options = Options(problem, directed, given, Rules(columns), encoding, decimal)
    with collector_paused():
        if not os.path.isdir(path):
            return _read_file(path, options)
        if "links" not in (*given, *table_files(path).values()) and (net := tntp.find_part(path, "net")):
            return _read_file(net, options)
        return tables.read(Shelf.of_folder(path, options), Path(path).resolve().name, options)


def _read_file(path: PathLike, options: Options) -> Instance:
    file = sample_path(path[7:]) if isinstance(path, str) and path.startswith("sample:") else Path(path)
    name, suffix = plain_name(file).stem, plain_name(file).suffix.lower()
    with naming(path):
        data = read_bytes(file)
        text = "" if is_workbook(data) else decode(data, path, options.encoding)
        if text.lstrip().startswith("{") or (text and suffix == ".json"):
            return _unchanged(instance_json.parse(text, name, options.decimal), options)
    if not text:
        return tables.read(Shelf.of_workbook(data, str(path), options), name, options)
    if tntp.is_tntp(file, text):
        return tntp.read(text, path, options)
    with naming(path):
        is_header = header_test("links", options)
        is_table = suffix in (".csv", ".tsv", ".tab") or "commodities" in options.tables
        if suffix == ".dow" or not (is_table or delimited.find_delimiter(text, is_header)):
            return _unchanged(dow.parse(text, name, options.decimal), options)
        sheet = delimited.parse(text, str(path), is_header)
    if title_of(name) != "links":  # other tables in its folder need not belong to it
        return tables.read(Shelf(str(path), {}, lambda *_: sheet, options), name, options, sheet)
    shelf = Shelf.of_folder(file.parent, options)
    shelf.unread.pop(file.name, None)
    return tables.read(shelf, file.resolve().parent.name, options, sheet)


def _unchanged(instance: Instance, options: Options) -> Instance:
    """A .dow or JSON file states everything, so a flag that says otherwise must not pass unnoticed."""
    stated: dict[str, Any] = {"problem": options.problem, "directed": options.directed}
    flags = [name for name, value in stated.items() if value not in (None, getattr(instance, name))]
    flags = ["undirected" if name == "directed" and instance.directed else name for name in flags]
    for flag in [*flags, *options.tables, *["column"] * bool(options.rules.formulas)]:
        raise InputError(f"--{flag} is for tables and TNTP; to change this file, convert it to tables first")
    return instance


def write(instance: Instance, path: PathLike) -> None:
    """Write .json or .dow (with or without .gz), .xlsx, or CSV files in a folder: a path with no suffix."""
    suffix = plain_name(path).suffix.lower()
    if names_folder(path) or Path(path).suffix.lower() in (".xlsx", ".csv"):
        tables.write(instance, path)
        return
    with naming(path):
        if suffix not in _WRITERS:
            raise unknown("file type", Path(path).suffix, [*_WRITERS, ".xlsx", "a folder"])
        text = _WRITERS[suffix](instance)
    write_text(path, text)
