"""A solution as users see it."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from arcwise.instances.cells import finite, position_list
from arcwise.instances.checker import Audit, audit
from arcwise.instances.errors import InputError
from arcwise.instances.files import PathLike
from arcwise.instances.formats.report import write_report
from arcwise.instances.instance import Columns, Instance, frame
from arcwise.instances.network import Network
from arcwise.instances.plan import Plan
from arcwise.instances.sheets.graphs import to_graph
from arcwise.instances.table import Table

if TYPE_CHECKING:
    from pandas import DataFrame


class Solution:
    """Open links and routes. The constructor takes `open` and `routes` as the result file has them.

    It refuses positions that the instance lacks. Whether the constraints hold is for `arcwise.check`.
    """

    def __init__(
        self, instance: Instance, open: Sequence[Sequence[int]], routes: Sequence[Mapping[str, Any]]
    ) -> None:
        self.instance = instance
        self.plan = parse_plan(instance.network, open, routes)

    @classmethod
    def of_plan(cls, instance: Instance, plan: Plan) -> "Solution":
        solution = cls.__new__(cls)
        solution.instance, solution.plan = instance, plan
        return solution

    @cached_property
    def audit(self) -> Audit:
        return audit(self.instance.network, self.plan)

    @property
    def cost(self) -> float:
        return self.audit.cost

    @property
    def open(self) -> list[list[int]]:
        """For each layer, the positions of its open links."""
        return [links.tolist() for links in self.plan.open]

    @property
    def links(self) -> "DataFrame":
        """One row an open link: its `layer` and position (`link`), its own columns and its `flow`."""
        return frame(self.link_columns())

    @property
    def routes(self) -> "DataFrame":
        """One row a route: `commodity`, `origin`, `destination`, `amount`, and its `nodes` and `links`."""
        return frame(self.route_columns())

    def write(self, path: PathLike) -> None:
        """Write a summary, the open links with their loads and the routes, to an .xlsx file or a folder."""
        write_report(self, path)

    def to_networkx(self) -> Any:
        """The instance's graph with only the open base links, each with its `flow`."""
        return to_graph(self.instance, self.open[0], self.audit.loads[0].tolist())

    def link_columns(self) -> Columns:
        columns: Columns = {"layer": [], "link": []}
        flow: list[float] = []
        for level, opened in enumerate(self.open):
            for name, cells in self.instance.link_columns(level).items():
                name = f"input_{name}" if name in ("layer", "link", "flow") else name
                columns.setdefault(name, [None] * len(flow)).extend(cells[link] for link in opened)
            columns["layer"] += [level] * len(opened)
            columns["link"] += opened
            flow += self.audit.loads[level][opened].tolist()
            for cells in columns.values():
                cells += [None] * (len(flow) - len(cells))
        return columns | {"flow": flow}

    def route_columns(self) -> Columns:
        network, routes = self.instance.network, self.route_records()
        names = ("commodity", "origin", "destination", "amount", "nodes", "links")
        for route in routes:
            nodes = [network.origin[route["commodity"]]]
            for link in route["links"]:
                tail, head = network.links.tail[link], network.links.head[link]
                nodes.append(head if nodes[-1] == tail else tail)
            route["nodes"] = [network.labels[node] for node in nodes]
            route["origin"] = route["nodes"][0]
            route["destination"] = network.labels[network.destination[route["commodity"]]]
        return {name: [route[name] for route in routes] for name in names}

    def route_records(self) -> list[dict[str, Any]]:
        """The routes as the result file has them, by commodity."""
        plan = self.plan
        rows = zip(plan.commodity.tolist(), plan.amount.tolist(), plan.links.lists(), strict=True)
        records = [{"commodity": k, "amount": amount, "links": links} for k, amount, links in rows]
        return sorted(records, key=lambda record: record["commodity"])

    def plan_for(self, instance: Instance) -> Plan:
        """The same positions, read against another copy or variant of the instance."""
        if instance is self.instance:
            return self.plan
        return parse_plan(instance.network, self.open, self.route_records())

    def __repr__(self) -> str:
        opened, routes = sum(map(len, self.plan.open)), len(self.plan.amount)
        return f"<Solution: cost {self.cost:.10g}, {opened} open links, {routes} routes>"


def parse_plan(network: Network, opened: Any, routes: Any) -> Plan:
    """Read the fields `open` and `routes` of a result."""
    if not isinstance(opened, list | tuple) or len(opened) != len(network.layers):
        raise InputError(f"open: expected one list of links a layer, {len(network.layers)} in all")
    chosen = []
    for level, (layer, links) in enumerate(zip(network.layers, opened, strict=True)):
        try:
            chosen.append(np.unique(np.array(position_list(links, len(layer)), np.int64)))
        except ValueError as cause:
            raise InputError(f"open, layer {level}: {cause}") from None
    if not isinstance(routes, list | tuple) or not all(isinstance(route, Mapping) for route in routes):
        raise InputError("routes: expected a list of objects with commodity, amount and links")
    table = Table(
        "routes", {name: [r.get(name) for r in routes] for name in ("commodity", "amount", "links")}
    )
    return Plan(
        tuple(chosen),
        table.positions("commodity", len(network.demand)),
        np.array(table.parse("amount", finite), float),
        table.position_lists("links", len(network.links)),
    )
