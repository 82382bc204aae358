"""An instance as tables: a folder of CSV files, a workbook, or a file of links with others beside it."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from arcwise.instances.cells import truth
from arcwise.instances.errors import InputError, abridged, remark, unknown
from arcwise.instances.files import PathLike, naming
from arcwise.instances.formats.documents import check_format
from arcwise.instances.formats.table_output import fields_table, names_folder, spaced, write_tables
from arcwise.instances.formats.table_sources import Shelf, header_test, load_table, table_files
from arcwise.instances.instance import Instance
from arcwise.instances.network import PROBLEMS
from arcwise.instances.schema import columns_of, kind_of
from arcwise.instances.sheets import labels
from arcwise.instances.sheets.assembly import Draft
from arcwise.instances.sheets.headers import is_known_as
from arcwise.instances.sheets.options import Options
from arcwise.instances.sheets.sheet import Sheet
from arcwise.instances.table import fold

FORMAT, VERSION = "arcwise-tables", 1
_FIELDS = ("format", "version", "problem", "name", "directed", "node_names")


def read(shelf: Shelf, name: str, options: Options, links: Sheet | None = None) -> Instance:
    sheets = _gather(shelf, options, {} if links is None else {"links": links})
    fields = _fields(sheets.pop("instance"), options) if "instance" in sheets else {}
    stated = {
        key: fields[key] for key in ("problem", "directed") if getattr(options, key) is None and key in fields
    }
    draft = Draft(sheets, replace(options, **stated))
    labels.read_labels(draft.tables.values(), fields.get("node_names"), draft.source)
    return draft.build(Instance, fields.get("name", name))


def _gather(shelf: Shelf, options: Options, sheets: dict[str, Sheet]) -> dict[str, Sheet]:
    entries = abridged(map(repr, shelf.unread), 12)
    for title, given in options.tables.items():
        if title in sheets:
            raise InputError(f"{shelf.source}: this file is the {title}, so --{title} cannot name others")
        is_entry = isinstance(given, str) and not os.path.isfile(
            given
        )  # a path means what it does in a shell
        name = next((x for x in shelf.unread if is_entry and x.lower() == given.lower()), None)
        sheets[title] = load_table(given, title, options) if name is None else shelf.take_named(name, title)
        for name in [x for x in shelf.unread if Path(shelf.source, x) == Path(sheets[title].source)]:
            del shelf.unread[name]
    levels = sorted(
        {int(title[6:]) for title in shelf.unread.values() if title and kind_of(title) == "layers"}
    )
    if levels != list(range(1, len(levels) + 1)):
        raise InputError(
            f"{shelf.source}: the layers after the links count from layer_1, not {abridged(levels)}"
        )
    for title in (
        "links",
        "commodities",
        "nodes",
        *(f"layer_{n}" for n in levels),
        "commodity_costs",
        "instance",
    ):
        if title not in sheets and (sheet := shelf.take(title)):
            if title in ("links", "commodities") or any(sheet.top_rows()):
                sheets[title] = sheet
        elif title in ("links", "commodities") and title not in sheets:
            found = f" among {entries}" if entries else ""
            raise InputError(f"{shelf.source}: there is no table of {title}{found}; name one with --{title}")
    if shelf.unread:
        remark(f"{shelf.source}: not read: {abridged(map(repr, shelf.unread))}")
    return sheets


def _fields(sheet: Sheet, options: Options) -> dict[str, Any]:
    """What the table `instance` says."""
    fields: dict[str, Any] = {}
    rows = sheet.top_rows()
    if not any(header_test("instance", options)(row) for _, row in rows):
        raise InputError(f"{sheet.source}: expected the columns 'field' and 'value'")
    for at, row in rows:
        key, value = next((x for x in _FIELDS if fold(x) == fold(row[0])), row[0]), "".join(row[1:2])
        choices = {"problem": PROBLEMS, "node_names": labels.STYLES}.get(key)
        with naming(sheet.place(at)):
            if key not in _FIELDS:
                raise unknown("field", key, _FIELDS)
            if key in fields or any(row[2:]):
                raise InputError(f"{key} has two values")
            fields[key] = value if key == "name" else truth(value) if key == "directed" else value.lower()
            if choices and fields[key] not in choices:
                raise unknown(key, value, choices)
            if key == "directed" and not isinstance(fields[key], bool):
                raise InputError(f"directed must be true or false, not {value!r}")
    with naming(sheet.source):
        check_format(fields.get("format", FORMAT), fields.get("version", 1), FORMAT, VERSION)
    return fields


def write(instance: Instance, path: PathLike) -> None:
    tables = instance.tables()
    tables |= {f"layer_{level}": layer for level, layer in enumerate(tables.pop("layers", ()), 1)}
    for title, table in tables.items():
        absent = [name for name in columns_of(kind_of(title), instance.problem) if name not in table]
        for heading in [heading for heading in table if any(is_known_as(heading, name) for name in absent)]:
            remark(f"the unused column {title}.{heading} is written as input_{heading}, to stay unused")
            table[f"input_{heading}"] = table.pop(heading)
        if "support" in table and (title == "links" or kind_of(title) == "layers"):
            table["support"] = spaced(table["support"])
    with naming(path):
        style = labels.style_for(instance.network.labels)
    about = (FORMAT, VERSION, instance.problem, instance.name, instance.directed, style)
    tables["instance"] = fields_table(dict(zip(_FIELDS, about, strict=True)))
    if names_folder(path) and os.path.isdir(path):
        ours = {f"{title}.csv" for title in tables}
        if stale := [name for name, title in table_files(path).items() if title and name not in ours]:
            raise InputError(
                f"{path}: {abridged(stale)} would be read as part of this instance; "
                "move it away or write to another folder"
            )
    write_tables(path, tables)
