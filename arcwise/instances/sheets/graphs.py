"""networkx graphs, in and out."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from numbers import Integral
from typing import Any, Protocol

import numpy as np

from arcwise.instances.errors import InputError, remark
from arcwise.instances.network import Label, Network
from arcwise.instances.sheets.assembly import Built, Draft
from arcwise.instances.sheets.headers import LABELS, Rules
from arcwise.instances.sheets.options import Options
from arcwise.instances.sheets.sheet import Sheet
from arcwise.instances.table import Table

# A graph keeps neither the order of its edges nor, if undirected, their ends' order. These attributes do.
_POSITION, _TAIL = "arcwise_link", "arcwise_tail"


class Tabulated(Protocol):
    """What a graph is made from: an instance."""

    name: str
    network: Network

    def tables(self) -> dict[str, Any]: ...


def to_graph(instance: Tabulated, links: Iterable[int] | None = None, flow: Sequence[float] = ()) -> Any:
    """All base links, or some with their flow."""
    try:
        import networkx
    except ImportError:
        raise ImportError("graphs need networkx: pip install 'arcwise[networkx]'") from None
    tables = instance.tables()
    graph = networkx.MultiDiGraph() if instance.network.directed else networkx.MultiGraph()
    for node in _records(tables.pop("nodes", {"node": instance.network.labels})):
        graph.add_nodes_from([(node.pop("node"), node)])
    edges = _records(tables.pop("links"))
    for link in range(len(edges)) if links is None else links:
        edge = (
            edges[link]
            | {_POSITION: link}
            | ({} if instance.network.directed else {_TAIL: edges[link]["tail"]})
        )
        if flow:
            edge |= ({"input_flow": edge["flow"]} if "flow" in edge else {}) | {"flow": flow[link]}
        graph.add_edges_from([(edge.pop("tail"), edge.pop("head"), link, edge)])
    graph.graph.update(tables, name=instance.name, problem=instance.network.problem)
    return graph


def _records(columns: Mapping[str, Sequence[Any]]) -> list[dict[str, Any]]:
    """One mapping a row, without its empty cells: networkx too takes an absent capacity as unlimited."""
    return [
        {name: cell for name, cell in zip(columns, row, strict=True) if cell is not None}
        for row in zip(*columns.values(), strict=True)
    ]


def from_graph(
    make: Callable[..., Built],
    graph: Any,
    commodities: Any,
    problem: str | None,
    columns: Mapping[str, Any] | None,
) -> Built:
    if not all(hasattr(graph, name) for name in ("edges", "nodes", "graph", "is_directed")):
        raise InputError(f"expected a networkx graph, not {type(graph).__name__}")
    commodities = graph.graph.get("commodities") if commodities is None else commodities
    if commodities is None:
        raise InputError("the graph has no commodities: pass a table with origin, destination and demand")
    problem = problem or graph.graph.get("problem")
    if not graph.is_directed() and (problem != "bilevel" if problem else _has_capacities(graph)):
        raise InputError(
            "an undirected graph fits only problem='bilevel', which has no capacities; "
            "graph.to_directed() makes each direction a link of its own"
        )
    edges = sorted(graph.edges(data=True), key=lambda edge: edge[2].get(_POSITION, np.inf))
    positions = [edge[2].get(_POSITION) for edge in edges]
    sheets = {
        "links": _sheet("edge", ("tail", "head"), [_oriented(graph, *edge) for edge in edges]),
        "commodities": Sheet.of("commodities", commodities),
        "nodes": _sheet(
            "node", ("node",), [((node,), _placed(data)) for node, data in graph.nodes(data=True)]
        ),
    }
    for level, layer in enumerate(graph.graph.get("layers", ()), 1):
        sheets[f"layer_{level}"] = Sheet.of(f"layer {level}", layer)
    draft = Draft(sheets, Options(problem, graph.is_directed(), rules=Rules(columns)))
    if "commodity_costs" in graph.graph:
        if commodities is not graph.graph.get("commodities"):
            raise InputError(
                "the graph's commodity_costs are for its own commodities: remove or replace both"
            )
        draft.tables["commodity_costs"] = _renumbered(graph.graph["commodity_costs"], positions)
    nodes = draft.tables["nodes"]
    if "through" in nodes:
        nodes.columns["through"] = [True if cell is None else cell for cell in nodes.columns["through"]]
    _name_nodes(draft.tables.values(), list(graph.nodes))
    return draft.build(make, str(graph.graph.get("name", "")))


def _has_capacities(graph: Any) -> bool:
    return any("capacity" in data for *_, data in graph.edges(data=True))


def _oriented(
    graph: Any, tail: Any, head: Any, data: Mapping[str, Any]
) -> tuple[tuple[Any, ...], dict[str, Any]]:
    data = {name: value for name, value in data.items() if name != _POSITION}
    first = data.pop(_TAIL, None)
    if not graph.is_directed():
        if "reverse_unit_cost" in data and first not in (tail, head):
            raise InputError(
                f"edge {(tail, head)!r}: reverse_unit_cost needs {_TAIL!r}, the end that is the tail"
            )
        if first == head:
            tail, head = head, tail
    return (tail, head), data


def _placed(data: Mapping[str, Any]) -> dict[str, Any]:
    """`pos` is where networkx keeps coordinates."""
    data = dict(data)
    if not data.keys() & {"x", "y"} and np.shape(data.get("pos", ())) == (2,):
        data["x"], data["y"] = data.pop("pos")
    return data


def _sheet(unit: str, keys: tuple[str, ...], items: list[tuple[tuple[Any, ...], dict[str, Any]]]) -> Sheet:
    names = list(dict.fromkeys(name for _, data in items for name in data))
    if not items and unit == "edge":
        raise InputError("the graph has no edges")
    header = [*keys, *(f"input_{name}" if name in keys else name for name in names)]
    rows = [[*ends, *(_plain(data.get(name)) for name in names)] for ends, data in items]
    numbers = ["attributes", *(" to ".join(map(repr, ends)) for ends, _ in items)]
    return Sheet("graph", [header, *rows], numbers, unit, point_is_usual=True, is_typed=True)


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else value


def _renumbered(costs: Any, positions: list[int | None]) -> Table:
    """Costs by commodity follow their links through a graph that has lost or gained edges."""
    table = Table.of("commodity_costs", costs)
    links: dict[int | None, list[int]] = {}
    for link, position in enumerate(positions):
        links.setdefault(position, []).append(link)
    old = table.positions("link", 2**62).tolist()
    pairs = [(row, link) for row, position in enumerate(old) for link in links.get(position, ())]
    columns = {name: [cells[row] for row, _ in pairs] for name, cells in table.columns.items()}
    if old and set(links) == {None}:  # the graph was built by hand, so positions are those of its edges
        return table
    return Table(table.title, columns | {"link": [link for _, link in pairs]})


def _name_nodes(tables: Iterable[Table], nodes: list[Any]) -> None:
    """Nodes that are neither text nor whole numbers, such as the pairs of a grid, go by their text."""
    names: dict[Any, Label] = {node: int(node) if isinstance(node, Integral) else str(node) for node in nodes}
    if other := [node for node in nodes if not isinstance(node, str | Integral)]:
        remark(f"graph: nodes such as {other[0]!r} are named by their text")
    for table in tables:
        for name in set(LABELS) & set(table.headings):
            table.columns[name] = [names.get(x, x) if x.__hash__ else x for x in table.columns[name]]
