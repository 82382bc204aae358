"""The rounds of the capacitated search, and the state that its workers share."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from arcwise.core.flow_problem import FlowProblem
from arcwise.core.limits import relative_gap
from arcwise.core.run import Budget, Run
from arcwise.heuristics.capacitated.annealer import Annealer
from arcwise.heuristics.capacitated.chain import BEST
from arcwise.heuristics.capacitated.descent import descend
from arcwise.heuristics.capacitated.feasibility import any_flows
from arcwise.heuristics.capacitated.flow_solver import flows_by_lp
from arcwise.heuristics.capacitated.greedy import Greedy
from arcwise.heuristics.capacitated.guide import KnapsackGuide
from arcwise.heuristics.capacitated.mips import recombine
from arcwise.heuristics.capacitated.proof import Prover
from arcwise.heuristics.rounds import Rounds
from arcwise.instances.network import Bools
from arcwise.instances.plan import empty_plan

_FIRST_MOVES = 12  # for each arc of the core
_GROWTH = 1.4  # of each round's moves over the last one's
_LONGEST_ROUND = 0.2  # of the time limit
_DARING = 1.7  # the most by which each repeat of the best cost widens the core and raises the heat
_COLDEST = 0.03  # times the typical fixed cost
_FEWEST_STEPS = 300  # of the first bound, below which there is no time for fixed-cost scaling either
_CUT_PAIRS = 4000  # the flow variables whose first rounds of cuts take a second


def first_solution(run: Run) -> FlowProblem | None:
    """Give the incumbent a solution. Returns None if that ends the run."""
    problem = FlowProblem.of(run.network)
    run.incumbent.raise_bound(0.0)
    if len(problem.commodity) == 0:
        run.incumbent.offer(empty_plan(run.network))
        return None
    greedy = Greedy(problem)
    if greedy.construct(run.budget):
        run.incumbent.offer(greedy.plan())
        greedy.reinsert(run.random(), run.budget.part(0.1))
        run.incumbent.offer(greedy.plan())
    elif not (run.incumbent.plan or run.budget.out_of_time()) and (plan := any_flows(problem, run.budget)):
        run.incumbent.offer(plan)
    return None if run.incumbent.plan is None or run.budget.out_of_time() else problem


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
    def __init__(self, run: Run, guide: KnapsackGuide) -> None:
        super().__init__(run)
        self.guide, self.problem, self.prover = guide, guide.problem, Prover(guide)
        self._tightened = False
        # With too little time for a fresh start to pay, rounds only polish the incumbent.
        self._hurried = guide.volume.steps < _FEWEST_STEPS

    def between_rounds(self, number: int) -> None:
        run = self.run
        if number in (1, 3):
            self.guide.climb(run.budget.aside(0.1, iterations=1000))
        if number >= 3 and not self._tightened and self._cuts_are_due(number):
            self._tightened = True
            self.prover.tighten(run.budget.aside(0.3, iterations=math.inf))
        gap = relative_gap(run.incumbent.cost, run.incumbent.bound) or 0.0
        plans, flips = [member.plan for member in self.elite.members[:5]], 8 if number % 2 else None
        hardness = self.prover.pairs(run.budget) * max(gap, 0.001)
        self.use_cbc(number, hardness, partial(recombine, self.guide, plans, flips))

    def _cuts_are_due(self, number: int) -> bool:
        """Whether the search has had as long as their first rounds take. Many commodities gain little."""
        run, problem = self.run, self.problem
        needed = (self.prover.pairs(run.budget) / _CUT_PAIRS) ** 1.5
        few = len(problem.commodity) <= 3 * problem.graph.nodes
        if run.repeatable:
            return few and needed <= _GROWTH ** min(number, 30) / 20
        return few and needed <= min(2 * run.clock.seconds(), 0.3 * run.budget.seconds_left())

    def prove(self, budget: Budget) -> bool | None:
        return self.prover.prove(budget)

    def gap(self) -> float:
        return self.guide.gap(self.run.incumbent.cost)

    def anneal(self, worker: int, number: int, budget: Budget) -> None:
        """One round. Rounds get longer, and start in turn from a scaled design and from the elite."""
        random, guide = self.run.random(worker, number), self.guide
        if hurried := self._hurried:
            start = self.problem.design(self.incumbent_plan())
        elif number % 3 == 0:
            noise = np.exp(random.normal(0, 0.1 if worker + number else 0, len(guide.promise)))
            start = guide.scaled_design(noise, budget.aside(0.15 if number else 0.45, iterations=math.inf))
        elif number % 3 == 1 and (members := self.elite.members):
            start = self.problem.design(members[random.integers(min(3, len(members)))].plan)
        else:
            start = self.problem.design(self.incumbent_plan())

        # A wide gap means that the relaxation advises poorly, and a stalled search needs to look further.
        gap = min(self.gap(), 0.25) if self.elite.members else 0.02
        daring = _DARING ** random.uniform(0, min(self.elite.repeats, 4))
        core = guide.core((1.4 + 5 * gap + random.exponential(0.3)) * daring)
        core &= guide.useful_arcs(self.run.incumbent.cost)
        core |= start | self.problem.design(self.incumbent_plan()) if self.elite.members else start
        hottest = 2 * _COLDEST if hurried else (0.13 + 3 * gap) * random.uniform(0.8, 1.5) * daring
        moves = math.ceil(_FIRST_MOVES * core.sum() * _GROWTH ** min(number, 30))
        seconds = max(_LONGEST_ROUND * self.run.limits.seconds, 1.0)
        self._cool(core, start, hottest, random, part := budget.part(seconds=seconds, iterations=moves))
        self._hurried = part.used < 2 * core.sum()

    def _cool(
        self, core: Bools, start: Bools, hottest: float, random: np.random.Generator, budget: Budget
    ) -> None:
        annealer = Annealer(self.problem.restricted(core), self.guide.promise[core], random)
        if annealer.start(start[core], budget):
            scale = self.guide.typical_fixed_cost()
            annealer.cool(hottest * scale, max(_COLDEST, hottest / 10) * scale, budget)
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
