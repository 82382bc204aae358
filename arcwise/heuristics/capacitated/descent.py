"""Slope scaling from the relaxation's loads. One flow solve closes many arcs, where a move closes few."""

import numpy as np

from arcwise.bounds.knapsack_guide import KnapsackGuide
from arcwise.flows.simplex.flow_solver import MOST_RISES, FlowSolver
from arcwise.flows.simplex.optimise import OPTIMAL, evaluate
from arcwise.instances.network import Bools
from arcwise.runs.run import Budget

_RATE = 0.6  # at which an arc's expected load follows its last one
_LEAST_LOAD = 0.01  # of a typical demand


def descend(guide: KnapsackGuide, usable: Bools, budget: Budget) -> None:
    """Spread each fixed cost over the arc's expected load, route, and repeat. An iteration is one solve."""
    problem, incumbent = guide.problem.restricted(usable), budget.run.incumbent
    arcs, slope, rises = problem.arcs, np.zeros(len(problem.link)), MOST_RISES
    solver = FlowSolver(problem, budget.run.random())
    solver.flows = solver.flows._replace(arcs=arcs._replace(unit_cost=slope))
    solver.flows.penalty[:] *= 4
    expected = np.minimum(guide.relaxation.shares(usable) @ problem.commodities.demand, arcs.capacity)
    while not budget.over():
        slope[:] = arcs.unit_cost + arcs.fixed_cost / np.maximum(expected, _LEAST_LOAD)
        status = (
            solver.verified(solver.resume(budget)) if budget.used else solver.start(usable[usable], budget)
        )
        status, rises = solver.clear_overloads(status, budget, rises)
        basis = solver.flows.basis
        cost, overload = evaluate(arcs, problem.commodities, basis, solver.flows.penalty)
        if status != OPTIMAL or overload > 0:
            return
        if cost * problem.cost_unit < incumbent.cost:
            incumbent.offer(solver.plan())
        expected += _RATE * (basis.load - expected)
        budget.count()
