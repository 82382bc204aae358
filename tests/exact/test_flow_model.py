import numpy as np

import arcwise
from arcwise.exact.flow_model import routing_model
from arcwise.flows.flow_problem import FlowProblem


def test_cycles_and_noise_are_dropped_from_routes():
    links = {"tail": [1, 2, 2, 2, 3], "head": [2, 3, 4, 5, 2], "fixed_cost": [1] * 5, "unit_cost": [0] * 5}
    instance = arcwise.Instance(links, {"origin": [1], "destination": [4], "demand": [8]})
    flows = routing_model(FlowProblem.of(instance.network))
    values = np.zeros(flows.model.size)
    values[flows.flow] = np.array([1 + 1e-7, 2, 1, 1e-7, 2])[flows.problem.link[flows.arc]]
    plan = flows.plan(values)
    assert (plan.amount.tolist(), plan.links.lists(), plan.open[0].tolist()) == ([8], [[0, 2]], [0, 2])
