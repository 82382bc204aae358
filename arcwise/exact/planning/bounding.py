"""All that raises the bound of a planning instance: a Lagrangian relaxation, cutting planes and the tree."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from arcwise.bounds.guide import Guide
from arcwise.bounds.planning_advice import Advice, shortest_path_bound
from arcwise.bounds.planning_relaxation import PlanningRelaxation
from arcwise.exact.flow_model import loadable
from arcwise.exact.planning.causes import check_plain_causes, explain
from arcwise.exact.planning.flows import GroupFlows
from arcwise.exact.planning.model import PlanningModel
from arcwise.exact.planning.proof import advice_at, formulate, solve_mip
from arcwise.exact.planning.root import Root
from arcwise.flows.planning.pairs import Pairs, useful_pairs
from arcwise.flows.planning.problem import PlanningProblem
from arcwise.runs.run import Budget, Run

#: Pairs of an arc and a shipment that take a second to prepare, and the most that memory should hold.
_PAIRS_A_SECOND, _MOST_PAIRS = 1_000_000, 20_000_000
_LEAST_PAIRS = 200_000
#: Up to this many pairs, every shipment has flow variables of its own if that gives the better bound.
_STRONG_PAIRS = 30_000
#: And up to this many, all strong rows are there from the start.
_TINY_PAIRS = 2000


class Bounding:
    """Each part is built when it is first used. Raises Infeasible as soon as that is proven."""

    def __init__(self, run: Run) -> None:
        self.run, self.problem = run, PlanningProblem.of(run.network)
        check_plain_causes(self.problem)
        run.incumbent.raise_bound(shortest_path_bound(self.problem) * self.problem.cost_unit)
        self.advice = Advice.blind(self.problem)
        self.guide: Guide[PlanningRelaxation] | None = None
        self.root: Root | None = None

    @cached_property
    def pairs(self) -> Pairs | None:
        """None if there are too many for the time, or for memory."""
        seconds = math.inf if self.run.repeatable else self.run.budget.seconds_left()
        return useful_pairs(
            self.problem, int(np.clip(_PAIRS_A_SECOND * seconds / 4, _LEAST_PAIRS, _MOST_PAIRS))
        )

    @cached_property
    def flows(self) -> GroupFlows | None:
        pairs = self.pairs
        return (
            None
            if pairs is None
            else GroupFlows.of(self.problem, pairs, len(pairs.arc) > _TINY_PAIRS or self.one_origin)
        )

    @property
    def one_origin(self) -> bool:
        return len(np.unique(self.problem.shipments.origin)) == 1

    @property
    def variables(self) -> float:
        """The flow variables of the MIP."""
        return math.inf if self.flows is None else self.flows.variables

    @property
    def cuts_may_help(self) -> bool:
        """They round modules, and serve few shipments. With many and no modules, the relaxation is better."""
        problem = self.problem
        return bool(problem.inventory.staircases) or len(problem.commodity) <= 3 * problem.graph.nodes

    def loadable(self, budget: Budget) -> bool:
        return self.flows is not None and loadable(self.flows.variables, budget)

    def climb(self, budget: Budget) -> None:
        """Steps of the volume algorithm."""
        if self.pairs is None or len(self.pairs.arc) == 0 or budget.out_of_time():
            return
        self.guide = self.guide or Guide(PlanningRelaxation(self.problem, self.pairs), self.problem.cost_unit)
        self.guide.climb(budget)
        self._learn(Advice.of(self.guide))

    def cut(self, budget: Budget) -> None:
        """Rounds of cutting planes. An iteration is one LP."""
        if self.flows is None or not self.loadable(budget) or (self.root is not None and self.root.settled):
            return
        if self.root is None:
            self.root = Root(PlanningModel(self.flows), self.run.random(3))
        self.root.tighten(budget)
        if self.root.infeasible:
            self._refute()
        elif (point := self.root.answer.values) is not None:
            self._learn(advice_at(self.root.source, self.root.answer))
            if plan := formulate(self.root.source).plan(point):
                self.run.incumbent.offer(plan)

    def _learn(self, advice: Advice) -> None:
        if advice.value >= self.advice.value:
            self.advice = advice

    def _refute(self) -> None:
        if self.run.incumbent.plan is None:
            raise explain(self.problem.network, self.run.budget)

    def _strongest_root(self, budget: Budget) -> Root | None:
        """Where shipments share variables and the Lagrangian bound is the better, they get their own."""
        self.cut(budget.aside(0.4, iterations=100))
        root, pairs = self.root, self.pairs
        if (
            root is None
            or pairs is None
            or self.guide is None
            or len(root.source.flows.arc) == len(pairs.arc)
        ):
            return root
        left = self.run.incumbent.cost / self.problem.cost_unit - root.answer.bound
        if len(pairs.arc) <= _STRONG_PAIRS and self.guide.volume.value > root.answer.bound + 0.2 * left:
            self.flows, self.root = GroupFlows.of(self.problem, pairs, aggregated=False), None
            self.cut(budget.aside(0.4, iterations=100))
        return self.root or root

    def prove(self, budget: Budget, **request: float) -> bool | None:
        """From any incumbent; iterations are nodes. Returns whether it finished, or None if too large."""
        if not self.loadable(budget) or (root := self._strongest_root(budget)) is None:
            return None
        source, model = root.source, root.model()
        if len(source.flows.arc) <= _TINY_PAIRS or root.answer.values is None:
            model.row_blocks.append(source.strong_rows)
        asked: dict[str, Any] = formulate(source).final_request(budget) | request
        if self.guide is not None and asked["start"] is not None:
            variables = model.variables()
            hopeless = ~self.guide.useful_arcs(self.run.incumbent.cost * (1 + 1e-6))[source.chosen]
            variables.upper[source.design[hopeless & (asked["start"][source.design] == 0)]] = 0
            model = model.with_variables(variables)
        answer = solve_mip(source, model, budget, proves=True, **asked)
        if answer.finished and answer.values is None:
            self._refute()
        return answer.finished
