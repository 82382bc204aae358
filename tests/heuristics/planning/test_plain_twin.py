import pytest

from arcwise.heuristics.planning.first_solution import first_solution
from arcwise.heuristics.planning.plain_twin import has_plain_twin, search_plain_twin
from tests.planning_oracle import feasible_cases

pytestmark = pytest.mark.filterwarnings("ignore:.*no commodity draws")


def test_the_twins_bounds_hold_and_its_valid_plans_count(run_of):
    raised = improved = 0
    for instance, optimum in feasible_cases(
        range(30), ("direction", "load_cost", "nodes", "status", "modules", "supplies")
    ):
        if bounding := first_solution(run := run_of(instance)):
            cost, bound = run.incumbent.cost, run.incumbent.bound
            assert has_plain_twin(bounding.problem)
            search_plain_twin(bounding.problem, run.budget.part(iterations=3000))
            assert run.incumbent.bound <= optimum * (1 + 1e-6) <= run.incumbent.cost * (1 + 2e-6)
            raised, improved = (
                raised + (run.incumbent.bound > 1.01 * bound),
                improved + (run.incumbent.cost < cost),
            )
    assert raised > 5
    assert improved > 0
