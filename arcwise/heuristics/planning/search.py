"""The rounds of the planning search. The data's structure picks the annealer and the relaxation."""

import math

import numpy as np

from arcwise.exact.planning.bounding import Bounding
from arcwise.flows.planning.problem import PlanningProblem
from arcwise.flows.planning.routing import Routing, plan_of, routing_of, used_arcs
from arcwise.heuristics.planning import schedule
from arcwise.heuristics.planning.annealer import Annealer, first_step_costs
from arcwise.heuristics.planning.forest_annealer import ForestAnnealer
from arcwise.heuristics.planning.neighbourhoods import related_shipments, solve_around
from arcwise.heuristics.planning.route_annealer import RouteAnnealer
from arcwise.heuristics.planning.step_annealer import StepAnnealer
from arcwise.heuristics.rounds import Rounds
from arcwise.runs.limits import relative_gap
from arcwise.runs.run import Budget, Run

#: A model of this many flow variables is proven sooner than a further annealer is compiled or loaded.
_SMALL = 300


def choose_annealer(problem: PlanningProblem) -> type[Annealer]:
    if ForestAnnealer.takes(problem) and problem.decided[problem.ways.resource].mean() > 0.3:
        return ForestAnnealer
    return StepAnnealer if StepAnnealer.takes(problem) else RouteAnnealer


class Search(Rounds):
    def __init__(self, run: Run, bounding: Bounding) -> None:
        super().__init__(run)
        self.bounding, self.problem = bounding, bounding.problem
        self.small = bounding.variables <= _SMALL
        self.kind = RouteAnnealer if self.small else choose_annealer(self.problem)
        self._free_count = 30

    def prepare(self) -> None:
        """The first advice: from the LP where there is one product, and otherwise from the relaxation."""
        run, bounding = self.run, self.bounding
        if self.small or self.kind is ForestAnnealer:
            return
        if bounding.one_origin:
            bounding.cut(run.budget.aside(0.1, iterations=6))
        if bounding.advice.value == 0:
            bounding.climb(run.budget.aside(0.15, iterations=1000))

    def anneal(self, worker: int, number: int, budget: Budget) -> None:
        """One round. Rounds get longer, and start in turn from the relaxation and from the elite."""
        random, advice, members = self.run.random(worker, number), self.bounding.advice, self.elite.members
        plan = (
            members[random.integers(min(3, len(members)))].plan
            if members and number % 3 == 1
            else self.incumbent_plan()
        )
        start: Routing | None = routing_of(self.problem, plan)
        assert start is not None
        scale, route_cost = self._scales(start)
        planned = schedule.draw_round(self.kind.name, route_cost / scale, self.elite.repeats, random)
        core = used_arcs(self.problem, start) | (
            self.kind is ForestAnnealer or advice.core(self.problem, planned.core_growth)
        )
        problem, start = self.problem.restricted(core), start.renumbered(np.cumsum(core) - 1)
        annealer = self.kind(problem, advice.promise, random)
        part = schedule.LENGTH.part(budget, problem.arcs, number)
        fresh = number % 3 == 0 and advice.value > 0 and annealer.start_near(advice.load, part)
        started = fresh or (annealer := self.kind(problem, advice.promise, random)).start(start, part)
        if not started and not (annealer := RouteAnnealer(problem, advice.promise, random)).start(
            start, part
        ):
            return budget.count()
        annealer.cool(planned.hottest * scale, planned.coldest * scale, part)
        self.run.count(annealer.outcomes())
        if annealer.cost < math.inf and not self.run.budget.out_of_time():
            self.elite.add(annealer.cost, plan_of(problem, annealer.best()))

    def _scales(self, routing: Routing) -> tuple[float, float]:
        """The typical cost of a step that a routing has taken, and of moving one shipment."""
        problem, arcs = self.problem, routing.arcs.items
        moving = float(problem.ways.unit_cost[arcs] @ routing.amount[routing.arcs.owners()]) / len(
            problem.commodity
        )
        own = np.unique(problem.ways.resource[arcs])
        paid = first_step_costs(problem)[np.union1d(own, problem.resources.cover.take(own).items)]
        return float(paid[paid > 0].mean()) if paid.any() else max(moving / 3, 1e-6), moving

    def between_rounds(self, number: int) -> None:
        run, bounding = self.run, self.bounding
        if number == 2 and bounding.guide:
            bounding.climb(run.budget.aside(0.05, iterations=2000))
        if number == 4:
            bounding.cut(run.budget.aside(0.1, iterations=100))
        gap = relative_gap(run.incumbent.cost, run.incumbent.bound) or 0.0
        self.use_solver(number, bounding.variables * max(gap, 0.001), self._solve_around)

    def _solve_around(self, budget: Budget) -> None:
        if (pairs := self.bounding.pairs) is None:
            return
        problem, random = self.problem, self.run.random(9, self.run.statistics["restricted-mip tried"])
        routings = [routing_of(problem, self.incumbent_plan())]
        core = self.bounding.advice.core(problem, 1.2) | used_arcs(problem, routings[0])
        free = related_shipments(problem, routings[0], core, self._free_count, random)
        finished = solve_around(problem, pairs, routings, free, core, budget)
        self._free_count = math.ceil(self._free_count * (1.2 if finished else 0.8))

    def prove(self, budget: Budget) -> bool | None:
        return self.bounding.prove(budget)
