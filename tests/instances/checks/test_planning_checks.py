import numpy as np
import pytest

import arcwise
from tests.instances.planned import (
    CHAIN,
    CHAIN_COSTS,
    CHAIN_OPEN,
    CHAIN_ROUTES,
    RAIL,
    RAIL_OPEN,
    RAIL_ROUTES,
    changed,
    solution,
)


def broken(plan):
    return {violation.constraint for violation in plan.audit.violations}


def test_a_plan_is_costed_by_kind_and_shown_in_tables():
    plan = solution(changed(CHAIN), CHAIN_OPEN, CHAIN_ROUTES, [1, 0])
    assert (plan.audit.violations, plan.audit.costs, plan.cost) == ([], CHAIN_COSTS, 644)
    assert plan.links.flow.tolist() == [6, 4, 10]
    assert plan.routes.nodes.tolist() == [
        ["mill", "depot", "shop"],
        ["port", "depot", "shop"],
        ["shop", "depot"],
        ["port"],
    ]
    assert plan.modules[["module", "tail", "head", "count"]].to_numpy().tolist() == [[0, "mill", "depot", 1]]
    assert dict(zip(plan.nodes.node, plan.nodes.flow, strict=True)) == {
        "mill": 6,
        "port": 5,
        "depot": 17,
        "shop": 17,
    }
    assert plan.supplies.drawn.tolist() == [6, 4, 1]
    assert plan.unserved[["commodity", "destination", "unserved"]].to_numpy().tolist() == [[2, "town", 4]]


def test_upper_layers_carry_what_rests_on_them_and_their_own_commodities():
    plan = solution(changed(RAIL), RAIL_OPEN, RAIL_ROUTES, [2])
    assert (plan.audit.violations, plan.audit.loads[1].tolist()) == ([], [5, 7, 2])
    assert plan.cost == 61 + 14 + 5 + 2 * 5 + 3 * 7 + 4 * 2
    assert plan.routes.nodes.tolist() == [[1, 3], [2, 3, 1]]
    assert broken(solution(changed(RAIL), RAIL_OPEN, RAIL_ROUTES)) == {"module-capacity"}
    assert broken(solution(changed(RAIL, balanced=True), RAIL_OPEN, RAIL_ROUTES, [2])) == {"balance"}


@pytest.mark.parametrize(
    ("kind", "changes"),
    [
        ("capacity", {"links": {"direction": ["one-way", "one-way", "shared", "one-way", "shared"]}}),
        ("link-status", {"links": {"status": ["open", "closed", None, None, None]}}),
        ("link-status", {"links": {"status": ["open"] * 5}}),
        ("module-capacity", {"links": {"existing_capacity": [1.9, None, None, None, None]}}),
        ("module-capacity", {"links": {"existing_capacity": [2, 3, None, None, None]}}),
        ("most-modules", {"links": {"most_modules": [0] * 5}}),
        ("module-count", {"modules": {"most": [0, 0]}}),
        ("node-capacity", {"nodes": {"capacity": [None, 4.5, None, None, None]}}),
        ("supply", {"supplies": {"supply": [5, None, None]}}),
        ("source", {"supplies": {"node": ["town", "port", "port"]}}),
        ("demand", {"commodities": {"penalty": [None] * 4}}),
        ("single-path", {"commodities": {"single_path": [True] * 4}}),
        ("single-path", {"commodities": {"demand": [10, 8, 4, 1], "penalty": [1] * 4}}),
        ("budget", {"budget": 143}),
        ("rule", {"rules": {"most": [-2]}}),
        ("rule", {"rules": {"least": [0], "most": [None]}}),
    ],
)
def test_each_kind_of_violation_has_its_name(kind, changes):
    assert broken(solution(changed(CHAIN, **changes), CHAIN_OPEN, CHAIN_ROUTES, [1, 0])) == {kind}


def test_modules_need_an_open_link_and_routes_an_unbroken_path():
    instance = changed(CHAIN, modules={"link": [0, 4]}, budget=None)
    assert broken(solution(instance, CHAIN_OPEN, CHAIN_ROUTES, [1, 1])) == {"module-closed"}
    gap = solution(instance, CHAIN_OPEN, [(0, 10, [1, 0, 2]), *CHAIN_ROUTES[2:]], [2, 0])
    assert "route 0, of commodity 0 (flour for shop), breaks at link 1" in gap.audit.violations[0].message
    with pytest.raises(arcwise.InputError, match="a count for each of the 2 modules"):
        solution(instance, CHAIN_OPEN, CHAIN_ROUTES, [1])


def test_a_route_that_returns_to_a_node_loads_it_once():
    plan = solution(changed(CHAIN), CHAIN_OPEN, [(1, 7, [2, 2, 2])])
    assert plan.audit.node_loads.tolist() == [0, 0, 7, 7, 0]


@pytest.mark.parametrize("seed", range(10))
def test_shortest_paths_agree_with_floyd_and_warshall(seed):
    chance, nodes, count = np.random.default_rng(seed), 7, 24
    tail, head, length = (chance.integers(0, most, count) for most in (nodes, nodes, 6))
    two_way, through = chance.random(count) < 0.4, chance.random(nodes) < 0.7
    distance = np.where(np.eye(nodes), 0, np.inf)
    np.minimum.at(distance, (tail, head), length)
    np.minimum.at(distance, (head[two_way], tail[two_way]), length[two_way])
    for node in np.flatnonzero(through):
        distance = np.minimum(distance, distance[:, [node]] + distance[node])
    links = {"tail": tail, "head": head, "length": length, "fixed_cost": length, "unit_cost": length}
    instance = arcwise.Instance(
        links | {"direction": np.where(two_way, "shared", "one-way")},
        {"origin": tail, "destination": head, "demand": [1] * count},
        nodes={"node": range(nodes), "through": through},
        problem="bilevel",
    )
    plan = solution(instance, [list(range(count))], [(link, 1, [link]) for link in range(count)])
    named = [int(violation.message.split()[1].strip(",")) for violation in plan.audit.violations]
    assert named == np.flatnonzero(length > distance[tail, head]).tolist() != []
