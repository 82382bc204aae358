"""From the user's tables to a valid Network."""

from collections.abc import Sequence
from itertools import chain, pairwise
from typing import Any

import numpy as np

from arcwise.instances.cells import label
from arcwise.instances.errors import InputError, unknown
from arcwise.instances.network import (
    ONE_WAY,
    OPTIONAL,
    PROBLEMS,
    SHARED,
    CommodityCosts,
    Floats,
    Ints,
    Label,
    Layer,
    LinearRules,
    Modules,
    Network,
    Supplies,
)
from arcwise.instances.table import Table, fold


class _Nodes:
    """Numbers the nodes: in the order of the nodes table, or else as the links first name them."""

    def __init__(self, table: Table | None, layers: Sequence[Table]) -> None:
        self.index: dict[Label, int] = {}
        self.listed = table is not None
        if table is not None:
            for row, name in enumerate(table.labels("node")):
                if self.index.setdefault(name, row) != row:
                    raise table.error(row, "node", f"node {name!r} is listed twice")
            return
        ends = (zip(layer.labels("tail"), layer.labels("head"), strict=True) for layer in layers)
        names = dict.fromkeys(chain.from_iterable(chain.from_iterable(ends)))
        self.index = {name: node for node, name in enumerate(names)}

    def column(self, table: Table, name: str) -> Ints:
        cells = table.columns.get(name)
        if cells and set(map(type, cells)) <= {int, float, str}:
            found = list(map(self.index.get, cells))
            if None not in found:
                table.used.add(name)
                return np.array(found, np.int64)
        return np.array(table.parse(name, self._find), np.int64)

    def _find(self, cell: Any) -> int:
        name = label(cell)
        if name in self.index:
            return self.index[name]
        reason = "it is not among the nodes" if self.listed else "no link touches it"
        twin = next((other for other in self.index if str(other) == str(name)), None)
        hint = "" if twin is None else f", and {twin!r} is another name: one is text, one a number"
        alike = next((other for other in self.index if fold(str(other)) == fold(str(name)) != ""), None)
        hint = hint or ("" if alike is None else f" (did you mean {alike!r}?)")
        raise ValueError(f"unknown node {name!r}: {reason}{hint}")


def build_network(
    problem: str,
    directed: bool,
    layers: Sequence[Table],
    commodities: Table,
    nodes: Table | None,
    commodity_costs: Table | None,
) -> Network:
    """Check every cell and every rule between tables. `layers` starts with the base links."""
    _check_kind(problem, directed, layers)
    links, numbering = layers[0], _Nodes(nodes, layers)
    unit_cost = links.amounts("unit_cost")
    whole, real = np.zeros(0, np.int64), np.zeros(0)
    network = Network(
        problem=problem,
        directed=bool(directed),
        labels=tuple(numbering.index),
        through=np.ones(len(numbering.index), bool) if nodes is None else nodes.flags("through", True),
        layers=tuple(_layer(layers, level, numbering, directed) for level in range(len(layers))),
        unit_cost=unit_cost,
        reverse_unit_cost=_reverse_costs(links, unit_cost, directed),
        length=links.amounts("length") if problem == "bilevel" else None,
        origin=numbering.column(commodities, "origin"),
        destination=numbering.column(commodities, "destination"),
        demand=commodities.amounts("demand"),
        commodity_costs=_commodity_costs(commodity_costs, len(links), len(commodities), directed),
        node_cost=np.zeros(len(numbering.index)),
        node_capacity=np.full(len(numbering.index), np.inf),
        products=(None,),
        product=np.zeros(len(commodities), np.int64),
        penalty=np.full(len(commodities), np.inf),
        single_path=np.zeros(len(commodities), bool),
        commodity_layer=np.zeros(len(commodities), np.int64),
        supplies=Supplies(whole, whole, real, real),
        modules=Modules(whole, whole, real, real, real),
        rules=LinearRules((), real, real, whole, whole, whole, np.zeros(0, bool), real),
        budget=np.inf,
        balanced=(),
    )
    if problem == "bilevel":
        for row in np.flatnonzero(np.isfinite(network.links.capacity)):
            raise links.error(int(row), "capacity", "the bilevel problem has no capacities")
    for level, table in enumerate(layers[:-1]):
        _check_supports(network, level, table)
    return network


