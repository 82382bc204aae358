"""The rounds of the capacitated search, and the state that its workers share."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from arcwise.bounds.knapsack_guide import KnapsackGuide
from arcwise.exact.capacitated.designs import ArcDesigns
from arcwise.exact.capacitated.feasibility import first_solution
from arcwise.exact.capacitated.proof import Prover
from arcwise.exact.capacitated.routing import flows_by_lp
from arcwise.flows.greedy import Greedy
from arcwise.heuristics.capacitated import schedule
from arcwise.heuristics.capacitated.annealer import Annealer
from arcwise.heuristics.capacitated.chain import BEST
from arcwise.heuristics.capacitated.descent import descend
from arcwise.heuristics.capacitated.restricted_mips import recombine
from arcwise.heuristics.rounds import Rounds
from arcwise.instances.network import Bools
from arcwise.runs.limits import relative_gap
from arcwise.runs.run import Budget, Run

_TREE_PAIRS = 3_000_000  # beyond these, a node takes too much of a second


def begin(run: Run) -> "Search | None":
    """Find a first solution and a first bound. Returns None if that ends the run."""
    if not (problem := first_solution(run)):
        return None
    guide = KnapsackGuide(problem)
    guide.climb(run.budget.aside(0.3, iterations=1000))
    assert run.incumbent.plan is not None
    usable = guide.core(1.0) | problem.design(run.incumbent.plan)
    descend(guide, usable, run.budget.aside(0.4, iterations=15))
    return Search(run, guide)


class Search(Rounds):
    tree_round = 3

    def __init__(self, run: Run, guide: KnapsackGuide) -> None:
        super().__init__(run)
        self.guide, self.problem, self.prover = guide, guide.problem, Prover(guide)
        self._hurried = guide.volume.steps < schedule.FEWEST_STEPS

    def between_rounds(self, number: int) -> None:
        run = self.run
        if number in (1, 3):
            self.guide.climb(run.budget.aside(0.1, iterations=1000))
        gap = relative_gap(run.incumbent.cost, run.incumbent.bound) or 0.0
        plans, flips = [member.plan for member in self.elite.members[:5]], 8 if number % 2 else None
        hardness = self.prover.pairs(run.budget) * max(gap, 0.001)
        self.use_solver(
            number, hardness if number > 3 else math.inf, partial(recombine, self.guide, plans, flips)
        )

    def prove(self, budget: Budget) -> bool | None:
        return self.prover.prove(budget)

    def designs(self) -> ArcDesigns | None:
        pairs = len(self.problem.link) * len(self.problem.commodity)
        return ArcDesigns(self.guide) if pairs <= _TREE_PAIRS else None

    def gap(self) -> float:
        return self.guide.gap(self.run.incumbent.cost)

    def anneal(self, worker: int, number: int, budget: Budget) -> None:
        """One round. Rounds get longer, and start in turn from a scaled design, the elite and the tree."""
        random, guide = self.run.random(worker, number), self.guide
        if hurried := self._hurried:
            start = self.problem.design(self.incumbent_plan())
        elif number % 3 == 0:
            noise = np.exp(
                random.normal(0, schedule.START_NOISE if worker + number else 0, len(guide.promise))
            )
            start = guide.scaled_design(
                noise,
                budget.aside(
                    schedule.LATER_SCALING if number else schedule.FIRST_SCALING, iterations=math.inf
                ),
            )
        elif number % 3 == 1 and (members := self.elite.members):
            start = self.problem.design(members[random.integers(min(3, len(members)))].plan)
        elif number % 6 == 5 and self.proofs.tree is not None:
            start = self.proofs.tree.hint > schedule.FROM_TREE
        else:
            start = self.problem.design(self.incumbent_plan())

        gap = self.gap() if self.elite.members else None
        planned = schedule.draw_round(gap, self.elite.repeats, hurried, random)
        core = guide.core(planned.core_growth) & guide.useful_arcs(self.run.incumbent.cost)
        core |= start | self.problem.design(self.incumbent_plan()) if self.elite.members else start
        self._cool(core, start, planned, random, part := schedule.LENGTH.part(budget, core.sum(), number))
        self._hurried = part.used < schedule.FEWEST_MOVES * core.sum()

    def _cool(
        self, core: Bools, start: Bools, planned: schedule.Round, random: np.random.Generator, budget: Budget
    ) -> None:
        annealer = Annealer(self.problem.restricted(core), self.guide.promise[core], random)
        if annealer.start(start[core], budget):
            scale = self.guide.typical_fixed_cost()
            annealer.cool(planned.hottest * scale, planned.coldest * scale, budget)
            self.run.count(annealer.outcomes())
        elif not budget.out_of_time():
            self._do_without_simplex(start, random, budget)
        if plan := annealer.best_plan():
            self.elite.add(annealer.chain.cost[BEST] * self.problem.cost_unit, plan)
        else:
            self.remember_incumbent()

    def _do_without_simplex(self, start: Bools, random: np.random.Generator, budget: Budget) -> None:
        """For a basis that is too large or unsound: route near the start greedily, and by LP."""
        greedy = Greedy(self.problem)
        greedy.router.charge[start] *= random.uniform(0, 0.5, start.sum())
        if greedy.construct(budget):
            greedy.router.charge[:] = self.problem.arcs.fixed_cost
            for _ in range(3):
                greedy.reinsert(random, budget)
            self.run.incumbent.offer(greedy.plan())
        arcs = self.problem.arcs
        deterred = arcs._replace(
            unit_cost=arcs.unit_cost + arcs.fixed_cost * ~start / arcs.capacity.clip(0, 1)
        )
        usable = start | self.problem.design(self.incumbent_plan())
        if plan := flows_by_lp(replace(self.problem, arcs=deterred).restricted(usable), budget)[0]:
            self.run.incumbent.offer(plan)
        budget.count(int(min(len(self.problem.commodity), budget.iterations_left())))
