import pytest

import arcwise


def solve(links, commodities, **more):
    tail, head, capacity = zip(*links, strict=True)
    ones = [1] * len(links)
    table = {"tail": tail, "head": head, "capacity": capacity, "fixed_cost": ones, "unit_cost": ones}
    wanted = dict(zip(("origin", "destination", "demand"), zip(*commodities, strict=True), strict=True))
    return arcwise.solve(arcwise.Instance(table, wanted, **more))


@pytest.mark.parametrize(
    ("links", "commodities", "cause"),
    [
        ([(1, 2, 9)], [(1, 2, 1), (2, 1, 1)], "no path leads to the destination of commodity 1 (2 -> 1)"),
        ([(1, 2, 0)], [(1, 2, 1)], "no path leads to the destination of commodity 0"),
        (
            [(1, 2, 3), (1, 2, 4)],
            [(1, 2, 8)],
            "8 units of commodity 0 (1 -> 2) must cross link 0 (1 -> 2), link 1",
        ),
        ([(1, 2, 9), (2, 3, 4), (3, 4, 9)], [(1, 4, 5)], "must cross link 1 (2 -> 3), with a capacity of 4"),
        ([(1, 2, 9), (2, 3, 4.99999), (3, 4, 9)], [(1, 4, 5)], "with a capacity of 4.99999"),
    ],
)
def test_infeasible_instances_name_their_cause(links, commodities, cause):
    result = solve(links, commodities)
    assert (result.status, result.cost, result.lower_bound) == ("infeasible", None, None)
    assert cause in result.message


def test_a_shortage_that_no_cut_shows():
    """Okamura and Seymour's graph K(2,3) meets the cut condition, but four units need eight of six arcs."""
    links = []
    for left in "ab":
        for right in "xyz":  # a gadget through which both directions share one capacity
            entry, exit = f"{left}{right}-in", f"{left}{right}-out"
            links += [
                (left, entry, 9),
                (right, entry, 9),
                (entry, exit, 1),
                (exit, left, 9),
                (exit, right, 9),
            ]
    result = solve(links, [("a", "b", 1), ("x", "y", 1), ("y", "z", 1), ("z", "x", 1)])
    assert result.status == "infeasible"
    assert "at least 1 units of demand cannot be served: the bottleneck is link 2" in result.message


def test_a_node_that_may_not_be_crossed_cuts_a_path():
    result = solve([(1, 2, 9), (2, 3, 9)], [(1, 3, 1)], nodes={"node": [1, 2, 3], "through": [1, 0, 1]})
    assert result.status == "infeasible"


def test_flows_are_found_where_greedy_insertion_blocks_itself():
    blocking = [(1, 2, 2), (2, 3, 2), (3, 4, 2), (1, 5, 2), (5, 6, 2), (6, 7, 2), (7, 4, 2)]
    result = solve(blocking, [(1, 4, 2), (2, 3, 1.5)])
    assert (result.status, result.cost) == ("optimal", pytest.approx(4 + 8 + 1 + 1.5))
