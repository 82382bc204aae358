"""Drives the followers from Python: from a design to its routes, cost and plan."""

import numpy as np

from arcwise.flows.road_problem import RoadProblem
from arcwise.flows.roads.followers import Routes, Traffic, follow, set_design
from arcwise.instances.network import Bools, Ints, Ragged
from arcwise.instances.plan import Plan
from arcwise.runs.run import Budget


class Evaluator:
    def __init__(self, problem: RoadProblem) -> None:
        self.problem, self.traffic, self.routes = problem, Traffic.of(problem), Routes.of(problem)
        #: How many shortest-path searches a kernel may run before it returns to Python.
        self.batch = max(1, 1_000_000 // (1 + len(problem.flows.link)))

    def route(self, design: Bools, budget: Budget | None = None) -> bool:
        """Set `routes` to the carriers' paths. False if one has none, or time runs out."""
        set_design(self.traffic, design | self.problem.roads.forced)
        everyone, lanes = np.ones(len(self.routes.steps), bool), len(self.traffic.lane_start) - 1
        for first in range(0, lanes, self.batch):
            if first and budget is not None and budget.out_of_time():
                return False
            if follow(self.traffic, everyone, self.routes, first, min(lanes, first + self.batch)) < 0:
                return False
        return True

    def paths(self, routes: Routes | None = None) -> Ragged:
        routes = routes or self.routes
        return Ragged.of_rows(routes.arcs, routes.steps, np.arange(len(routes.steps)))

    def users(self) -> Ints:
        """Of each road. A forced road has one more, so that nothing ever finds it unused."""
        roads = self.problem.roads
        users = np.bincount(roads.of_arc[self.paths().items], minlength=len(roads.forced))
        return (users + roads.forced).astype(np.int32)

    def cost(self) -> float:
        """In the problem's scaled units, with the unused roads closed."""
        return float(self.routes.paid.sum() + self.problem.roads.fixed_cost[self.users() > 0].sum())

    def plan(self, routes: Routes | None = None) -> Plan:
        commodities = len(self.routes.steps)
        return self.problem.flows.plan(np.arange(commodities), np.ones(commodities), self.paths(routes))

    def plan_for(self, design: Bools, budget: Budget | None = None) -> Plan | None:
        return self.plan() if self.route(design, budget) else None
