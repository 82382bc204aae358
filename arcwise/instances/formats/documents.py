"""Versioned JSON documents: what the instance and result formats share."""

import json
import re
from collections.abc import Mapping
from typing import Any

from arcwise.instances.errors import InputError
from arcwise.instances.limits import MOST_CELLS, check_count


def parse_document(text: str, kind: str, newest: int) -> dict[str, Any]:
    """Parse JSON, and check that it has the format `kind` in a version that this release reads."""
    check_count(text.count(","), "values", MOST_CELLS)
    try:
        document = json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        cut = error.pos >= len(text.rstrip()) or error.msg.startswith("Unterminated")
        cause = "the file ends early" if cut else error.msg
        raise InputError(f"line {error.lineno}, column {error.colno}: not valid JSON: {cause}") from None
    except (RecursionError, ValueError) as error:
        raise InputError(f"not valid JSON: {error}") from None
    fields = respelled(document) if isinstance(document, dict) else {}
    for name in ("format", "problem", "status"):
        if isinstance(fields.get(name), str):
            fields[name] = fields[name].strip().lower()
    for name in ("routes", "trace"):
        if isinstance(fields.get(name), list):
            fields[name] = [respelled(item) if isinstance(item, dict) else item for item in fields[name]]
    fields["version"] = check_format(fields.get("format"), fields.get("version"), kind, newest)
    return fields


def respelled(record: Mapping[str, Any]) -> dict[str, Any]:
    """The same fields, with names such as `Lower Bound` as `lower_bound`."""
    return _without_repeats(
        [(re.sub(r"[\s-]+", "_", str(name).strip().lower()), x) for name, x in record.items()]
    )


def check_format(name: Any, version: Any, kind: str, newest: int) -> int:
    """Returns the version."""
    if name != kind:
        raise InputError(f"the field 'format' must be {kind!r}, not {name!r:.60}")
    if found := re.fullmatch(r"([1-9][0-9]{0,8})(\.0)?", str(version).strip()):
        version = int(found[1])
    else:
        raise InputError(f"the field 'version' must be a whole number from 1, not {version!r:.60}")
    if version > newest:
        raise InputError(f"format version {version} is newer than this release reads: upgrade arcwise")
    return version


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for name, value in pairs:
        if name in fields:
            raise InputError(f"the field {name!r} appears twice")
        fields[name] = value
    return fields


def format_document(document: dict[str, Any]) -> str:
    """JSON with one column or record a line, so that files are short and compare well."""
    return _format(document, 0) + "\n"


def _format(value: Any, depth: int) -> str:
    if isinstance(value, dict) and value and (depth == 0 or all(type(x) is list for x in value.values())):
        rows = [f"{json.dumps(name)}: {_format(item, depth + 1)}" for name, item in value.items()]
        brackets = "{}"
    elif isinstance(value, list) and value and depth == 1 and isinstance(value[0], dict):
        rows, brackets = [_format(item, depth + 1) for item in value], "[]"
    else:
        return json.dumps(value, ensure_ascii=False, default=str)
    inside = ",\n".join("  " * (depth + 1) + row for row in rows)
    return f"{brackets[0]}\n{inside}\n{'  ' * depth}{brackets[1]}"
