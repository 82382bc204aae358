"""The .dow format of the Canad benchmark: an optional title, the sizes, the arcs and the commodities."""

import re
import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from arcwise.instances.errors import InputError
from arcwise.instances.instance import Instance
from arcwise.instances.table import Table

#: The header alone decides how many nodes there are, so it may not claim more than this.
MOST_NODES = 1_000_000

_ARC = ("tail", "head", "unit_cost", "capacity", "fixed_cost")
_COMMODITY = ("origin", "destination", "demand")
_NUMBER = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|nan|inf(inity)?)", re.IGNORECASE | re.ASCII)


class _Line(NamedTuple):
    number: int
    words: list[str]


def parse(text: str, name: str) -> Instance:
    lines = [_Line(number, line.split()) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
    last = lines[-1].number
    if not all(_NUMBER.fullmatch(word) for word in lines[0].words):
        lines = lines[1:]  # the title
    if not lines:
        raise InputError(f"line {last}: the file ends before the line 'nodes arcs commodities'")
    nodes, arcs, commodities = _sizes(lines[0])
    links = _table("links", lines[1 : 1 + arcs], _ARC, unused=2)
    goods = _table("commodities", lines[1 + arcs : 1 + arcs + commodities], _COMMODITY, unused=0)
    promise = f"line {lines[0].number} announces {arcs} arcs and {commodities} commodities"
    if len(links) < arcs or len(goods) < commodities:
        found = f"{len(links)} arcs and {len(goods)} commodities"
        raise InputError(f"line {last}: the file ends after {found}, but {promise}")
    if len(lines) > 1 + arcs + commodities:
        raise InputError(f"line {lines[1 + arcs + commodities].number}: one line too many: {promise}")
    return Instance(links, goods, name=name, nodes={"node": range(1, nodes + 1)})


def _sizes(line: _Line) -> list[int]:
    if len(line.words) != 3 or not all(re.fullmatch("[0-9]{1,18}", word) for word in line.words):
        found = " ".join(line.words)
        raise InputError(f"line {line.number}: expected 'nodes arcs commodities', found {found!r:.60}")
    sizes = [int(word) for word in line.words]
    if sizes[0] > MOST_NODES:
        raise InputError(f"line {line.number}: {sizes[0]} nodes are more than the limit of {MOST_NODES}")
    return sizes


def _table(title: str, lines: Sequence[_Line], names: Sequence[str], unused: int) -> Table:
    for line in lines:
        if not len(names) <= len(line.words) <= len(names) + unused:
            raise InputError(
                f"line {line.number}: expected '{' '.join(names)}', found {len(line.words)} values; "
                "the line is cut short or the header's counts are wrong"
            )
    columns = {name: [_cell(line.words[at]) for line in lines] for at, name in enumerate(names)}
    return Table(title, columns, lambda row: f"line {lines[row].number}")


def _cell(word: str) -> float | str:
    """Text that is no number stays text, for the table to refuse with its line and column."""
    return float(word) if _NUMBER.fullmatch(word) else word


def render(instance: Instance) -> str:
    """Refuses what would change the problem, and warns of labels and columns that the format cannot hold."""
    network = instance.network
    for lost, what in (
        (instance.problem != "capacitated", f"the {instance.problem} problem"),
        (len(network.commodity_costs.link) > 0, "costs by commodity"),
        (not network.through.all(), "nodes that may not be crossed"),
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
