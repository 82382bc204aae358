import pytest

import arcwise
from arcwise.flows.planning.problem import PlanningProblem
from arcwise.flows.planning.routing import plan_of, routing_of
from arcwise.instances.checker import audit
from tests.planning_oracle import feasible_cases

pytestmark = pytest.mark.filterwarnings("ignore:.*no commodity draws")


def test_a_plan_goes_into_the_inner_model_and_comes_back():
    for instance, optimum in feasible_cases(range(25)):
        problem = PlanningProblem.of(instance.network)
        plan = arcwise.solve(instance, time_limit=30).solution.plan
        checked = audit(instance.network, plan_of(problem, routing_of(problem, plan)))
        assert (checked.violations, checked.cost) == ([], pytest.approx(optimum))
