"""`auto` and `exact` for the multilayer problem: annealing over routes, a Lagrangian bound, then CBC."""

import math

import numpy as np

from arcwise.bounds.layered_guide import LayeredGuide
from arcwise.bounds.layered_knapsack import LayeredKnapsack
from arcwise.exact.flow_model import TOO_LARGE, loadable
from arcwise.exact.formulation import Formulation
from arcwise.exact.multilayer.model import layered_model
from arcwise.exact.multilayer.proof import (
    check_base_layer,
    formulate,
    prove,
    size,
)
from arcwise.exact.planning.bounding import Bounding
from arcwise.exact.planning.designs import ResourceDesigns
from arcwise.flows.layered_problem import LayeredProblem
from arcwise.flows.linear_flows import LinearFlows
from arcwise.flows.preparation import prepare_layers
from arcwise.heuristics.multilayer import schedule
from arcwise.heuristics.multilayer.annealer import Annealer
from arcwise.heuristics.multilayer.restricted_mips import solve_restricted
from arcwise.heuristics.rounds import Rounds, mip_heuristics
from arcwise.heuristics.settings import ExactSettings
from arcwise.instances.checker import audit
from arcwise.instances.network import Bools
from arcwise.instances.settings import Settings
from arcwise.runs.run import Budget, Run
from arcwise.runs.waiting import made_in_time


def first_solution(run: Run) -> LayeredProblem | None:
    """Give the incumbent a solution. Returns None if that ends the run."""
    if not (problem := prepare_layers(run)):
        return None
    annealer = Annealer(problem, np.zeros(len(problem.link)), run.random())
    if not annealer.construct(run.budget) and run.incumbent.plan is None:
        annealer.repair(run.budget.aside(0.1, iterations=5000))
    annealer.report(run.budget)
    if run.incumbent.plan is None and not run.budget.out_of_time():
        check_base_layer(problem.flows, run)
    moves, nodes = 20_000, 100
    while run.incumbent.plan is None and not run.budget.out_of_time():  # search and proof take turns
        if annealer.repair(run.budget.aside(0.3, iterations=moves)):
            annealer.report(run.budget)
        elif prove(problem, run.budget.aside(0.7, iterations=nodes), target=math.inf):
            break
        if moves >= run.budget.iterations:
            break
        moves, nodes = 10 * moves, 10 * nodes
    return None if run.incumbent.plan is None or run.budget.out_of_time() else problem


