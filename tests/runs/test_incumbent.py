import pytest

import arcwise
from arcwise.runs.limits import Limits
from arcwise.runs.run import Run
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


@pytest.mark.parametrize(
    ("limits", "resting", "cost", "worth"),
    [
        (Limits(), False, 100, True),
        (Limits(), False, 110, False),
        (Limits(), True, 100, False),
        (Limits(target=100), True, 100, True),
        (Limits(gap=0.5), True, 100, True),
        (Limits(iterations=5), True, 100, True),
    ],
)
def test_checks_rest_unless_a_solution_ends_the_run_or_the_run_must_repeat(limits, resting, cost, worth):
    run = Run(diamond().network, limits)
    run.incumbent.offer(plan(diamond(), [4]))
    run.incumbent.raise_bound(50)
    run.incumbent.rested_at = 1e9 * resting
    assert run.worth_reporting(cost) == worth
