import io
import pickle

import pytest

import arcwise
from tests.instances.planned import CHAIN, RAIL, changed, solution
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
    graph.add_edge("a", "b", unit_cost=1)
    with pytest.raises(
        arcwise.InputError, match="edge 'a' to 'b', column 'fixed_cost': the value is missing"
    ):
        arcwise.Instance.from_networkx(graph)
    with pytest.raises(arcwise.InputError, match="no commodities"):
        arcwise.Instance.from_networkx(nx.DiGraph([(1, 2)]))


@pytest.mark.parametrize(
    "attributes",
    [
        {"layers": 3},
        {"layers": [[1], [2]]},
        {"rules": "none"},
        {"problem": "TSP"},
        {"budget": "low"},
        {"modules": {"a": [1]}},
    ],
)
def test_a_graphs_own_attributes_are_left_out_aloud(attributes):
    graph = nx.DiGraph([(1, 2, {"fixed_cost": 1, "unit_cost": 1, "capacity": 5})], **attributes)
    with pytest.warns(UserWarning, match=f"left out: {next(iter(attributes))}"):
        instance = arcwise.Instance.from_networkx(graph, {"origin": [1], "destination": [2], "demand": [2]})
    assert arcwise.solve(instance, time_limit=20).cost == 3


def test_node_limits_and_undirected_capacities_are_read():
    graph = nx.Graph()
    graph.add_edges_from([("plant", "depot"), ("depot", "shop")], fixed_cost=0, unit_cost=1, capacity=50)
    graph.nodes["depot"]["capacity"] = 4
    demands = {"origin": ["plant"], "destination": ["shop"], "demand": [10]}
    instance = arcwise.Instance.from_networkx(graph, demands, budget=9)
    assert instance.network.features == ("direction", "nodes.capacity", "budget")
    assert instance.network.node_capacity[1] == 4


def test_node_demands_give_supplies():
    graph = nx.DiGraph([("a", "c", {"weight": 3}), ("b", "c", {"weight": 1}), ("c", "d", {"weight": 2})])
    nx.set_node_attributes(graph, {"a": -5, "b": -2, "c": 4, "d": 3}, "demand")
    with pytest.warns(UserWarning, match="the weight is taken as the unit cost"):
        instance = arcwise.Instance.from_networkx(graph, columns={"fixed_cost": 0})
    plan = solution(instance, [[0, 1, 2]], [(0, 4, [0]), (1, 1, [0, 1]), (1, 2, [2, 1])])
    assert (plan.cost, plan.audit.violations) == (nx.min_cost_flow_cost(graph), [])


def test_modules_and_terms_follow_their_link_through_an_edit():
    graph = changed(CHAIN, modules={"link": [0, 4]}).to_networkx()
    graph.remove_edge("mill", "depot")
    instance = arcwise.Instance.from_networkx(graph)
    assert (instance.modules.link.tolist(), instance.terms.link.tolist()) == ([3], [0, 1])


@pytest.mark.parametrize("fields", [CHAIN, RAIL])
def test_networkx_writes_our_graphs_as_graphml(fields):
    instance, file = changed(fields), io.BytesIO()
    graph = pickle.loads(pickle.dumps(instance.to_networkx())).copy()
    assert graph.graph["commodities"]["demand"] == fields["commodities"]["demand"]
    nx.write_graphml(graph, file)
    assert (
        arcwise.Instance.from_networkx(nx.parse_graphml(file.getvalue())).fingerprint()
        == instance.fingerprint()
    )


def test_graphml_from_elsewhere_has_defaults_and_text(tmp_path):
    graph = nx.DiGraph([(1, 2, {"unit_cost": "1.5"}), (2, 3, {"unit_cost": "2", "fixed_cost": 7})])
    graph.graph["edge_default"] = {"fixed_cost": 4}
    nx.write_graphml(graph, tmp_path / "net.graphml")
    (tmp_path / "od.csv").write_text("from,to,qty\n1,3,2\n")
    instance = arcwise.read(tmp_path / "net.graphml", commodities=tmp_path / "od.csv")
    assert arcwise.solve(instance, time_limit=20).cost == 18
    (tmp_path / "net.graphml").write_text("<graphml><graph>")
    with pytest.raises(arcwise.InputError, match=r"net\.graphml: not valid GraphML"):
        arcwise.read(tmp_path / "net.graphml")


def test_a_node_limit_sends_the_rest_the_dear_way():
    graph = nx.DiGraph()
    graph.add_edges_from([("plant", "depot"), ("depot", "shop")], fixed_cost=0, unit_cost=1, capacity=50)
    graph.add_edge("plant", "shop", fixed_cost=0, unit_cost=6, capacity=50)
    graph.nodes["depot"]["capacity"] = 4
    demands = {"origin": ["plant"], "destination": ["shop"], "demand": [10]}
    instance = arcwise.Instance.from_networkx(graph, demands)
    plans = [solution(instance, [[0, 1, 2]], [(0, x, [0, 2]), (0, 10 - x, [1])]) for x in range(11)]
    assert min(plan.cost for plan in plans if not plan.audit.violations) == 44
    assert arcwise.solve(instance, time_limit=20, target=44.001).cost == pytest.approx(44)
