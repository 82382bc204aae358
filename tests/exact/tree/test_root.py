"""The dual steps and the priced cuts, against the LP that they stand for."""

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

import arcwise
from arcwise.bounds.fixings import CLOSED, OPEN, Effort
from arcwise.bounds.knapsack_nodes import _pace
from arcwise.exact.capacitated.root import Root
from tests.exact.tree.cases import awkward, guided
from tests.planning_oracle import planning_optimum


def strong_lp(problem, state, cuts, whole=False):
    """Over the design and then the shares, in the user's units."""
    graph, wanted, arcs, count = problem.graph, problem.commodities, len(state), len(problem.commodity)
    node = np.arange(graph.nodes)[:, None]
    incidence, each = 1.0 * (node == graph.tail) - (node == graph.head), sparse.eye(arcs)
    conserved = sparse.hstack(
        [np.zeros((graph.nodes * count, arcs)), sparse.kron(incidence, sparse.eye(count))]
    )
    rows = [
        sparse.hstack([-sparse.diags(problem.arcs.capacity), sparse.kron(each, wanted.demand[None])]),
        sparse.hstack([-sparse.kron(each, np.ones((count, 1))), sparse.eye(arcs * count)]),
        sparse.csr_array((cuts.value, cuts.column, cuts.start), (len(cuts.limit), arcs + arcs * count)),
    ]
    paid = problem.unit_costs(np.arange(arcs)[:, None], np.arange(count)) * wanted.demand
    answer = linprog(
        np.append(problem.arcs.fixed_cost, paid) * problem.cost_unit,
        sparse.vstack(rows),
        np.append(np.zeros(arcs + arcs * count), cuts.limit),
        conserved,
        (1.0 * (node == wanted.origin) - (node == wanted.destination)).ravel(),
        [*zip(state == OPEN, state != CLOSED, strict=True), *[(0, 1)] * (arcs * count)],
        integrality=whole & (np.arange(arcs + arcs * count) < arcs),
    )
    return answer.fun


def rooted(instance):
    run, guide = guided(instance, steps=500)
    return run, Root(guide, run.incumbent.cost)


def tight(seed):
    return arcwise.generate(nodes=10, links=40, commodities=12, fixed_ratio=20, capacity_ratio=2, seed=seed)


@pytest.mark.parametrize("with_cuts", [False, True])
def test_the_steps_come_near_the_lp_of_each_node_and_never_pass_it(with_cuts):
    for seed in range(2):
        run, root = rooted(tight(seed))
        if with_cuts:
            root.cut(run.budget)
        assert (len(root.cuts.limit) > 0) == with_cuts
        nodes, state = root.relaxation(), root.state
        for side in (OPEN, CLOSED, OPEN):
            state[np.abs(root.warm.design - 0.5).argmin()] = side
            bound = nodes.climb(root.warm, state, Effort.ROOT, np.inf) * root.problem.cost_unit
            assert 0.99 < bound / strong_lp(root.problem, state, root.cuts) <= 1 + 1e-9


def test_cuts_close_much_of_the_strong_lps_gap_and_the_search_learns_of_them():
    for seed in range(2):
        run, root = rooted(tight(seed))
        plain, promise = strong_lp(root.problem, root.state, root.cuts), root.guide.promise
        optimum = strong_lp(root.problem, root.state, root.cuts, whole=True)
        root.cut(run.budget)
        assert plain + 0.4 * (optimum - plain) < run.incumbent.bound <= optimum
        assert np.abs(root.guide.promise - promise).max() > 0.1


@pytest.mark.parametrize("kind", ["usual", "ties", "zeros", "spread"])
def test_the_cuts_keep_an_optimum(kind):
    for seed in range(8):
        run, root = rooted(instance := awkward(seed, kind))
        root.cut(run.budget)
        assert strong_lp(root.problem, root.state, root.cuts) <= planning_optimum(instance) * (1 + 1e-7)


def test_cuts_that_gain_little_are_dropped(monkeypatch):
    monkeypatch.setattr("arcwise.exact.capacitated.root._WORTHWHILE", 1.0)
    run, root = rooted(tight(0))
    root.cut(run.budget)
    assert len(root.cuts.limit) == 0
    bound = root.relaxation().climb(root.warm, root.state, Effort.NODE, np.inf) * root.problem.cost_unit
    assert bound == pytest.approx(strong_lp(root.problem, root.state, root.cuts), rel=0.01)


def test_a_climb_on_millions_of_pairs_is_short_enough_for_a_deadline():
    assert _pace(Effort.ROOT, 3_000_000, 0).most == 1 < _pace(Effort.ROOT, 300_000, 0).most
