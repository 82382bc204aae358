"""What the Lagrangian relaxation tells the search: a bound, a core of arcs, and designs to start from."""

import numpy as np

from arcwise.core.flow_problem import FlowProblem
from arcwise.core.run import Budget
from arcwise.exact.knapsack import KnapsackRelaxation
from arcwise.exact.volume import Volume
from arcwise.instances.network import Bools, Floats

_IN_CORE = 0.005  # the averaged design value above which an arc belongs to the core
_SCALING_ROUNDS, _SCALING_STEPS, _SCALING_RATE = 40, 80, 0.08


class Guide:
    def __init__(self, problem: FlowProblem) -> None:
        self.problem, self.relaxation = problem, KnapsackRelaxation(problem)
        self.volume = Volume(self.relaxation, self.relaxation.first_multipliers())
        self._take_stock()

    def climb(self, budget: Budget) -> None:
        """Improve the bound until the budget is over, and report it as it rises."""
        while True:
            budget.run.incumbent.raise_bound(self.volume.value * self.problem.cost_unit)
            if budget.over():
                break
            self.volume.climb(budget.part(iterations=100))
        self._take_stock()

    def _take_stock(self) -> None:
        self.promise: Floats = self.relaxation.design.clip(0, 1)
        #: For each arc, a lower bound on the cost of any solution that opens it.
        self.cost_if_open: Floats = self.volume.value + self.relaxation.reduced_costs(self.volume.centre)

    def useful_arcs(self, cost: float) -> Bools:
        """The arcs that a solution of at most this cost could open."""
        return self.cost_if_open <= cost / self.problem.cost_unit * (1 + 1e-9)

    def core(self, growth: float) -> Bools:
        """The arcs that the relaxation uses, and the next best by reduced cost, to `growth` times as many."""
        core = (self.promise > _IN_CORE) | (self.problem.arcs.fixed_cost == 0)
        outside = np.flatnonzero(~core)
        extra = int((growth - 1) * core.sum()) + 10
        core[outside[np.argsort(self.cost_if_open[outside], kind="stable")[:extra]]] = True
        return core

    def typical_fixed_cost(self) -> float:
        fixed_cost = self.problem.arcs.fixed_cost
        weight = (self.promise + 1e-9 / (1 + fixed_cost)) * (fixed_cost > 0)
        return float(fixed_cost @ weight / weight.sum()) if weight.any() else 1.0

    def scaled_design(self, noise: Floats, budget: Budget) -> Bools:
        """Fixed-cost scaling: arcs that the relaxation opens only in part get dearer, until it decides.

        Fixed costs start multiplied by `noise`. The rate of change rises if time is short.
        """
        alive, design, multipliers = self.promise > _IN_CORE, self.promise.copy(), self.volume.centre
        discount, done = 1 / noise, 0.0
        for number in range(1, _SCALING_ROUNDS + 1):
            if budget.out_of_time() or not ((design > 0.05) & (design < 0.9)).any():
                break
            problem = self.problem.restricted(alive)
            relaxation = KnapsackRelaxation(problem, problem.arcs.fixed_cost / discount[alive])
            volume = Volume(relaxation, multipliers, step=0.05)
            volume.climb(budget.aside(iterations=_SCALING_STEPS))
            design, multipliers = np.zeros(len(alive)), volume.centre
            design[alive] = relaxation.design
            rounds = max(1.0, _SCALING_ROUNDS * budget.progress() - done) if number > 1 else 1.0
            rate, done = 1 - (1 - _SCALING_RATE) ** rounds, done + rounds
            discount += rate * (np.maximum(design, 1e-3) - discount)
            alive &= (design > 0.003) | (discount > 0.5)
        return design > 0.02
