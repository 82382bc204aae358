"""The .dow format of the Canad benchmark: an optional title, the sizes, the arcs and the commodities."""

import re
import warnings
from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from arcwise.instances.errors import InputError
from arcwise.instances.formats import std
from arcwise.instances.formats.text_lines import Line, numbered_lines, split_words, table_of_lines
from arcwise.instances.instance import Instance
from arcwise.instances.limits import MOST_NODES, MOST_ROWS, check_count
from arcwise.instances.sheets.numerals import is_number, read_numbers
from arcwise.instances.sheets.sheet import TITLE_ROWS
from arcwise.instances.table import Table

_ARC = ("tail", "head", "unit_cost", "capacity", "fixed_cost")
_COMMODITY = ("origin", "destination", "demand")


def parse(text: str, name: str, decimal: str | None = None) -> Instance:
    rows = numbered_lines(text)
    header, delimiter = _header(rows)
    number, (nodes, arcs, commodities) = header.number, _sizes(header)
    promise = f"line {number} announces {arcs} arcs and {commodities} commodities"
    lines = [Line(at, cells) for at, row in rows if (cells := split_words(row, delimiter))]
    if std.is_std(lines, arcs, commodities):
        return std.parse(lines, (nodes, arcs, commodities), name, decimal)
    links = table_of_lines("links", lines[:arcs], _ARC, unused=2)
    demands = table_of_lines("commodities", lines[arcs : arcs + commodities], _COMMODITY)
    if len(links) < arcs or len(demands) < commodities:
        found = f"{len(links)} arcs and {len(demands)} commodities"
        raise InputError(
            f"line {lines[-1].number if lines else number}: the file ends after {found}, but {promise}"
        )
    if len(lines) > arcs + commodities:
        raise InputError(f"line {lines[arcs + commodities].number}: one line too many: {promise}")
    read_numbers(
        [(table, name) for table in (links, demands) for name in table.columns], decimal, delimiter != ";"
    )
    return Instance(links, demands, name=name, nodes=Table("nodes", {"node": list(range(1, nodes + 1))}))


def _header(rows: Iterator[tuple[int, str]]) -> tuple[Line, str | None]:
    """The first line of numbers, and the delimiter that it has if a spreadsheet saved the file."""
    number = 1
    for number, row in islice(rows, TITLE_ROWS):
        for delimiter in (None, ";", ","):
            words = split_words(row, delimiter)
            if len(words) > 1 and all(map(is_number, words)):
                return Line(number, words), delimiter
    if next(rows, None):
        raise InputError(
            f"line {number}: this is no table of links, nor a .dow file with 'nodes arcs commodities'"
        )
    raise InputError(f"line {number}: the file ends before the line 'nodes arcs commodities' of a .dow file")


def _sizes(line: Line) -> list[int]:
    whole = r"[0-9]{1,18}|[0-9]{1,3}(\D[0-9]{3}){1,5}"
    if len(line.words) != 3 or not all(re.fullmatch(whole, word) and is_number(word) for word in line.words):
        found = " ".join(line.words)
        raise InputError(f"line {line.number}: expected 'nodes arcs commodities', found {found!r:.60}")
    sizes = [int(re.sub(r"\D", "", word)) for word in line.words]
    limits = {"nodes": MOST_NODES, "arcs": MOST_ROWS, "commodities": MOST_ROWS}
    for size, (things, most) in zip(sizes, limits.items(), strict=True):
        check_count(size, things, most, f"line {line.number}")
    return sizes


def render(instance: Instance) -> str:
    """Refuses what would change the problem, and warns of labels and columns that the format cannot hold."""
    network = instance.network
    for lost, what in (
        (instance.problem != "capacitated", f"the {instance.problem} problem"),
        (len(network.commodity_costs.link) > 0, "costs by commodity"),
        (not network.through.all(), "nodes that may not be crossed"),
        (bool(network.stated), ", ".join(network.stated)),
    ):
        if lost:
            raise InputError(f"the .dow format cannot hold {what}; use .json")
    nodes, links = len(network.labels), network.links
    numbers = np.arange(1, nodes + 1)
    if set(network.labels) == set(numbers.tolist()):
        numbers = np.array(network.labels)
    else:
        warnings.warn(".dow has no node names: nodes are numbered from 1, in their order", stacklevel=3)
    if np.isinf(links.capacity).any():
        warnings.warn(".dow has no unlimited capacity: the total demand stands in for it", stacklevel=3)
    if left_out := instance.unused_columns() + ["coordinates"] * ("x" in instance.tables().get("nodes", ())):
        warnings.warn(f".dow has no place for {', '.join(left_out)}", stacklevel=3)

    capacity = np.where(np.isinf(links.capacity), network.demand.sum(), links.capacity)
    arcs = (numbers[links.tail], numbers[links.head], network.unit_cost, capacity, links.fixed_cost)
    rows: list[Sequence[float]] = [(nodes, len(links), len(network.demand))]
    rows += [(*arc, 1, count) for count, arc in enumerate(zip(*arcs, strict=True), 1)]
    rows += zip(numbers[network.origin], numbers[network.destination], network.demand, strict=True)
    lines = ["".join(f" {repr(float(value)).removesuffix('.0'):>7}" for value in row) for row in rows]
    return "\n".join(["MULTIGEN.DAT:", *lines, ""])
