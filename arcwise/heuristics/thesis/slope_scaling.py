"""The thesis's primal heuristic, for one layer or many: its Algorithms 1 and 3, and diversification."""

import math

import numpy as np

from arcwise.flows.layered_problem import LayeredProblem
from arcwise.flows.linear_flows import LinearFlows
from arcwise.heuristics.multilayer.restricted_mips import auxiliary_design, solve_restricted
from arcwise.heuristics.settings import SlopeScalingSettings
from arcwise.instances.network import Bools, Floats
from arcwise.runs.elite import Elite
from arcwise.runs.run import Budget

_MEMORY = 1000
_PENALISED, _OFTEN = 10, 0.9  # diversification avoids this many of the arcs open in this share of the memory
_LARGEST_M = 1e4  # beyond it the simplex would lose the costs that matter


class SlopeScaling:
    """An iteration of a budget is one flow problem with linearised costs."""

    def __init__(
        self, problem: LayeredProblem, settings: SlopeScalingSettings, random: np.random.Generator
    ) -> None:
        self.problem, self.settings, self.random = problem, settings, random
        self.flows, self.memory = LinearFlows(problem), Elite(_MEMORY)
        self._unit_cost, stack = self.flows.cost.copy(), problem.stack
        self._fixed_cost = problem.summed(stack.fixed_cost)
        self._spread = problem.summed(
            stack.fixed_cost
            / np.minimum(stack.capacity, problem.rides * problem.flows.commodities.demand.sum())
        )
        positive = stack.fixed_cost[stack.fixed_cost > 0]
        self._big = min(10 * positive.max() / positive.min(), _LARGEST_M) if len(positive) else 0.0
        self._avoided = np.zeros(problem.arcs, bool)
        self._stale = 0

    def weak_design(self, budget: Budget) -> Floats | None:
        """The design of the weak LP, without design capacities, whose bound it reports."""
        if not self._solve_from(np.ones(self.problem.arcs), budget):
            return None
        budget.run.incumbent.raise_bound(self._objective() * (1 - 1e-8) * self.problem.flows.cost_unit)
        return np.minimum(1, self.flows.load / self.problem.stack.capacity)

    def step(self, design: Floats, budget: Budget) -> None:
        """One primal heuristic step from a design, and diversification once steps stop improving."""
        before = budget.run.incumbent.cost
        self._scale(design, self.settings.slope_iterations, budget)
        self._stale = 0 if budget.run.incumbent.cost < before else self._stale + 1
        if self._stale >= self.settings.patience:
            self.diversify(budget)

    def diversify(self, budget: Budget) -> None:
        """Start from the best design, but away from some arcs that most solutions open, others each time."""
        self._stale, arcs, members = 0, self.problem.arcs, self.memory.members
        if not members:
            return
        link, counts = self.problem.flows.link, np.concatenate([member.plan.open[0] for member in members])
        share = np.bincount(counts, minlength=link.max() + 1)[link] / len(members)
        often = share >= min(_OFTEN, share.max())
        for _ in range(self.settings.diversification_steps):
            if not (often & ~self._avoided).any():
                self._avoided[:] = False
            chosen = self.random.permutation(np.flatnonzero(often & ~self._avoided))[:_PENALISED]
            design = self.problem.design(self.memory.members[0].plan).astype(float)
            design[:arcs][chosen], self._avoided[chosen] = 0, True
            self._scale(design, self.settings.diversification_iterations, budget)

    def post_optimise(self, budget: Budget) -> None:
        """A MIP over the links of the best solutions: as many of these as leave enough links closed."""
        opened, most = np.zeros(len(self.problem.link), bool), 1 - self.settings.closed_share
        for member in self.memory.members:
            more = opened | self.problem.design(member.plan)
            if opened.any() and more.mean() > most:
                break
            opened = more
        if opened.any() and not budget.out_of_time():
            solve_restricted(self.problem, opened[: self.problem.arcs], self.memory.members[0].plan, budget)

    def _scale(self, design: Floats, iterations: int, budget: Budget) -> None:
        if budget.over() or not self._solve_from(design, budget):
            return
        if not self._within_design_capacities():
            repaired = auxiliary_design(self.problem, design, self.random, budget)
            if repaired is None or not self._solve_from(repaired, budget):
                return
        found: dict[bytes, tuple[float, Bools]] = {}
        objective = math.nan
        for number in range(1, iterations + 1):
            if self._within_design_capacities():
                opened = self.flows.load[: self.problem.arcs] > 0
                found[opened.tobytes()] = self._keep(budget), opened
            previous, objective = objective, self._objective()
            if number == iterations or math.isclose(objective, previous, rel_tol=1e-9) or budget.over():
                break
            arc, commodity, _ = self.flows.pairs()  # (5.17)
            self.flows.cost[arc, commodity] = (
                self._unit_cost[arc, commodity] + self._fixed_cost[arc] / self.flows.load[arc]
            )
            budget.count()
            if not self.flows.solve(budget):
                break
        for _, opened in sorted(found.values(), key=lambda entry: entry[0])[: self.settings.intensified]:
            self._intensify(opened, budget)

    def _solve_from(self, design: Floats, budget: Budget) -> bool:
        """(5.16)."""
        factor = 1 + self._big * (1 - design[: self.problem.arcs].clip(0, 1))
        np.multiply(self._unit_cost + self._spread[:, None], factor[:, None], out=self.flows.cost)
        budget.count(int(budget.iterations_left() > 0))
        return self.flows.solve(budget, afresh=True)

    def _intensify(self, opened: Bools, budget: Budget) -> None:
        """The best flows on a design, at the true unit costs."""
        flows = LinearFlows(self.problem.restricted(opened))
        if not budget.out_of_time() and flows.solve(budget):
            self._keep(budget, flows)

    def _objective(self) -> float:
        arc, commodity, amount = self.flows.pairs()
        return float(self.flows.cost[arc, commodity] @ amount)

    def _within_design_capacities(self) -> bool:
        problem, used = self.problem, self.flows.load > 0
        return bool(
            (
                np.bincount(problem.bearing, used[problem.resting], len(used))
                <= problem.stack.design_capacity
            ).all()
        )

    def _keep(self, budget: Budget, flows: LinearFlows | None = None) -> float:
        """Remember the current flows with the design (5.18), and return their cost."""
        flows = flows or self.flows
        (arc, commodity, amount), problem, plan = flows.pairs(), flows.problem, flows.plan()
        scaled = (
            problem.stack.fixed_cost @ (flows.load > 0) + problem.flows.unit_costs(arc, commodity) @ amount
        )
        cost = float(scaled) * problem.flows.cost_unit
        if cost >= budget.run.incumbent.cost * (1 - 1e-9) or budget.run.incumbent.offer(plan):
            self.memory.add(cost, plan)
        return cost
