import math

import numpy as np
import pytest

import arcwise
from arcwise.bounds.knapsack_guide import KnapsackGuide
from arcwise.exact.capacitated.feasibility import first_solution
from arcwise.flows.flow_problem import FlowProblem
from arcwise.heuristics.capacitated.descent import descend
from arcwise.heuristics.capacitated.search import Search
from tests.oracles import capacitated_mip, random_capacitated


def descended(run):
    guide = KnapsackGuide(FlowProblem.of(run.network))
    guide.climb(run.budget.aside(iterations=200))
    descend(guide, np.ones(len(guide.promise), bool), run.budget.aside(iterations=15))
    return guide


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(10))
def test_it_finds_a_valid_solution_whenever_there_is_one(seed, run_of):
    tables = random_capacitated(seed, nodes=6, links=22, commodities=6)
    optimum, run = capacitated_mip(tables), run_of(arcwise.Instance(**tables))
    descended(run)
    assert math.isfinite(run.incumbent.cost) == math.isfinite(optimum)
    assert run.incumbent.cost >= optimum * (1 - 1e-6)


def test_it_beats_the_first_solution(hard, run_of):
    greedy, run = run_of(hard), run_of(hard)
    first_solution(greedy)
    descended(run)
    assert run.incumbent.cost < 0.97 * greedy.incumbent.cost


def test_a_hurried_round_polishes_the_incumbent(hard, run_of, monkeypatch):
    run = run_of(hard)
    guide, before = descended(run), run.incumbent.cost
    monkeypatch.setattr(guide, "scaled_design", lambda *_: pytest.fail("there is no time for a fresh start"))
    Search(run, guide).anneal(0, 0, run.budget)
    assert run.incumbent.cost < before
