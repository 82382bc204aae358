"""An instance as users see it: tables in their own labels."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from arcwise.instances.building.columns import Columns as Columns
from arcwise.instances.building.columns import fingerprint, link_titles, table_columns
from arcwise.instances.building.columns import frame as frame
from arcwise.instances.building.given import coordinates, unfold_cost_matrices
from arcwise.instances.building.validation import build_network
from arcwise.instances.errors import InputError
from arcwise.instances.schema import ADDED_TABLES, columns_of, kind_of
from arcwise.instances.sheets.graphs import from_graph, to_graph
from arcwise.instances.table import Table

if TYPE_CHECKING:
    from pandas import DataFrame

Tabular: TypeAlias = "DataFrame | Mapping[str, Any] | Table"


def _table(title: str) -> Any:
    return property(lambda instance: frame(instance.columns(title)), doc=f"The {title} as a DataFrame.")


def _spoken(title: str) -> str:
    return title.replace("layer_", "layer ")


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
        modules: "Tabular | None" = None,
        supplies: "Tabular | None" = None,
        rules: "Tabular | None" = None,
        terms: "Tabular | None" = None,
        budget: float | None = None,
        balanced: Sequence[int] | bool | None = None,
    ) -> None:
        if not isinstance(name, str):
            raise InputError(f"name must be text, not {name!r}")
        if not isinstance(layers, list | tuple):
            raise InputError("layers must be a list of tables")

        given = {"links": links, **{f"layer_{level}": layer for level, layer in enumerate(layers, 1)}}
        given["commodities"] = commodities
        optional = {"nodes": nodes, "commodity_costs": commodity_costs}
        optional |= {"modules": modules, "supplies": supplies, "rules": rules, "terms": terms}
        given |= {title: data for title, data in optional.items() if data is not None}
        tables = {
            title: Table.of(_spoken(title), data).respell(columns_of(kind_of(title), problem))
            for title, data in given.items()
        }
        costs = unfold_cost_matrices(
            tables["links"], len(tables["commodities"]), tables.get("commodity_costs")
        )
        tables |= {} if costs is None else {"commodity_costs": costs}

        self.name = name
        self.network, module_rows = build_network(problem, directed, tables, budget, balanced)
        places = coordinates(tables["nodes"]) if "nodes" in tables else {}
        self._given = {title: table.used for title, table in tables.items()}
        self._extras = {title: table.unused() for title, table in tables.items()}
        self._unused = {
            title: [name for name in extras if name not in tables[title].consulted]
            for title, extras in self._extras.items()
        }
        if places:
            self._extras["nodes"] = places | self._extras["nodes"]
        for column, cells in self._extras.get("modules", {}).items():
            self._extras["modules"][column] = [cells[row] for row in module_rows.tolist()]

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
    def budget(self) -> float | None:
        return self.network.budget if np.isfinite(self.network.budget) else None

    @property
    def balanced(self) -> list[int]:
        return list(self.network.balanced)

    @property
    def version(self) -> int:
        """The oldest version of the formats that holds this instance."""
        return 2 if self.network.stated else 1

    links = _table("links")
    commodities = _table("commodities")
    nodes = _table("nodes")
    commodity_costs = _table("commodity_costs")
    modules = _table("modules")
    supplies = _table("supplies")
    rules = _table("rules")
    terms = _table("terms")

    @property
    def layers(self) -> list["DataFrame"]:
        """The layers after the base one."""
        return [frame(self.columns(title)) for title in link_titles(self.network)[1:]]

    def columns(self, title: str) -> Columns:
        """One table as plain lists, with its unused columns. Further layers are `layer_1` and so on."""
        return table_columns(self.network, title, self._given.get(title, ())) | self._extras.get(title, {})

    def link_columns(self, level: int) -> Columns:
        return self.columns(link_titles(self.network)[level])

    def tables(self) -> dict[str, Any]:
        """The tables as plain lists, under the names that the constructor and the JSON format use."""
        titles = ["links", "commodities", *["nodes"] * ("nodes" in self._given)]
        tables: dict[str, Any] = {title: self.columns(title) for title in titles}
        if len(self.network.layers) > 1:
            tables["layers"] = [self.columns(title) for title in link_titles(self.network)[1:]]
        for title in ("commodity_costs", *ADDED_TABLES):
            if any((columns := self.columns(title)).values()):
                tables[title] = columns
        return tables

    def fields(self) -> dict[str, Any]:
        """The budget and the balanced layers, where there are any."""
        fields = {"budget": self.budget, "balanced": self.balanced or None}
        return {name: value for name, value in fields.items() if value is not None}

    def unused_columns(self) -> list[str]:
        """The columns that are kept but play no part in the problem."""
        return [f"{_spoken(title)}.{name}" for title, names in self._unused.items() for name in names]

    def fingerprint(self) -> str:
        """A hash of the problem. The name, unused columns and order of the nodes play no part in it."""
        return fingerprint(self.network)

    def __repr__(self) -> str:
        network = self.network
        return (
            f"<Instance {self.name!r}: {self.problem}, {len(network.labels)} nodes, "
            f"{sum(map(len, network.layers))} links, {len(network.demand)} commodities>"
        )


def require_instance(value: object) -> Instance:
    if not isinstance(value, Instance):
        raise InputError(f"expected an Instance, not {type(value).__name__}: see arcwise.read")
    return value
