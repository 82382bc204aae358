"""The rounds of the planning search. The data's structure picks the annealer and the relaxation."""

import math
from dataclasses import replace

import numpy as np

from arcwise.exact.planning.bounding import Bounding
from arcwise.flows.planning.problem import PlanningProblem
from arcwise.flows.planning.routing import Routing, plan_of, routing_of, used_arcs
from arcwise.heuristics.planning import schedule
from arcwise.heuristics.planning.annealer import Annealer, first_step_costs
from arcwise.heuristics.planning.forest_annealer import ForestAnnealer
from arcwise.heuristics.planning.neighbourhoods import Neighbourhoods
from arcwise.heuristics.planning.route_annealer import RouteAnnealer
from arcwise.heuristics.planning.step_annealer import StepAnnealer
from arcwise.heuristics.rounds import Rounds
from arcwise.instances.network import Bools
from arcwise.runs.limits import relative_gap
from arcwise.runs.run import Budget, Run


def choose_annealer(problem: PlanningProblem) -> type[Annealer]:
    if ForestAnnealer.takes(problem) and problem.decided[problem.ways.resource].mean() > 0.3:
        return ForestAnnealer
    return StepAnnealer if StepAnnealer.takes(problem) else RouteAnnealer


def _split(problem: PlanningProblem) -> PlanningProblem:
    return replace(problem, shipments=problem.shipments._replace(single=problem.shipments.single & False))


class Search(Rounds):
    def __init__(self, run: Run, bounding: Bounding) -> None:
        super().__init__(run)
        self.bounding, self.problem = bounding, bounding.problem
        self.small = bounding.variables <= schedule.SMALL
        self.kind = RouteAnnealer if self.small else choose_annealer(self.problem)
        self._splits_first = (
            not self.small and self.kind is RouteAnnealer and StepAnnealer.takes(_split(self.problem))
        )
        self.neighbourhoods, self._hurried = Neighbourhoods(bounding), False

    def prepare(self) -> None:
        """The first advice: from the LP where there is one product, and otherwise from the relaxation."""
        run, bounding = self.run, self.bounding
        if self.small or self.kind is ForestAnnealer:
            return
        if bounding.one_origin:
            bounding.cut(run.budget.aside(0.15, iterations=8))
        if bounding.advice.value == 0:
            bounding.climb(run.budget.aside(0.15, iterations=1000))

    def anneal(self, worker: int, number: int, budget: Budget) -> None:
        """One round. Rounds get longer, and start in turn from the relaxation and from the elite."""
        random, advice, members = self.run.random(worker, number), self.bounding.advice, self.elite.members
        varied = members and number % 3 == 1 and not self._hurried
        plan = members[random.integers(min(3, len(members)))].plan if varied else self.incumbent_plan()
        start = routing_of(self.problem, plan)
        scale, route_cost = self._scales(start)
        planned = schedule.draw_round(
            self.kind.name, route_cost / scale, self.elite.repeats, self._hurried, random
        )
        core = advice.core(self.problem, math.inf if self.kind is ForestAnnealer else planned.core_growth)
        core |= used_arcs(self.problem, start) & bool(members)  # the first solution is no good advice
        fresh = number % 3 == 0 and advice.value > 0 and not self._hurried
        part = schedule.LENGTH.part(budget, int(core.sum()), number)
        annealer = self._begin_afresh(core, scale, random, part) if fresh else None
        if annealer is None:
            annealer = self._begin_at(start, core | used_arcs(self.problem, start), random, part)
        if annealer is None:
            return budget.count()
        gentle = schedule.AFTER_SPLIT if fresh and self._splits_first else 1.0
        rest = part.part()
        annealer.cool(max(planned.hottest * gentle, planned.coldest) * scale, planned.coldest * scale, rest)
        self.run.count(annealer.outcomes())
        self._hurried = rest.used < schedule.FEWEST_MOVES * annealer.choices and rest.iterations_left() > 0
        if annealer.cost < math.inf and not self.run.budget.out_of_time():
            self.elite.add(annealer.cost, plan_of(annealer.problem, annealer.best()))

    def _begin_at(
        self, start: Routing, core: Bools, random: np.random.Generator, budget: Budget
    ) -> Annealer | None:
        problem, start = self.problem.restricted(core), start.renumbered(np.cumsum(core) - 1)
        for kind in dict.fromkeys([self.kind, RouteAnnealer]):
            if (annealer := kind(problem, self.bounding.advice.promise, random)).start(start, budget):
                return annealer
        return None

    def _begin_afresh(
        self, core: Bools, scale: float, random: np.random.Generator, budget: Budget
    ) -> Annealer | None:
        """Near the relaxation. Single paths start from the largest routes of a good design for split ones."""
        advice, problem = self.bounding.advice, self.problem.restricted(core)
        annealer = self.kind(problem, advice.promise, random)
        if self._splits_first:
            relaxed = StepAnnealer(_split(problem), advice.promise, random)
            planned = schedule.draw_round(relaxed.name, 0.0, 0, False, random)
            part = budget.part(schedule.SPLIT_SHARE, iterations=schedule.SPLIT_MOVES * budget.iterations)
            if relaxed.start_near(advice.load, part):
                relaxed.cool(planned.hottest * scale, planned.coldest * scale, part, reports=False)
            if relaxed.cost < math.inf:
                return annealer if annealer.start(relaxed.best().largest(problem.shipments), budget) else None
        return annealer if annealer.start_near(advice.load, budget) else None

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
        if number == 4 and (bounding.guide is None or bounding.cuts_may_help):
            bounding.cut(run.budget.aside(0.5 if self.kind is ForestAnnealer else 0.1, iterations=100))
        if self.kind is not ForestAnnealer and not self.small:
            self.neighbourhoods.take_turn(number, self.elite)
        self.remember_incumbent()
        gap = relative_gap(run.incumbent.cost, run.incumbent.bound) or 0.0
        if number >= self._next_proof and schedule.proof_is_due(
            run, number, self.stalled, bounding.variables * gap
        ):
            nodes = self._proof_nodes if run.repeatable else math.inf
            finished = self.prove(
                run.budget.aside(0.8, seconds=schedule.proof_seconds(run), iterations=nodes)
            )
            self._next_proof, self._proof_nodes = math.inf if finished else number + 3, 8 * self._proof_nodes
            self.remember_incumbent()

    def prove(self, budget: Budget) -> bool | None:
        return self.bounding.prove(budget)
