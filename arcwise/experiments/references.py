"""Reference costs: the user's by name, and the built-in Canad figures by fingerprint."""

import csv
import os
import warnings
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from arcwise.instances.cells import LARGEST_NUMBER, amount
from arcwise.instances.errors import InputError, abridged
from arcwise.instances.files import PathLike, naming, read_text
from arcwise.instances.formats import delimited
from arcwise.instances.instance import Instance
from arcwise.instances.settings import checked
from arcwise.instances.sheets.numerals import read_numbers
from arcwise.instances.sheets.sheet import Sheet, headings
from arcwise.instances.table import Table, fold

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
            sheet = delimited.parse(read_text(given), str(given), _is_header)
        return _costs_in(sheet)
    if hasattr(given, "items"):
        return {str(name): _cost(cost, f"the reference of {name}") for name, cost in given.items()}
    cost = _cost(given, "the reference")
    if len(labels) > 1:
        raise InputError(f"one reference cost cannot serve {len(labels)} instances: give a table")
    return {labels[0]: cost}


def _cost(value: Any, name: str) -> float:
    return checked(name, value, 0, LARGEST_NUMBER)


def _is_header(headings: Sequence[str]) -> bool:
    names = set(map(fold, headings))
    return "instance" in names and not names.isdisjoint(map(fold, _COST_COLUMNS))


def _costs_in(sheet: Sheet) -> dict[str, float]:
    """From a table with the column `instance` and a column of costs."""
    at, header = next((top for top in sheet.top_rows() if _is_header(top[1])), (0, []))
    if not (names := list(map(fold, header))):
        wanted = ", ".join(_COST_COLUMNS)
        raise InputError(f"{sheet.source}: expected a header with the column instance and one of {wanted}")
    column = next(name for name in _COST_COLUMNS if fold(name) in names)
    if names.count(fold(column)) > 1 or names.count("instance") > 1:
        raise InputError(f"{sheet.place(at)}: the column instance or {column} appears twice")
    rows = {}
    for row in range(at + 1, len(sheet.rows)):
        cells = headings(sheet.rows[row])
        if any(cells[len(names) :]):
            raise InputError(f"{sheet.place(row)}: {len(cells)} cells under {len(names)} columns")
        if text := (named := dict(zip(names, cells, strict=False))).get(fold(column)):
            rows[sheet.place(row)] = named.get("instance", ""), text
    table = Table(sheet.source, {column: [text for _, text in rows.values()]}, list(rows).__getitem__)
    read_numbers([(table, column)], None, sheet.point_is_usual, "drop a thousands separator, or add a last 0")
    costs: dict[str, float] = {}
    for (place, (name, _)), cost in zip(rows.items(), table.parse(column, amount), strict=True):
        if not name:
            raise InputError(f"{place}: the cost {cost:.12g} has no instance")
        if costs.setdefault(name, cost) != cost:
            raise InputError(f"{place}: {name} has two references, {costs[name]:.12g} and {cost:.12g}")
    return costs


@cache
def _canad() -> dict[str, float]:
    lines = Path(__file__).with_name("canad.csv").read_text(encoding="utf-8").splitlines()
    rows = csv.DictReader(line for line in lines if not line.startswith("#"))
    return {row["fingerprint"]: float(row["reference"]) for row in rows}
