import pytest

import arcwise
from tests.oracles import diamond


def plan(instance, links, amount=10):
    return arcwise.Solution(instance, [links], [{"commodity": 0, "amount": amount, "links": links}]).plan


def test_an_invalid_plan_is_refused(run_of):
    incumbent = run_of(diamond()).incumbent
    with pytest.warns(RuntimeWarning, match="refused: capacity"):
        assert not incumbent.offer(plan(diamond(), [0, 1]))
    assert incumbent.plan is None


def test_a_bound_above_a_checked_cost_is_dropped(run_of):
    incumbent = run_of(diamond()).incumbent
    incumbent.raise_bound(50)
    incumbent.raise_bound(200)
    with pytest.warns(RuntimeWarning, match="bound 200 was dropped"):
        incumbent.offer(plan(diamond(), [4]))
    with pytest.warns(RuntimeWarning, match="bound 111 was dropped"):
        incumbent.raise_bound(111)
    assert (incumbent.cost, incumbent.bound) == (110, 50)
    assert max(point.lower_bound for point in incumbent.trace) == 50
