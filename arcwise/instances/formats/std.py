"""Mulgen's std layout: arcs that list their head first and a cost for each commodity, then the supplies."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from arcwise.instances.cells import position, signed, whole
from arcwise.instances.errors import InputError
from arcwise.instances.formats.text_lines import Line, table_of_lines
from arcwise.instances.instance import Instance
from arcwise.instances.limits import MOST_CELLS, check_count
from arcwise.instances.sheets.numerals import read_numbers
from arcwise.instances.table import Table

_ARC = ("head", "tail", "fixed_cost", "capacity", "commodities")
_USE = ("commodity", "unit_cost", "capacity")
_END = ("commodity", "node", "supply")


def is_std(lines: Sequence[Line], arcs: int, commodities: int) -> bool:
    """A .dow file has one line an arc and one a commodity, and no negative number."""
    shaped = len(lines) > 2 and len(lines[0].words) == len(_ARC) and len(lines[1].words) == len(_USE)
    if not shaped or len(lines) == arcs + commodities:
        return False
    return lines[0].words[-1] == str(commodities) or any(line.words[-1].startswith("-") for line in lines)


def parse(lines: Sequence[Line], sizes: Sequence[int], name: str, decimal: str | None) -> Instance:
    nodes, arcs, commodities = sizes
    check_count(arcs * commodities, "costs by commodity", MOST_CELLS)
    block = commodities + 1
    for line in lines[: arcs * block : block]:
        if len(line.words) == len(_ARC) and line.words[-1].removesuffix(".0") != str(commodities):
            raise InputError(
                f"line {line.number}: the arc lists {line.words[-1]:.20} of the {commodities} commodities; "
                "arcs that are barred to some commodities are not supported"
            )
    if len(lines) < arcs * block + 2 * commodities:
        found = f"{arcs} arcs, and the supplies of {commodities} commodities"
        raise InputError(f"line {lines[-1].number}: the file ends before it has listed {found}")
    links = table_of_lines("links", lines[: arcs * block : block], _ARC)
    uses = table_of_lines("costs", [x for at, x in enumerate(lines[: arcs * block]) if at % block], _USE)
    ends = table_of_lines("supplies", lines[arcs * block :], _END)
    read_numbers([(table, x) for table in (links, uses, ends) for x in table.columns], decimal, True)
    del links.columns["commodities"]

    kinds = _numbers(uses, commodities).reshape(arcs, commodities)
    for arc in np.flatnonzero((np.sort(kinds, axis=1) != np.arange(commodities)).any(axis=1)).tolist():
        raise links.error(arc, "commodities", "the lines below it list a commodity twice")
    goods, supplies, kind_of, totals = _demands(ends, commodities, nodes)
    needed = np.minimum(totals[kinds], links.limits("capacity")[:, None]).ravel()
    for row in np.flatnonzero(uses.limits("capacity") < needed).tolist():
        raise uses.error(row, "capacity", "a capacity that binds one commodity alone is not supported")
    check_count(arcs * len(kind_of), "costs by commodity", MOST_CELLS)
    costs = np.take_along_axis(uses.amounts("unit_cost").reshape(arcs, -1), np.argsort(kinds), axis=1)[
        :, kind_of
    ]
    usual = costs[:, 0] if len(kind_of) else np.zeros(arcs)
    link, commodity = np.nonzero(costs != usual[:, None])
    links.columns["unit_cost"] = usual.tolist()
    own = {"link": link, "commodity": commodity, "unit_cost": costs[link, commodity]}
    tables: dict[str, Any] = {
        "nodes": {"node": range(1, nodes + 1)},
        "commodity_costs": own,
        "supplies": supplies,
    }
    tables = {title: Table.of(title, data) for title, data in tables.items()}
    return Instance(links, Table("commodities", goods), name=name, **tables)


def _numbers(table: Table, commodities: int) -> Any:
    def read(cell: Any) -> int:
        if not 1 <= whole(cell) <= commodities:
            raise ValueError(f"there is no commodity {whole(cell)}: they count from 1 to {commodities}")
        return position(cell - 1, commodities)

    return np.array(table.parse("commodity", read), np.int64)


def _demands(
    ends: Table, commodities: int, nodes: int
) -> tuple[dict[str, Any], dict[str, Any], list[int], Any]:
    """One commodity of ours for each destination. Several origins become the supplies of a product."""
    kinds, amounts, places = (
        _numbers(ends, commodities),
        ends.parse("supply", signed),
        ends.parse("node", whole),
    )
    for row in [row for row, node in enumerate(places) if not 1 <= node <= nodes]:
        raise ends.error(row, "node", f"there is no node {places[row]}: they count from 1 to {nodes}")
    sent, taken = (
        np.bincount(kinds, np.maximum(sign * np.array(amounts), 0), commodities) for sign in (1, -1)
    )
    for kind in np.flatnonzero(~np.isclose(sent, taken, rtol=1e-9, atol=0)).tolist():
        raise InputError(
            f"commodity {kind + 1} has supplies of {sent[kind]:g} and demands of {taken[kind]:g}"
        )
    origins: dict[int, list[int]] = {}
    for row in np.flatnonzero(np.array(amounts) > 0).tolist():
        origins.setdefault(int(kinds[row]), []).append(row)
    sinks = sorted(np.flatnonzero(np.array(amounts) < 0).tolist(), key=kinds.__getitem__)
    kind_of = kinds[sinks].tolist()
    goods = {
        "origin": [places[origins[kind][0]] if len(origins[kind]) == 1 else None for kind in kind_of],
        "destination": [places[row] for row in sinks],
        "demand": [-amounts[row] for row in sinks],
    }
    sources = [row for rows in origins.values() if len(rows) > 1 for row in rows]
    supplies = {
        "node": [places[x] for x in sources],
        "product": kinds[sources] + 1,
        "supply": [amounts[x] for x in sources],
    }
    return goods | ({"product": [kind + 1 for kind in kind_of]} if sources else {}), supplies, kind_of, taken
