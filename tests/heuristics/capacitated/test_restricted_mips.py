import pytest

import arcwise
from arcwise.heuristics.capacitated.restricted_mips import recombine
from arcwise.heuristics.capacitated.search import begin


@pytest.mark.parametrize("flips", [None, 8])
def test_a_restricted_mip_joins_the_good_halves_of_two_plans(flips, run_of):
    links = {"tail": [1, 1, 3, 3], "head": [2, 2, 4, 4], "fixed_cost": [1, 10, 2, 20], "unit_cost": [0] * 4}
    instance = arcwise.Instance(links, {"origin": [1, 3], "destination": [2, 4], "demand": [1, 1]})
    plans = [
        arcwise.Solution(
            instance, [pair], [{"commodity": k, "amount": 1, "links": [link]} for k, link in enumerate(pair)]
        ).plan
        for pair in ([1, 2], [0, 3])
    ]
    guide, run = begin(run_of(instance)).guide, run_of(instance)
    run.incumbent.offer(plans[0])
    recombine(guide, plans, flips, run.budget)
    assert run.incumbent.cost == 3
    assert run.incumbent.trace[-1].lower_bound is None
