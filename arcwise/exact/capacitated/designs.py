"""The capacitated problem in the tree: a choice is an arc, and the flow simplex solves the leaves."""

import math

from arcwise.bounds.fixings import Warm
from arcwise.bounds.knapsack_guide import KnapsackGuide
from arcwise.bounds.knapsack_nodes import KnapsackNodes
from arcwise.exact.capacitated.root import Root
from arcwise.flows.simplex.flow_solver import MOST_RISES, SLICE, FlowSolver
from arcwise.flows.simplex.optimise import CUT_OFF, OPTIMAL, optimise
from arcwise.instances.network import Bools, Floats, Ints
from arcwise.runs.run import Budget

_ROUNDED_UP = 0.3


class ArcDesigns:
    _root: Root

    def __init__(self, guide: KnapsackGuide) -> None:
        self.guide, self.problem, self.cost_unit = guide, guide.problem, guide.problem.cost_unit

    def relaxation(self) -> KnapsackNodes:
        return self._root.relaxation()

    def root(self, budget: Budget) -> tuple[Warm, Ints]:
        self._root = Root(self.guide, budget.run.incumbent.cost)
        self._root.cut(budget)
        return self._root.warm, self._root.state

    def settle(self, opened: Bools, cutoff: float, budget: Budget) -> float:
        """Overloads at a penalty only relax the flows, so the simplex's bound holds at any penalty."""
        if not opened.any():
            return math.inf
        paid, incumbent = float(self.problem.arcs.fixed_cost @ opened), budget.run.incumbent
        solver = FlowSolver(self.problem.restricted(opened), budget.run.random())
        status, bound = solver.start(opened[opened], budget), 0.0
        for _ in range(2 * MOST_RISES):
            if status != OPTIMAL:
                break
            bound = paid + optimise(solver.flows, math.inf, SLICE)[1] * (1 - 1e-12)
            cost, fine = solver.costs()
            if fine == 0 and cost * self.cost_unit < incumbent.cost * (1 - 1e-10):
                incumbent.offer(solver.plan())
            if fine == 0 or bound >= cutoff:
                break
            status = solver.raise_penalty(budget)
        return math.inf if status == CUT_OFF and bound == 0 else bound

    def try_design(self, design: Floats, budget: Budget) -> None:
        self.settle(design > _ROUNDED_UP, budget.run.incumbent.cost / self.cost_unit, budget)
