"""An instance as users see it: tables in their own labels."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from arcwise.instances.cells import finite
from arcwise.instances.errors import InputError
from arcwise.instances.network import Floats, Ints, Network
from arcwise.instances.sheets.graphs import from_graph, to_graph
from arcwise.instances.table import Table, columns_of
from arcwise.instances.validation import build_network

if TYPE_CHECKING:
    from pandas import DataFrame

Columns: TypeAlias = dict[str, list[Any]]
Tabular: TypeAlias = "DataFrame | Mapping[str, Any] | Table"


class Instance:
    """A network design problem. Each table is a DataFrame or a mapping from column names to arrays.

    `links` has `tail`, `head`, `fixed_cost`, `unit_cost` and, by problem, `capacity`, `length` or `support`.
    `commodities` has `origin`, `destination` and `demand`. Other columns are kept as they are.
    In a mapping, `unit_cost` may be a matrix with one row a link and one column a commodity.
    Raises InputError with the table, row and cause of the first fault.
    """

    def __init__(
        self,
        links: Tabular,
        commodities: Tabular,
        *,
        problem: str = "capacitated",
        directed: bool = True,
        name: str = "",
        nodes: "Tabular | None" = None,
        layers: Sequence[Tabular] = (),
        commodity_costs: "Tabular | None" = None,
    ) -> None:
        if not isinstance(name, str):
            raise InputError(f"name must be text, not {name!r}")
        if not isinstance(layers, list | tuple):
            raise InputError("layers must be a list of tables")

        def table(kind: str, data: Tabular, title: str = "") -> Table:
            return Table.of(title or kind, data).respell(columns_of(kind, problem))

        levels = [table("links", links)]
        levels += [table("layers", layer, f"layer {level}") for level, layer in enumerate(layers, 1)]
        demands = table("commodities", commodities)
        places = None if nodes is None else table("nodes", nodes)
        costs = None if commodity_costs is None else table("commodity_costs", commodity_costs)
        costs = _unfold_cost_matrices(levels[0], len(demands), costs)

        self.name = name
        self.network: Network = build_network(problem, directed, levels, demands, places, costs)
        self._link_extras = [level.unused() for level in levels]
        self._commodity_extras = demands.unused()
        self._node_extras = None if places is None else _coordinates(places) | places.unused()

    @staticmethod
    def from_networkx(
        graph: Any,
        commodities: "Tabular | None" = None,
        *,
        problem: str | None = None,
        columns: Mapping[str, str | float | None] | None = None,
    ) -> "Instance":
        """Edges become links and their attributes columns, which `columns` may map as in `arcwise.read`."""
        return from_graph(Instance, graph, commodities, problem, columns)

    def to_networkx(self) -> Any:
        """A multigraph whose edge keys are link positions. The other tables are attributes of the graph."""
        return to_graph(self)

    @property
    def problem(self) -> str:
        return self.network.problem

    @property
    def directed(self) -> bool:
        return self.network.directed

    @property
    def links(self) -> "DataFrame":
        return frame(self.link_columns(0))

    @property
    def commodities(self) -> "DataFrame":
        return frame(self._commodity_columns())

    @property
    def nodes(self) -> "DataFrame":
        return frame(self._node_columns())

    @property
    def layers(self) -> list["DataFrame"]:
        """The layers after the base one."""
        return [frame(self.link_columns(level)) for level in range(1, len(self.network.layers))]

    @property
    def commodity_costs(self) -> "DataFrame":
        return frame(self._cost_columns())

    def tables(self) -> dict[str, Any]:
        """The tables as plain lists, under the names that the constructor and the JSON format use."""
        network = self.network
        tables: dict[str, Any] = {"links": self.link_columns(0), "commodities": self._commodity_columns()}
        if self._node_extras is not None:
            tables["nodes"] = self._node_columns()
        if len(network.layers) > 1:
            tables["layers"] = [self.link_columns(level) for level in range(1, len(network.layers))]
        if len(network.commodity_costs.link):
            tables["commodity_costs"] = self._cost_columns()
        return tables

    def unused_columns(self) -> list[str]:
        """The columns that are kept but play no part in the problem."""
        titled = [(f"layer {n}" if n else "links", extras) for n, extras in enumerate(self._link_extras)]
        titled += [("commodities", self._commodity_extras)]
        titled += [("nodes", {name: [] for name in self._node_extras or () if name not in ("x", "y")})]
        return [f"{title}.{name}" for title, extras in titled for name in extras]

    def fingerprint(self) -> str:
        """A hash of the problem. The name, unused columns and order of the nodes play no part in it."""
        network = self.network
        content = [
            network.problem,
            network.directed,
            [self._layer_columns(level) for level in range(len(network.layers))],
            [self._names(network.origin), self._names(network.destination), _plain(network.demand)],
            sorted(map(repr, self._names(np.flatnonzero(~network.through)))),
            self._cost_columns(),
        ]
        return hashlib.sha256(json.dumps(content).encode()).hexdigest()[:16]

    def link_columns(self, level: int) -> Columns:
        return self._layer_columns(level) | self._link_extras[level]

    def __repr__(self) -> str:
        network = self.network
        return (
            f"<Instance {self.name!r}: {self.problem}, {len(network.labels)} nodes, "
            f"{sum(map(len, network.layers))} links, {len(network.demand)} commodities>"
        )

    def _names(self, nodes: Ints) -> list[Any]:
        return [self.network.labels[node] for node in nodes.tolist()]

    def _layer_columns(self, level: int) -> Columns:
        network, layer = self.network, self.network.layers[level]
        columns = {"tail": self._names(layer.tail), "head": self._names(layer.head)}
        columns["fixed_cost"] = _plain(layer.fixed_cost)
        if level == 0:
            columns["unit_cost"] = _plain(network.unit_cost)
            if not np.array_equal(network.unit_cost, network.reverse_unit_cost):
                columns["reverse_unit_cost"] = _plain(network.reverse_unit_cost)
        if network.length is None:
            columns["capacity"] = _plain(layer.capacity)
        else:
            columns["length"] = _plain(network.length)
        if level > 0:
            columns["design_capacity"] = _plain(layer.design_capacity)
        if layer.support is not None:
            columns["support"] = layer.support.lists()
        return columns

    def _commodity_columns(self) -> Columns:
        network = self.network
        ends = {"origin": self._names(network.origin), "destination": self._names(network.destination)}
        return ends | {"demand": _plain(network.demand)} | self._commodity_extras

    def _node_columns(self) -> Columns:
        columns: Columns = {"node": list(self.network.labels)}
        if not self.network.through.all():
            columns["through"] = self.network.through.tolist()
        return columns | (self._node_extras or {})

    def _cost_columns(self) -> Columns:
        costs = self.network.commodity_costs
        columns = {"link": costs.link.tolist(), "commodity": costs.commodity.tolist()}
        columns["unit_cost"] = _plain(costs.unit_cost)
        if not np.array_equal(costs.unit_cost, costs.reverse_unit_cost):
            columns["reverse_unit_cost"] = _plain(costs.reverse_unit_cost)
        return columns


def frame(columns: Mapping[str, Any]) -> "DataFrame":
    """A DataFrame in which an unlimited capacity is infinite. pandas is slow to import, so it waits."""
    import pandas as pd

    table = pd.DataFrame(dict(columns))
    for name in {"capacity", "design_capacity"} & set(columns):
        if all(cell is None or isinstance(cell, int | float) for cell in columns[name]):
            table[name] = table[name].astype(float).fillna(np.inf)
    return table


def _plain(values: Floats) -> list[Any]:
    """Whole numbers as integers, and None for unlimited."""
    return [None if x == np.inf else int(x) if x.is_integer() and x < 2**53 else x for x in values.tolist()]


def _coordinates(nodes: Table) -> Columns:
    if ("x" in nodes) != ("y" in nodes):
        raise InputError(f"{nodes.title}: coordinates need both of the columns 'x' and 'y'")
    return {
        name: nodes.parse(name, lambda cell: None if cell is None else finite(cell))
        for name in ("x", "y")
        if name in nodes
    }


def _unfold_cost_matrices(links: Table, commodities: int, costs: Table | None) -> Table | None:
    """Turn unit costs that are given as a row for each link into a table of costs by commodity."""
    names = [name for name in ("unit_cost", "reverse_unit_cost") if name in links]
    kinds = {kind for name in names for kind in set(map(type, links.columns[name]))}
    if not any(issubclass(kind, list | tuple | np.ndarray) for kind in kinds):
        return costs
    if costs is not None:
        raise InputError("give costs by commodity as a matrix in links or as commodity_costs, not as both")

    def spread(cell: Any) -> list[Any]:
        row = list(cell) if isinstance(cell, list | tuple | np.ndarray) else [cell] * commodities
        if len(row) != commodities:
            raise ValueError(f"{len(row)} costs for {commodities} commodities")
        return row

    columns = {
        "link": np.repeat(np.arange(len(links)), commodities).tolist(),
        "commodity": list(range(commodities)) * len(links),
    }
    for name in names:
        matrix = links.parse(name, spread)
        columns[name] = [cell for row in matrix for cell in row]
        links.columns[name] = [row[0] if row else 0 for row in matrix]
    return Table(
        "commodity_costs",
        columns,
        lambda row: f"links, row {row // commodities} (from 0), commodity {row % commodities}",
    )


def require_instance(value: object) -> Instance:
    if not isinstance(value, Instance):
        raise InputError(f"expected an Instance, not {type(value).__name__}: see arcwise.read")
    return value
