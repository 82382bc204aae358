import pytest

import arcwise
from tests.oracles import FIXTURES, diamond

nx = pytest.importorskip("networkx")


def test_a_grid_with_pairs_for_nodes_costs_its_shortest_path():
    graph = nx.grid_2d_graph(3, 3)
    for count, (*_, data) in enumerate(graph.edges(data=True)):
        data["weight"] = 1 + count % 5
    nx.set_node_attributes(graph, {node: node for node in graph}, "pos")
    commodities = {"source": [(0, 0)], "target": [(2, 2)], "demand": [2]}
    columns = {"length": "weight", "unit_cost": "weight", "fixed_cost": 0}
    with pytest.warns(UserWarning, match="named by their text"):
        instance = arcwise.Instance.from_networkx(graph, commodities, columns=columns)
    assert (instance.problem, instance.directed, instance.nodes.x.max()) == ("bilevel", False, 2)
    shortest = nx.dijkstra_path_length(graph, (0, 0), (2, 2))
    assert arcwise.solve(instance, time_limit=20).cost == 2 * shortest


def test_a_solution_is_a_flow_in_networkx():
    routes = [{"commodity": 0, "amount": 6, "links": [0, 1]}, {"commodity": 0, "amount": 4, "links": [2, 3]}]
    graph = arcwise.Solution(diamond(), [[0, 1, 2, 3]], routes).to_networkx()
    assert nx.maximum_flow_value(nx.DiGraph(graph), "s", "t", capacity="flow") == 10
    assert not graph.has_edge("s", "t")


def test_costs_by_commodity_follow_their_link_through_an_edit():
    graph = arcwise.read(FIXTURES / "bilevel-v1.json").to_networkx()
    graph.remove_edge("a", "b")
    tables = arcwise.Instance.from_networkx(graph).tables()
    assert (tables["commodity_costs"]["link"], tables["links"]["road"][0]) == ([0], "A2")


def test_bad_graphs_name_the_edge_or_the_fix():
    graph = diamond().to_networkx()
    with pytest.raises(arcwise.InputError, match="to_directed"):
        arcwise.Instance.from_networkx(graph.to_undirected())
    graph.add_edge("a", "b", unit_cost=1)
    with pytest.raises(
        arcwise.InputError, match="edge 'a' to 'b', column 'fixed_cost': the value is missing"
    ):
        arcwise.Instance.from_networkx(graph)
    with pytest.raises(arcwise.InputError, match="no commodities"):
        arcwise.Instance.from_networkx(nx.DiGraph([(1, 2)]))
