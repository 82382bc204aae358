import itertools
from collections import Counter

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array, eye, kron

import arcwise
from arcwise.exact.cuts.buffer import FAMILIES, Buffer
from arcwise.exact.cuts.covers import Lifting
from arcwise.exact.cuts.cut_sets import Partitions, batches, crossing_demand, metric_demand
from arcwise.exact.cuts.flow_covers import Crossing
from arcwise.exact.cuts.separation import separate_sets, separate_strong
from arcwise.exact.cuts.weak_model import WeakModel, groups_of
from arcwise.flows.flow_problem import FlowProblem
from arcwise.solvers.model import joined
from tests.oracles import random_capacitated


def dense(rows, size):
    return csr_array((rows.value, rows.column, rows.start), (len(rows.limit), size)).toarray()


def constraints(model):
    rows = joined(model.row_blocks)
    equal = np.concatenate([np.full(len(block.limit), block.sense == "=") for block in model.row_blocks])
    return LinearConstraint(dense(rows, model.size), np.where(equal, rows.limit, -np.inf), rows.limit)


def cuts_of_every_set(weak, values, wanted):
    problem, buffer, (arcs, groups) = weak.problem, Buffer.of(5000, 100_000), weak.point.column.shape
    nodes, tools = (
        range(problem.graph.nodes),
        (np.zeros(arcs, int), Lifting.of(arcs), Crossing.of(arcs, groups)),
    )
    weak.move_to(values)
    separate_strong(weak.point, buffer)
    for inside in batches(problem, (part for size in (1, 2) for part in itertools.combinations(nodes, size))):
        demand = metric_demand(problem, inside)
        assert (demand >= crossing_demand(problem, inside) - 1e-9).all()
        separate_sets(problem.graph, weak.point, inside, demand, wanted, *tools, buffer)
    return dense(buffer.rows(), len(values)), buffer.rows().limit, buffer.family[: buffer.filled[0]]


def test_no_cut_removes_a_feasible_point():
    """For each design, one LP holds a copy of the flows for each cut, and pushes each to its worst."""
    seen = Counter()
    for seed in range(45):
        problem = FlowProblem.of(arcwise.Instance(**random_capacitated(seed, 4, 9, 4, room=1.3)).network)
        weak = WeakModel.of(problem, groups_of(problem, aggregated=seed % 2 == 1))
        rows, arcs, size = constraints(weak.model), len(problem.link), weak.model.size
        cost = np.random.default_rng(seed).uniform(-0.2, 1, size) * weak.model.variables().cost
        if not (point := milp(np.abs(cost), constraints=rows, bounds=Bounds(0, 1))).success:
            continue
        cuts, limits, families = cuts_of_every_set(weak, point.x, np.arange(5) != seed % 3)
        assert (cuts @ point.x > limits).all()
        seen.update(FAMILIES[family] for family in families)
        copies = LinearConstraint(kron(eye(len(cuts)), rows.A), *np.tile([rows.lb, rows.ub], len(cuts)))
        infeasible = []
        for design in map(np.array, itertools.product((1, 0), repeat=arcs if len(cuts) else 0)):
            if len(cuts) and not any((design <= other).all() for other in infeasible):
                ends = (
                    np.tile(np.pad(design, (0, size - arcs), constant_values=x), len(cuts)) for x in (0, 1)
                )
                worst = milp(-cuts.ravel(), constraints=copies, bounds=Bounds(*ends))
                infeasible += [design] * (not worst.success)
                assert (
                    not worst.success or ((cuts * worst.x.reshape(cuts.shape)).sum(1) <= limits + 1e-6).all()
                )
    assert set(seen) == set(FAMILIES)


def test_a_commodity_that_must_cross_twice_counts_twice():
    links = {"tail": [0, 1, 2], "head": [1, 2, 3], "fixed_cost": [1] * 3, "unit_cost": [1] * 3}
    problem = FlowProblem.of(
        arcwise.Instance(links, {"origin": [0], "destination": [3], "demand": [1]}).network
    )
    assert metric_demand(problem, np.array([[True, False, True, False]])).tolist() == [[2, 1]]


@pytest.mark.parametrize("size", [2, 3, 5])
def test_exchanges_give_new_sets_of_the_same_sizes(size):
    graph, random = FlowProblem.of(arcwise.generate(nodes=15, seed=1).network).graph, np.random.default_rng
    design = random(0).random(len(graph.tail))
    built, exchanged = (Partitions(graph, design, random(1)).sets(size, count) for count in (0, 20))
    assert set(built) < set(exchanged)
    assert set(map(len, exchanged)) == set(map(len, built))
    assert max(map(len, built)) == size