def _check_kind(problem: str, directed: bool, layers: Sequence[Table]) -> None:
    if problem not in PROBLEMS:
        raise unknown("problem", problem, PROBLEMS)
    if not isinstance(directed, bool | np.bool_):
        raise InputError(f"directed must be true or false, not {directed!r}")
    if not directed and problem != "bilevel":
        raise InputError(f"the {problem} problem has directed links: list each direction as a link")
    if len(layers) > 1 and problem != "multilayer":
        raise InputError(f"the {problem} problem has no layers: use the problem 'multilayer'")


def _layer(tables: Sequence[Table], level: int, nodes: _Nodes, directed: bool) -> Layer:
    table, last = tables[level], level + 1 == len(tables)
    if last and "support" in table:
        raise InputError(f"{table.title}: there is a column 'support', but no further layer to rest on")
    return Layer(
        tail=nodes.column(table, "tail"),
        head=nodes.column(table, "head"),
        fixed_cost=table.amounts("fixed_cost"),
        capacity=table.limits("capacity"),
        design_capacity=table.limits("design_capacity") if level else np.full(len(table), np.inf),
        support=None if last else table.position_lists("support", len(tables[level + 1])),
        status=np.full(len(table), OPTIONAL),
        direction=np.full(len(table), ONE_WAY if directed or level else SHARED),
        load_cost=np.zeros(len(table)),
        upper_unit_cost=np.zeros(len(table)),
        existing_capacity=np.full(len(table), np.nan),
        most_modules=np.full(len(table), np.inf),
    )


def _reverse_costs(table: Table, unit_cost: Floats, directed: bool) -> Floats:
    if directed and "reverse_unit_cost" in table:
        raise InputError(f"{table.title}: the column 'reverse_unit_cost' needs undirected links")
    return table.amounts("reverse_unit_cost", default=unit_cost)


def _commodity_costs(table: Table | None, links: int, commodities: int, directed: bool) -> CommodityCosts:
    if table is None:
        return CommodityCosts(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0), np.zeros(0))
    link, commodity = table.positions("link", links), table.positions("commodity", commodities)
    cost = table.amounts("unit_cost")
    reverse = _reverse_costs(table, cost, directed)
    for name in table.unused():
        raise InputError(f"{table.title}: {unknown('column', name, CommodityCosts._fields)}")
    order = np.lexsort((commodity, link))
    for row in order[1:][(np.diff(link[order]) == 0) & (np.diff(commodity[order]) == 0)]:
        cause = f"link {link[row]} already has a cost for commodity {commodity[row]}"
        raise table.error(int(row), "commodity", cause)
    return CommodityCosts(link[order], commodity[order], cost[order], reverse[order])


def _check_supports(network: Network, level: int, table: Table) -> None:
    layer, below = network.layers[level], network.layers[level + 1]
    assert layer.support is not None
    tails, heads = below.tail.tolist(), below.head.tolist()
    for row, path in enumerate(layer.support.lists()):
        if not path:
            cause = "it is empty"
        elif tails[path[0]] != layer.tail[row] or heads[path[-1]] != layer.head[row]:
            cause = f"it runs from {network.labels[tails[path[0]]]} to {network.labels[heads[path[-1]]]}"
        elif any(heads[first] != tails[second] for first, second in pairwise(path)):
            cause = "its links do not join"
        elif len(set(path)) < len(path):
            cause = "it repeats a link"
        else:
            continue
        name = network.name_link(row, level)
        raise table.error(row, "support", f"{path} is no path between the ends of {name}: {cause}")
