"""Each step must pay for itself: the same runs without it end at a higher cost."""

import math

import numpy as np
import pytest

import arcwise
from arcwise.heuristics.thesis import slope_scaling
from arcwise.heuristics.thesis.slope_scaling import SlopeScaling
from tests.oracles import capacitated_mip, random_capacitated

STEPS = ("diversify", "_intensify", "post_optimise")


def total_cost(method, steps, **options):
    instances = [arcwise.generate(nodes=10, links=45, commodities=12, seed=seed) for seed in range(4)]
    with pytest.MonkeyPatch.context() as patch:
        for step in set(STEPS) - set(steps):
            patch.setattr(SlopeScaling, step, lambda *_: None)
        return sum(arcwise.solve(one, method, iterations=40, options=options).cost for one in instances)


@pytest.mark.parametrize("step", STEPS)
def test_each_step_lowers_the_cost(step):
    assert total_cost("slope-scaling", [step]) < total_cost("slope-scaling", [])


def test_the_matheuristic_diversifies_once_its_steps_stop_improving():
    options = {"relaxation": "knapsack", "convexified": False, "patience": 1, "dual_iterations": 2}
    assert total_cost("lagrangian", ["diversify"], **options) < total_cost("lagrangian", [], **options)


def test_the_matheuristic_ends_with_post_optimisation():
    options = {"relaxation": "knapsack", "convexified": False}
    assert total_cost("lagrangian", ["post_optimise"], **options) < total_cost("lagrangian", [], **options)


def test_the_auxiliary_design_repairs_flows_that_break_a_design_capacity(monkeypatch):
    """The cheap way for both commodities is over the train from 1 to 2, which takes only one block."""
    trains = {"tail": [1, 2, 1], "head": [2, 3, 3], "fixed_cost": [1, 1, 50], "design_capacity": [1, 1, 1]}
    blocks = {"tail": [1, 1, 1], "head": [2, 3, 3], "fixed_cost": [1] * 3, "unit_cost": [1] * 3}
    blocks["support"] = [[0], [0, 1], [2]]
    goods = {"origin": [1, 1], "destination": [2, 3], "demand": [2, 1]}
    instance = arcwise.Instance(blocks, goods, problem="multilayer", layers=[trains])
    assert arcwise.solve(instance, "slope-scaling", iterations=20).cost == 56
    monkeypatch.setattr(slope_scaling, "auxiliary_design", lambda *_: None)
    assert arcwise.solve(instance, "slope-scaling", iterations=20).solution is None


def test_capacitated_slope_scaling_brackets_the_optimum():
    ratios = []
    for seed in range(16):
        tables = random_capacitated(seed, 5, 13, 4, room=1.2)
        result = arcwise.solve(instance := arcwise.Instance(**tables), "slope-scaling", iterations=60)
        if (optimum := capacitated_mip(tables)) == math.inf:
            assert result.status == "infeasible"
            continue
        assert result.lower_bound <= optimum * (1 + 1e-7)
        assert arcwise.check(instance, result) == []
        ratios.append(result.cost / optimum)
    assert 1 - 1e-7 <= min(ratios) <= np.mean(ratios) < 1.02
