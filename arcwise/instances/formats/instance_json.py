"""The JSON instance format."""

from arcwise.instances.errors import InputError, unknown
from arcwise.instances.formats.documents import format_document, parse_document
from arcwise.instances.instance import Instance

FORMAT, VERSION = "arcwise-instance", 1
_REQUIRED = ("problem", "links", "commodities")
_OPTIONAL = ("name", "directed", "nodes", "layers", "commodity_costs")


def parse(text: str, name: str) -> Instance:
    document = parse_document(text, FORMAT, VERSION)
    fields = {key: value for key, value in document.items() if key not in ("format", "version")}
    for key in fields:
        if key not in _REQUIRED + _OPTIONAL:
            raise unknown("field", key, _REQUIRED + _OPTIONAL)
    for key in _REQUIRED:
        if fields.get(key) is None:
            raise InputError(f"the field {key!r} is missing")
    return Instance(**{"name": name} | {key: value for key, value in fields.items() if value is not None})


def render(instance: Instance) -> str:
    head = {"problem": instance.problem, "name": instance.name, "directed": instance.directed}
    return format_document({"format": FORMAT, "version": VERSION} | head | instance.tables())