class Search(Rounds):
    tree_round = 4

    def __init__(self, run: Run, problem: LayeredProblem) -> None:
        super().__init__(run)
        self.problem, self._next_mip = problem, 3
        self.guide = LayeredGuide(LayeredKnapsack(problem), problem.flows.cost_unit)
        self.guide.climb(run.budget.aside(iterations=0))

    def anneal(self, worker: int, number: int, budget: Budget) -> None:
        """Rounds get longer, and each heats up a member of the elite."""
        random, members = self.run.random(worker, number), self.elite.members
        start = members[random.integers(min(3, len(members)))].plan if members else self.incumbent_plan()
        problem = self.problem.restricted(self._core(random) | self.problem.flows.design(start))
        annealer = Annealer(problem, self.guide.promise[problem.positions_in(self.problem)], random, start)
        annealer.construct(budget)
        paid = problem.stack.fixed_cost[problem.design(start)]
        scale = (
            paid.mean()
            if paid.any()
            else 0.05 * self.run.incumbent.cost / problem.flows.cost_unit / len(paid)
        )
        heat = schedule.draw_heat(self.elite.repeats, random)
        turn = budget.part(seconds=schedule.longest_turn(self.run.clock.seconds()))
        part = schedule.LENGTH.part(turn, len(problem.flows.commodity), number)
        hottest, coldest = heat * scale, schedule.COLDEST * scale
        if members and number >= schedule.FIRST_FORGETTING:
            warm = hottest * (coldest / hottest) ** schedule.HOT_SHARE
            annealer.cool(
                hottest,
                warm,
                part.part(schedule.HOT_SHARE, iterations=math.ceil(schedule.HOT_SHARE * part.iterations)),
            )
            annealer.forget_best()
            hottest, part = warm, part.part()
        annealer.cool(hottest, coldest, part)
        if annealer.cost() == math.inf or self.run.budget.out_of_time():
            return
        plan = annealer.plan()
        flows = LinearFlows(
            problem.restricted(problem.flows.design(plan)), repriced=False
        )  # the best flows on its design
        if flows.solve(self.run.budget) and self.run.incumbent.offer(polished := flows.plan()):
            plan = polished
        self.elite.add(audit(self.run.network, plan).cost, plan)

    def _core(self, random: np.random.Generator) -> Bools:
        """The arcs that the relaxation uses, or whose last-layer links it uses, and the direct ones."""
        problem, promise = self.problem, self.guide.promise
        if not self.guide.informed or self.elite.repeats >= schedule.WHOLE_AFTER:
            return np.ones(problem.arcs, bool)
        promise = promise / schedule.WIDENING ** (
            self.elite.repeats + random.uniform(*schedule.FIRST_WIDENINGS)
        )
        doubtful = (problem.level == problem.level.max()) & (promise < schedule.DOUBTFUL * random.random())
        direct = np.diff(problem.stack.cover_start) == problem.level.max()
        return (problem.summed(doubtful * 1.0) == 0) | (promise[: problem.arcs] > schedule.PROMISING) | direct

    def between_rounds(self, number: int) -> None:
        self._raise_bound(number)
        pairs = self.problem.pair_counts[self._proof_arcs()].sum()
        self.use_solver(number, pairs * max(self.guide.gap(self.run.incumbent.cost), 0.001), self._recombine)

    def _raise_bound(self, number: int) -> None:
        """A turn after each round. While another worker searches, the bound takes all its turns at once."""
        run = self.run
        while not (self.guide.settled or run.budget.over()):
            seconds = schedule.longest_turn(run.clock.seconds())
            self.guide.climb(
                run.budget.aside(0.5, seconds=seconds, iterations=schedule.bound_steps(number, run.workers))
            )
            if run.workers == 1:
                return

    def prove(self, budget: Budget) -> bool | None:
        return prove(self.problem.restricted(self._proof_arcs()), budget)

    def designs(self) -> ResourceDesigns | None:
        return (
            ResourceDesigns.of(Bounding(self.run))
            if ResourceDesigns.suits(self.problem.pair_counts.sum())
            else None
        )

    def _proof_arcs(self) -> Bools:
        useful = self.guide.useful_arcs(self.run.incumbent.cost)[: self.problem.arcs]
        return useful | self.problem.flows.design(self.incumbent_plan())

    def _recombine(self, budget: Budget) -> None:
        plans = [member.plan for member in self.elite.members[:3]]
        solve_restricted(
            self.problem, np.any([self.problem.flows.design(p) for p in plans], axis=0), plans[0], budget
        )


def auto(run: Run, settings: Settings) -> None:
    if problem := first_solution(run):
        Search(run, problem).auto()


def exact(run: Run, settings: ExactSettings) -> None:
    if problem := first_solution(run):
        search = Search(run, problem)
        search.guide.climb(run.budget.aside(0.15, iterations=2000))
        search.exact(settings)


def auto_bound(run: Run, settings: Settings) -> None:
    if problem := prepare_layers(run):
        guide = LayeredGuide(LayeredKnapsack(problem), problem.flows.cost_unit)
        guide.climb(run.budget.aside(iterations=0))
        while not (run.budget.over() or guide.settled):
            guide.climb(run.budget.part(iterations=500))


def _formulation(run: Run) -> Formulation | None:
    if not (problem := first_solution(run)):
        return None
    if loadable(size(problem), run.budget):
        layered = made_in_time(lambda: layered_model(problem), run.budget)
        return formulate(layered, run) if layered else None
    run.message = TOO_LARGE
    return None


by_relax_and_fix, by_local_branching = mip_heuristics(_formulation)
