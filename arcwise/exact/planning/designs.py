"""The inner model in the tree: a choice is a resource. It also serves multilayer and bilevel instances."""

import math
from collections.abc import Callable

import numpy as np

from arcwise.bounds.fixings import CLOSED, FREE, OPEN, Warm
from arcwise.bounds.planning_nodes import PlanningNodes
from arcwise.exact.planning.bounding import Bounding
from arcwise.exact.planning.flows import GroupFlows
from arcwise.exact.planning.model import PlanningModel
from arcwise.exact.planning.proof import solve_mip
from arcwise.flows.planning.pairs import Pairs
from arcwise.instances.checker import audit
from arcwise.instances.network import Bools, Floats, Ints
from arcwise.instances.plan import Plan
from arcwise.runs.run import Budget

_MOST_PAIRS = 1_000_000  # beyond these, a node takes seconds
_LEAF_NODES = 500


class ResourceDesigns:
    """Leaves go to the MIP solver, unless `followers` gives the plan that some open base links lead to."""

    def __init__(self, bounding: Bounding, followers: Callable[[Ints], Plan | None] | None) -> None:
        assert bounding.guide is not None
        assert bounding.pairs is not None
        self.problem, self.guide, self.pairs = bounding.problem, bounding.guide, bounding.pairs
        self.cost_unit, self._followers, resources = self.problem.cost_unit, followers, self.problem.resources
        self._budget = bounding.run.budget
        every = np.arange(len(resources.capacity)) < self.problem.inventory.first_link[-1]
        self.choices = np.flatnonzero(
            (self.problem.decided | every & bool(followers)) & ~resources.forced & ~resources.barred
        )

    @staticmethod
    def suits(pairs: int) -> bool:
        return pairs <= _MOST_PAIRS

    @classmethod
    def of(
        cls, bounding: Bounding, followers: Callable[[Ints], Plan | None] | None = None
    ) -> "ResourceDesigns | None":
        """None if the problem is too large, or has modules, which opening and closing do not choose."""
        run, pairs = bounding.run, bounding.pairs
        if pairs is None or not cls.suits(len(pairs.arc)) or bounding.problem.inventory.staircases:
            return None
        if bounding.guide is None:
            bounding.climb(run.budget.aside(0.1, iterations=1500))
        return (
            None if bounding.guide is None or not bounding.problem.decided.any() else cls(bounding, followers)
        )

    def relaxation(self) -> PlanningNodes:
        return PlanningNodes(self.guide.relaxation, self.choices, self._budget)

    def root(self, budget: Budget) -> tuple[Warm, Ints]:
        warm = Warm.at(self.guide.volume.centre.clip(-1e30, 1e30), self.guide.relaxation.design[self.choices])
        return warm, np.full(len(self.choices), FREE, np.int8)

    def settle(self, opened: Bools, cutoff: float, budget: Budget) -> float:
        problem, state = self.problem, np.where(self.problem.resources.barred, CLOSED, OPEN)
        state[self.choices] = opened
        if self._followers is not None:
            plan = self._followers(np.flatnonzero(state[: problem.inventory.first_link[1]] == OPEN))
            if plan is not None:
                budget.run.incumbent.offer(plan)
            return math.inf if plan is None else audit(problem.network, plan).cost / self.cost_unit
        kept = (problem.summed(1.0 * (state == CLOSED)) == 0)[self.pairs.arc]
        source = PlanningModel(
            GroupFlows.of(problem, Pairs(*(part[kept] for part in self.pairs)), aggregated=True)
        )
        variables = source.model.variables()
        variables.lower[source.design] = variables.upper[source.design] = state[source.chosen]
        leaf = budget.aside(0.2, iterations=_LEAF_NODES)
        return solve_mip(
            source, source.model.with_variables(variables), leaf, proves=False, cutoff=cutoff
        ).bound

    def try_design(self, design: Floats, budget: Budget) -> None:
        if self._followers is not None:
            self.settle(design > 0.5, math.inf, budget)
