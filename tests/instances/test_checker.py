import pytest

import arcwise
from tests.oracles import FIXTURES, diamond


def verdict(instance, opened, *routes):
    records = [{"commodity": k, "amount": amount, "links": links} for k, amount, links in routes]
    solution = arcwise.Solution(instance, opened, records)
    return solution.cost, [str(violation) for violation in arcwise.check(instance, solution)]


@pytest.mark.parametrize(
    ("opened", "routes", "violations"),
    [
        ([4], [(10, [4])], []),
        ([4], [(9, [4])], ["demand: commodity 0 (s -> t) has 9 of 10 routed"]),
        ([], [(10, [4])], ["closed: link 4 (s -> t) is closed but carries 10"]),
        ([0, 3, 4], [(5, [4]), (5, [0, 3])], ["path: route 1, of commodity 0 (s -> t), is at node a"]),
        ([0, 4], [(5, [4]), (5, [0])], ["path: route 1, of commodity 0 (s -> t), ends at node a"]),
        ([0, 1, 4], [(11, [4]), (-1, [0, 1])], ["amount: route 1"]),
        ([0, 1], [(10, [0, 1])], ["capacity: link 0 (s -> a) carries 10, above its 6", "capacity: link 1"]),
    ],
)
def test_capacitated_constraints(opened, routes, violations):
    _, found = verdict(diamond(), [opened], *((0, *route) for route in routes))
    assert len(found) == len(violations)
    assert all(map(str.startswith, found, violations))


def test_an_open_link_is_paid_for_even_if_unused():
    assert verdict(diamond(), [[0, 4]], (0, 10, [4])) == (115, [])


def test_bilevel_followers_ties_directions_and_own_costs():
    instance = arcwise.read(FIXTURES / "bilevel-v1.json")
    assert verdict(instance, [[0, 1, 2]], (0, 2, [0, 1]), (1, 3, [1, 0])) == (30 + 2 * 3 + 3 * (9 + 5), [])
    _, found = verdict(instance, [[0, 1, 2, 3]], (0, 2, [3]), (1, 3, [2]))
    assert found == [
        "shortest-path: route 0, of commodity 0 (a -> c), has length 0.4, but the open links allow 0.3"
    ]


def test_a_node_that_may_not_be_crossed_is_no_shortcut_either():
    instance = arcwise.read(FIXTURES / "bilevel-v1.json")
    assert verdict(instance, [[2, 4, 5]], (0, 2, [2]), (1, 3, [2]))[1] == []
    assert "through: route 0" in verdict(instance, [[2, 4, 5]], (0, 2, [4, 5]), (1, 3, [2]))[1][0]


@pytest.mark.parametrize(
    ("opened", "routes", "constraints"),
    [
        ([[0, 1], [0, 1]], [(0, 4, [0, 1])], []),
        ([[0, 1], [0]], [(0, 4, [0, 1])], ["closed", "support"]),
        ([[0, 1, 2], [0, 1]], [(0, 4, [2])], ["design-capacity"]),
        ([[2], [0, 1]], [(0, 6, [2])], ["demand", "capacity"]),
    ],
)
def test_multilayer_constraints(opened, routes, constraints):
    _, found = verdict(arcwise.read(FIXTURES / "multilayer-v1.json"), opened, *routes)
    assert [violation.split(":")[0] for violation in found] == constraints
