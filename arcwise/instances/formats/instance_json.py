"""The JSON instance format."""

from typing import Any

from arcwise.instances.errors import InputError, unknown
from arcwise.instances.formats.documents import format_document, parse_document
from arcwise.instances.instance import Instance
from arcwise.instances.sheets.headers import NOT_NUMBERS
from arcwise.instances.sheets.layout import truth
from arcwise.instances.sheets.numerals import read_numbers
from arcwise.instances.table import COLUMNS, Table, columns_of

FORMAT, VERSION = "arcwise-instance", 1
_REQUIRED = ("problem", "links", "commodities")
_OPTIONAL = ("name", "directed", "nodes", "layers", "commodity_costs")


def parse(text: str, name: str, decimal: str | None = None) -> Instance:
    document = parse_document(text, FORMAT, VERSION)
    fields = {key: value for key, value in document.items() if key not in ("format", "version")}
    for key in fields:
        if key not in _REQUIRED + _OPTIONAL:
            raise unknown("field", key, _REQUIRED + _OPTIONAL)
    for key in _REQUIRED:
        if fields.get(key) is None:
            raise InputError(f"the field {key!r} is missing")
    fields = {"name": name} | {key: value for key, value in fields.items() if value is not None}
    _read_quoted_values(fields, decimal)
    return Instance(**fields)


def _read_quoted_values(fields: dict[str, Any], decimal: str | None) -> None:
    """Exports from spreadsheets put numbers in quotes, spelled as the sheet showed them."""
    quoted = []

    def table_of(kind: str, title: str, data: Any) -> Table:
        names = columns_of(kind, fields["problem"])
        table = Table.of(title, data).respell(names)
        for name in names:
            if name == "through" and name in table:
                table.columns[name] = list(map(truth, table.columns[name]))
            elif name not in NOT_NUMBERS and str in set(map(type, table.columns.get(name, ()))):
                quoted.append((table, name))
        return table

    for kind in [kind for kind in COLUMNS if kind in fields]:
        if kind != "layers":
            fields[kind] = table_of(kind, kind, fields[kind])
        elif isinstance(fields[kind], list):
            fields[kind] = [table_of(kind, f"layer {n}", layer) for n, layer in enumerate(fields[kind], 1)]
    fields["directed"] = truth(fields.get("directed", True))
    read_numbers(quoted, decimal, point_is_usual=False)


def render(instance: Instance) -> str:
    head = {"problem": instance.problem, "name": instance.name, "directed": instance.directed}
    return format_document({"format": FORMAT, "version": VERSION} | head | instance.tables())
