"""Reference costs: the user's by name, and the built-in Canad figures by fingerprint."""

import csv
import io
import os
import re
import warnings
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from arcwise.instances.errors import InputError, abridged
from arcwise.instances.formats.files import PathLike, naming, read_text
from arcwise.instances.instance import Instance
from arcwise.instances.settings import checked
from arcwise.instances.table import LARGEST_NUMBER

References: TypeAlias = Mapping[str, float] | PathLike | float | None

_COST_COLUMNS = ("reference", "best_known", "cost")


class Reference(NamedTuple):
    cost: float
    source: str  # "given", "canad" or "best run"


def find_references(instances: dict[str, Instance], given: References) -> dict[str, Reference]:
    """For the instances that have one. The user's figure wins over a built-in one."""
    found = {
        label: Reference(_canad()[fingerprint], "canad")
        for label, instance in instances.items()
        if (fingerprint := instance.fingerprint()) in _canad()
    }
    if given is None:
        return found
    table = _table(given, list(instances))
    by_stem = {Path(name).stem: cost for name, cost in table.items() if name.endswith((".dow", ".json"))}
    table = by_stem | table
    lacking = [label for label in instances if label not in table]
    if len(lacking) == len(instances):
        raise InputError(f"the references name {abridged(table) or 'nothing'}, but not {abridged(lacking)}")
    if unmatched := [label for label in lacking if label not in found]:
        warnings.warn(f"no reference is given for {abridged(unmatched)}", stacklevel=3)
    return found | {label: Reference(table[label], "given") for label in instances if label in table}


def _table(given: Any, labels: list[str]) -> dict[str, float]:
    if isinstance(given, str | os.PathLike):
        with naming(given):
            return _parse(read_text(given))
    if hasattr(given, "items"):
        return {str(name): _cost(cost, f"the reference of {name}") for name, cost in given.items()}
    cost = _cost(given, "the reference")
    if len(labels) > 1:
        raise InputError(f"one reference cost cannot serve {len(labels)} instances: give a table")
    return {labels[0]: cost}


def _cost(value: Any, name: str) -> float:
    return checked(name, value, 0, LARGEST_NUMBER)


def _parse(text: str) -> dict[str, float]:
    """A CSV table with the column `instance` and a column of costs. Lines above the header are skipped."""
    for delimiter in ",;\t":
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        try:
            for row in reader:
                header = [re.sub(r"[ -]", "_", cell.strip().lower()) for cell in row]
                if "instance" in header and (columns := [c for c in _COST_COLUMNS if c in header]):
                    return _rows(reader, header, columns[0], delimiter)
        except csv.Error as error:
            raise InputError(f"line {reader.line_num}: {error}") from None
    raise InputError(f"expected a header with the column instance and one of {', '.join(_COST_COLUMNS)}")


def _rows(reader: Any, header: list[str], column: str, delimiter: str) -> dict[str, float]:
    if header.count(column) > 1 or header.count("instance") > 1:
        raise InputError(f"line {reader.line_num}: the column instance or {column} appears twice")
    costs: dict[str, float] = {}
    for row in reader:
        place, cells = f"line {reader.line_num}", [cell.strip() for cell in row]
        if any(cells[len(header) :]):
            raise InputError(f"{place}: {len(cells)} cells under {len(header)} columns")
        named = dict(zip(header, cells, strict=False))
        name, text = named.get("instance", ""), named.get(column, "")
        if not text:
            continue
        if not name:
            raise InputError(f"{place}: the cost {text} has no instance")
        if delimiter == ";" and re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", text):
            raise InputError(f"{place}: the point in {text} may mark thousands: drop it, or add a last 0")
        try:
            cost = _cost(float(text), f"{place}, {column},")
        except InputError:
            raise
        except ValueError:
            raise InputError(f"{place}, {column}: {text!r} is not a number like 1234.5") from None
        if costs.setdefault(name, cost) != cost:
            raise InputError(f"{place}: {name} has two references, {costs[name]:.12g} and {cost:.12g}")
    return costs


@cache
def _canad() -> dict[str, float]:
    lines = Path(__file__).with_name("canad.csv").read_text(encoding="utf-8").splitlines()
    rows = csv.DictReader(line for line in lines if not line.startswith("#"))
    return {row["fingerprint"]: float(row["reference"]) for row in rows}
