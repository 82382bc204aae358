import math

import numpy as np
import pytest

import arcwise
from arcwise.bounds import layered_knapsack
from arcwise.bounds.layered_guide import LayeredGuide
from arcwise.bounds.layered_knapsack import LayeredKnapsack
from arcwise.flows.layered_problem import LayeredProblem
from tests.multilayer_oracle import multilayer_mip, random_multilayer, solved


def guide_of(instance):
    problem = LayeredProblem.of(instance.network)
    return LayeredGuide(LayeredKnapsack(problem), problem.flows.cost_unit)


def test_a_review_gives_the_value_over_all_pairs(run_of, monkeypatch):
    instance = arcwise.generate(
        "multilayer", layers=3, terminals=3, periods=5, commodities=20, family="complete"
    )
    for steps in (0, 25, 200):
        guide = guide_of(instance)
        guide.climb(run_of(instance).budget.part(iterations=steps))
        relaxation, volume, core = guide.relaxation, guide.volume, len(guide.relaxation._core.pairs.cost)
        with monkeypatch.context() as patch:
            patch.setattr(layered_knapsack, "_NEAR_ARC", 1e9)
            patch.setattr(layered_knapsack, "_NEAR_PAIR", 1e9)
            whole = relaxation.review(volume.centre, volume.direction)[0]
        assert relaxation.evaluate(whole) == pytest.approx(volume.value, rel=1e-9)
        assert core < relaxation.problem.pairs().sum() <= len(relaxation._core.pairs.cost)


def test_the_bound_reaches_the_strong_lp():
    for instance, optimum in map(solved, range(16)):
        if optimum < math.inf:
            strong_lp = arcwise.bound(instance, "strong-lp").lower_bound
            assert 0.99 * strong_lp <= arcwise.bound(instance).lower_bound <= strong_lp * (1 + 1e-6)


def test_no_solution_with_a_link_costs_less_than_the_guide_says(run_of):
    ruled_out = 0
    for seed in (0, 1, 4):
        (instance, optimum), tables = solved(seed), random_multilayer(seed)
        guide, fixed_cost = guide_of(instance), tables["links"]["fixed_cost"]
        guide.climb(run_of(instance).budget.part(iterations=500))
        for arc in np.argsort(-guide.cost_if_open[: guide.relaxation.problem.arcs])[:3]:
            link = guide.relaxation.problem.link[arc]
            rewarded = tables["links"] | {
                "fixed_cost": fixed_cost - 1e4 * (np.arange(len(fixed_cost)) == link)
            }
            assert (
                guide.cost_if_open[arc] * guide.cost_unit
                <= multilayer_mip(tables | {"links": rewarded}) + 1e4 + 1e-3
            )
            ruled_out += not guide.useful_arcs(optimum)[arc]
    assert ruled_out > 0


def test_auto_needs_no_table_of_arcs_and_commodities(monkeypatch):
    instance = arcwise.generate("multilayer", terminals=5, commodities=80, family="complete")
    assert (problem := LayeredProblem.of(instance.network)).pair_counts.tolist() == problem.pairs().sum(
        1
    ).tolist()
    monkeypatch.delattr(LayeredProblem, "pairs")
    assert arcwise.solve(instance, iterations=30_000).gap < 0.15
